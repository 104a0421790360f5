"""The groups of Resources that the formulas speak of. Storage counts as generation."""

import numpy as np

from capacity_monitor.rules.fleet import Fleet, Mask
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind, Status


def load(fleet: Fleet) -> Mask:
    return fleet.is_kind(Kind.LOAD) | fleet.is_kind(Kind.CONTROLLABLE_LOAD)


def generation(fleet: Fleet) -> Mask:
    return ~load(fleet)


def on_line_generation(fleet: Fleet) -> Mask:
    return generation(fleet) & fleet.has_status(*statuses.ON_LINE)


def movable_generation(fleet: Fleet) -> Mask:
    return on_line_generation(fleet) & ~fleet.has_status(*statuses.IMMOVABLE)


def generating(fleet: Fleet) -> Mask:
    return on_line_generation(fleet) & (fleet["power_mw"] > 0) & ~condensers(fleet)


def condensers(fleet: Fleet) -> Mask:
    return generation(fleet) & fleet.has_status(Status.ONRR, Status.ONSC)


def with_output_schedule(fleet: Fleet) -> Mask:
    return generation(fleet) & fleet.has_status(*statuses.WITH_OUTPUT_SCHEDULE)


def open_to_sced(fleet: Fleet) -> Mask:
    """SCED treats a Quick Start unit that shows OFFQS as on-line. Protocols 3.8.3(2)."""
    return movable_generation(fleet) | fleet.has_status(Status.OFFQS)


def with_offer_curve(fleet: Fleet) -> Mask:
    """Where nothing is known of its curves, a unit's status alone decides."""
    return open_to_sced(fleet) & ~with_output_schedule(fleet) & np.not_equal(fleet["has_curve"], 0)


def without_offer_curve(fleet: Fleet) -> Mask:
    return open_to_sced(fleet) & ~with_offer_curve(fleet)


def on_line_without_output_schedule(fleet: Fleet) -> Mask:
    return on_line_generation(fleet) & ~with_output_schedule(fleet)


def off_line_non_spin(fleet: Fleet) -> Mask:
    return fleet.has_status(Status.OFFNS, Status.OFFQS)


def quick_start(fleet: Fleet) -> Mask:
    """Off-line Quick Start units. Once one is running it counts with the other on-line units."""
    return fleet.has_status(Status.OFFQS) | (off_line_non_spin(fleet) & np.equal(fleet["is_quick_start"], 1))


def off_line_except_quick_start(fleet: Fleet) -> Mask:
    return off_line_non_spin(fleet) & ~quick_start(fleet)


def available_load(fleet: Fleet) -> Mask:
    return load(fleet) & ~fleet.has_status(Status.OUTL, Status.NA)


def non_controllable_load(fleet: Fleet) -> Mask:
    return available_load(fleet) & fleet.is_kind(Kind.LOAD)


def controllable_load(fleet: Fleet) -> Mask:
    return available_load(fleet) & fleet.is_kind(Kind.CONTROLLABLE_LOAD)


def armed_relay_load(fleet: Fleet) -> Mask:
    return fleet.is_kind(Kind.LOAD) & fleet.has_status(Status.ONRL, Status.ONL) & np.not_equal(fleet["relay_armed"], 0)


def load_in_sced(fleet: Fleet) -> Mask:
    return fleet.is_kind(Kind.CONTROLLABLE_LOAD) & fleet.has_status(*statuses.IN_SCED)


def load_with_bid(fleet: Fleet) -> Mask:
    return load_in_sced(fleet) & np.not_equal(fleet["has_curve"], 0)


def responsive_controllable_load(fleet: Fleet) -> Mask:
    """One whose relay is active must show ONRL, and is still open to SCED. Protocols 6.5.5.2(4)(k)."""
    return load_in_sced(fleet) | (fleet.is_kind(Kind.CONTROLLABLE_LOAD) & fleet.has_status(Status.ONRL))


def load_in_sced_with_services(fleet: Fleet) -> Mask:
    responsibilities = ("reg_up_mw", "reg_down_mw", "rrs_mw", "non_spin_mw", "ecrs_mw")
    return responsive_controllable_load(fleet) & (sum(fleet[point] for point in responsibilities) > 0)


def load_in_sced_without_services(fleet: Fleet) -> Mask:
    return responsive_controllable_load(fleet) & ~load_in_sced_with_services(fleet)


def on_line_generation_and_controllable_load(fleet: Fleet) -> Mask:
    return on_line_generation(fleet) | controllable_load(fleet)


def releasable_rrs(fleet: Fleet) -> Mask:
    """Those whose RRS a manual release reaches: never a load on an under-frequency relay."""
    on_relay = load(fleet) & (fleet.has_status(Status.ONRL) | np.equal(fleet["relay_armed"], 1))
    return on_line_generation_and_controllable_load(fleet) & ~on_relay
