"""What the telemetry route takes. A test holds these to the server's own message."""

from dataclasses import dataclass
from enum import StrEnum


class Holds(StrEnum):
    NUMBER = "a number"
    SWITCH = "true or false"
    TEXT = "text"
    STATUS = "a Resource Status"


@dataclass(frozen=True)
class Field:
    holds: Holds
    may_be_dropped: bool  # only if the server takes its omission as unknown


def _named(names: str, holds: Holds, *, may_be_dropped: bool) -> dict[str, Field]:
    return dict.fromkeys(names.split(), Field(holds, may_be_dropped))


_REQUIRED_OR_FILLED_IN = """
    power_mw hsl_mw lsl_mw mpc_mw lpc_mw reg_up_mw reg_down_mw rrs_mw non_spin_mw ecrs_mw ffr_mw
    rrs_schedule_mw non_spin_schedule_mw ecrs_schedule_mw frchl_mw frco_mw minimum_soc_mwh
    ramp_mw_per_min emergency_ramp_mw_per_min ramp_up_mw_per_min ramp_down_mw_per_min
    reg_up_capability_mw reg_down_capability_mw rrs_capability_mw ffr_capability_mw ecrs_capability_mw
    non_spin_capability_mw efficiency_percent
"""
_UNKNOWN_IF_OMITTED = """
    soc_mwh maximum_soc_mwh base_point_mw set_point_mw hel_mw lel_mw gross_power_mw auxiliary_power_mw
    scheduled_power_mw scheduled_power_2h_mw gross_reactive_mvar net_reactive_mvar
    reg_up_participation_percent reg_down_participation_percent
"""

RESOURCE_FIELDS = {
    **_named("status", Holds.STATUS, may_be_dropped=False),
    **_named(_REQUIRED_OR_FILLED_IN, Holds.NUMBER, may_be_dropped=False),
    **_named(_UNKNOWN_IF_OMITTED, Holds.NUMBER, may_be_dropped=True),
    # Without these the server counts a load as armed, and a unit as free to regulate.
    **_named("relay_armed reg_up_blocked reg_down_blocked", Holds.SWITCH, may_be_dropped=False),
    **_named("breaker_closed switches_closed", Holds.SWITCH, may_be_dropped=True),
    **_named("agreed_points", Holds.NUMBER, may_be_dropped=True),
    **_named("configuration", Holds.TEXT, may_be_dropped=True),
}
TABLES = {"switches_closed", "agreed_points"}  # these hold values under names of the user's choice
LIMITS = (("hsl_mw", "lsl_mw"), ("mpc_mw", "lpc_mw"))

SYSTEM_FIELDS = {
    **_named("load_mw frequency_hz", Holds.NUMBER, may_be_dropped=True),
    # Without these the server works out figures of its own.
    **_named("load_ramp_5min_mw reg_up_deployed_mw reg_down_deployed_mw", Holds.NUMBER, may_be_dropped=False),
}

_STATUSES = """
    ON ONREG ONOS ONOSREG ONDSR ONDSRREG ONRUC ONOPTOUT ONRR ONECRS ONEMR ONTEST ONHOLD ONSC STARTUP SHUTDOWN
    FRRSUP FRRSDN ONFFRRRS OFF OFFNS OFFQS OUT EMR EMRSWGR ONRGL ONCLR ONRL ONECL ONFFRRRSL OUTL ONL
"""
STATUSES = frozenset(_STATUSES.split())
