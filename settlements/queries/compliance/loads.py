"""Findings on each Load Resource that carries Non-Spin: its capacity (8.1.1.3.3) and its LRNEDP (8.1.1.4.3(5))."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from django.db.models import Count, F, Q, QuerySet, Sum

from deployments.models import Decision, DecisionKind, GridLevel
from ercot_ops.core.rules.market_time import central_label, start_of_hour
from ercot_ops.market import datasets
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import NOISE_MW
from settlements.models import LoadHour
from settlements.queries.compliance.findings import Finding, Scope, share, verdict
from settlements.queries.evidence import excused_periods
from settlements.rules import loads
from settlements.rules.window import Result

_INTERVAL = timedelta(seconds=loads.INTERVAL)


class _Load(NamedTuple):
    qse_id: int
    qse: str
    name: str
    settlement_point: str


class _Deviation(NamedTuple):
    """One five-minute interval in which a load was deployed."""

    at: datetime
    mw: float
    percent: float | None

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return start < self.at + _INTERVAL and self.at < end

    def passes(self, limits: Mapping[str, float]) -> bool:
        return loads.passes(self.mw, self.percent, limits)


def capacity(scope: Scope) -> Iterator[Finding]:
    intervals = (scope.end - scope.start) // _INTERVAL
    is_short = Q(consumption_mw__lt=F("responsibility_mw") - NOISE_MW)
    sums = (
        _hours(scope)
        .values_list("qse__code", "resource__name")
        .annotate(Sum("intervals_on_relay"), Count("consumption_mw"), short=Count("pk", filter=is_short))
    )
    for qse, name, on_relay, hours, short in sums.order_by("resource__name"):
        sentence = (
            f"Its mean consumption covered its Non-Spin in {share(hours - short, hours)} hours."
            if hours
            else "No hour could be measured."
        )
        sentence += f" It was in ONRL for {share(on_relay, intervals)} of the month's five-minute intervals."
        result = verdict(hours, not short)
        yield Finding(
            qse,
            "capacity",
            "Non-Spin capacity",
            result,
            sentence,
            "Protocols 8.1.1.3.3",
            resource=name,
            onrl_percent=loads.percent_of(on_relay, intervals),
        )


def deviations(scope: Scope) -> Iterator[Finding]:
    by_load: defaultdict[_Load, list[tuple[datetime, float | None, float | None]]] = defaultdict(list)
    fields = ("qse", "qse__code", "resource__name", "resource__settlement_point", "interval_start", "deviations")
    for qse_id, qse, name, point, hour, stored in _hours(scope).filter(deviations__isnull=False).values_list(*fields):
        by_load[_Load(qse_id, qse, name, point or name)] += [
            (hour + timedelta(seconds=second), mw, percent) for second, mw, percent in stored
        ]
    priced = hourly.current(datasets.POINT_PRICES, (scope.start, scope.end)).filter(
        settlement_point__in={load.settlement_point for load in by_load}
    )
    prices = {
        tuple(key): price
        for *key, price in priced.values_list("settlement_point", "interval_start", "interval", "price")
    }
    alerts = _alerts_until(scope.end) if by_load else []
    onrl_percents = _onrl_percents(scope) if by_load else {}
    for load, rows in by_load.items():
        measured, unmeasured = [], 0
        for at, mw, percent in rows:
            price = prices.get((load.settlement_point, start_of_hour(at), at.minute // 15 + 1))
            if price is not None and price <= scope.parameters["non_spin_floor_price"]:
                continue
            if price is None or mw is None:
                unmeasured += 1
            else:
                measured.append(_Deviation(at, mw, percent))
        yield from _lrnedp(scope, load, measured, unmeasured, alerts, onrl_percents[load.qse_id, load.name])


def _onrl_percents(scope: Scope) -> dict[tuple[int, str], float | None]:
    sums = _hours(scope).values_list("qse", "resource__name").annotate(Sum("intervals_on_relay"))
    intervals = (scope.end - scope.start) // _INTERVAL
    return {(qse_id, name): loads.percent_of(on_relay, intervals) for qse_id, name, on_relay in sums}


def _lrnedp(
    scope: Scope,
    load: _Load,
    measured: list[_Deviation],
    unmeasured: int,
    alerts: list[hourly.Period],
    onrl_percent: float | None,
) -> Iterator[Finding]:
    limits = scope.parameters
    finding = partial(Finding, load.qse, reference="Protocols 8.1.1.4.3(5), NPRR532", resource=load.name)
    excused = list(excused_periods(load.qse_id, scope.start, scope.end, limits))
    counted = [each for each in measured if each.passes(limits) or not any(each.overlaps(a, b) for a, b, _ in excused)]
    passed, total = sum(each.passes(limits) for each in counted), len(counted)
    sentence = "No interval was measured at a price over the floor."
    under_percent, under_mw = loads.under_limits([(each.mw, each.percent) for each in counted], limits)
    if total:
        sentence = (
            f"{share(passed, total)} intervals passed, and {limits['lrnedp_pass_percent']:g}% must: "
            f"{share(under_percent, total)} under {limits['lrnedp_percent']:g}%, "
            f"and {share(under_mw, total)} under {limits['lrnedp_mw']:g} MW."
        )
    if unmeasured:
        sentence += f" {unmeasured:,} more lacked data or a price."
    if excluded := len(measured) - total:
        sentence += f" {excluded:,} more failed and were excluded."
    result = verdict(total, passed * 100 >= limits["lrnedp_pass_percent"] * total)
    yield finding(
        "lrnedp",
        "LRNEDP",
        result,
        sentence,
        is_reportable=result == Result.FAILED,
        onrl_percent=onrl_percent,
        under_x_percent=loads.percent_of(under_percent, total),
        under_y_percent=loads.percent_of(under_mw, total),
    )
    for start, end in alerts:
        if during := [each for each in counted if each.overlaps(start, end)]:
            failed = sum(not each.passes(limits) for each in during)
            result = verdict(len(during), failed < loads.EEA_FAILURES)
            sentence = (
                f"{failed} of {len(during)} intervals failed in the EEA "
                f"of {central_label(start)}, and fewer than {loads.EEA_FAILURES} may."
            )
            yield finding("lrnedp_eea", "LRNEDP in an EEA", result, sentence, is_reportable=result == Result.FAILED)


def _hours(scope: Scope) -> QuerySet[LoadHour]:
    return LoadHour.objects.filter(scope.whose, interval_start__gte=scope.start, interval_start__lt=scope.end)


def _alerts_until(end: datetime) -> list[hourly.Period]:
    """Each EEA, from its first level to its end."""
    alerts, began = [], None
    declarations = Decision.objects.filter(kind=DecisionKind.GRID_CONDITION, decided_at__lt=end)
    for at, level in declarations.order_by("pk").values_list("decided_at", "level"):
        if GridLevel(level).is_eea:
            began = began or at
        elif began:
            alerts.append((began, at))
            began = None
    return [*alerts, (began, end)] if began else alerts
