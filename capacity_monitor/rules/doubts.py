"""Telemetry that is kept, but that someone should look at."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.belief import trains
from capacity_monitor.rules.fleet import Mask
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind
from ercot_ops.market.rules.facts import NOISE_MW


def doubts(scan: Scan) -> dict[int, list[str]]:
    """By Resource id, for the Resources that have any."""
    found = defaultdict(list)
    for message, doubtful in chain(_checks(scan), scan.edition.doubts(scan)):
        for resource_id in scan.fleet.ids[doubtful].tolist():
            found[resource_id].append(message)
    return dict(found)


def _checks(scan: Scan) -> Iterator[tuple[str, Mask]]:
    fleet, limits = scan.fleet, scan.limits
    power, hsl, lsl = fleet["power_mw"], fleet["hsl_mw"], fleet["lsl_mw"]
    is_load = groups.load(fleet)
    # Deployed Non-Spin is running as energy, so only what is still scheduled needs room.
    carried = sum(fleet[f"{name}_mw"] for name in ("reg_up", "reg_down", "rrs", "ecrs", "non_spin_schedule"))
    off_line = fleet.has_status(*statuses.OFF_LINE)

    yield "Wind HSL is under its output (6.5.5.2(3))", (fleet["is_wind"] == 1) & (power - hsl > NOISE_MW)
    yield "LSL is above HSL", lsl - hsl > NOISE_MW
    yield "LPC is above MPC", fleet["lpc_mw"] - fleet["mpc_mw"] > NOISE_MW
    yield "Consumption is negative (6.5.5.2(4))", is_load & (power < -NOISE_MW)
    yield "Services exceed HSL − LSL", ~off_line & (carried - np.maximum(hsl - lsl, 0) > NOISE_MW)
    yield "Services exceed HSL", off_line & (carried - np.maximum(hsl, 0) > NOISE_MW)
    yield "Services exceed MPC − LPC", carried - np.maximum(fleet["mpc_mw"] - fleet["lpc_mw"], 0) > NOISE_MW
    yield (
        "Only a controllable load may carry Regulation (6.5.5.2(4)(g))",
        fleet.is_kind(Kind.LOAD) & (fleet["reg_up_mw"] + fleet["reg_down_mw"] > 0),
    )
    for service, allowed in scan.edition.rulebook.may_carry.items():
        yield (f"This status cannot carry {service.label}", (fleet[f"{service}_mw"] > 0) & ~fleet.has_status(*allowed))
    yield (
        "A Quick Start unit with its breaker open gives no Regulation or RRS (3.8.3(3))",
        (fleet["is_quick_start"] == 1)
        & (fleet["breaker_closed"] == 0)
        & (fleet["reg_up_mw"] + fleet["reg_down_mw"] + fleet["rrs_mw"] > 0),
    )
    yield trains.TWO_ON_LINE, scan.is_displaced
    yield "LDL is above HDL", limits.ldl_mw - limits.hdl_mw > NOISE_MW
