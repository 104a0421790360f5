"""The Regulation signal and its sharing, Protocols 6.5.7.6.2.1. Up is positive; MW throughout."""

import math

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import MW, Fleet
from capacity_monitor.rules.system import NOMINAL_HZ
from deployments.rules.emergencies import frequency_need_mw
from ercot_ops.core.rules.parameters import Parameters

CYCLE_SECONDS = 4
RAMP_MINUTES = 5  # a Resource moves by its whole award in this time, paragraph (6)
SCORED_OVER_SECONDS = 600


def controller_step(*, previous_mw: float, frequency_hz: float, seconds: float, parameters: Parameters) -> float:
    """A leaky integrator of the frequency error. The leak hands a lasting error over to SCED, paragraph (4)(b)."""
    is_quiet = round(abs(NOMINAL_HZ - frequency_hz), 6) <= parameters["regulation_deadband_hz"]
    error = 0 if is_quiet else frequency_need_mw(frequency_hz, parameters)
    leak = min(seconds / parameters["regulation_leak_seconds"], 1)
    return previous_mw * (1 - leak) + error * seconds / parameters["regulation_integral_seconds"]


def held(*, previous_mw: float, seconds: float, parameters: Parameters) -> float:
    """The signal after some time with no frequency to steer by. It leaks as it would have, cycle by cycle."""
    kept_each_cycle = 1 - min(CYCLE_SECONDS / parameters["regulation_leak_seconds"], 1)
    return previous_mw * math.pow(kept_each_cycle, seconds / CYCLE_SECONDS)


def capability(fleet: Fleet, service: str) -> MW:
    able = groups.on_line_generation_and_controllable_load(fleet) & (fleet[f"{service}_blocked"] != 1)
    return np.where(able, fleet[f"{service}_mw"], 0)


def targets(fleet: Fleet, signal_mw: float) -> MW:
    """Among QSEs by what each can give, then among a QSE's Resources by participation factor."""
    service = "reg_up" if signal_mw > 0 else "reg_down"
    room, shares = capability(fleet, service), np.zeros(len(fleet))
    fraction = min(abs(signal_mw) / room.sum(), 1) if room.any() else 0
    for qse_id in np.unique(fleet["qse_id"][room > 0]):
        own = (fleet["qse_id"] == qse_id) & (room > 0)
        shares[own] = _fill(
            fraction * room[own].sum(), np.nan_to_num(fleet[f"{service}_participation_percent"][own]), room[own]
        )
    return shares if signal_mw > 0 else -shares


def _fill(total: float, factors: MW, caps: MW) -> MW:
    """What would take one Resource past its award goes to the others; with no factors, by their awards."""
    given = np.zeros(len(caps))
    while (left := total - given.sum()) > 1e-9 and (has_room := given < caps - 1e-12).any():
        weights = factors * has_room if (factors * has_room).any() else caps * has_room
        given = np.minimum(given + left * weights / weights.sum(), caps)
    return given


def ramped(fleet: Fleet, *, previous: MW, wanted: MW, seconds: float) -> MW:
    """A blocked Resource is skipped at once. The others move by no more than their award over five minutes."""
    up, down = capability(fleet, "reg_up"), capability(fleet, "reg_down")
    previous = np.clip(previous, -down, up)
    is_up = (previous > 0) | ((previous == 0) & (wanted > 0))
    reach = np.where(is_up, up, down) / RAMP_MINUTES * seconds / 60
    moved = previous + np.clip(wanted - previous, -reach, reach)
    return np.where(is_up, np.maximum(moved, 0), np.minimum(moved, 0))  # the other side has its own rate


def limited_for_scoring(fleet: Fleet, *, previous: MW, sent: MW, seconds: float, parameters: Parameters) -> MW:
    """Follows what is `sent`, by no more in ten minutes than 125% of the grid's Regulation. Zonal Protocols 6.10.5.3.

    That is its Reg-Up while Reg-Up is deployed, and its Reg-Down while Reg-Down is.
    """
    up, down = capability(fleet, "reg_up"), capability(fleet, "reg_down")
    previous = np.clip(previous, -down, up)
    is_up = (previous.sum() or sent.sum()) > 0
    total_mw = up.sum() if is_up else down.sum()
    most_mw = total_mw * parameters["regulation_scored_percent"] / 100 * seconds / SCORED_OVER_SECONDS
    steps = sent - previous
    asked_mw = np.abs(steps).sum()
    if asked_mw <= most_mw:
        return sent
    return np.asarray(previous + steps * most_mw / asked_mw)
