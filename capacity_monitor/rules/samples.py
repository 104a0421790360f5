"""Every row that was sent, late ones too, cut to the points that scores need. docs/architecture.md has the format."""

import struct
from collections.abc import Sequence

import numpy as np
import zstandard
from numpy.typing import NDArray

from capacity_monitor.rules import frames, planes
from capacity_monitor.rules.fleet import Fleet, Mask

FORMAT_VERSION = 2
# Stored by position: add only at the end.
POINTS = (
    *("qse_id", "kind", "status", "has_curve", "power_mw", "hsl_mw", "lsl_mw", "lpc_mw"),
    *("rrs_mw", "rrs_schedule_mw", "non_spin_mw", "non_spin_schedule_mw", "scheduled_power_2h_mw", "base_point_mw"),
    "ecrs_mw",
    *("set_point_mw", "mpc_mw", "reg_up_mw", "reg_down_mw"),  # only the five-minute means need these
)
Matrix = NDArray[np.int32]  # a frame's leading rows, then POINTS

_HEADER = struct.Struct("<BH")  # version, rows
_ROWS = [*range(frames.LEADING_ROWS), *(frames.row_of(point) for point in POINTS)]
_SET_POINT_ROW = frames.LEADING_ROWS + POINTS.index("set_point_mw")


def cut(packed: frames.Packed) -> Matrix:
    return frames.padded(packed.matrix)[_ROWS]


def times_ms(matrix: Matrix) -> NDArray[np.int64]:
    return frames.Packed(matrix, {}).measured_ms


def row(matrix: Matrix, point: str) -> NDArray[np.float64]:
    return matrix[frames.LEADING_ROWS + POINTS.index(point), :] / frames.SCALE


def has_set_point(matrix: Matrix) -> Mask:
    is_known: Mask = matrix[_SET_POINT_ROW] != frames.UNKNOWN
    return is_known


def forget_unscored(matrix: Matrix) -> None:
    """Blanks, in the samples that have no set point, the points that are kept only to go with one."""
    matrix[_SET_POINT_ROW:, ~has_set_point(matrix)] = frames.UNKNOWN


def may_hold_set_points(content: bytes) -> bool:
    """Told from a block's header alone."""
    return bool(_HEADER.unpack_from(content)[1] > _SET_POINT_ROW)


def _in_order(matrix: Matrix) -> Matrix:
    return matrix.take(np.lexsort((times_ms(matrix), matrix[0])), axis=1)


def encode(matrix: Matrix) -> bytes:
    """By Resource and then time, as differences: most are then zero."""
    if (matrix[_SET_POINT_ROW:] == frames.UNKNOWN).all():
        matrix = matrix[:_SET_POINT_ROW]
    ordered = _in_order(matrix)
    is_unknown = ordered == frames.UNKNOWN
    # A point that is sent in tenths is stored in tenths, where its differences fit one byte.
    units = np.gcd.reduce(np.where(is_unknown, 0, ordered), axis=1, keepdims=True).clip(min=1)
    steps = np.diff(np.where(is_unknown, ordered, ordered // units), axis=1, prepend=np.int32(0))
    body = planes.split(np.hstack([units, planes.zigzag(steps)]))
    return _HEADER.pack(FORMAT_VERSION, len(matrix)) + zstandard.compress(body, 6)


def decode(content: bytes) -> Matrix:
    version, rows = _HEADER.unpack_from(content)
    if version > FORMAT_VERSION:
        raise frames.DamagedFrame(f"sample format {version} is newer than this release, which reads {FORMAT_VERSION}")
    body = zstandard.decompress(content[_HEADER.size :])
    stored = planes.join(body, len(body) // 4).reshape(rows, -1)
    if version == 1:
        matrix = stored.cumsum(axis=1, dtype=np.int32)
    else:
        units, steps = stored[:, :1], planes.unzigzag(stored[:, 1:])
        matrix = steps.cumsum(axis=1, dtype=np.int32)
        np.multiply(matrix, units, out=matrix, where=matrix != frames.UNKNOWN)
    return np.pad(matrix, ((0, len(_ROWS) - rows), (0, 0)), constant_values=frames.UNKNOWN)


def as_fleet(parts: Sequence[Matrix]) -> Fleet:
    """A Fleet with a place for each sample, by Resource and then time. At one instant, the later sent is last."""
    matrix = _in_order(np.concatenate([np.empty((len(_ROWS), 0), np.int32), *parts], axis=1))
    columns = {
        point: np.where(stored == frames.UNKNOWN, np.nan, stored / frames.SCALE)
        for point, stored in zip(POINTS, matrix[frames.LEADING_ROWS :], strict=True)
        if stored.max(initial=frames.UNKNOWN) > frames.UNKNOWN
    }
    return Fleet.of(ids=matrix[0], measured_ms=times_ms(matrix), **columns)
