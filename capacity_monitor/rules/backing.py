"""Whether each Resource could deliver the Ancillary Services that it is awarded."""

from enum import StrEnum

import numpy as np

from capacity_monitor.rules import groups, storage
from capacity_monitor.rules.belief.giving import deliverable_mw
from capacity_monitor.rules.fleet import Mask
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market.rules.facts import NOISE_MW

_UP = [service for service in Service if service != Service.REG_DOWN]


class Backing(StrEnum):
    SHORT = "short"
    UNKNOWN = "unknown"
    BACKED = "backed"
    NO_AWARDS = "no_awards"


def backing(scan: Scan) -> list[Backing]:
    """An award needs a status that may carry it, room within the limits, and in storage the charge for it."""
    fleet, lasts = scan.fleet, storage.endurance(scan.fleet, scan.parameters)
    has_awards = np.sum([fleet[f"{service}_mw"] for service in Service], axis=0) > 0
    is_storage = fleet.is_kind(Kind.STORAGE)
    is_short = _cannot_carry(scan) | _lacks_room(scan) | (is_storage & storage.is_short(lasts))
    found = {
        Backing.NO_AWARDS: ~has_awards,
        Backing.SHORT: is_short,
        Backing.UNKNOWN: is_storage & np.isnan(lasts.spare_mwh),
    }
    return [Backing(state) for state in np.select(list(found.values()), list(found), Backing.BACKED)]


def _cannot_carry(scan: Scan) -> Mask:
    lacking = [scan.fleet[f"{service}_mw"] - scan.usable[f"{service}_mw"] for service in Service]
    lacking += [scan.fleet[f"{service}_mw"] - deliverable_mw(scan.fleet, f"{service}_mw") for service in _UP]
    cannot: Mask = np.max(lacking, axis=0) > NOISE_MW
    return cannot


def _lacks_room(scan: Scan) -> Mask:
    """Judged from the Base Point, because output that has moved toward a limit may be delivering the award."""
    fleet = scan.fleet
    above = fleet["base_point_mw"] + np.sum([fleet[f"{service}_mw"] for service in _UP], axis=0) - fleet["hsl_mw"]
    below = fleet["lsl_mw"] - (fleet["base_point_mw"] - fleet["reg_down_mw"])
    below[fleet["reg_down_mw"] == 0] = 0
    is_beyond: Mask = np.fmax(above, below) > NOISE_MW
    return groups.on_line_generation(fleet) & is_beyond
