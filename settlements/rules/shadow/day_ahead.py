"""A Resource's day-ahead awards, by the hour. Protocols 4.6.2 and 4.6.4.1."""

from collections.abc import Iterator

from ercot_ops.core.rules.market_time import HOUR, hours_of
from settlements.rules.capacity import CODES
from settlements.rules.charges import in_cents
from settlements.rules.shadow.inputs import ENERGY, Day, ResourceDay
from settlements.rules.shadow.market import NO_DAM_AWARDS, no_point_price
from settlements.rules.shadow.results import Line, NotSettled

EVERY_AMOUNT = "day-ahead amounts"  # in place of a determinant
NO_MCPC = "there is no day-ahead MCPC"
_SALE, _PURCHASE = ("DAESAMT", "own_dam_sale", "DAES"), ("DAEPAMT", "own_dam_purchase", "DAEP")


def settle(resource: ResourceDay, day: Day) -> Iterator[Line | NotSettled]:
    for hour in hours_of(day.day):
        if resource.dam_hours is not None and hour not in resource.dam_hours:
            yield NotSettled(resource.qse, resource.name, "", EVERY_AMOUNT, NO_DAM_AWARDS, hour, hour + HOUR)
    yield from _energy(resource, day)
    yield from _services(resource, day)


def _energy(resource: ResourceDay, day: Day) -> Iterator[Line | NotSettled]:
    point = resource.dam_settlement_point or resource.settlement_point
    prices = day.prices.dam_spp.get(point or "", {})
    for hour in hours_of(day.day):
        mw, price = resource.dam_energy_mw.get(hour), prices.get(hour)
        if not mw:
            continue
        determinant, formula, quantity = _SALE if mw > 0 else _PURCHASE
        if price is None:
            reason = no_point_price(point, "day-ahead")
            yield NotSettled(resource.qse, resource.name, ENERGY, determinant, reason, hour, hour + HOUR)
        else:
            inputs = {"DASPP": price, quantity: abs(mw)}
            yield Line(resource.qse, resource.name, hour, ENERGY, determinant, formula, in_cents(-price * mw), inputs)


def _services(resource: ResourceDay, day: Day) -> Iterator[Line | NotSettled]:
    for service, code in CODES.items():
        awards, prices = resource.dam_awards_mw.get(service, {}), day.prices.dam_mcpc.get(service, {})
        determinant, formula = f"PC{code}AMT", f"own_dam_award_{code}"
        for hour in hours_of(day.day):
            mw, mcpc = awards.get(hour), prices.get(hour)
            if not mw:
                continue
            if mcpc is None:
                yield NotSettled(resource.qse, resource.name, service, determinant, NO_MCPC, hour, hour + HOUR)
            else:
                cents, inputs = in_cents(-mcpc * mw), {f"MCPC{code}": mcpc, f"PC{code}R": mw}
                yield Line(resource.qse, resource.name, hour, service, determinant, formula, cents, inputs)
