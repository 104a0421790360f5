"""The capacity monitor since real-time co-optimization, item for item as ERCOT's dashboard has it."""

from collections.abc import Callable, Iterator

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.belief import giving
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
)
from capacity_monitor.rules.fleet import MW, Fleet, Mask
from capacity_monitor.rules.rtc_2025 import prc
from capacity_monitor.rules.rtc_2025.limits import or_else
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.rules.names import Kind, Service, Status
from ercot_ops.core.rules.parameters import LOAD_PRACTICE

Group = Callable[[Fleet], Mask]
ITEM = "Protocols 6.5.7.5(1), 2026"

DERIVED: dict[str, Callable[[Fleet], MW]] = {
    "frchl_mw": or_else("frchl_mw", "hsl_mw"),
    "frco_mw": or_else("frco_mw", "power_mw"),
    "ffr_mw": lambda fleet: np.nan_to_num(fleet["ffr_mw"]),
    "ffr_capability_mw": lambda fleet: np.nan_to_num(or_else("ffr_capability_mw", "ffr_mw")(fleet)),
    "rrs_less_ffr_mw": lambda fleet: np.maximum(fleet["rrs_mw"] - np.nan_to_num(fleet["ffr_mw"]), 0),
    "minimum_soc_mwh": lambda fleet: np.nan_to_num(fleet["minimum_soc_mwh"]),
}


def _units(members: Group) -> Group:
    return lambda fleet: members(fleet) & fleet.is_kind(Kind.GENERATION)


def _storage(members: Group) -> Group:
    return lambda fleet: members(fleet) & fleet.is_kind(Kind.STORAGE)


def _showing(*statuses: Status) -> Group:
    return lambda fleet: fleet.has_status(*statuses)


def _in_service(fleet: Fleet) -> Mask:
    return groups.on_line_generation(fleet) | groups.available_load(fleet)


_RELAY_LOADS = Formula(
    "min(max({power_mw} − {lpc_mw}, 0), 1.5 × ({ecrs_mw} + {rrs_less_ffr_mw}))",
    lambda scan: prc.relay_load_prc(
        power_mw=scan["power_mw"], lpc_mw=scan["lpc_mw"], awarded_mw=scan["ecrs_mw"] + scan["rrs_less_ffr_mw"]
    ),
)
_STORAGE = Formula(
    "max(min({storage_prc_share} × ({hsl_mw} − {lsl_mw}), {hsl_mw} − {power_mw}, "
    "({soc_mwh} − {minimum_soc_mwh}) × 60 / {storage_prc_minutes}) − {ffr_capability_mw}, 0)",
    lambda scan: prc.storage_prc(
        hsl_mw=scan["hsl_mw"],
        lsl_mw=scan["lsl_mw"],
        power_mw=scan["power_mw"],
        usable_mwh=scan["soc_mwh"] - scan["minimum_soc_mwh"],
        ffr_mw=scan["ffr_capability_mw"],
        share=scan.parameters["storage_prc_share"],
        hours=scan.parameters["storage_prc_minutes"] / 60,
    ),
)


_FAST_RESPONSE = Formula(
    "min({ffr_capability_mw}, {ffr_room_mw})", lambda scan: np.minimum(scan["ffr_capability_mw"], scan["ffr_room_mw"])
)


def _room_for_fast_response(scan: Scan) -> MW:
    """No MW counts in two terms. PRC8 already leaves out the FFR of storage."""
    others = [term.parts(scan) for term in PRC_TERMS if term.key not in ("fast_frequency_response", "storage")]
    counted_mw: MW = np.sum(others, axis=0)
    return np.maximum(giving.room_mw(scan.usable) - counted_mw, 0)


COMPUTED = {"ffr_room_mw": _room_for_fast_response}


def _backed(award: str, capability: str) -> Formula:
    """ERCOT's capability items follow the awards: they are the part of them that can be delivered."""
    return Formula(f"min({{{award}}}, {{{capability}}})", lambda scan: np.fmin(scan[award], scan[capability]))


def _backed_by_load(award: str, capability: str) -> Formula:
    """Whatever capability it telemeters, a load cannot shed more than it consumes above its LPC."""
    return Formula(
        f"min({{{award}}}, {{{capability}}}, max({{power_mw}} − {{lpc_mw}}, 0))",
        lambda scan: np.fmin(np.fmin(scan[award], scan[capability]), giving.sheddable_mw(scan.usable)),
    )


def _items(product: str, award: str, **holders: tuple[str, Group]) -> Iterator[Sum]:
    for name, (label, members) in holders.items():
        back = _backed_by_load if name.endswith("load") else _backed
        formula = back(award, f"{product}_capability_mw")
        yield Sum(f"{product}_capability_{name}_mw", f"Capability, {label}", ITEM, members, formula)
    for name, (label, members) in holders.items():
        yield Sum(f"{product}_award_{name}_mw", f"Awards, {label}", ITEM, members, point(award))


_UP, _DOWN = room("hsl_mw", "power_mw"), room("power_mw", "lsl_mw")
_ON_LINE, _OFFQS = groups.on_line_generation, _showing(Status.OFFQS)
_LOADS = {"load": ("non-controllable", groups.non_controllable_load)}
_LOADS |= {"controllable_load": ("controllable loads", groups.controllable_load)}
_STORAGE_AND_QUICK_START = {"quick_start": ("Quick Start", _OFFQS), "storage": ("storage", _storage(_ON_LINE))}


def _reach(high: str, low: str) -> Formula:
    return Formula(f"max({{{high}}} − {{{low}}}, 0)", lambda scan: np.fmax(scan[high] - scan[low], 0))


# fmt: off
PRC_TERMS = (
    Sum("generation", "On-line generation", f"{ITEM}, PRC1",
        prc.responsive_generation, governor_prc("rdf", "frchl_mw", "frco_mw")),
    Sum("wind", "Wind", f"{ITEM}, PRC2", prc.responsive_wind, governor_prc("rdfw", "hsl_mw", "power_mw")),
    Sum("condensers", "Synchronous condensers", f"{ITEM}, PRC3", groups.condensers, CONDENSER_PRC),
    Sum("relay_loads", "Loads on relays", f"{ITEM}, PRC4", groups.armed_relay_load, _RELAY_LOADS),
    Sum("controllable_loads_with_services", "Controllable, with awards", f"{ITEM}, PRC5",
        groups.load_in_sced_with_services, load_prc("lrdf_1")),
    Sum("controllable_loads_without_services", "Controllable, without", f"{ITEM}, PRC6",
        groups.load_in_sced_without_services, load_prc("lrdf_2")),
    Sum("fast_frequency_response", "FFR", f"{ITEM}, PRC7", prc.fast_responders, _FAST_RESPONSE),
    Sum("storage", "Storage", f"{ITEM}, PRC8", prc.responsive_storage, _STORAGE),
)
_FFR = _backed("ffr_mw", "ffr_capability_mw")
_RRS = (
    *_items("rrs", "rrs_less_ffr_mw", generation=("units, storage", _ON_LINE), **_LOADS),
    Sum("ffr_capability_other_mw", "FFR capability, not storage", ITEM,
        lambda fleet: _in_service(fleet) & ~fleet.is_kind(Kind.STORAGE), _FFR),
    Sum("ffr_capability_storage_mw", "FFR capability, storage", ITEM, _storage(_ON_LINE), _FFR),
    Sum("ffr_award_mw", "FFR awards", ITEM, _in_service, point("ffr_mw")),
)
_ECRS = tuple(
    _items("ecrs", "ecrs_mw", generation=("generation", _units(_ON_LINE)), **_LOADS, **_STORAGE_AND_QUICK_START)
)
_NON_SPIN = tuple(_items(
    "non_spin", "non_spin_mw",
    on_line=("on-line with offers", _units(groups.on_line_without_output_schedule)),
    output_schedule=("Output Schedules", _units(groups.with_output_schedule)),
    load=("loads", groups.available_load),
    off_line=("off-line", _showing(Status.OFF)),
    **_STORAGE_AND_QUICK_START,
))
REGULATION = {service: f"{service}_capability_mw" for service in (Service.REG_UP, Service.REG_DOWN)}
_REGULATION = tuple(
    Sum(key, f"{service.label} {measure}", ITEM, groups.on_line_generation_and_controllable_load, formula)
    for service in REGULATION
    for key, measure, formula in (
        (f"{service}_capability_mw", "capability", _backed(f"{service}_mw", f"{service}_capability_mw")),
        (f"{service}_award_mw", "awards", point(f"{service}_mw")),
    )
)
_SCED = (
    *(
        Sum(f"{way}_{key}_mw", f"{word}, {label}", ITEM, members, formula)
        for key, label, members in (
            ("with_offer_curve", "with offer curves", _units(groups.with_offer_curve)),
            ("without_offer_curve", "without offer curves", _units(groups.without_offer_curve)),
            ("storage_with_offer_curve", "storage with offers", _storage(groups.with_offer_curve)),
            ("storage_without_offer_curve", "storage without", _storage(groups.without_offer_curve)),
        )
        for way, word, formula in (("increase", "Up", _UP), ("decrease", "Down", _DOWN))
    ),
    Sum("increase_in_five_minutes_mw", "Up to HDL", ITEM, groups.open_to_sced, _reach("hdl_mw", "power_mw")),
    Sum("decrease_in_five_minutes_mw", "Down to LDL", ITEM, groups.open_to_sced, _reach("power_mw", "ldl_mw")),
    Sum("decrease_controllable_load_mw", "Loads, to consume less", ITEM,
        groups.load_with_bid, room("power_mw", "lpc_mw")),
    Sum("increase_controllable_load_mw", "Loads, to consume more", ITEM,
        groups.load_with_bid, room("mpc_mw", "power_mw")),
)
_OUT = (
    Sum("emergency_only_mw", "HSL with status EMR", ITEM, _showing(Status.EMR), point("hsl_mw")),
    Sum("on_outage_mw", "HSL with status OUT", ITEM, _showing(Status.OUT), point("hsl_mw")),
    Sum("unavailable_load_mw", "Load with status OUTL", ITEM, _showing(Status.OUTL), point("power_mw")),
)
HEADROOM = Sum("headroom_mw", "Headroom under HSL", LOAD_PRACTICE, groups.open_to_sced,
               Formula("{hsl_mw} − {power_mw}", lambda scan: scan["hsl_mw"] - scan["power_mw"]))
# fmt: on

TILES = (*_RRS, *_ECRS, *_NON_SPIN, *_REGULATION, *_SCED, *_OUT)
COMBINED = {
    "prc_mw": Combined("PRC", ITEM, tuple(term.key for term in PRC_TERMS), "The sum of eight terms."),
    "margin_mw": Combined(
        "Margin",
        LOAD_PRACTICE,
        ("headroom_mw", "load_ramp_5min_mw"),
        "Headroom less the five-minute load ramp: HSL − (generation + ramp), over on-line generation, storage "
        "and Quick Start units in OFFQS. A unit that SCED cannot move adds no headroom. If the feed gives no ramp, it "
        "is estimated from the trend.",
    ),
    **regulation_out(REGULATION, deployed=ITEM, undeployed=ITEM),
}
GROUPS = {
    "PRC and reserves": [figure.key for figure in (*PRC_TERMS, SPINNING_RESERVE, HEADROOM)],
    "RRS": [figure.key for figure in _RRS],
    "ECRS": [figure.key for figure in _ECRS],
    "Non-Spin": [figure.key for figure in _NON_SPIN],
    "Regulation and outages": [
        *(f"{s}_{part}_mw" for s in REGULATION for part in ("capability", "award", "deployed", "undeployed")),
        *(figure.key for figure in _OUT),
    ],
    "Room in SCED": [figure.key for figure in _SCED],
}
