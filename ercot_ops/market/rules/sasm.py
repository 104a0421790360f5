"""Which offers a SASM may take, and why each did or did not clear. Protocols 6.4.8.2."""

import math
from collections.abc import Mapping
from decimal import Decimal
from functools import cache

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind, Service, Status
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.market.rules.clearing import Block, Clearing, Hour
from ercot_ops.market.rules.cop import SERVICE_FIELDS
from ercot_ops.market.rules.facts import ResourceFacts, Row
from ercot_ops.market.rules.offers import PRICED_SERVICES

STANDING = "sasm"  # the market of an offer that is for any SASM
_MAY_START = (Status.OFF, Status.OFFNS, Status.OFFQS)
_LABELS = {service.value: service.label for service in Service}


def tenths(mw: float) -> int:
    """Rounded down, so that no more is awarded than was offered."""
    return math.floor(round(mw * 10, 5))


@cache
def cents(price: str | Decimal) -> int:
    return int(Decimal(price) * 100)


def dollars(price_cents: int) -> Decimal:
    return Decimal(price_cents).scaleb(-2)


def block_prices(block: Row) -> dict[str, int]:
    """Of several prices for the products of one service, the lowest."""
    prices: dict[str, int] = {}
    for name, price in block.items():
        if service := PRICED_SERVICES.get(name):
            prices[service] = min(cents(price), prices.get(service, cents(price)))
    return prices


@cache
def services_open_to(status: str, offer_type: str) -> frozenset[str]:
    """A QSE may change to the status that an award needs, as from ON to ONREG or from OFF to OFFNS."""
    if (offer_type == "off_line") != (status in _MAY_START):
        return frozenset()
    if offer_type == "off_line":
        return frozenset([Service.NON_SPIN, Service.ECRS])
    if (
        status in statuses.MAY_CARRY_2014[Service.RRS] & statuses.MAY_CARRY_2014[Service.NON_SPIN]
        and status != Status.ONRL
    ):
        return frozenset(Service)
    return frozenset(service for service in Service if status in statuses.MAY_CARRY_2014[service])


def services_open_to_resource(resource: ResourceFacts, offer_type: str) -> frozenset[str]:
    """Off-line ECRS needs the status OFFQS, which only a Quick Start unit may plan."""
    if offer_type == "off_line" and not resource.is_quick_start:
        return resource.qualified - {Service.ECRS}
    return resource.qualified


def block_objection(block: Row, prices: Mapping[str, int], resource: ResourceFacts, parameters: Parameters) -> str:
    """A file that staff load is stored with its faults, and a cap may have fallen since, so a block is judged again."""
    cap, largest_fixed = parameters["offer_cap_price"], parameters["fixed_block_mw"]
    if not tenths(block["mw"]):
        return "A block is at least 0.1 MW."
    if block["block"] == "fixed" and (resource.kind != Kind.LOAD or block["mw"] > largest_fixed):
        return f"A fixed block is for a non-controllable load, up to {largest_fixed:g} MW."
    for price in prices.values():
        if not 0 <= price <= round(cap * 100):
            return f"${dollars(price)} is outside $0 to the cap of ${cap:,g}."
    return ""


def room_mw(cop: Row, awarded_mw: float) -> float:
    """Awards that its COP does not yet show count against a Resource too."""
    span = cop["hsl_mw"] - (0 if cop["status"] in _MAY_START else cop["lsl_mw"])
    return float(max(span - max(sum(cop[field] for field in SERVICE_FIELDS.values()), awarded_mw), 0))


def why(block: Block, hour: Hour, won: Mapping[str, int], clearing: Clearing) -> str:
    """For a block that took part. `won` is what it was awarded, by service."""
    lead = "; ".join(
        f"{amount / 10:g} MW of {_LABELS[service]} at ${dollars(clearing.prices[hour, service])}"
        for service, amount in won.items()
    )
    if sum(won.values()) == block.size:
        is_dearer = any(block.prices[service] > clearing.prices[hour, service] for service in won)
        return f"Cleared {lead}. " + (
            "The total cost was least with it, though its price is above the MCPC."
            if is_dearer
            else "Its price was at or under the MCPC."
        )
    rest = " ".join(dict.fromkeys(_why_not(block, hour, service, clearing) for service in block.prices))
    return f"Cleared {lead}, and no more. {rest}" if won else rest


def _why_not(block: Block, hour: Hour, service: str, clearing: Clearing) -> str:
    price, mcpc, left = block.prices[service], clearing.prices.get((hour, service)), clearing.left
    least = block.size if block.is_fixed else 1
    if mcpc is not None and price > mcpc and not clearing.shortfall((hour, service)):
        return f"Its ${dollars(price)} for {_LABELS[service]} was above the MCPC of ${dollars(mcpc)}."
    if any(left.room.get((each, block.owner), least) < least for each in block.hours):
        return "Its COP leaves no more room."
    if (
        block.is_relay_load
        and service == "rrs"
        and any(left.load_rrs_room.get(each, least) < least for each in block.hours)
    ):
        return "It would take loads on relays past their share of RRS."
    if block.is_rigid:
        how = "whole" if len(block.hours) == 1 else "in all its hours"
        return f"Taking the block {how} would not have lowered the total cost."
    return f"It set the {_LABELS[service]} price, and the need was met."
