"""The capacity monitor's figures, Protocols 6.5.7.5(1). Each is one formula summed over one group."""

from capacity_monitor.rules import groups
from capacity_monitor.rules.figures import (
    CONDENSER_PRC,
    SPINNING_RESERVE,
    Combined,
    Formula,
    Sum,
    governor_prc,
    load_prc,
    point,
    regulation_out,
    room,
    sheddable,
)
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.parameters import PRACTICE


def item(letters: str) -> str:
    return f"Protocols 6.5.7.5(1){letters}"


_GENERATION_PRC = governor_prc("rdf", "hsl_mw", "power_mw")
_RRS, _RRS_SCHEDULE = point("rrs_mw"), point("rrs_schedule_mw")
_NON_SPIN, _NON_SPIN_SCHEDULE = point("non_spin_mw"), point("non_spin_schedule_mw")
_LOAD_RRS = sheddable("rrs_schedule_mw")
_ROOM_UP, _ROOM_DOWN = room("hasl_mw", "power_mw"), room("power_mw", "lasl_mw")
_COMPLETES = "Not an item of Protocols 6.5.7.5; it completes the Non-Spin total"

# fmt: off
PRC_TERMS = (
    Sum("generation", "On-line generation", item("(j), PRC1"), groups.generating, _GENERATION_PRC),
    Sum("condensers", "Synchronous condensers", item("(j), PRC2"), groups.condensers, CONDENSER_PRC),
    Sum("relay_loads", "Loads on relays", item("(j), PRC3"), groups.armed_relay_load, _LOAD_RRS),
    Sum("controllable_loads_with_services", "Controllable loads with services", item("(j), PRC4"),
        groups.load_in_sced_with_services, load_prc("lrdf_1")),
    Sum("controllable_loads_without_services", "Controllable loads without", item("(j), PRC5"),
        groups.load_in_sced_without_services, load_prc("lrdf_2")),
)

RRS_TILES = (
    Sum("rrs_capacity_generation_mw", "Capacity, generation", item("(a)(i)"),
        groups.on_line_generation, _RRS_SCHEDULE),
    Sum("rrs_capacity_load_mw", "Capacity, non-controllable loads", item("(a)(ii)"),
        groups.non_controllable_load, _LOAD_RRS),
    Sum("rrs_capacity_controllable_load_mw", "Capacity, controllable loads", item("(a)(iii)"),
        groups.controllable_load, _LOAD_RRS),
    Sum("rrs_responsibility_generation_mw", "Responsibility, generation", item("(b)(i)"),
        groups.on_line_generation, _RRS),
    Sum("rrs_responsibility_load_mw", "Responsibility, non-controllable loads", item("(b)(ii)"),
        groups.non_controllable_load, _RRS),
    Sum("rrs_responsibility_controllable_load_mw", "Responsibility, controllable loads", item("(b)(iii)"),
        groups.controllable_load, _RRS),
    Sum("rrs_deployed_mw", "Deployed, generation and controllable", item("(c)"),
        groups.on_line_generation_and_controllable_load, room("rrs_mw", "rrs_schedule_mw")),
)

NON_SPIN_TILES = (
    Sum("non_spin_available_load_mw", "Available, loads", item("(d)(i)"),
        groups.available_load, sheddable("non_spin_schedule_mw")),
    Sum("non_spin_available_off_line_mw", "Available, off-line generation", item("(d)(ii)"),
        groups.off_line_non_spin, _NON_SPIN_SCHEDULE),
    Sum("non_spin_available_output_schedule_mw", "Available, Output Schedules", item("(d)(iii)"),
        groups.with_output_schedule, _NON_SPIN_SCHEDULE),
    Sum("non_spin_available_on_line_mw", "Available, other on-line generation", _COMPLETES,
        groups.on_line_without_output_schedule, _NON_SPIN_SCHEDULE),
    Sum("non_spin_responsibility_output_schedule_mw", "Responsibility, Output Schedules", item("(e)(i)"),
        groups.with_output_schedule, _NON_SPIN),
    Sum("non_spin_responsibility_load_mw", "Responsibility, loads", item("(e)(ii)"),
        groups.available_load, _NON_SPIN),
    Sum("non_spin_responsibility_off_line_mw", "Responsibility, off-line generation", item("(e)(iii)"),
        groups.off_line_except_quick_start, _NON_SPIN),
    Sum("non_spin_responsibility_quick_start_mw", "Responsibility, Quick Start", item("(e)(iv)"),
        groups.quick_start, _NON_SPIN),
    Sum("non_spin_responsibility_on_line_mw", "Responsibility, other on-line", _COMPLETES,
        groups.on_line_without_output_schedule, _NON_SPIN),
)

REGULATION_TILES = (
    Sum("reg_up_responsibility_mw", "Reg-Up responsibility", item("(g)"),
        groups.on_line_generation_and_controllable_load, point("reg_up_mw")),
    Sum("reg_down_responsibility_mw", "Reg-Down responsibility", item("(g)"),
        groups.on_line_generation_and_controllable_load, point("reg_down_mw")),
)

SCED_TILES = (
    Sum("increase_with_offer_curve_mw", "Up, with offer curves", item("(i)(i)"),
        groups.with_offer_curve, _ROOM_UP),
    Sum("decrease_with_offer_curve_mw", "Down, with offer curves", item("(i)(ii)"),
        groups.with_offer_curve, _ROOM_DOWN),
    Sum("increase_without_offer_curve_mw", "Up, without offer curves", item("(i)(iii)"),
        groups.without_offer_curve, _ROOM_UP),
    Sum("decrease_without_offer_curve_mw", "Down, without offer curves", item("(i)(iv)"),
        groups.without_offer_curve, _ROOM_DOWN),
    Sum("decrease_controllable_load_mw", "Controllable loads, to consume less", item("(i)(v)"),
        groups.load_with_bid, _ROOM_DOWN),
    Sum("increase_controllable_load_mw", "Controllable loads, to consume more", item("(i)(vi)"),
        groups.load_with_bid, _ROOM_UP),
)

# Not floored: a unit above its HASL is using its reserves, and the others must make that up.
HEADROOM = Sum("headroom_mw", "Headroom under HASL", f"{PRACTICE}, 2", groups.open_to_sced,
               Formula("{hasl_mw} − {power_mw}", lambda scan: scan["hasl_mw"] - scan["power_mw"]))
# fmt: on

TILES = (*RRS_TILES, *NON_SPIN_TILES, *REGULATION_TILES, *SCED_TILES)


REGULATION = {Service.REG_UP: "reg_up_responsibility_mw", Service.REG_DOWN: "reg_down_responsibility_mw"}
COMBINED = {
    "prc_mw": Combined("PRC", item("(j)"), tuple(term.key for term in PRC_TERMS), "The sum of five terms."),
    "margin_mw": Combined(
        "Margin",
        f"{PRACTICE}, 2",
        ("headroom_mw", "load_ramp_5min_mw"),
        "Headroom less the five-minute load ramp: HASL − (generation + ramp), over on-line generation and "
        "Quick Start units in OFFQS. A unit that SCED cannot move adds no headroom. If the feed gives no ramp, it is "
        "estimated from the load trend.",
    ),
    **regulation_out(REGULATION, deployed=item("(h)"), undeployed=item("(f)")),
}

GROUPS = {
    "PRC and reserves": [figure.key for figure in (*PRC_TERMS, SPINNING_RESERVE, HEADROOM)],
    "RRS": [figure.key for figure in RRS_TILES],
    "Non-Spin": [figure.key for figure in NON_SPIN_TILES],
    "Regulation": [f"{s}_{part}_mw" for s in REGULATION for part in ("responsibility", "deployed", "undeployed")],
    "Room in SCED": [figure.key for figure in SCED_TILES],
}
