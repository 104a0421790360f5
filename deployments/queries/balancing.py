from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

from django.db.models import Max, QuerySet

from deployments.models import BalancingInterval, BalancingLevel
from deployments.rules import balancing, balancing_loads
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import (
    CENTRAL,
    HOUR,
    SETTLEMENT_INTERVAL,
    intervals_of,
    operating_day,
    start_of_hour,
    start_of_interval,
)
from ercot_ops.market import datasets
from ercot_ops.market.models import BalancingLoad, Zone
from ercot_ops.market.queries import hourly, zonal
from ercot_ops.market.rules.facts import Row
from ercot_ops.market.rules.sasm import tenths

Holder = tuple[str, str, bool]  # QSE, zone, and whether it is Balancing Up Load


def intervals() -> QuerySet[BalancingInterval]:
    return BalancingInterval.objects.select_related("zone").defer("stack").order_by("-interval_start", "zone__code")


def mcpe_for(user: User, interval: BalancingInterval) -> Decimal | None:
    """The MCPE is some bid's price, which those who deploy may not see. Zonal Protocols 6.5.2(7)."""
    return None if user.decides else interval.mcpe


def levels_before(instant: datetime) -> dict[Holder, float]:
    earlier = BalancingLevel.objects.filter(interval__interval_start__lt=instant)
    latest = earlier.values("qse", "interval__zone", "is_load").annotate(last=Max("pk")).values("last")
    rows = BalancingLevel.objects.filter(pk__in=latest).values_list(
        "qse__code", "interval__zone__code", "is_load", "mw"
    )
    return {(qse, zone, is_load): mw for qse, zone, is_load, mw in rows if mw}


def levels_over(starts: list[datetime]) -> dict[Holder, list[float]]:
    """For each of a run of Settlement Intervals."""
    levels = defaultdict(
        lambda: [0.0] * len(starts), {holder: [mw] * len(starts) for holder, mw in levels_before(starts[0]).items()}
    )
    changes = BalancingLevel.objects.filter(interval__interval_start__range=(starts[0], starts[-1])).order_by("pk")
    for qse, zone, is_load, start, mw in changes.values_list(
        "qse__code", "interval__zone__code", "is_load", "interval__interval_start", "mw"
    ):
        place = (start - starts[0]) // SETTLEMENT_INTERVAL
        levels[qse, zone, is_load][place:] = [mw] * (len(starts) - place)
    return dict(levels)


def energy(user: User, day: date, now: datetime) -> list[Row]:
    """The instructed energy of each interval that has begun, or has been instructed."""
    starts, rows = intervals_of(day, margin=1), []
    latest = max(now, intervals().values_list("interval_start", flat=True).first() or now)
    for (qse, zone, is_load), levels in sorted(levels_over(starts).items()):
        for place in range(1, len(starts) - 1) if not user.qse or user.qse.code == qse else ():
            mwh = (
                levels[place] / 4 if is_load else balancing.energy_mwh(*levels[place - 1 : place + 2])
            )  # a load has no ramp
            if mwh and starts[place] <= latest:
                rows.append(
                    {
                        "interval_start": starts[place],
                        "qse": qse,
                        "zone": zone,
                        "is_load": is_load,
                        "mw": levels[place],
                        "mwh": round(mwh, 4),
                    }
                )
    return sorted(rows, key=lambda row: row["interval_start"])


def bidders(zone: Zone, start: datetime) -> dict[str, balancing.Bidder]:
    hour, fields = start_of_hour(start), defaultdict[str, dict[str, Any]](dict)
    barred = {load.qse.code for load in BalancingLoad.objects.filter(zone=zone) if disqualified_since(load, start)}
    for qse, kind, points in (
        hourly.current(datasets.BALANCING_BIDS, (hour, hour + HOUR))
        .filter(zone=zone.code, is_withdrawn=False)
        .values_list("qse", "bid_type", "points")
    ):
        if kind != "load" or qse not in barred:
            fields[qse]["blocks" if kind == "load" else kind] = [
                (Decimal(tenths(p["mw"])) / 10, Decimal(p["price"])) for p in points
            ]
    for (qse, where, is_load), mw in levels_before(start).items():
        if where == zone.code:
            fields[qse] |= {} if is_load else {"previous_mw": Decimal(str(mw))}
    rates = datasets.BALANCING_BIDS.rows.filter(hourly.is_in_force(), zone=zone.code, interval_start__lte=hour).exclude(
        ramp_mw_per_min=None
    )
    for qse, given in fields.items():
        for kind in ("up", "down"):  # the most recent, where this hour has none
            rate = (
                rates.filter(qse=qse, bid_type=kind)
                .order_by("-interval_start")
                .values_list("ramp_mw_per_min", flat=True)
                .first()
            )
            given[f"ramp_{kind}"] = Decimal(str(rate or 0))
    return {qse: balancing.Bidder(**given) for qse, given in sorted(fields.items())}


def _deployed_intervals(load: BalancingLoad, until: datetime) -> Iterator[tuple[datetime, float]]:
    changes = BalancingLevel.objects.filter(qse=load.qse_id, interval__zone=load.zone_id, is_load=True).order_by("pk")
    steps = [*changes.values_list("interval__interval_start", "mw"), (start_of_interval(until), 0.0)]
    for (start, mw), (end, _) in pairwise(steps):
        yield from (
            (start + SETTLEMENT_INTERVAL * n, mw) for n in range((end - start) // SETTLEMENT_INTERVAL if mw else 0)
        )


class _Metered:
    """A Balancing Up Load's deployments and tests, with the readings that they are judged on."""

    def __init__(self, load: BalancingLoad, now: datetime) -> None:
        self._load = load
        self._deployed = dict(_deployed_intervals(load, now))
        self._tests = dict(load.tests.values_list("interval_start", "mw"))
        self._instructed = sorted([*self._deployed, *self._tests])

    @cached_property
    def _readings(self) -> dict[datetime, tuple[float, float | None]]:
        """Metered and uncontrolled MWh, by Settlement Interval."""
        period = self._instructed[0] - balancing_loads.LOOKS_BACK - HOUR, self._instructed[-1] + HOUR
        rows = hourly.current(datasets.LOAD_READINGS, period).filter(qse=self._load.qse.code, zone=self._load.zone.code)
        values = rows.order_by("interval_start").values_list(
            "interval_start", "interval", "metered_mwh", "uncontrolled_mwh"
        )
        return {hour + SETTLEMENT_INTERVAL * (n - 1): (metered, other) for hour, n, metered, other in values}

    @cached_property
    def _starts_by_clock(self) -> defaultdict[time, dict[date, datetime]]:
        starts: defaultdict[time, dict[date, datetime]] = defaultdict(dict)
        for start in self._readings:
            starts[_clock(start)][operating_day(start)] = start
        return starts

    @cached_property
    def _holidays(self) -> dict[date, str]:
        return zonal.holidays(*range(self._instructed[0].year - 1, self._instructed[-1].year + 1))

    def _instructed_days(self, clock: time) -> set[date]:
        return {operating_day(start) for start in self._instructed if _clock(start) == clock}

    def runs(self) -> list[tuple[datetime, bool, dict[datetime, float]]]:
        """Each day's first hour and each test: its start, whether it is a test, and its MW by interval."""
        firsts = {operating_day(start): start for start in sorted(self._deployed, reverse=True)}
        runs = [
            (first, False, {start: mw for start, mw in self._deployed.items() if first <= start < first + HOUR})
            for first in firsts.values()
        ]
        runs += [(start, True, {start: mw}) for start, mw in self._tests.items()]
        return sorted(runs, key=lambda run: run[:2])

    def performance(self, run: dict[datetime, float]) -> balancing_loads.Performance | None:
        return balancing_loads.perform([(*self._base_and_metered(start), mw) for start, mw in run.items()])

    def _base_and_metered(self, start: datetime) -> tuple[float | None, float | None]:
        metered, uncontrolled = self._readings.get(start, (None, None))
        scale = self._load.customers_per_meter
        if scale:
            return uncontrolled and uncontrolled * scale, metered and metered * scale
        by_day = {day: self._readings[each][0] for day, each in self._starts_by_clock[_clock(start)].items()}
        instructed = self._instructed_days(_clock(start))
        base = balancing_loads.base_load(operating_day(start), by_day, instructed=instructed, holidays=self._holidays)
        return base, metered

    def base_intervals(self, start: datetime) -> list[datetime]:
        """Those whose readings gave this one's base load."""
        if self._load.customers_per_meter:
            return []
        instructed = self._instructed_days(_clock(start))
        days = balancing_loads.like_days(operating_day(start), instructed=instructed, holidays=self._holidays)
        return [self._starts_by_clock[_clock(start)][day] for day in days]


def _clock(start: datetime) -> time:
    return start.astimezone(CENTRAL).time()


def load_days(load: BalancingLoad, now: datetime) -> list[Row]:
    """Each day on which it was deployed, judged on its first hour; and each test."""
    metered = _Metered(load, now)
    return [
        {"started_at": start, "is_test": is_test, "performance": metered.performance(run)}
        for start, is_test, run in metered.runs()
    ]


def judged_readings(qse: str, zone: str, now: datetime) -> set[datetime]:
    """The Settlement Intervals whose readings a result rests on, those of its base load included."""
    load = BalancingLoad.objects.filter(qse__code=qse, zone__code=zone).first()
    if load is None:
        return set()
    metered, judged = _Metered(load, now), set()
    for _, _, run in metered.runs():
        if metered.performance(run):
            for start in run:
                judged.update([start, *metered.base_intervals(start)])
    return judged


def disqualified_since(load: BalancingLoad, now: datetime) -> date | None:
    return balancing_loads.disqualified_since(
        (operating_day(day["started_at"]), day["is_test"], day["performance"]) for day in load_days(load, now)
    )


def load_results(user: User, now: datetime) -> list[Row]:
    rows = []
    for load in zonal.balancing_loads_for(user):
        for day in load_days(load, now):
            found = day.pop("performance")
            amounts = {
                name: found and round(getattr(found, name), 3)
                for name in ("base_mwh", "metered_mwh", "instructed_mwh", "percent")
            }
            result = "not_scored" if found is None else "passed" if found.is_satisfactory else "failed"
            rows.append(
                {
                    **day,
                    **amounts,
                    "qse": load.qse.code,
                    "zone": load.zone.code,
                    "result": result,
                    "is_payment_withheld": result == "failed" and not day["is_test"],
                }
            )
    return sorted(rows, key=lambda row: row["started_at"], reverse=True)
