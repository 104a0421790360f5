"""How closely a Resource follows its set point in each five minutes: GREDP, ESREDP and CLREDP. Protocols 8.1.1.4.1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from capacity_monitor.rules.five_minutes import INTERVAL_MINUTES, FiveMinutes
from capacity_monitor.rules.fleet import MW, Mask
from capacity_monitor.rules.system import NOMINAL_HZ
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind, Status
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.market.rules.facts import NOISE_MW

_PLACES = 6  # so that float noise never decides an interval that is at its limit


class Measure(NamedTuple):
    """Its limits are the names of parameters."""

    name: str
    reference: str
    percent: str
    mw: str
    month_percent: str = "set_point_pass_percent"


GREDP = Measure("GREDP", "Protocols 8.1.1.4.1(6)", "gredp_percent", "gredp_mw")
RENEWABLE_GREDP = Measure("GREDP", "Protocols 8.1.1.4.1(7)", "renewable_percent", "gredp_mw", "renewable_pass_percent")
CLREDP = Measure("CLREDP", "Protocols 8.1.1.4.1(8)", "clredp_percent", "clredp_mw")
ESREDP = Measure("ESREDP", "Protocols 8.1.1.4.1(9)", "esredp_percent", "esredp_mw")
MEASURES = {Kind.GENERATION: GREDP, Kind.CONTROLLABLE_LOAD: CLREDP, Kind.STORAGE: ESREDP}


class Outcome(IntEnum):
    """Of an interval. All but the first two say why it is not scored, and the first that applies is given."""

    PASSED = 0
    FAILED = 1
    NO_DATA = 2
    OFF_LINE = 3
    ON_TEST = 4
    STARTING_UP = 5
    UNDER_LSL = 6
    NOT_CURTAILED = 7
    NOT_DISPATCHED = 8
    AFTER_DEPLOYMENT = 9
    AFTER_OUTAGE = 10
    EXCLUDED = 11

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize().replace("lsl", "LSL").replace("Off ", "Off-")


@dataclass(frozen=True)
class Plant:
    """What the registry says of a Resource that is scored."""

    kind: Kind
    is_renewable: bool = False  # wind or solar
    is_combined_cycle: bool = False
    has_governor: bool = True

    @property
    def measure(self) -> Measure:
        return RENEWABLE_GREDP if self.is_renewable and self.kind == Kind.GENERATION else MEASURES[self.kind]


class Intervals(NamedTuple):
    """Each has a row for each Resource and a column for each interval."""

    response_mw: MW  # expected of its governor, as output. Not known without frequency, and then taken as none
    expected_mw: MW
    error_mw: MW
    error_percent: MW  # not known at a set point of 0
    allowed_mw: MW
    outcomes: NDArray[np.int64]

    def after(self, count: int) -> "Intervals":
        return Intervals._make(column[:, count:] for column in self)

    def row(self, place: int) -> "Intervals":
        return Intervals._make(column[place] for column in self)


def allowed_mw(kind: Kind, set_point_mw: ArrayLike, parameters: Parameters, *, is_renewable: bool = False) -> MW:
    """An interval passes when its error is strictly under this."""
    measure = Plant(kind, is_renewable).measure
    by_share = np.abs(set_point_mw) * parameters[measure.percent] / 100
    if measure is RENEWABLE_GREDP:  # it has no limit in MW, but a share of nothing could never be met
        return np.where(by_share == 0, parameters[measure.mw], by_share)
    allowed: MW = np.maximum(by_share, parameters[measure.mw])
    return allowed


def response_mw(plant: Plant, response_mw_hz: MW, parameters: Parameters) -> MW:
    """The mean of −sign(Δf) × (|Δf| − dead-band) / (60 × droop − dead-band) × HSL."""
    droop = parameters["combined_cycle_droop_percent" if plant.is_combined_cycle else "droop_percent"] / 100
    full_response_hz = NOMINAL_HZ * droop - parameters["response_deadband_hz"]
    if not plant.has_governor or full_response_hz <= 0:
        return np.zeros_like(response_mw_hz)
    return response_mw_hz / full_response_hz


def intervals_after_outage(parameters: Parameters) -> int:
    return ceil(parameters["outage_minutes"] / INTERVAL_MINUTES)


def score(
    plant: Plant, means: FiveMinutes, parameters: Parameters, excused: Mapping[Outcome, Mask] | None = None
) -> Intervals:
    """Of Resources that are all such a plant. `excused` has the exclusions that telemetry cannot show."""
    power, set_point = means["power_mw"], means["set_point_mw"]
    response = response_mw(plant, means["response_mw_hz"], parameters)
    toward = -1 if plant.kind.is_load else 1  # a load responds by consuming less
    expected = set_point + toward * np.nan_to_num(response)
    error: MW = np.abs(power - expected).round(_PLACES)
    percent: MW = np.divide(100 * error, np.abs(set_point), out=np.full_like(error, np.nan), where=set_point != 0)

    allowed = np.round(allowed_mw(plant.kind, set_point, parameters, is_renewable=plant.is_renewable), _PLACES)
    passes = error < allowed
    if plant.measure is RENEWABLE_GREDP:
        passes |= power < expected
    reasons = {**_reasons_not_scored(plant, means, parameters), **(excused or {})}
    in_order = sorted(reasons)
    outcomes = np.select([*(reasons[why] for why in in_order), passes], [*in_order, Outcome.PASSED], Outcome.FAILED)
    return Intervals(response, expected, error, percent.round(_PLACES), allowed, outcomes)


def _reasons_not_scored(plant: Plant, means: FiveMinutes, parameters: Parameters) -> dict[Outcome, Mask]:
    """Paragraph (5), and what (7) and (8) add."""
    power, set_point, base_point = means["power_mw"], means["set_point_mw"], means["base_point_mw"]
    reasons = {
        Outcome.NO_DATA: np.isnan(power) | np.isnan(set_point),
        Outcome.OFF_LINE: means.had_status(*statuses.OFF_LINE, Status.OUTL),
        Outcome.ON_TEST: means.had_status(Status.ONTEST),
        Outcome.STARTING_UP: means.had_status(Status.STARTUP),
        Outcome.AFTER_OUTAGE: _is_after_outage(means["lowest_hz"], parameters),
    }
    if plant.kind == Kind.GENERATION:
        reasons[Outcome.UNDER_LSL] = set_point < means["low_limit_mw"]
    if plant.measure is RENEWABLE_GREDP:
        held_back = means["high_limit_mw"] - np.where(np.isnan(base_point), set_point, base_point)
        reasons[Outcome.NOT_CURTAILED] = np.round(held_back, _PLACES) < parameters["curtailed_mw"]
    if plant.kind.is_load:
        reasons[Outcome.NOT_DISPATCHED] = np.round(np.abs(base_point - power), _PLACES) < NOISE_MW
    return reasons


def _is_after_outage(lowest_hz: MW, parameters: Parameters) -> Mask:
    """Telemetry does not say why frequency fell, so any such fall is taken for a Forced Outage."""
    has_fallen = np.round(NOMINAL_HZ - lowest_hz, _PLACES) > parameters["outage_deviation_hz"]
    is_after: Mask = has_fallen.copy()
    for later in range(1, intervals_after_outage(parameters) + 1):
        is_after[:, later:] |= has_fallen[:, :-later]
    return is_after


def touched(numbers: range, periods: Sequence[range]) -> Mask:
    """Which of some intervals lie in any of the periods."""
    is_touched = np.zeros(len(numbers), bool)
    for period in periods:
        is_touched[max(period.start - numbers.start, 0) : max(period.stop - numbers.start, 0)] = True
    return is_touched
