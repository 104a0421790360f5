from collections import defaultdict
from collections.abc import Collection
from typing import Any

from django.db.models import FloatField, QuerySet
from django.db.models.functions import Cast

from ercot_ops.core.rules.market_time import HOUR, SETTLEMENT_INTERVAL, to_epoch_ms
from ercot_ops.core.rules.names import Service
from ercot_ops.market import datasets
from ercot_ops.market.queries.hourly import Period, current
from ercot_ops.market.rules.facts import DAM
from settlements.queries.fleet_day.by_hour import by_hour
from settlements.rules.shadow.inputs import ENERGY, ByStart, Prices, RunPrices

_POINT = "settlement_point"


def prices_for(period: Period, points: Collection[str]) -> Prices:
    """Each as last corrected."""
    at_points = {"settlement_point__in": list(points)}
    with_lead = period[0] - HOUR, period[1]  # the last SCED run before midnight stands into the day
    dam_mcpcs = current(datasets.PRICES, period).filter(market=DAM)
    dam_spps = current(datasets.DAM_POINT_PRICES, period).filter(**at_points)
    mcpcs = current(datasets.REAL_TIME_PRICES, period)
    spps = current(datasets.POINT_PRICES, period).filter(**at_points)
    run_mcpcs = current(datasets.RUN_MCPCS, with_lead)
    lmps = current(datasets.RUN_LMPS, with_lead).filter(**at_points)
    return Prices(
        dam_mcpc=_hourly(dam_mcpcs, "service", "mcpc"),
        dam_spp=_hourly(dam_spps, _POINT, "price"),
        real_time_mcpc=_by_interval(mcpcs, "service", "mcpc"),
        real_time_spp=_by_interval(spps, _POINT, "price"),
        sced_mcpc=_by_run(run_mcpcs, "service", "mcpc"),
        sced_lmp=_by_run(lmps, _POINT, "price"),
        sced_adders=_adders(with_lead),
    )


def _hourly(rows: QuerySet[Any], key: str, price: str) -> dict[str, ByStart]:
    found: defaultdict[str, ByStart] = defaultdict(dict)
    for hour, of_hour in by_hour(rows, key, price):
        for name, amount in of_hour:
            found[name][hour] = amount
    return dict(found)


def _by_interval(rows: QuerySet[Any], key: str, price: str) -> dict[str, ByStart]:
    found: defaultdict[str, ByStart] = defaultdict(dict)
    for hour, of_hour in by_hour(rows, key, "interval", price):
        starts = [hour + quarter * SETTLEMENT_INTERVAL for quarter in range(4)]
        for name, number, amount in of_hour:
            found[name][starts[number - 1]] = amount
    return dict(found)


def _by_run(rows: QuerySet[Any], key: str, price: str) -> dict[str, RunPrices]:
    found: defaultdict[str, RunPrices] = defaultdict(lambda: RunPrices([], []))
    for hour, of_hour in by_hour(rows, key, "second", Cast(price, FloatField()), then_by="second"):
        hour_ms = to_epoch_ms(hour)
        for name, second, amount in of_hour:
            found[name].at_ms.append(hour_ms + second * 1000)
            found[name].prices.append(amount)
    return dict(found)


def _adders(period: Period) -> dict[str, RunPrices]:
    runs = list(current(datasets.RUN_ADDERS, period).order_by("interval_start", "second").values())
    at_ms = [to_epoch_ms(run["interval_start"]) + run["second"] * 1000 for run in runs]
    priced = [ENERGY, *(service.value for service in Service)] if runs else []
    return {name: RunPrices(at_ms, [run[f"{name}_adder"] for run in runs]) for name in priced}
