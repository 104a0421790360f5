"""Scores RRS: a deployment, and the response to a frequency event. Zonal Protocols 6.10.5.4."""

from collections.abc import Sequence

import numpy as np

from capacity_monitor.rules.system import NOMINAL_HZ
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import show_mw
from settlements.rules import cards
from settlements.rules.cards import Card, Deployment, Unit
from settlements.rules.window import MINUTE, Band, Criterion, Result, Rule, Trace, Window, at_least, where_known, worst

ARRIVAL = Rule("arrival", "Provided in time", "Zonal Protocols 6.10.5.4(1)")
RESPONSE = Rule("response", "Held until the recall", "Zonal Protocols 6.10.5.4(1)")
ENERGY = Rule("energy", "Energy that SCED dispatched", "Zonal Protocols 6.10.5.4(1)")
RETURN = Rule("return", "Return after the recall", "Zonal Protocols 6.10.5.4(2)")
FREQUENCY = Rule("frequency", "Frequency response", "Zonal Protocols 6.10.5.4")

CAPTURED = -MINUTE, 10 * MINUTE
SETTLED = 20, 52  # the seconds of a frequency event in which governors have acted and Regulation has not
LEAST_DISPATCH_MW = 1.0


def _provided(window: Window, response: Trace, deployment: Deployment, words: str, *, is_load: bool) -> list[Criterion]:
    due, percents = window.after("rrs_response_minutes"), cards.band_of(window)
    owing = deployment.at_deadline(due)
    needed = owing.mw * percents[0] / 100
    arrival = window.at_deadline(
        ARRIVAL,
        where_known(at_least(response, needed), response),
        f"{words} by {show_mw(needed)} MW",
        due=due,
        cut_short=owing.cut_short,
        ended=None if is_load else owing.ends,
    )
    to_return = window.after("load_return_minutes") if is_load else due
    band, end = cards.asked_of(window, deployment, percents, allowed=due, to_return=to_return)
    return [arrival, window.maintained(RESPONSE, response, band, start=due, end=end)]


def _is_back(window: Window, actual: Trace, expected: Trace) -> Trace:
    tolerance = window.parameters["return_tolerance_percent"]
    return where_known(at_least(-abs(actual - expected), -np.abs(expected) * tolerance / 100), actual - expected)


def _returned(window: Window, is_back: Trace, words: str, deployment: Deployment, start: int, due: int) -> Criterion:
    what = f"{words} within {window.parameters['return_tolerance_percent']:g}%"
    return cards.returned(window, RETURN, is_back, what, deployment, start=start, due=due)


def score_release(window: Window, units: Sequence[Unit], deployment: Deployment) -> Card:
    """Released capacity is judged on its schedules, and on energy only as far as SCED dispatched it."""
    responsibility = cards.total(window, [unit["rrs_mw"] for unit in units])
    schedule = cards.total(window, [unit["rrs_schedule_mw"] for unit in units])
    deployment = cards.within_obligation(window, deployment, responsibility)
    usual = responsibility - deployment.fall_before_mw
    fall, allowed = usual - schedule, window.after("rrs_response_minutes")
    criteria = _provided(window, fall, deployment, "its schedules lowered", is_load=False)
    traces = {"Schedules lowered": fall}

    dispatched, delivered = _energy(window, units)
    end = deployment.last.ends
    if window.part(dispatched, allowed, window.now if end is None else end).any():
        traces["Energy delivered"] = np.where(np.isnan(fall), np.nan, delivered)
        band = Band(*cards.band_of(window), _due_of(window, dispatched, deployment), dispatched)
        criteria.append(window.maintained(ENERGY, traces["Energy delivered"], band, start=allowed, end=end))

    returns = []
    for stage in deployment.stages():
        if stage.ends is None or stage.mw_after_recall is None:
            continue
        due = stage.return_due or stage.ends + allowed
        is_overtaken = stage.rest and stage.rest.ends is not None and stage.rest.ends <= due
        if not is_overtaken:
            is_back = _is_back(window, schedule, usual - stage.mw_after_recall)
            returns.append(_returned(window, is_back, "its schedules back", deployment, stage.ends, due))
    if returns:
        criteria.append(worst(returns[::-1]))
    return Card(criteria, traces, cards.band_limits(cards.band_of(window), deployment.mw))


def _due_of(window: Window, dispatched: Trace, deployment: Deployment) -> Trace:
    """What SCED dispatches from a further release is not yet due while that ramps."""
    if deployment.deployed_again is None:
        return dispatched
    is_ramping = window.seconds >= deployment.deployed_again
    return np.where(is_ramping, np.minimum(dispatched, deployment.last.mw), dispatched)


def _energy(window: Window, units: Sequence[Unit]) -> tuple[Trace, Trace]:
    """What SCED dispatched from the capacity that RRS had reserved, and what was made of that."""
    dispatched, delivered = np.zeros(len(window.seconds)), np.zeros(len(window.seconds))
    for unit in units:
        reserved_from = unit["hsl_mw"] - unit["rrs_mw"]
        asked = np.nan_to_num(np.maximum(unit["base_point_mw"] - reserved_from, 0))
        dispatched += asked
        delivered += np.where(asked > 0, unit["power_mw"] - reserved_from, 0)
    is_dispatched = dispatched >= LEAST_DISPATCH_MW
    return np.where(is_dispatched, dispatched, 0), np.where(is_dispatched, delivered, 0)


def score_load(window: Window, unit: Unit, deployment: Deployment, service: str = "rrs") -> Card:
    """A load returns "as soon as practical", which we take as the three hours of 6.10.6."""
    deployment, power = cards.within_obligation(window, deployment, unit[f"{service}_mw"]), unit["power_mw"]
    response = cards.change(window, unit) if deployment.from_mw is None else deployment.from_mw - power
    percents, allowed = cards.band_of(window), window.after("load_return_minutes")
    criteria = _provided(window, response, deployment, "its consumption down", is_load=True)
    last = deployment.last
    if last.ends is not None and last.mw_after_recall == 0:
        due = last.ends + allowed
        is_back = window.lasting(_is_back(window, power, power + response), due)
        criteria.append(_returned(window, is_back, "its consumption back to stay,", deployment, last.ends, due))
    return Card(criteria, {"Response": response}, cards.band_limits(percents, deployment.mw))


def excursions(times_ms: Trace, frequency_hz: Trace, limit_hz: float) -> list[int]:
    """When frequency went past the limit, having been inside it."""
    known = ~np.isnan(frequency_hz)
    is_out = np.round(abs(frequency_hz[known] - NOMINAL_HZ), 6) > limit_hz
    return [int(at) for at in times_ms[known][1:][is_out[1:] & ~is_out[:-1]]]


def score_frequency(window: Window, units: Sequence[Unit], frequency_hz: Trace) -> Card:
    """A governor owes what its droop gives, up to its RRS; a relay load its RRS, if its relay should trip."""
    parameters, due = window.parameters, CAPTURED[1]
    response = cards.total(window, [cards.change(window, unit, -CAPTURED[0]) for unit in units])
    if window.now < due:
        return Card(
            [Criterion(FREQUENCY, Result.PENDING, "The ten minutes after the event are being recorded.", due)],
            {"Response": response},
        )
    settled_hz, actual = window.mean(frequency_hz, *SETTLED), window.mean(response, *SETTLED)
    if settled_hz is None or actual is None:
        return Card(
            [Criterion(FREQUENCY, Result.NOT_SCORED, "There is too little data to measure the response.", due)],
            {"Response": response},
        )
    sign = np.sign(NOMINAL_HZ - settled_hz) or 1
    error = max(abs(NOMINAL_HZ - settled_hz) - parameters["regulation_deadband_hz"], 0)
    has_tripped = (
        np.nanmin(window.part(frequency_hz, 0, SETTLED[0]), initial=NOMINAL_HZ) <= parameters["relay_frequency_hz"]
    )
    required = 0.0
    for unit in units:
        held, hsl, lsl, power = (
            window.mean(unit[point], CAPTURED[0], 0) or 0 for point in ("rrs_mw", "hsl_mw", "lsl_mw", "power_mw")
        )
        if cards.is_kind(unit, Kind.LOAD):
            required += held * has_tripped * (sign > 0)
        else:
            room = (hsl - power if sign > 0 else power - lsl) if hsl else held * (sign > 0)
            required += max(
                min((hsl or power) * error / (NOMINAL_HZ * parameters["droop_percent"] / 100), held, room), 0
            )
    if required < 0.05:
        return Card(
            [Criterion(FREQUENCY, Result.NOT_SCORED, "No response was due from these Resources.", due)],
            {"Response": response},
        )
    sentence = (
        f"At {settled_hz:.3f} Hz, the response was {show_mw(sign * actual)} "
        f"MW, and {show_mw(required)} MW was required."
    )
    criterion = window.judged(FREQUENCY, round(sign * actual - required, 6) >= 0, sentence, SETTLED[1], sign * actual)
    return Card([criterion], {"Response": response}, {"Required": sign * required})
