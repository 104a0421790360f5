"""Scores and charges, worked out from the stored minutes whenever they are asked for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property

import numpy as np

from capacity_monitor.rules.system import NOMINAL_HZ
from deployments.queries.balancing import levels_over
from deployments.rules.balancing import ramped
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import HOUR, day_bounds, hours_of, intervals_of, month_days
from ercot_ops.core.rules.quantities import known
from ercot_ops.market import datasets
from ercot_ops.market.models import QSE
from ercot_ops.market.queries import hourly, positions, zonal
from ercot_ops.market.rules.facts import DAM, Row
from settlements.models import MinuteSeries
from settlements.queries.evidence import excused_periods
from settlements.rules import sce
from settlements.rules.window import Result, Trace

MINUTE = timedelta(minutes=1)


class ZonalDay:
    """Arrays by the minute, unless their name says otherwise."""

    def __init__(self, day: date, only_qse: str = "") -> None:
        self.day, self.period = day, day_bounds(day)
        self.parameters, self.length = parameters_at(self.period[0]), (self.period[1] - self.period[0]) // MINUTE
        self._series: defaultdict[tuple[str, str], Trace] = defaultdict(lambda: np.full(self.length, np.nan))
        self._starts = intervals_of(day, margin=1)
        stored = MinuteSeries.objects.filter(day=day)
        if only_qse:
            stored = stored.filter(qse__in=["", only_qse])
        rows = list(stored.values_list("is_imported", "name", "qse", "content"))
        self._overlay(row[1:] for row in rows if not row[0])
        for qse in [qse for name, qse in self._series if name == sce.BASE_POWER]:
            self._follow_corrections(qse)
        self._overlay(row[1:] for row in rows if row[0])
        self.qses = dict(QSE.objects.filter(code__in=[qse for _, qse in self._series]).values_list("code", "pk"))

    def _overlay(self, stored: Iterable[tuple[str, str, bytes | memoryview]]) -> None:
        for name, qse, content in stored:
            values = np.frombuffer(bytes(content), "<f8")
            np.copyto(self._series[name, qse], values, where=~np.isnan(values))

    def _follow_corrections(self, qse: str) -> None:
        """Moves measured SCE by as much as its schedule has been corrected since. It needs no stored telemetry."""
        levels = self._schedules.get(qse, np.full(len(self._starts), np.nan))
        firsts = range(0, len(levels) - 2, 4)
        base_now = np.concatenate([sce.base_power(levels[first : first + 6], sce.MID_MINUTES) for first in firsts])
        base_then = self._series[sce.BASE_POWER, qse]
        self._series["sce_mw", qse] += np.where(np.isnan(base_then), 0, base_then - base_now)

    def averages(self, name: str, qse: str = "", minutes: int = 1) -> Trace:
        return sce.averages(self._series[name, qse], minutes, self.parameters["score_coverage_percent"])

    @cached_property
    def _schedules(self) -> dict[str, Trace]:
        """By Settlement Interval, from the one before the day to the one after."""
        found = zonal.schedules((self.period[0] - HOUR, self.period[1] + HOUR))
        return {qse: np.array([levels.get(start, np.nan) for start in self._starts]) for qse, levels in found.items()}

    @cached_property
    def _balancing(self) -> defaultdict[str, Trace]:
        totals: defaultdict[str, Trace] = defaultdict(lambda: np.zeros(len(self._starts)))
        for (qse, _, is_load), levels in levels_over(self._starts).items():
            totals[qse] += np.array(levels) * (not is_load)
        return totals

    @cached_property
    def _held(self) -> positions.Positions:
        return positions.positions(self.period)

    def _obligation_mw(self, qse: str, hour: datetime, service: str) -> float:
        return max(self._held[qse, hour, service].responsibility_mw, 0)

    @cached_property
    def _changes(self) -> dict[str, Trace]:
        """The generation schedule change of 6.10.5.3. It is of every QSE, whichever of them the day was read for."""
        changes = {}
        regulating = {p.qse for p in self._held.values() if p.service in ("reg_up", "reg_down") and p.responsibility_mw}
        for qse in sorted({*self._schedules, *self._balancing, *regulating, *self.qses}):
            steps = np.nan_to_num(np.diff(self._schedules.get(qse, np.zeros(len(self._starts))))) + np.diff(
                self._balancing[qse]
            )
            regulation = [
                sum(self._obligation_mw(qse, hour, service) for service in ("reg_up", "reg_down"))
                for hour in hours_of(self.day)
            ]
            changes[qse] = abs(steps[:-1]).repeat(15) + np.repeat(regulation, 60)
        return changes

    @cached_property
    def _total_change(self) -> Trace:
        return np.asarray(np.sum(list(self._changes.values()), axis=0))

    def excused(self, qse: str) -> sce.Mask:
        mask = np.zeros(self.length, bool)
        for start, end, _ in excused_periods(self.qses[qse], *self.period, self.parameters, with_ramps=True):
            mask[max((start - self.period[0]) // MINUTE, 0) : max(-((self.period[0] - end) // MINUTE), 0)] = True
        return mask

    def tallies(self, qse: str) -> tuple[sce.Tally, sce.Tally, sce.Tally]:
        error, excused, factor = (
            self._series["sce_mw", qse],
            self.excused(qse),
            sce.participation(self._changes[qse], self._total_change),
        )
        instructed = ramped(self._balancing[qse], 15.5 + np.arange(self.length)) * (
            self._balancing[qse][1:-1] != 0
        ).repeat(15)
        return (
            sce.scps1(error, self._series["frequency_hz", ""] - NOMINAL_HZ, factor, excused, self.parameters),
            sce.scps2(error, factor, excused, self.parameters),
            sce.balancing_delivered(error, instructed, excused, self.parameters),
        )

    def deadbands(self, qse: str) -> list[float | None]:
        """For each five minutes. With no schedule there is none, and so no charge."""
        scheduled = self._schedules.get(qse, np.full(len(self._starts), np.nan))[1:-1].repeat(3)
        return [None if mw != mw else sce.deadband_mw(mw, self.parameters) for mw in scheduled.tolist()]

    @cached_property
    def _prices(self) -> dict[tuple[datetime, str], Decimal]:
        prices = hourly.current(datasets.PRICES, self.period).filter(market=DAM)
        return {
            (hour, service): mcpc for hour, service, mcpc in prices.values_list("interval_start", "service", "mcpc")
        }

    def breaches(self, qse: str) -> Iterator[tuple[datetime, sce.Breach]]:
        errors, regulation = (
            np.round(self.averages("sce_mw", qse, 5), 3).tolist(),
            self.averages("net_regulation_mw", minutes=5).tolist(),
        )
        excused = sce.touched(self.excused(qse), 5)
        for place, (error, net, deadband) in enumerate(zip(errors, regulation, self.deadbands(qse), strict=True)):
            if deadband is None or error != error or net != net or excused[place]:
                continue
            if service := sce.charged_service(
                sce_mw=error, deadband=deadband, net_regulation_mw=net, parameters=self.parameters
            ):
                hour = self.period[0] + HOUR * (place // 12)
                yield (
                    hour,
                    sce.Breach(
                        qse,
                        place % 12 * 5,
                        service,
                        error,
                        deadband,
                        self._obligation_mw(qse, hour, service),
                        self._prices.get((hour, service)),
                    ),
                )

    def rows(self, qse: str, minutes: int) -> list[Row]:
        charged = (
            {hour + MINUTE * b.minute: b for hour, b in self.breaches(qse)} if minutes == 5 and qse in self.qses else {}
        )
        deadbands, regulation, rows = self.deadbands(qse), self.averages("net_regulation_mw", minutes=minutes), []
        for place, error in enumerate(self.averages("sce_mw", qse, minutes).tolist()):
            breach = charged.get(start := self.period[0] + MINUTE * minutes * place)
            cents = (
                sce.charge_cents(mcpc=breach.mcpc, obligation_mw=breach.obligation_mw, sce_mw=breach.sce_mw)
                if breach and breach.mcpc is not None
                else None
            )
            amounts = {
                "sce_mw": known(error),
                "deadband_mw": deadbands[place * minutes // 5],
                "net_regulation_mw": known(regulation[place]),
            }
            rows.append(
                {"interval_start": start, **amounts, "charge": None if cents is None else Decimal(cents).scaleb(-2)}
            )
        return [row for row in rows if row["sce_mw"] is not None]


def charged_hours(day: date, now: datetime) -> list[sce.SceHour]:
    last_instant = day_bounds(day)[1] - timedelta(microseconds=1)
    parameters, by_hour = parameters_at(min(now, last_instant)), defaultdict(list)  # those of the Operating Day
    if not parameters["zonal_services"]:
        return []
    zonal_day = ZonalDay(day)
    for qse in zonal_day.qses:
        for hour, breach in zonal_day.breaches(qse):
            by_hour[hour].append(breach)
    shares: defaultdict[datetime, dict[str, Decimal]] = defaultdict(dict)
    for hour, qse, share in (
        hourly.current(datasets.SHARES, zonal_day.period).order_by("qse").values_list("interval_start", "qse", "share")
    ):
        shares[hour][qse] = Decimal(repr(share))
    return [
        sce.SceHour(hour, by_hour[hour], shares[hour], not parameters["sce_charge_billed"]) for hour in sorted(by_hour)
    ]


def _result(value: float | None, passes: bool) -> Result:
    return Result.NOT_SCORED if value is None else Result.PASSED if passes else Result.FAILED


def month_scores(month: date, only_qse: str = "") -> list[Row]:
    stored = MinuteSeries.objects.filter(
        day__range=month_days(month), name="sce_mw", **({"qse": only_qse} if only_qse else {})
    )
    totals: defaultdict[str, list[sce.Tally]] = defaultdict(lambda: [sce.Tally()] * 3)
    last_days = {}
    for day in stored.values_list("day", flat=True).distinct().order_by("day"):
        zonal_day = ZonalDay(day, only_qse)
        for qse in zonal_day.qses:
            totals[qse], last_days[qse] = (
                [old + new for old, new in zip(totals[qse], zonal_day.tallies(qse), strict=True)],
                day,
            )
    rows = []
    for qse, (first, second, delivered) in sorted(totals.items()):
        row: Row = {
            "qse": qse,
            "last_day": last_days[qse],
            "scps1_ratio": known(first.mean),
            "scps1_result": _result(first.mean, round(first.mean or 0, 6) <= 1),
        }
        for name, tally in (("scps2", second), ("balancing", delivered)):
            row[f"{name}_percent"] = known(tally.mean and tally.mean * 100, 1)
            row[f"{name}_result"] = _result(tally.mean, tally.total * 100 >= sce.PERIODS_NEEDED_PERCENT * tally.count)
        rows.append({**row, "result": min(row["scps1_result"], row["scps2_result"], key=list(Result).index)})
    return rows


def scores_for(user: User, month: date, qse: str = "") -> list[Row]:
    return (
        [] if user.qse and qse not in ("", user.qse.code) else month_scores(month, user.qse.code if user.qse else qse)
    )


def monthly_passes(qse: str, today: date) -> list[bool]:
    """Of the six months before this one, newest first."""
    passes, month = [], today
    for _ in range(6):
        month = month.replace(day=1) - timedelta(1)
        passes += [
            row["result"] == Result.PASSED for row in month_scores(month, qse) if row["result"] != Result.NOT_SCORED
        ]
    return passes
