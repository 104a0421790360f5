"""The telemetry message, with every point of Protocols 6.5.5.2."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from capacity_monitor.rules.system import Amount, Signed, SystemPoints

MOST_ROWS = 25_000

Instant = Annotated[datetime, Meta(tz=True)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Efficiency = Annotated[float, Meta(ge=10, le=100)]  # so that 0.9, sent for 90%, is refused
Name = Annotated[str, Meta(max_length=64)]


class TelemetryRow(Struct, forbid_unknown_fields=True, gc=False):
    """Replaces the Resource's last row. Generation and storage need HSL and LSL; loads need MPC and LPC."""

    resource: str
    status: str
    power_mw: Signed
    hsl_mw: Signed | None = None
    lsl_mw: Signed | None = None
    mpc_mw: Amount | None = None
    lpc_mw: Amount | None = None
    reg_up_mw: Amount | None = None
    reg_down_mw: Amount | None = None
    rrs_mw: Amount | None = None
    rrs_schedule_mw: Amount | None = None
    non_spin_mw: Amount | None = None
    non_spin_schedule_mw: Amount | None = None
    ecrs_mw: Amount | None = None
    ecrs_schedule_mw: Amount | None = None
    ramp_mw_per_min: Amount | None = None
    emergency_ramp_mw_per_min: Amount | None = None
    hel_mw: Signed | None = None
    lel_mw: Signed | None = None
    gross_power_mw: Signed | None = None
    auxiliary_power_mw: Signed | None = None
    scheduled_power_mw: Amount | None = None
    scheduled_power_2h_mw: Amount | None = None
    gross_reactive_mvar: Signed | None = None
    net_reactive_mvar: Signed | None = None
    reg_up_participation_percent: Percent | None = None
    reg_down_participation_percent: Percent | None = None
    reg_up_blocked: bool | None = None
    reg_down_blocked: bool | None = None
    breaker_closed: bool | None = None
    relay_armed: bool | None = None
    base_point_mw: Signed | None = None
    ramp_up_mw_per_min: Amount | None = None
    ramp_down_mw_per_min: Amount | None = None
    reg_up_capability_mw: Amount | None = None
    reg_down_capability_mw: Amount | None = None
    rrs_capability_mw: Amount | None = None
    ffr_capability_mw: Amount | None = None
    ecrs_capability_mw: Amount | None = None
    non_spin_capability_mw: Amount | None = None
    ffr_mw: Amount | None = None
    frchl_mw: Signed | None = None
    frco_mw: Signed | None = None
    soc_mwh: Signed | None = None
    minimum_soc_mwh: Signed | None = None
    maximum_soc_mwh: Signed | None = None
    configuration: Name | None = None
    switches_closed: Annotated[dict[Name, bool], Meta(max_length=64)] | None = None
    agreed_points: Annotated[dict[Name, Signed], Meta(max_length=64)] | None = None
    measured_at: Instant | None = None
    set_point_mw: Signed | None = None
    efficiency_percent: Efficiency | None = None


class Telemetry(Struct, forbid_unknown_fields=True):
    """One post. Only a feed may send `system`."""

    measured_at: Instant
    resources: Annotated[list[TelemetryRow], Meta(max_length=MOST_ROWS)] = []
    system: SystemPoints | None = None


class RowNote(Struct):
    resource: str | None
    message: str


class TelemetryReceipt(Struct):
    """`flagged` rows were kept. Those whose message starts with "Suspect" are not used."""

    accepted: int
    rejected: list[RowNote]
    flagged: list[RowNote]
