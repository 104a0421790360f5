"""What each Resource can really give, which may be less than it telemeters."""

from collections.abc import Collection
from functools import cache

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import MW, POSITION, STATUS_CODES, Fleet, Mask
from ercot_ops.core.rules.names import Service, Status
from ercot_ops.core.rules.rulebooks import RULEBOOKS, Rulebook
from ercot_ops.market.rules.facts import NOISE_MW

_NEED_A_CLOSED_BREAKER = (Service.REG_UP, Service.REG_DOWN, Service.RRS)  # on a Quick Start unit, Protocols 3.8.3(3)


def points_of(service: Service) -> list[str]:
    """Its responsibility, and its schedule if it has one."""
    return [point for point in (f"{service}_mw", f"{service}_schedule_mw") if point in POSITION]


def usable(fleet: Fleet, rulebook: Rulebook, displaced: Collection[int] = ()) -> Fleet:
    """The fleet without the services that its Resources are in no state to provide."""
    is_quick_start, is_breaker_open = fleet["is_quick_start"] == 1, fleet["breaker_closed"] == 0
    is_off = np.isin(fleet.ids, list(displaced)) | (is_breaker_open & ~is_quick_start & _shows_running_at_zero(fleet))
    if is_off.any():
        fleet = stood_down(fleet, is_off)
    whole_range = np.where(groups.load(fleet), np.inf, np.maximum(fleet["hsl_mw"], 0) - np.minimum(fleet["lsl_mw"], 0))
    changed: dict[str, MW] = {}
    for service, allowed in _may_carry(rulebook).items():
        can_carry = fleet.has_status(*allowed)
        if service in _NEED_A_CLOSED_BREAKER:
            can_carry &= ~(is_quick_start & is_breaker_open)
        most_mw = np.where(can_carry, whole_range, 0)
        changed |= {point: np.fmin(fleet[point], most_mw) for point in points_of(service)}
        if service == Service.RRS:
            changed |= _fast_response(fleet, can_carry)
    if "frchl_mw" in fleet.columns:
        changed["frchl_mw"] = np.minimum(fleet["frchl_mw"], fleet["hsl_mw"])
    return fleet.replacing(changed)


def _shows_running_at_zero(fleet: Fleet) -> Mask:
    """With its breaker open, such a unit has tripped and its status has not caught up. One that is starting has not."""
    return groups.on_line_generation(fleet) & ~fleet.has_status(Status.STARTUP) & (fleet["power_mw"] <= NOISE_MW)


@cache
def _may_carry(rulebook: Rulebook) -> dict[Service, frozenset[Status]]:
    """A row from before a change of rulebook may have a status of the other one, which then says what it carries."""
    known = frozenset[Status]().union(*rulebook.statuses.values())
    return {
        service: allowed.union(*(other.may_carry[service] - known for other in RULEBOOKS.values()))
        for service, allowed in rulebook.may_carry.items()
    }


def _fast_response(fleet: Fleet, can_carry: Mask) -> dict[str, MW]:
    """FFR is a kind of RRS, and all of it counts toward PRC, so it is held to the room that there is for it."""
    if not fleet.columns.keys() & {"ffr_mw", "ffr_capability_mw"}:
        return {}
    capability = np.where(np.isnan(fleet["ffr_capability_mw"]), fleet["ffr_mw"], fleet["ffr_capability_mw"])
    return {
        "ffr_mw": np.where(can_carry, fleet["ffr_mw"], 0),
        "ffr_capability_mw": np.where(can_carry, np.minimum(capability, room_mw(fleet)), 0),
    }


def stood_down(fleet: Fleet, which: Mask) -> Fleet:
    """The fleet with these Resources off-line, making nothing and carrying nothing."""
    emptied = ["power_mw", *(point for service in Service for point in points_of(service))]
    changed = {point: np.where(which, 0, fleet[point]) for point in emptied}
    return fleet.replacing({**changed, "status": np.where(which, STATUS_CODES[Status.OFF], fleet["status"])})


def sheddable_mw(fleet: Fleet) -> MW:
    """A load's consumption above its LPC. It is NaN for generation, so that `np.fmin` leaves that as it is."""
    return np.where(groups.load(fleet), np.maximum(fleet["power_mw"] - fleet["lpc_mw"], 0), np.nan)


def room_mw(fleet: Fleet) -> MW:
    """The most that each Resource could add to the grid, by making more or consuming less."""
    return np.where(groups.load(fleet), sheddable_mw(fleet), np.maximum(fleet["hsl_mw"] - fleet["power_mw"], 0))


def deliverable_mw(fleet: Fleet, point: str) -> MW:
    """As much of a schedule or award as could be delivered now: a load cannot shed what it does not consume."""
    return np.fmin(fleet[point], sheddable_mw(fleet))
