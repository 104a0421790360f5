"""Each Resource's day in real time. SCED's files tell best what it was awarded, and its own telemetry what it did."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np

from capacity_monitor.models import Frame, Source
from capacity_monitor.queries import five_minutes
from capacity_monitor.rules import frames
from capacity_monitor.rules.five_minutes import FROM_SCED, INTERVAL_MS, FiveMinutes
from capacity_monitor.rules.fleet import KIND_CODES, MW, STATUSES, Fleet, Integers, Mask, last_of_each_instant
from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, from_epoch_ms, start_of_interval
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market.queries.hourly import Period
from settlements.queries.inputs import exact
from settlements.rules.shadow.deviation import BY_STATUS
from settlements.rules.shadow.inputs import Exemption, GridInterval, Runs, Telemetry, is_curtailed
from settlements.rules.shadow.steps import INTERVAL_MS as SETTLEMENT_INTERVAL_MS

_HOUR_MS = 3_600_000
_AWARDS = {service.value: f"{service}_mw" for service in Service}
_OF_RUNS = (*_AWARDS.values(), "base_point_mw", "high_limit_mw")
_OF_STEPS = ("kind", "step_seconds", *(f"step_{point}" for point in FROM_SCED))
_OF_TELEMETRY = ("power_mw", "charging_mw", "set_point_mw", "low_limit_mw")


@dataclass(frozen=True)
class Rows:
    """One Resource's values from one source, in order of time."""

    at_ms: Integers
    series: dict[str, MW]

    def where(self, wanted: Mask | Integers) -> "Rows":
        return Rows(self.at_ms[wanted], {name: values[wanted] for name, values in self.series.items()})

    @property
    def intervals(self) -> Integers:
        """The number of each row's Settlement Interval."""
        return self.at_ms // SETTLEMENT_INTERVAL_MS

    def outside(self, intervals: Integers) -> "Rows":
        return self.where(~np.isin(self.intervals, intervals))

    def joined(self, other: "Rows", names: Collection[str]) -> "Rows":
        at_ms = np.append(self.at_ms, other.at_ms)
        both = Rows(at_ms, {name: np.append(self.series[name], other.series[name]) for name in names})
        return both.where(np.argsort(at_ms))


@dataclass(frozen=True)
class Course:
    runs: Runs
    telemetry: Telemetry
    exemptions: dict[datetime, list[Exemption]]
    telemetered: list[datetime]  # the Settlement Intervals whose awards are known only from its own telemetry
    own_hours: list[datetime]  # those in which it was heard, and for which there is no SCED file
    qse_id: int | None
    high_limit_mw: float | None


class RealTime:
    def __init__(self, period: Period, resource_ids: Collection[int]) -> None:
        self._period = period
        self._means = five_minutes.between(*period, resource_ids)
        self._means_at_ms = np.array(self._means.numbers) * INTERVAL_MS
        self._is_heard = self._means["heard_seconds"] > 0
        self._had_status = {status: self._means.had_status(status) for status in BY_STATUS}
        # The runs on either side of midnight tell how the day begins, and for how long its last run stands.
        self._runs = _sced_runs(period[0] - SETTLEMENT_INTERVAL, period[1] + SETTLEMENT_INTERVAL)

    def course_of(self, resource_id: int, *, is_intermittent: bool) -> Course | None:
        """None if nothing is known of its day."""
        own, disclosed = self._own(resource_id), self._disclosed(resource_id)
        first_ms, last_ms = self._means_at_ms[0], self._means_at_ms[-1] + INTERVAL_MS
        of_day = disclosed.where((disclosed.at_ms >= first_ms) & (disclosed.at_ms < last_ms))
        known = own.joined(of_day, ("qse_id", "high_limit_mw"))
        if not known.at_ms.size:
            return None

        undisclosed = own.outside(disclosed.intervals)
        runs = disclosed.joined(_cut_at_steps(undisclosed), _OF_RUNS)
        intervals, counts = np.unique(own.intervals[~np.isnan(own.series["power_mw"])], return_counts=True)
        filling = disclosed.outside(intervals[counts == SETTLEMENT_INTERVAL_MS // INTERVAL_MS])
        output = filling.joined(own.outside(filling.intervals), _OF_TELEMETRY)
        highest = np.fmax.reduce(known.series["high_limit_mw"])
        qse_ids = known.series["qse_id"][~np.isnan(known.series["qse_id"])]
        return Course(
            _as_runs(runs, ~np.isin(runs.at_ms, disclosed.at_ms), is_intermittent),
            Telemetry(
                output.at_ms.tolist(),
                power_mw=output.series["power_mw"].tolist(),
                charging_mw=output.series["charging_mw"].tolist(),
                set_point_mw=output.series["set_point_mw"].tolist(),
                lsl_mw=output.series["low_limit_mw"].tolist(),
            ),
            self._exemptions(resource_id, disclosed),
            [from_epoch_ms(number * SETTLEMENT_INTERVAL_MS) for number in np.unique(undisclosed.intervals).tolist()],
            sorted(_hours_of(own.where(~np.isnan(own.series["power_mw"]))) - _hours_of(disclosed)),
            int(qse_ids[-1]) if qse_ids.size else None,
            float(highest) if highest > 0 else None,
        )

    def _own(self, resource_id: int) -> Rows:
        """Its five-minute means. A silence begins with a row of unknowns, so that the last mean does not stand on."""
        place = self._means.place_of(resource_id)
        is_heard = self._is_heard[place]
        series = {name: self._means[name][place] for name in ("qse_id", *_OF_RUNS, *_OF_STEPS, *_OF_TELEMETRY)}
        return Rows(self._means_at_ms, series).where(is_heard | np.append(False, is_heard[:-1]))

    def _disclosed(self, resource_id: int) -> Rows:
        runs = self._runs.where(self._runs.ids == resource_id)
        series = {name: runs[name] for name in ("qse_id", "status", "power_mw", "base_point_mw", *_AWARDS.values())}
        unknown = np.full(len(runs), np.nan)
        limits = {"high_limit_mw": np.fmax(runs["hsl_mw"], runs["mpc_mw"]), "low_limit_mw": runs["lsl_mw"]}
        return Rows(runs.measured_ms, {**series, **limits, "charging_mw": unknown, "set_point_mw": unknown})

    def _exemptions(self, resource_id: int, disclosed: Rows) -> dict[datetime, list[Exemption]]:
        """Those that a status gives, whichever source shows it."""
        found: dict[datetime, list[Exemption]] = {}
        place = self._means.place_of(resource_id)
        for status, exemption in BY_STATUS.items():
            own_ms = self._means_at_ms[self._had_status[status][place]]
            disclosed_ms = _spans_ms(disclosed, disclosed.series["status"] == STATUSES.index(status))
            for start in {start_of_interval(from_epoch_ms(ms)) for ms in [*own_ms.tolist(), *disclosed_ms]}:
                found.setdefault(start, []).append(exemption)
        return found

    def grid(self) -> dict[datetime, GridInterval]:
        """The frequency that came with the telemetry."""
        lowest, highest = _extreme(np.fmin, self._means, "lowest_hz"), _extreme(np.fmax, self._means, "highest_hz")
        return {
            self._period[0] + number * SETTLEMENT_INTERVAL: GridInterval(low, high)
            for number, (low, high) in enumerate(zip(lowest, highest, strict=True))
            if low is not None
        }


def _sced_runs(start: datetime, end: datetime) -> Fleet:
    """By Resource and then time. Where two files give one row, the later stands."""
    standing = Frame.objects.filter(source=Source.IMPORT, file_run__of_import__withdrawal=None).order_by("pk")
    contents = standing.filter(measured_at__gte=start, measured_at__lt=end).values_list("content", flat=True)
    parts = [frames.decode(bytes(content)) for content in contents]
    if not parts:
        return Fleet.of()
    wanted = ("qse_id", "status", "power_mw", "base_point_mw", "hsl_mw", "lsl_mw", "mpc_mw", *_AWARDS.values())
    rows = frames.unpack(frames.joined(parts), only=wanted)
    return rows.where(last_of_each_instant(rows.ids, rows.measured_ms))


def _spans_ms(rows: Rows, chosen: Mask) -> list[int]:
    """The first and last instant for which each chosen row stands."""
    ends = np.minimum(np.append(rows.at_ms[1:], rows.at_ms[-1:] + INTERVAL_MS), rows.at_ms + SETTLEMENT_INTERVAL_MS)
    return [*rows.at_ms[chosen].tolist(), *(ends[chosen] - 1).tolist()]


def _hours_of(rows: Rows) -> set[datetime]:
    return {from_epoch_ms(number * _HOUR_MS) for number in np.unique(rows.at_ms // _HOUR_MS).tolist()}


def _cut_at_steps(means: Rows) -> Rows:
    """Five minutes in which a new SCED run began become two rows, which have the same mean."""
    seconds = np.nan_to_num(means.series["step_seconds"])
    share_before = seconds * 1000 / INTERVAL_MS
    before, after = dict(means.series), dict(means.series)
    for point in FROM_SCED:
        mean, step = means.series[point], np.nan_to_num(means.series[f"step_{point}"])
        if point == "base_point_mw":  # a load's is only ever compared with its mean consumption
            step = np.where(means.series["kind"] == KIND_CODES[Kind.CONTROLLABLE_LOAD], 0, step)
        # Telemetry is kept to 0.001 MW, so anything finer is noise.
        before[point] = np.where(step == 0, mean, (mean - step * (1 - share_before)).round(3))
        after[point] = np.where(step == 0, mean, (mean + step * share_before).round(3))
    later = Rows(means.at_ms + np.rint(seconds * 1000).astype(np.int64), after).where(seconds > 0)
    return Rows(means.at_ms, before).joined(later, _OF_RUNS)


def _as_runs(rows: Rows, is_telemetered: Mask, is_intermittent: bool) -> Runs:
    series = rows.series
    base_points = series["base_point_mw"].tolist()
    return Runs(
        rows.at_ms.tolist(),
        {service: series[name].tolist() for service, name in _AWARDS.items() if (series[name] != 0).any()},
        base_points,
        list(map(is_curtailed, base_points, series["high_limit_mw"].tolist())) if is_intermittent else None,
        is_telemetered.tolist(),
    )


def _extreme(combine: np.ufunc, means: FiveMinutes, name: str) -> list[Decimal | None]:
    """For each Settlement Interval, over all Resources."""
    by_five_minutes = combine.reduce(means[name], axis=0, initial=np.nan)
    by_interval = combine.reduce(by_five_minutes.reshape(-1, SETTLEMENT_INTERVAL_MS // INTERVAL_MS), axis=1)
    return [None if np.isnan(hz) else exact(hz) for hz in by_interval.tolist()]
