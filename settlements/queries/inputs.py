"""Everything that a day's settlement is worked out from."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct

from capacity_monitor.queries import awards
from deployments.models import RegulationInterval
from ercot_ops.core.queries.parameters import rulebook_at
from ercot_ops.core.rules.market_time import hours_of, start_of_hour
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.rulebooks import REAL_TIME_AWARDS
from ercot_ops.market import datasets
from ercot_ops.market.queries import hourly, positions
from settlements.queries.replacement import awarded_hours
from settlements.queries.sce import charged_hours
from settlements.rules.capacity import Holding, ServiceHour
from settlements.rules.energy import Delivery, EnergyHour
from settlements.rules.imbalance import Ahead, ImbalanceHour
from settlements.rules.replacement import ReplacementHour
from settlements.rules.sce import SceHour


class Inputs(Struct):
    capacity: list[ServiceHour]
    regulation_energy: list[EnergyHour]
    sce: list[SceHour]
    imbalance: list[ImbalanceHour]
    format_version: int = 1
    replacement: list[ReplacementHour] = []


@lru_cache(maxsize=65_536)
def exact(value: float) -> Decimal:
    """The decimal that a stored float was written as."""
    return Decimal(repr(value))


def inputs_for(day: date, now: datetime) -> Inputs:
    period = hourly.days_from(day)
    return Inputs(
        _capacity(period),
        _regulation_energy(period),
        charged_hours(day, now),
        _imbalance(day),
        replacement=awarded_hours(day, now),
    )


def _capacity(period: hourly.Period) -> list[ServiceHour]:
    held: defaultdict[tuple[datetime, str], defaultdict[str, Holding]] = defaultdict(lambda: defaultdict(Holding))
    for p in positions.positions(period, scales_shares=True).values():
        amounts = map(exact, (p.self_arranged_mw, p.sasm_self_arranged_mw, p.failed_mw, p.undeliverable_mw))
        obligation = None if p.obligation_mw is None else exact(p.obligation_mw)
        held[p.interval_start, p.service.value][p.qse] = Holding(Decimal(0), obligation, *amounts)  # type: ignore[arg-type]
    awarded = hourly.current(datasets.AWARDS, period).filter(mw__gt=0)
    for hour, service, qse, market, name, mw in awarded.values_list(
        "interval_start", "service", "qse", "market", "resource", "mw"
    ):
        held[hour, service][qse].awards.setdefault(market, {})[name] = exact(mw)
    for key, by_qse in as_only_awards(period).items():
        for qse, as_only_mw in by_qse.items():
            held[key][qse].as_only = as_only_mw
    for hour, qse, share in hourly.current(datasets.SHARES, period).values_list("interval_start", "qse", "share"):
        for service in Service:
            if (hour, service) in held:
                held[hour, service][qse].share = exact(share)
    prices: defaultdict[tuple[datetime, str], dict[str, Decimal]] = defaultdict(dict)
    for hour, name, market, mcpc in hourly.current(datasets.PRICES, period).values_list(
        "interval_start", "service", "market", "mcpc"
    ):
        prices[hour, name][market] = mcpc
    in_order = sorted(held, key=lambda key: (key[0], list(Service).index(Service(key[1]))))
    return [ServiceHour(*key, prices[key], dict(sorted(held[key].items()))) for key in in_order]


def as_only_awards(period: hourly.Period) -> dict[tuple[datetime, str], dict[str, Decimal]]:
    """By hour and service, each QSE's MW over all its offers. They need a real-time market to be bought back in."""
    if not rulebook_at(period[0]).has(REAL_TIME_AWARDS):
        return {}
    found: defaultdict[tuple[datetime, str], dict[str, Decimal]] = defaultdict(dict)
    awarded = hourly.current(datasets.AS_ONLY_AWARDS, period).filter(mw__gt=0).order_by("qse_id")
    for hour, service, qse, mw in awarded.values_list("interval_start", "service", "qse", "mw"):
        found[hour, service][qse] = found[hour, service].get(qse, 0) + exact(mw)
    return dict(found)


def _regulation_energy(period: hourly.Period) -> list[EnergyHour]:
    rows = RegulationInterval.objects.filter(interval_start__gte=period[0], interval_start__lt=period[1]).exclude(
        reg_up_mwh=0, reg_down_mwh=0
    )
    deliveries: defaultdict[datetime, dict[tuple[str, str, int], Delivery]] = defaultdict(dict)
    for start, qse, name, point, up, down in rows.values_list(
        "interval_start", "qse__code", "resource__name", "resource__settlement_point", "reg_up_mwh", "reg_down_mwh"
    ):
        of_hour, key = deliveries[start_of_hour(start)], (qse, name, start.minute // 15 + 1)
        delivery = of_hour.get(key) or of_hour.setdefault(key, Delivery(*key, point or name, None))
        delivery.reg_up_mwh += exact(up)
        delivery.reg_down_mwh += exact(down)
    points = {delivery.settlement_point for of_hour in deliveries.values() for delivery in of_hour.values()}
    priced = hourly.current(datasets.POINT_PRICES, period).filter(settlement_point__in=points)
    prices = {
        tuple(key): price
        for *key, price in priced.values_list("interval_start", "settlement_point", "interval", "price")
    }
    for hour, of_hour in deliveries.items():
        for delivery in of_hour.values():
            delivery.price = prices.get((hour, delivery.settlement_point, delivery.interval))
    return [EnergyHour(hour, [of_hour[key] for key in sorted(of_hour)]) for hour, of_hour in sorted(deliveries.items())]


def _imbalance(day: date) -> list[ImbalanceHour]:
    period = hourly.days_from(day)
    if not rulebook_at(period[0]).has(REAL_TIME_AWARDS):
        return []
    priced = hourly.current(datasets.REAL_TIME_PRICES, period).values_list(
        "interval_start", "service", "interval", "mcpc"
    )
    prices = {tuple(key): mcpc for *key, mcpc in priced}
    shares: defaultdict[datetime, dict[str, Decimal]] = defaultdict(dict)
    for hour, qse, share in hourly.current(datasets.SHARES, period).values_list("interval_start", "qse", "share"):
        shares[hour][qse] = exact(share)
    ahead: defaultdict[tuple[datetime, str], dict[str, Ahead]] = defaultdict(dict)
    for p in positions.positions(period).in_order():
        if any(amounts := (p.dam_mw, p.self_arranged_mw, p.bought_mw, p.sold_mw)):
            ahead[p.interval_start, p.service.value][p.qse] = Ahead(*map(exact, amounts))
    found, as_only = [], as_only_awards(period)
    for hour in hours_of(day):
        intervals = awards.by_interval(hour)
        for service in (each.value for each in Service):
            held = ahead[hour, service]
            real_time = [
                {qse: exact(mw) for (qse, its), mw in awarded.items() if its == service and (mw or qse in held)}
                for awarded in intervals
            ]
            bought_back = as_only.get((hour, service), {})
            if held or bought_back or any(real_time):
                mcpcs = [prices.get((hour, service, number)) for number in range(1, 5)]
                by_load = dict(sorted(shares[hour].items()))
                found.append(ImbalanceHour(hour, service, mcpcs, held, real_time, by_load, bought_back))
    return found
