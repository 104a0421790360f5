"""Telemetry as time-weighted means over five-minute clock intervals. Protocols 6.6.5.1 and 8.1.1.4.1."""

import struct
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import zstandard
from numpy.typing import ArrayLike, NDArray

from capacity_monitor.rules import frames
from capacity_monitor.rules.belief.suspicion import high_limit, low_limit
from capacity_monitor.rules.fleet import MW, STATUS_CODES, Fleet, Integers, Mask
from capacity_monitor.rules.system import NOMINAL_HZ
from ercot_ops.core.rules.market_time import from_epoch_ms, to_epoch_ms
from ercot_ops.core.rules.names import Kind, Status
from ercot_ops.core.rules.parameters import Parameters

INTERVAL_MINUTES = 5
INTERVAL, INTERVAL_MS = timedelta(minutes=INTERVAL_MINUTES), INTERVAL_MINUTES * 60_000
SHARD_SIZE = 128
FORMAT_VERSION = 1
SCALE = 10_000  # means are kept to 0.0001

FROM_SCED = ("base_point_mw", "reg_up_mw", "reg_down_mw", "rrs_mw", "non_spin_mw", "ecrs_mw")
# Stored by position: add only at the end.
SERIES = (
    "qse_id",  # this and the kind are those of its last sample
    "kind",
    "statuses",  # a bit for each that it had
    "heard_seconds",
    "power_mw",
    "set_point_mw",
    *FROM_SCED,
    "output_mw",  # power above zero, and
    "charging_mw",  # power below it, which are not netted
    "high_limit_mw",
    "low_limit_mw",
    "frequency_hz",
    "lowest_hz",
    "highest_hz",
    "response_mw_hz",  # frequency error past the dead-band, times the MW that respond. It needs only a droop
    "step_seconds",  # how far into the interval SCED's values changed most, and
    *(f"step_{point}" for point in FROM_SCED),  # for each, its mean after that less its mean before
)
_HEADER = struct.Struct("<BH")  # version, rows


def number_of(instant: datetime) -> int:
    """Of the interval that holds it."""
    return to_epoch_ms(instant) // INTERVAL_MS


def start_of(number: int) -> datetime:
    return from_epoch_ms(number * INTERVAL_MS)


def numbers_between(start: datetime, end: datetime) -> range:
    """Of every interval that the period touches. Its end is not included."""
    return range(number_of(start), number_of(end - timedelta(milliseconds=1)) + 1)


def status_bits(*statuses: Status) -> int:
    return sum(1 << STATUS_CODES[status] for status in set(statuses))


@dataclass(frozen=True, eq=False)
class FiveMinutes:
    """Each series has a row for each Resource and a column for each interval. NaN is not known."""

    ids: Integers  # in order
    numbers: range
    values: NDArray[np.float64]  # by series, Resource and interval

    @classmethod
    def of(cls, ids: Iterable[int], numbers: range, **series: ArrayLike) -> "FiveMinutes":
        in_order = np.array(sorted(ids), np.int64)
        means = cls(in_order, numbers, np.full((len(SERIES), len(in_order), len(numbers)), np.nan))
        for name, values in series.items():
            means[name][:] = values
        return means

    def __getitem__(self, name: str) -> MW:
        series: MW = self.values[SERIES.index(name)]
        return series

    @property
    def starts(self) -> list[datetime]:
        return [start_of(number) for number in self.numbers]

    def place_of(self, resource_id: int) -> int:
        return int(np.flatnonzero(self.ids == resource_id)[0])

    def only(self, ids: Collection[int]) -> "FiveMinutes":
        is_wanted = np.isin(self.ids, list(ids))
        return FiveMinutes(self.ids[is_wanted], self.numbers, self.values[:, is_wanted])

    def after(self, count: int) -> "FiveMinutes":
        """Without its first intervals."""
        return FiveMinutes(self.ids, self.numbers[count:], self.values[:, :, count:])

    def forget(self, where: Mask) -> None:
        self.values[:, where] = np.nan

    def had_status(self, *statuses: Status) -> Mask:
        """One of these, at any moment."""
        bits = np.nan_to_num(self["statuses"]).astype(np.int64)
        return (bits & status_bits(*statuses)).astype(bool)

    def had_only(self, *statuses: Status) -> Mask:
        return self.had_status(*statuses) & ~self.had_status(*set(Status) - set(statuses))


class _Pieces:
    """The time for which each sample holds, cut at the edges of the intervals. A cell is one Resource's interval."""

    def __init__(self, places: Integers, times_ms: Integers, shape: tuple[int, int], parameters: Parameters) -> None:
        """Samples are in order of place and then of time, which is counted from the first interval's start."""
        self.shape, self._least_ms = shape, INTERVAL_MS * parameters["score_coverage_percent"] / 100
        until = times_ms + round(parameters["score_gap_seconds"] * 1000)
        is_followed = np.flatnonzero(np.diff(places) == 0)
        until[is_followed] = np.minimum(until[is_followed], times_ms[is_followed + 1])
        since, until = (np.clip(times, 0, shape[1] * INTERVAL_MS) for times in (times_ms, until))

        first = since // INTERVAL_MS
        counts = np.where(until > since, (until - 1) // INTERVAL_MS - first + 1, 0)
        self.samples = np.repeat(np.arange(len(counts)), counts)
        intervals = np.arange(len(self.samples)) + (first + counts - counts.cumsum())[self.samples]
        self.since_ms = np.maximum(since[self.samples], intervals * INTERVAL_MS)
        self.until_ms = np.minimum(until[self.samples], (intervals + 1) * INTERVAL_MS)
        self.lengths_ms = self.until_ms - self.since_ms
        self._cells = places[self.samples] * shape[1] + intervals

    def total(self, amounts: ArrayLike) -> MW:
        """Of an amount for each piece."""
        return np.bincount(self._cells, amounts, self.shape[0] * self.shape[1]).astype(float).reshape(self.shape)

    def mean(self, values: MW) -> MW:
        """Of a value for each sample. Not known if too little of the interval has one."""
        held = values[self.samples]
        known_ms = self.total(self.lengths_ms * ~np.isnan(held))
        is_enough = (known_ms >= self._least_ms) & (known_ms > 0)
        weighted = self.total(self.lengths_ms * np.nan_to_num(held))
        means: MW = np.divide(weighted, known_ms, out=np.full(self.shape, np.nan), where=is_enough)
        return means

    def steps(self, points: Mapping[str, MW]) -> dict[str, MW]:
        """SCED does not run on the clock's marks, so a mean alone would blend two runs that have different prices."""
        held = {name: values[self.samples] for name, values in points.items()}
        jumps = np.nansum([np.abs(np.diff(values, prepend=np.nan)) for values in held.values()], axis=0)
        jumps[np.diff(self._cells, prepend=-1) != 0] = 0  # from another cell
        jumping = np.flatnonzero(jumps)
        by_size = jumping[np.lexsort((jumps[jumping], self._cells[jumping]))]
        largest = by_size[np.diff(self._cells[by_size], append=-1) != 0]
        step_ms = np.full(self.shape, np.nan)
        step_ms.flat[self._cells[largest]] = self.since_ms[largest] % INTERVAL_MS

        is_after = self.since_ms % INTERVAL_MS >= step_ms.flat[self._cells]
        found = {"step_seconds": step_ms / 1000}
        is_whole = self.total(self.lengths_ms) == INTERVAL_MS
        for name, values in held.items():
            areas = self.lengths_ms * values
            before = self.total(np.where(is_after, 0, areas)) / step_ms
            after = self.total(np.where(is_after, areas, 0)) / (INTERVAL_MS - step_ms)
            found[f"step_{name}"] = np.where(is_whole, after - before, np.nan)
        return found

    def reduced(self, combine: np.ufunc, values: NDArray[np.number]) -> MW:
        firsts = np.flatnonzero(np.diff(self._cells, prepend=-1))
        found = np.full(self.shape, np.nan)
        found.flat[self._cells[firsts]] = combine.reduceat(values[self.samples], firsts)
        return found

    def last(self, values: MW) -> MW:
        lasts = np.flatnonzero(np.diff(self._cells, append=-1))
        found = np.full(self.shape, np.nan)
        found.flat[self._cells[lasts]] = values[self.samples[lasts]]
        return found

    def integral(self, values: MW, until_ms: Integers) -> MW:
        """Of one place's values, from the start to each of some instants. A gap adds nothing."""
        areas = self.lengths_ms * np.nan_to_num(values[self.samples])
        knots = np.column_stack([self.since_ms, self.until_ms]).ravel()
        totals = np.column_stack([areas.cumsum() - areas, areas.cumsum()]).ravel()
        so_far: MW = np.interp(until_ms, np.append(-1, knots), np.append(0, totals))
        return so_far


def means_of(rows: Fleet, system: Mapping[str, MW], numbers: range, parameters: Parameters) -> FiveMinutes:
    """`rows` are samples, by Resource and then time. Each holds until the next, for at most `score_gap_seconds`."""
    ids, places = np.unique(rows.ids, return_inverse=True)
    start_ms, frequency = numbers.start * INTERVAL_MS, system["frequency_hz"]
    pieces = _Pieces(places, rows.measured_ms - start_ms, (len(ids), len(numbers)), parameters)
    grid_ms = system["measured_ms"].astype(np.int64) - start_ms
    grid = _Pieces(np.zeros_like(grid_ms), grid_ms, (1, len(numbers)), parameters)

    error_hz = _past_dead_band(frequency, parameters["response_deadband_hz"])
    error_hz_ms = grid.integral(error_hz, pieces.until_ms) - grid.integral(error_hz, pieces.since_ms)
    response = pieces.total(error_hz_ms * _responding_mw(rows)[pieces.samples]) / INTERVAL_MS
    mean_hz = grid.mean(frequency)
    return FiveMinutes.of(
        ids.tolist(),
        numbers,
        qse_id=pieces.last(rows["qse_id"]),
        kind=pieces.last(rows["kind"]),
        statuses=pieces.reduced(np.bitwise_or, 1 << rows["status"].astype(np.int64)),
        heard_seconds=pieces.total(pieces.lengths_ms) / 1000,
        power_mw=pieces.mean(rows["power_mw"]),
        set_point_mw=_mean_set_point(rows, pieces),
        **{point: pieces.mean(rows[point]) for point in FROM_SCED},
        **pieces.steps({point: rows[point] for point in FROM_SCED}),
        output_mw=pieces.mean(np.maximum(rows["power_mw"], 0)),
        charging_mw=pieces.mean(np.maximum(-rows["power_mw"], 0)),
        high_limit_mw=pieces.mean(high_limit(rows)),
        low_limit_mw=pieces.mean(low_limit(rows)),
        frequency_hz=mean_hz,
        lowest_hz=grid.reduced(np.fmin, frequency),
        highest_hz=grid.reduced(np.fmax, frequency),
        response_mw_hz=np.where(np.isnan(mean_hz), np.nan, response),
    )


def _mean_set_point(rows: Fleet, pieces: _Pieces) -> MW:
    """It differs from the mean power by the mean error of the seconds that have both, so a gap adds no error."""
    power, set_point = rows["power_mw"], rows["set_point_mw"]
    added_by_gaps = pieces.mean(power) - pieces.mean(np.where(np.isnan(set_point), np.nan, power))
    return pieces.mean(set_point) + np.nan_to_num(added_by_gaps)


def _past_dead_band(frequency_hz: MW, dead_band_hz: float) -> MW:
    """Positive when frequency is low, which calls for more output."""
    error = NOMINAL_HZ - frequency_hz
    return np.copysign(np.maximum(np.abs(error) - dead_band_hz, 0), error)


def _responding_mw(rows: Fleet) -> MW:
    """The HSL, or a load's MPC. Storage responds over its whole range."""
    return np.where(rows.is_kind(Kind.STORAGE), np.abs(rows["hsl_mw"] - rows["lsl_mw"]), high_limit(rows))


def encode(means: FiveMinutes) -> Iterator[tuple[int, int, bytes]]:
    """The number, shard and stored form of each interval and shard in which a Resource was heard."""
    shards, is_heard = means.ids // SHARD_SIZE, means["heard_seconds"] > 0
    whole_units = np.rint(means.values * SCALE)  # whole numbers end in zero bytes, which compress away
    compressor = zstandard.ZstdCompressor(level=6, write_checksum=True)
    for column, number in enumerate(means.numbers):
        for shard in np.unique(shards[is_heard[:, column]]).tolist():
            places = np.flatnonzero(is_heard[:, column] & (shards == shard))
            matrix = np.vstack([means.ids[places], whole_units[:, places, column]]).astype("<f8")
            yield number, shard, _HEADER.pack(FORMAT_VERSION, len(matrix)) + compressor.compress(matrix.tobytes())


def decode(stored: Iterable[tuple[int, bytes]], ids: Iterable[int], numbers: range) -> FiveMinutes:
    """From the number and stored form of each interval and shard."""
    means, decompressor = FiveMinutes.of(ids, numbers), zstandard.ZstdDecompressor()
    for number, content in stored:
        version, rows = _HEADER.unpack_from(content)
        if version > FORMAT_VERSION:
            raise frames.DamagedFrame(f"means of format {version} are newer than this release reads")
        matrix = np.frombuffer(decompressor.decompress(content[_HEADER.size :]), "<f8").reshape(rows, -1)
        places = np.searchsorted(means.ids, matrix[0]).clip(max=len(means.ids) - 1)
        is_wanted = means.ids[places] == matrix[0]
        means.values[: rows - 1, places[is_wanted], number - numbers.start] = matrix[1:, is_wanted] / SCALE
    return means
