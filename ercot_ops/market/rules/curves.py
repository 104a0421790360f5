"""Energy Offer Curves, RTM Energy Bids and Output Schedules. Protocols 6.4.3.2, 3.8.3(7) and 6.5.7.6.2.3(3)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind, Status
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.rules.facts import Finding, ResourceFacts, Row, warning

LOWEST_ENERGY_PRICE = -250
# SCED dispatches these units once they start, so an Output Schedule does not serve. Each has its Protocol section.
NEED_A_CURVE = {Status.OFFNS: "6.5.7.6.2.3(3)", Status.OFFQS: "3.8.3(7)"}

Points = Sequence[Row]  # each with `mw` and `price`


def curve_findings(
    points: Points, resource: ResourceFacts, parameters: Parameters, *, is_bid: bool
) -> Iterator[Finding]:
    """An offer's price never falls as MW rise. A bid's never rises."""
    if is_bid and resource.kind != Kind.CONTROLLABLE_LOAD:
        yield Finding("resource", "Only a controllable load has an RTM Energy Bid.")
    if not is_bid and resource.kind.is_load:
        yield Finding("resource", "A load has no Energy Offer Curve.")
    cap = parameters["offer_cap_price"]
    for number, point in enumerate(points, start=1):
        if not LOWEST_ENERGY_PRICE <= Decimal(point["price"]) <= cap:
            yield Finding(f"price_{number}", f"${point['price']} is outside −$250 to the cap of ${cap:,g}.")
    for number, (before, point) in enumerate(pairwise(points), start=2):
        step = Decimal(point["price"]) - Decimal(before["price"])
        if point["mw"] < before["mw"]:
            yield Finding(
                f"mw_{number}",
                f"MW must not fall along the curve, but {show_mw(point['mw'])} follows {show_mw(before['mw'])}.",
            )
        elif step > 0 if is_bid else step < 0:
            way = "rise along a bid" if is_bid else "fall along an offer"
            yield Finding(
                f"price_{number}", f"The price must not {way}, but ${point['price']} follows ${before['price']}."
            )


def price_at(points: Points, mw: float) -> Decimal:
    """Straight lines join the points, and the ends run flat. At a vertical step, the higher price."""
    if on_point := [Decimal(point["price"]) for point in points if point["mw"] == mw]:
        return max(on_point)
    for low, high in pairwise(points):
        if low["mw"] < mw < high["mw"]:
            share = Decimal(str((mw - low["mw"]) / (high["mw"] - low["mw"])))
            return round(Decimal(low["price"]) + share * (Decimal(high["price"]) - Decimal(low["price"])), 2)
    return Decimal(points[0 if mw < points[0]["mw"] else -1]["price"])


def floor_breach(points: Points, cop: Row, resource: ResourceFacts, parameters: Parameters) -> str | None:
    """The energy behind off-line or load Non-Spin has a floor, and so has the RRS and Reg-Up held beyond it."""
    is_off_line = cop["status"] in (Status.OFFNS, Status.OFFQS)
    if not cop["non_spin_mw"] or not (is_off_line or resource.kind.is_load):
        return None
    reserved = cop["non_spin_mw"] + cop["rrs_mw"] + cop["reg_up_mw"] + cop["ecrs_mw"]
    # A generator holds its reserves at the top of its range, and a load sheds them last, at the bottom.
    edge = round(cop["lsl_mw"] + reserved if resource.kind.is_load else cop["hsl_mw"] - reserved, 3)
    price, floor = price_at(points, edge), parameters["non_spin_floor_price"]
    if price >= floor:
        return None
    side = "up to" if resource.kind.is_load else "from"
    return f"Energy {side} {show_mw(edge)} MW backs Non-Spin, so it needs at least ${floor:g}, not ${price} (6.4.3.2)."


def backing_findings(
    cop: Row, points: Points | None, resource: ResourceFacts, parameters: Parameters, *, has_output_schedule: bool
) -> Iterator[Finding]:
    """Warnings only: a COP must say what is true, and its curve may follow it."""
    if cop["status"] in statuses.WITH_OUTPUT_SCHEDULE:
        if cop["non_spin_mw"] and not has_output_schedule:
            yield warning("non_spin_mw", f"Non-Spin on status {cop['status']} needs an Output Schedule (6.4.3.2).")
    elif points:
        if breach := floor_breach(points, cop, resource, parameters):
            yield warning("non_spin_mw", breach)
    elif cop["status"] in NEED_A_CURVE:
        yield warning("status", f"An {cop['status']} hour needs an Energy Offer Curve ({NEED_A_CURVE[cop['status']]}).")
    elif cop["non_spin_mw"] and resource.kind == Kind.CONTROLLABLE_LOAD:
        yield warning("non_spin_mw", "Non-Spin needs an RTM Energy Bid for the hour (6.4.3.2).")
    elif cop["non_spin_mw"] and not resource.kind.is_load and not has_output_schedule:
        yield warning("non_spin_mw", "Non-Spin needs an Energy Offer Curve or Output Schedule for the hour (6.4.3.2).")


def output_schedule_findings(points: Points, resource: ResourceFacts) -> Iterator[Finding]:
    if resource.kind.is_load:
        yield Finding("resource", "A load has no Output Schedule.")
    minutes = [point["minute"] for point in points]
    if minutes != sorted(set(minutes)) or any(minute % 5 for minute in minutes):
        yield Finding("minute_1", "Minutes past the hour must rise, in multiples of five.")
