"""The power that a portfolio owes on top of its base power function. Zonal Protocols 6.10.5.3 and 6.10.5.6."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capacity_monitor.rules.system import NOMINAL_HZ
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Service, Status
from ercot_ops.core.rules.parameters import Parameters
from settlements.rules import cards
from settlements.rules.cards import Unit
from settlements.rules.window import MINUTE, Trace, Window

GOVERNED = statuses.ON_LINE - {Status.STARTUP, Status.SHUTDOWN, Status.ONTEST, Status.ONRR, Status.ONSC}


class Order(NamedTuple):
    """Some MW of a deployment or a test, in seconds of a window. `end` is infinite while it stands."""

    mw: float
    start: float
    end: float
    ramp: float


@dataclass(frozen=True)
class Instructed:
    """Each term in MW, for each second of a window."""

    balancing: Trace
    regulation: Trace  # held to the limit for scoring
    reserves: Trace  # RRS and Non-Spin
    tests: Trace
    governor: Trace
    regulation_lead: Trace  # how far the Regulation that was sent ran ahead of that limit

    @property
    def total(self) -> Trace:
        return self.balancing + self.regulation + self.reserves + self.tests + self.governor


def ramp_seconds(service: str, parameters: Parameters) -> float:
    """The time that a portfolio is allowed to deliver the service, and to take it back."""
    allowed = "rrs_response_minutes" if service == Service.RRS else "non_spin_delivery_minutes"
    return parameters[allowed] * MINUTE


def ordered_mw(window: Window, orders: Iterable[Order]) -> Trace:
    """Each order ramps in from its start, and out again from its end."""
    seconds = window.seconds
    total = np.zeros(len(seconds))
    for order in orders:
        ramp = max(order.ramp, 1)
        ramped_in = np.clip((seconds - order.start) / ramp, 0, 1)
        ramped_out = np.clip((seconds - order.end) / ramp, 0, 1)
        total += order.mw * (ramped_in - ramped_out)
    return total


def governor_mw(window: Window, units: Iterable[Unit], frequency_hz: Trace) -> Trace:
    """What the droop of on-line units gives past their deadband. None is expected while frequency is unknown.

    A unit owes no more than the room that it had before frequency left the deadband.
    """
    deadband_hz, droop = window.parameters["governor_deadband_hz"], window.parameters["droop_percent"] / 100
    error_hz = np.nan_to_num(NOMINAL_HZ - frequency_hz)
    beyond_hz = np.round(error_hz - np.clip(error_hz, -deadband_hz, deadband_hz), 6)
    total = np.zeros(len(error_hz))
    if not beyond_hz.any():
        return total
    for unit in units:
        before_mw = _output_before(unit["power_mw"], is_disturbed=beyond_hz != 0)
        room_up = np.maximum(unit["hsl_mw"] - before_mw, 0)
        room_down = np.maximum(before_mw - unit["lsl_mw"], 0)
        response = np.clip(unit["hsl_mw"] * beyond_hz / (NOMINAL_HZ * droop), -room_down, room_up)
        total += np.where(cards.has_status(unit, GOVERNED), np.nan_to_num(response), 0)
    return total


def _output_before(power_mw: Trace, is_disturbed: np.ndarray) -> Trace:
    """At each second, the output when frequency was last quiet, or else the first that is known."""
    is_known = ~np.isnan(power_mw)
    places = np.where(is_known & ~is_disturbed, np.arange(len(power_mw)), np.argmax(is_known))
    return power_mw[np.maximum.accumulate(places)]


def less_lead(error_mw: Trace, regulation_lead_mw: Trace) -> Trace:
    """Output between the limited Regulation and the Regulation that was sent is no error."""
    lead_mw = np.nan_to_num(regulation_lead_mw)
    return error_mw - np.clip(error_mw, np.minimum(lead_mw, 0), np.maximum(lead_mw, 0))
