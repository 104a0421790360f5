"""Scores and charges, worked out from the stored minutes whenever they are asked for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from math import ceil, floor, isnan

import numpy as np
from django.db.models import Q
from django.utils import timezone

from capacity_monitor.rules.system import NOMINAL_HZ
from deployments.models import Instruction
from deployments.queries.balancing import levels_over
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import (
    HOUR,
    day_bounds,
    hours_of,
    intervals_of,
    month_days,
    operating_day,
    start_of_hour,
)
from ercot_ops.core.rules.quantities import known
from ercot_ops.market import datasets
from ercot_ops.market.models import QSE
from ercot_ops.market.queries import hourly, positions, zonal
from ercot_ops.market.rules.facts import DAM, Row
from settlements.models import MinuteSeries
from settlements.queries.corrected_plans import corrected_ends
from settlements.queries.evidence import excused_periods, excused_ramp
from settlements.queries.instructed import end_of_test, generation_tests
from settlements.rules import sce
from settlements.rules.instructed import ramp_seconds
from settlements.rules.window import Result, Trace

MINUTE = timedelta(minutes=1)


class ZonalDay:
    """Arrays by the minute, unless their name says otherwise."""

    def __init__(self, day: date, only_qse: str = "") -> None:
        self.day, self.period = day, day_bounds(day)
        self.parameters, self.length = parameters_at(self.period[0]), (self.period[1] - self.period[0]) // MINUTE
        self._series: defaultdict[tuple[str, str], Trace] = defaultdict(lambda: np.full(self.length, np.nan))
        self._starts = intervals_of(day, margin=1)
        self._excused: dict[str, sce.Mask] = {}
        stored = MinuteSeries.objects.filter(day=day)
        if only_qse:
            stored = stored.filter(qse__in=["", only_qse])
        rows = list(stored.values_list("is_imported", "name", "qse", "content"))
        self._overlay(row[1:] for row in rows if not row[0])
        for qse in [qse for name, qse in self._series if name == sce.NET_OUTPUT]:
            self._take_off_schedule(qse)
        self._overlay(row[1:] for row in rows if row[0])
        with_sce = [qse for name, qse in self._series if name == "sce_mw"]
        scheduled = [qse for qse in self._schedules if only_qse in ("", qse)]
        self.qses = dict(QSE.objects.filter(code__in={*with_sce, *scheduled}).values_list("code", "pk"))

    def _overlay(self, stored: Iterable[tuple[str, str, bytes | memoryview]]) -> None:
        for name, qse, content in stored:
            values = np.frombuffer(bytes(content), "<f8")
            np.copyto(self._series[name, qse], values, where=~np.isnan(values))

    def _take_off_schedule(self, qse: str) -> None:
        """As it now stands, so SCE follows each correction of it."""
        net_output, lead = self._series[sce.NET_OUTPUT, qse], self._series[sce.REGULATION_LEAD, qse]
        error = sce.from_net_output(net_output, lead, self._levels(qse))
        np.copyto(self._series["sce_mw", qse], error, where=~np.isnan(net_output))

    def _levels(self, qse: str) -> Trace:
        return self._schedules.get(qse, np.full(len(self._starts), np.nan))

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
            if not is_load:
                totals[qse] += levels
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
            regulation = [
                sum(self._obligation_mw(qse, hour, service) for service in ("reg_up", "reg_down"))
                for hour in hours_of(self.day)
            ]
            changes[qse] = sce.schedule_change_mw(self._levels(qse), self._balancing[qse], regulation)
        return changes

    @cached_property
    def _total_change(self) -> Trace:
        return np.asarray(np.sum(list(self._changes.values()), axis=0))

    @cached_property
    def _tests(self) -> list[Instruction]:
        return list(generation_tests(*self.period))

    def _test_ramps(self, qse: str) -> Iterator[tuple[datetime, datetime]]:
        """A test leaves the QSE free to choose its way up and down, as a deployment does. 6.10.6(4) and (5)."""
        for test in self._tests:
            if test.qse_id == self.qses[qse]:
                ramp = timedelta(seconds=ramp_seconds(test.service, self.parameters))
                yield from ((start, start + ramp) for start in (test.begins_at, end_of_test(test)))

    def excused(self, qse: str) -> sce.Mask:
        if qse not in self._excused:
            periods = list(excused_periods(self.qses[qse], *self.period, self.parameters, with_ramps=True))
            for service, end in corrected_ends(self.qses[qse], self.period):
                periods += excused_ramp(service, end, self.parameters)
            self._excused[qse] = self._marked([*(period[:2] for period in periods), *self._test_ramps(qse)])
        return self._excused[qse]

    def _marked(self, periods: Iterable[tuple[datetime, datetime]]) -> sce.Mask:
        """The minutes that any of these periods touches."""
        mask = np.zeros(self.length, bool)
        for start, end in periods:
            first, last = floor((start - self.period[0]) / MINUTE), ceil((end - self.period[0]) / MINUTE)
            mask[max(first, 0) : max(last, 0)] = True
        return mask

    def tallies(self, qse: str) -> tuple[sce.Tally, sce.Tally, sce.Tally]:
        error, excused = self._series["sce_mw", qse], self.excused(qse)
        factor = sce.participation(self._changes[qse], self._total_change)
        return (
            sce.scps1(error, self._series["frequency_hz", ""] - NOMINAL_HZ, factor, excused, self.parameters),
            sce.scps2(error, factor, excused, self.parameters),
            sce.balancing_delivered(error, sce.balancing_asked_mw(self._balancing[qse]), excused, self.parameters),
        )

    def part_of_month(self, qse: str, now: datetime) -> sce.Month | None:
        """None if nothing was measured, and nothing is yet due. An hour is due once it is over, or has any SCE."""
        error = self._series["sce_mw", qse]
        is_due = self._marked([(self.period[0], start_of_hour(now))]) | sce.touched(~np.isnan(error), 60).repeat(60)
        scheduled = ~np.isnan(self._levels(qse)[1:-1]).repeat(15) & is_due
        if np.isnan(error).all() and not scheduled.any():
            return None
        return sce.Month(
            *self.tallies(qse),
            with_sce=sce.coverage(error, scheduled, self.excused(qse), self.parameters),
            with_frequency=sce.coverage(
                error * self._series["frequency_hz", ""], scheduled, self.excused(qse), self.parameters
            ),
        )

    def deadbands(self, qse: str) -> list[float | None]:
        """For each five minutes. With no schedule there is none, and so no charge."""
        scheduled = self._levels(qse)[1:-1].repeat(3)
        return [None if isnan(mw) else sce.deadband_mw(mw, self.parameters) for mw in scheduled.tolist()]

    def measured_beyond_deadband(self, qse: str) -> list[datetime]:
        """The five-minute periods whose telemetry may be charged for, whatever Regulation proves to have been."""
        is_beyond = np.abs(self.averages("sce_mw", qse, 5)) > np.array(self.deadbands(qse), float)
        is_measured = ~np.isnan(self.averages(sce.NET_OUTPUT, qse, 5))
        return [self.period[0] + 5 * MINUTE * place for place in np.flatnonzero(is_beyond & is_measured).tolist()]

    def first_measured_minutes(self, qse: str) -> list[datetime]:
        """Of each hour that has one."""
        by_hour = ~np.isnan(self._series[sce.NET_OUTPUT, qse]).reshape(-1, 60)
        return [
            hour + MINUTE * int(is_measured.argmax())
            for hour, is_measured in zip(hours_of(self.day), by_hour, strict=True)
            if is_measured.any()
        ]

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
            if deadband is None or isnan(error) or isnan(net) or excused[place]:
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
    # A switch cannot be backdated, and a day from before it was turned on may be loaded to be settled.
    if not (parameters["zonal_services"] or parameters_at(now)["zonal_services"]):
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


def month_scores(month: date, only_qse: str = "") -> list[Row]:
    """Of each QSE that has SCE in the month, or a schedule for an hour that is over."""
    now = timezone.now()
    totals: defaultdict[str, sce.Month] = defaultdict(sce.Month)
    last_days = {}
    for day in _days_to_score(month, only_qse, now):
        zonal_day = ZonalDay(day, only_qse)
        for qse in zonal_day.qses:
            part = zonal_day.part_of_month(qse, now)
            if part:
                totals[qse] += part
                last_days[qse] = day
    return [
        {
            "qse": qse,
            "last_day": last_days[qse],
            "coverage_percent": _percent(total.with_sce),
            "scps1_ratio": known(total.scps1.mean),
            "scps1_result": total.scps1_result,
            "scps2_percent": _percent(total.scps2),
            "scps2_result": total.scps2_result,
            "balancing_percent": _percent(total.balancing),
            "balancing_result": total.balancing_result,
            "result": total.result,
        }
        for qse, total in sorted(totals.items())
    ]


def _percent(tally: sce.Tally) -> float | None:
    return None if tally.mean is None else known(tally.mean * 100, 1)


def _days_to_score(month: date, only_qse: str, now: datetime) -> list[date]:
    first, last = month_days(month)
    whose = Q(qse=only_qse) if only_qse else Q()
    measured = MinuteSeries.objects.filter(whose, day__range=(first, last), name__in=("sce_mw", sce.NET_OUTPUT))
    period = day_bounds(first)[0], min(day_bounds(last)[1], start_of_hour(now))
    scheduled = hourly.current(datasets.ZONE_SCHEDULES, period).filter(whose)
    hours = scheduled.values_list("interval_start", flat=True).distinct()
    return sorted({*measured.values_list("day", flat=True).distinct(), *map(operating_day, hours)})


def latest_day() -> date | None:
    """The last with any SCE."""
    measured = MinuteSeries.objects.filter(name__in=("sce_mw", sce.NET_OUTPUT))
    return measured.order_by("day").values_list("day", flat=True).last()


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
