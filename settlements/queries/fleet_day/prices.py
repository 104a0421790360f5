from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from decimal import Decimal

from ercot_ops.core.rules.market_time import HOUR, SETTLEMENT_INTERVAL, to_epoch_ms
from ercot_ops.core.rules.names import Service
from ercot_ops.market import datasets
from ercot_ops.market.queries.hourly import Period, current
from ercot_ops.market.rules.facts import DAM
from settlements.rules.shadow.inputs import ENERGY, ByStart, Prices, RunPrices

_HOUR, _POINT = "interval_start", "settlement_point"


def prices_for(period: Period, points: Collection[str]) -> Prices:
    """Each as last corrected."""
    at_points = {"settlement_point__in": list(points)}
    with_lead = period[0] - HOUR, period[1]  # the last SCED run before midnight stands into the day
    dam_mcpcs = current(datasets.PRICES, period).filter(market=DAM)
    dam_spps = current(datasets.DAM_POINT_PRICES, period).filter(**at_points)
    mcpcs = current(datasets.REAL_TIME_PRICES, period)
    spps = current(datasets.POINT_PRICES, period).filter(**at_points)
    lmps = current(datasets.RUN_LMPS, with_lead).filter(**at_points)
    return Prices(
        dam_mcpc=_by_hour(dam_mcpcs.values_list("service", _HOUR, "mcpc")),
        dam_spp=_by_hour(dam_spps.values_list(_POINT, _HOUR, "price")),
        real_time_mcpc=_by_interval(mcpcs.values_list("service", _HOUR, "interval", "mcpc")),
        real_time_spp=_by_interval(spps.values_list(_POINT, _HOUR, "interval", "price")),
        sced_mcpc=_by_run(current(datasets.RUN_MCPCS, with_lead).values_list("service", _HOUR, "second", "mcpc")),
        sced_lmp=_by_run(lmps.values_list(_POINT, _HOUR, "second", "price")),
        sced_adders=_by_run(_adders(with_lead)),
    )


def _by_hour(rows: Iterable[tuple[str, datetime, Decimal]]) -> dict[str, ByStart]:
    found: defaultdict[str, ByStart] = defaultdict(dict)
    for key, start, price in rows:
        found[key][start] = price
    return dict(found)


def _by_interval(rows: Iterable[tuple[str, datetime, int, Decimal]]) -> dict[str, ByStart]:
    return _by_hour((key, hour + (number - 1) * SETTLEMENT_INTERVAL, price) for key, hour, number, price in rows)


def _by_run(rows: Iterable[tuple[str, datetime, int, Decimal | float]]) -> dict[str, RunPrices]:
    found: defaultdict[str, RunPrices] = defaultdict(lambda: RunPrices([], []))
    for key, hour, second, price in sorted(rows):
        found[key].at_ms.append(to_epoch_ms(hour) + second * 1000)
        found[key].prices.append(float(price))
    return dict(found)


def _adders(period: Period) -> Iterable[tuple[str, datetime, int, float]]:
    priced = [ENERGY, *(service.value for service in Service)]
    runs = current(datasets.RUN_ADDERS, period).values_list(_HOUR, "second", *(f"{name}_adder" for name in priced))
    for hour, second, *adders in runs:
        for name, adder in zip(priced, adders, strict=True):
            yield name, hour, second, adder
