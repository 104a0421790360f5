"""Checks on Ancillary Service offers."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.market.rules.facts import Finding, ResourceFacts, Row

# A block names one quantity, and a price for each service that it may be taken for.
PRICED_SERVICES = {
    "reg_up_price": Service.REG_UP,
    "reg_down_price": Service.REG_DOWN,
    "rrs_price": Service.RRS,
    "rrs_pfr_price": Service.RRS,
    "rrs_ffr_price": Service.RRS,
    "rrs_ufr_price": Service.RRS,
    "non_spin_price": Service.NON_SPIN,
    "ecrs_price": Service.ECRS,
    "off_line_non_spin_price": Service.NON_SPIN,
    "off_line_ecrs_price": Service.ECRS,
}
# A Resource makes up to three offers in an hour, one of each type.
PRICES_BY_TYPE = {
    "reg_down": ("reg_down_price",),
    "off_line": ("off_line_non_spin_price", "off_line_ecrs_price"),
    "on_line": tuple(price for price in PRICED_SERVICES if not price.startswith(("reg_down", "off_line"))),
}


def offered_mw(blocks: Sequence[Row]) -> dict[str, float]:
    """The most of each service that these blocks could be awarded."""
    offered: dict[str, float] = dict.fromkeys(Service, 0)
    for block in blocks:
        for service in {service for name, service in PRICED_SERVICES.items() if name in block}:
            offered[service] += block["mw"]
    return offered


def offer_findings(offer: Row, resource: ResourceFacts, parameters: Parameters) -> Iterator[Finding]:
    cap, largest_fixed = parameters["offer_cap_price"], parameters["fixed_block_mw"]
    for number, block in enumerate(offer["blocks"], start=1):
        prices = {name: block[name] for name in PRICED_SERVICES if name in block}
        if not prices:
            yield Finding(f"mw_{number}", "This block has no price.")
        if block["mw"] < 0.1:
            yield Finding(f"mw_{number}", "A block is at least 0.1 MW.")
        if block["block"] == "fixed" and (resource.kind != Kind.LOAD or block["mw"] > largest_fixed):
            yield Finding(
                f"block_{number}", f"A fixed block is for a non-controllable load, up to {largest_fixed:g} MW."
            )
        for name, price in prices.items():
            field, service = f"{name}_{number}", PRICED_SERVICES[name]
            regulates = service in (Service.REG_UP, Service.REG_DOWN)
            if name not in PRICES_BY_TYPE[offer["offer_type"]]:
                yield Finding(field, "On-line, Reg-Down and off-line prices go in separate offers.")
            elif not 0 <= Decimal(price) <= cap:
                yield Finding(field, f"${price} is outside $0 to the cap of ${cap:,g}.")
            elif service not in resource.qualified or (regulates and resource.kind == Kind.LOAD):
                yield Finding(field, f"{resource.name} is not qualified for {service.label}.")
