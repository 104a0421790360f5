"""Whether telemetry shows that an instruction's clock is met."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from capacity_monitor.rules.fleet import STATUSES
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import to_tenth

CLOCK_LABELS = {
    "schedule": "Schedule lowered",
    "on_line": "On-line",
    "dispatchable": "Open to SCED",
    "load_shed": "Load shed",
    "restored": "Schedule restored",
    "off_line": "Off-line again",
}


def release_baseline(*, fall_mw: float, returning_mw: float, returned_by: datetime | None) -> dict[str, Any]:
    """Where a QSE with nothing out stands when it is instructed, and what it may still be restoring after a recall."""
    if returned_by is None:
        return {"fall_mw": round(fall_mw, 3)}
    return {"fall_mw": round(fall_mw, 3), "returning_mw": returning_mw, "returned_by": returned_by.isoformat()}


def fall_before(baseline: Mapping[str, Any], at: datetime | None = None) -> float:
    """The part of a QSE's fall in schedules that is no response, because it was there before the instruction.

    What a recall had yet to restore is part of it only until that was due: if it is still there then, the QSE is
    keeping it down for the new instruction.
    """
    is_overdue = "returned_by" in baseline and (at is None or at >= datetime.fromisoformat(baseline["returned_by"]))
    fall_mw: float = baseline.get("fall_mw", 0) - (baseline["returning_mw"] if is_overdue else 0)
    return max(fall_mw, 0)


def fall_since(baseline: Mapping[str, Any], fall_mw: float, at: datetime) -> float:
    return max(fall_mw - fall_before(baseline, at), 0)


def has_deployed(*, responded_mw: float, instructed_mw: float, parameters: Parameters) -> bool:
    return to_tenth(responded_mw) >= to_tenth(instructed_mw * parameters["responded_percent"] / 100)


def has_returned(*, responded_mw: float, instructed_mw: float, recalled_mw: float, parameters: Parameters) -> bool:
    """`instructed_mw` is what is still out after the recall."""
    return to_tenth(responded_mw) <= to_tenth(instructed_mw + recalled_mw * (1 - parameters["responded_percent"] / 100))


def is_met(
    clock: str, points: Mapping[str, float], *, service: str, mw: float, baseline_mw: float, parameters: Parameters
) -> bool:
    """For an instruction to one Resource, given its telemetered `points`."""
    status, fall = STATUSES[int(points["status"])], points[f"{service}_mw"] - points[f"{service}_schedule_mw"]
    lowered = has_deployed(responded_mw=fall, instructed_mw=mw, parameters=parameters)
    is_open_to_sced = status in (statuses.ON_LINE - statuses.IMMOVABLE) | statuses.IN_SCED
    match clock:
        case "schedule":
            return lowered
        case "on_line":
            return is_open_to_sced and to_tenth(points["power_mw"]) >= to_tenth(parameters["p1"] * points["lsl_mw"])
        case "dispatchable":
            return is_open_to_sced and lowered
        case "load_shed":
            return has_deployed(responded_mw=baseline_mw - points["power_mw"], instructed_mw=mw, parameters=parameters)
        case "off_line":
            return status in statuses.OFF_LINE
    return has_returned(responded_mw=fall, instructed_mw=0, recalled_mw=mw, parameters=parameters)
