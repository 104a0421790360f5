"""The stored form of a Fleet. docs/architecture.md describes the format."""

import math
import struct
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
import zstandard
from numpy.typing import NDArray

from capacity_monitor.rules import planes
from capacity_monitor.rules.fleet import POINTS, POSITION, Fleet, Integers, newest

FORMAT_VERSION = 2
SCALE = 1000  # values are kept to 0.001

_HEADER = struct.Struct("<BBHII")  # version, is a delta, rows, Resources, CRC-32 of the whole matrix
UNKNOWN = np.iinfo(np.int32).min
LEADING_ROWS = 3  # the Resource's id, and its time as two halves
_ROWS = LEADING_ROWS + len(POINTS)


class DamagedFrame(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Packed:
    """A Fleet as the integers that are stored. Merges and deltas work on these, so they are exact."""

    matrix: NDArray[np.int32]
    extras: Mapping[int, dict[str, Any]]  # by Resource id

    @property
    def ids(self) -> NDArray[np.int32]:
        return self.matrix[0, :]

    @property
    def measured_ms(self) -> Integers:
        return self.matrix[1, :].astype(np.int64) * 2**31 + self.matrix[2, :]

    def same_shape_as(self, other: "Packed") -> bool:
        return self.matrix.shape == other.matrix.shape and np.array_equal(self.ids, other.ids)


def row_of(point: str) -> int:
    return LEADING_ROWS + POSITION[point]


def pack(fleet: Fleet) -> Packed:
    height = max(map(row_of, fleet.columns), default=LEADING_ROWS) + 1  # points that nobody sends cost nothing
    matrix = np.full((height, len(fleet)), UNKNOWN, "<i4")
    matrix[0] = fleet.ids
    matrix[1], matrix[2] = np.divmod(fleet.measured_ms, 2**31)
    for point, column in fleet.columns.items():
        matrix[row_of(point)] = np.fmax(np.rint(column * SCALE), UNKNOWN)  # fmax replaces NaN
    return Packed(matrix, {int(fleet.ids[place]): fleet.extras[place] for place in np.flatnonzero(fleet.extras)})


def unpack(packed: Packed, *, only: Collection[str] | None = None) -> Fleet:
    """Every point that has a value, or `only` those named."""
    stored = packed.matrix[LEADING_ROWS:]
    fleet = Fleet.of(ids=packed.ids, measured_ms=packed.measured_ms)
    if only is None:
        positions = np.flatnonzero(stored.max(axis=1, initial=UNKNOWN) > UNKNOWN).tolist()
    else:
        positions = [POSITION[point] for point in only if POSITION[point] < len(stored)]
    for position in positions:
        column = fleet.columns[POINTS[position]] = stored[position] / SCALE
        column[stored[position] == UNKNOWN] = np.nan
    if packed.extras:
        fleet.extras[:] = list(map(packed.extras.get, fleet.ids.tolist()))
    return fleet


def joined(frames: Sequence[Packed]) -> Packed:
    """Every row of every frame, in turn, without the extras."""
    height = max(len(frame.matrix) for frame in frames)
    return Packed(np.concatenate([padded(frame.matrix, height) for frame in frames], axis=1), {})


def merge(frames: Sequence[Packed], *, only: Integers | None = None) -> Packed:
    """Each Resource's newest row, optionally of `only` those ids. The later frame wins a tie."""
    rows = joined(frames)
    places = newest(rows.ids, rows.measured_ms)
    if only is not None:
        places = places[np.isin(rows.ids[places], only)]
    extras = {}
    if any(frame.extras for frame in frames):
        origins = np.repeat(np.arange(len(frames)), [len(frame.ids) for frame in frames])[places]
        kept = zip(rows.ids[places].tolist(), origins, strict=True)
        extras = {pk: frames[origin].extras[pk] for pk, origin in kept if pk in frames[origin].extras}
    return Packed(rows.matrix.take(places, axis=1), extras)


def padded(matrix: NDArray[np.int32], height: int = _ROWS) -> NDArray[np.int32]:
    """A frame ends at the last point that it holds."""
    missing = height - len(matrix)
    return np.pad(matrix, ((0, missing), (0, 0)), constant_values=UNKNOWN) if missing else matrix


def encode(packed: Packed, *, previous: Packed | None = None) -> bytes:
    """With `previous`, only the differences from it are stored."""
    header = _HEADER.pack(FORMAT_VERSION, previous is not None, *packed.matrix.shape, zlib.crc32(packed.matrix.data))
    numbers = planes.split(packed.matrix) if previous is None else _changes(packed.matrix, previous.matrix)
    return header + zstandard.compress(numbers + msgspec.json.encode(packed.extras), 1)


def is_delta(frame: bytes) -> bool:
    return bool(_HEADER.unpack_from(frame)[1])


def decode(frame: bytes, *, previous: Packed | None = None) -> Packed:
    version, is_difference, rows, count, checksum = _HEADER.unpack_from(frame)
    if not 1 <= version <= FORMAT_VERSION:
        raise DamagedFrame(f"frame format {version} is newer than this release, which reads {FORMAT_VERSION}")
    if is_difference and (previous is None or previous.matrix.shape != (rows, count)):
        raise DamagedFrame("the frame is a delta, and does not follow the one before it")
    base = previous.matrix if previous and is_difference else None
    try:
        body = zstandard.decompress(frame[_HEADER.size :])
        if base is not None and version > 1:
            matrix, size = _with_changes(base, body)
        else:
            matrix, size = planes.join(body, rows * count).reshape(rows, count), 4 * rows * count
            if base is not None:  # a delta of format 1 has a difference for every cell
                matrix += base
    except (zstandard.ZstdError, ValueError) as error:
        raise DamagedFrame(str(error)) from error
    if zlib.crc32(matrix.data) != checksum:
        raise DamagedFrame("the frame does not match its checksum")
    return Packed(matrix, msgspec.json.decode(body[size:], type=dict[int, dict[str, Any]]))


def _by_qse(matrix: NDArray[np.int32]) -> NDArray[np.intp]:
    """A QSE's Resources change together, so in this order the changes lie side by side."""
    if len(matrix) <= row_of("qse_id"):
        return np.arange(matrix.shape[1])
    return np.argsort(matrix[row_of("qse_id")], kind="stable")


def _changes(matrix: NDArray[np.int32], base: NDArray[np.int32]) -> bytes:
    """A bit for each row and each Resource, set if it changed, then the differences where those cross."""
    is_changed, order = matrix != base, _by_qse(base)
    row_changed, resource_changed = is_changed.any(axis=1), is_changed.any(axis=0)[order]
    marks = np.packbits(np.concatenate([row_changed, resource_changed]))
    steps = matrix[row_changed] - base[row_changed]
    crossings = steps.take(order[resource_changed], axis=1)
    return marks.tobytes() + planes.split(planes.zigzag(crossings))


def _with_changes(base: NDArray[np.int32], body: bytes) -> tuple[NDArray[np.int32], int]:
    """Also gives how many bytes the changes took."""
    height, count = base.shape
    marks = np.frombuffer(body, np.uint8, math.ceil((height + count) / 8))
    is_changed = np.unpackbits(marks, count=height + count).astype(bool)
    rows, places = np.flatnonzero(is_changed[:height]), _by_qse(base)[is_changed[height:]]
    steps = planes.unzigzag(planes.join(body, len(rows) * len(places), offset=marks.size))
    matrix = base.copy()
    matrix[np.ix_(rows, places)] += steps.reshape(len(rows), len(places))
    return matrix, marks.size + steps.nbytes
