"""Scores a Non-Spin deployment. Protocols 8.1.1.4.3, as NPRR555 has it, with NPRR532's measure of loads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import show_mw
from settlements.rules import cards
from settlements.rules.cards import Card, Deployment, Unit
from settlements.rules.window import HOUR, Band, Criterion, Result, Rule, Trace, Window, at_least, where_known

SCHEDULE = Rule("schedule", "Schedule updated", "Protocols 8.1.1.4.3(3)(a)")
ON_LINE = Rule("on_line", "On-line", "Protocols 8.1.1.4.3(3)(b)")
IN_SCED = Rule("in_sced", "Available to SCED", "Protocols 8.1.1.4.3(3)(d), NPRR555")
RESPONSE = Rule("response", "Load response", "Protocols 8.1.1.4.3(3)(d) and (f), NPRR532")
RETURN = Rule("return", "Return after the recall", "Protocols 8.1.1.4.3(3)(e), NPRR532")
PORTFOLIO = Rule("response", "Portfolio response", "Zonal Protocols 6.10.5.5(1)")
PORTFOLIO_RETURN = Rule("return", "Return after the recall", "Zonal Protocols 6.10.5.5(2)")

PROJECTED_AHEAD = 2 * HOUR
_WITH_CURVE = statuses.ON_LINE - statuses.IMMOVABLE - statuses.WITH_OUTPUT_SCHEDULE


def _schedule(window: Window, unit: Unit, deployment: Deployment) -> tuple[list[Criterion], Trace]:
    fall = unit["non_spin_mw"] - unit["non_spin_schedule_mw"]
    if "non_spin_schedule_minutes" not in window.parameters:  # a rulebook with no schedules
        return [], fall
    due = window.after("non_spin_schedule_minutes")
    owing = deployment.at_deadline(due)
    needed = owing.mw * window.parameters["responded_percent"] / 100
    is_lowered, what = where_known(at_least(fall, needed), fall), f"the schedule lowered by {show_mw(needed)} MW"
    return [window.at_deadline(SCHEDULE, is_lowered, what, due=due, cut_short=owing.cut_short, ended=owing.ends)], fall


def score_in_sced(window: Window, unit: Unit, deployment: Deployment, *, kind: Kind, was_off_line: bool) -> Card:
    """Generation and controllable loads, which SCED dispatches once their schedule is lowered."""
    deployment = cards.within_obligation(window, deployment, unit["non_spin_mw"])
    criteria, fall = _schedule(window, unit, deployment)
    power, due = unit["power_mw"], window.after("non_spin_on_line_minutes")
    traces = {"Schedule lowered": fall, "Power": power} if criteria else {"Power": power}
    has_curve = unit["has_curve"] != 0  # unknown, where a QSE submits its curves elsewhere, is not held against it

    def ready(rule: Rule, is_ready: np.ndarray, what: str) -> Criterion:
        cut_short = deployment.at_deadline(due).cut_short
        return window.at_deadline(rule, where_known(is_ready, power), what, due=due, cut_short=cut_short)

    if kind.is_load:
        is_open = cards.has_status(unit, statuses.IN_SCED) & has_curve & at_least(power, unit["lpc_mw"])
        criteria.append(ready(IN_SCED, is_open, "it open to SCED, with a bid and consuming at least its LPC,"))
    elif was_off_line:
        p1 = window.parameters["p1"]
        is_on_line = cards.has_status(unit, _WITH_CURVE) & has_curve & at_least(power, p1 * unit["lsl_mw"])
        criteria.append(ready(ON_LINE, is_on_line, f"it on-line, with an offer curve and at {p1:.0%} of its LSL,"))
    return Card(criteria, traces, {"Instructed": deployment.mw})


def projected(unit: Unit) -> Trace:
    """What the load said, two hours before each second, that it would then be consuming."""
    sent = unit["scheduled_power_2h_mw"]
    return np.concatenate([np.full(PROJECTED_AHEAD, np.nan), sent])[: len(sent)]


def score_load(
    window: Window, unit: Unit, deployment: Deployment, *, by_baseline: bool, portfolio: Sequence[Unit]
) -> Card:
    """`portfolio` is all that the QSE has, on which it may replace a load that cannot return."""
    deployment = cards.within_obligation(window, deployment, unit["non_spin_mw"])
    if by_baseline:
        response = projected(unit) - unit["power_mw"]
    else:
        response = cards.change(window, unit, since=deployment.out_since)
    start, percents = window.after("non_spin_delivery_minutes"), cards.band_of(window)
    band, end = cards.asked_of(
        window, deployment, percents, allowed=start, to_return=window.after("load_return_minutes")
    )
    criteria = [
        *_schedule(window, unit, deployment)[0],
        window.maintained(RESPONSE, response, band, start=start, end=end),
    ]
    last = deployment.last
    if last.ends is not None and last.mw_after_recall is not None:
        criteria.append(_load_returned(window, unit, deployment, last.ends, portfolio))
    return Card(criteria, {"Response": response}, cards.band_limits(percents, deployment.mw))


def _load_returned(
    window: Window, unit: Unit, deployment: Deployment, recalled: int, portfolio: Sequence[Unit]
) -> Criterion:
    """It returns to what it is committed to by then, which may be less than was deployed."""
    assert deployment.obligation is not None
    share, due = window.parameters["response_low_percent"] / 100, recalled + window.after("load_return_minutes")
    committed = np.fmin(deployment.obligation, deployment.last.mw)
    needed = np.where(committed > 0, committed, deployment.last.mw) * share
    is_back = at_least(np.minimum(unit["non_spin_schedule_mw"], unit["power_mw"] - unit["lpc_mw"]), needed)
    elsewhere = np.zeros(len(needed))
    for other in portfolio:
        if other is not unit:
            elsewhere += _taken_on(window, other)
    what = f"{show_mw(needed[min(due, window.now) - window.first])} MW of Non-Spin back, or replaced,"
    is_met = where_known(is_back | at_least(elsewhere, needed), unit["power_mw"])
    return cards.returned(window, RETURN, is_met, what, deployment, start=recalled, due=due)


def _taken_on(window: Window, unit: Unit) -> Trace:
    """The Non-Spin that a Resource carries beyond what it did at the instruction, or when it was first heard."""
    carried = unit["non_spin_mw"]
    heard = window.part(carried, 0, window.now + 1)
    at_first = next(iter(heard[~np.isnan(heard)]), 0)
    return np.asarray(np.nan_to_num(carried - at_first))


@dataclass(frozen=True)
class Portfolio:
    """What a zonal QSE's generation is measured against, second by second. Zonal Protocols 6.10.5.5."""

    base_mw: Trace | None = None  # the base power function. None where it has no schedule
    others_mw: Trace | float = 0  # every instruction in force but Non-Spin
    earlier_mw: Trace | float = 0  # Non-Spin from generation that had ended before this instruction


def score_portfolio(
    window: Window, units: Sequence[Unit], deployment: Deployment, portfolio: Portfolio | None = None
) -> Card:
    """The text names both 30 and 10 minutes, and we allow 30. A load's baseline is the four intervals before."""
    portfolio, since = portfolio or Portfolio(), deployment.out_since
    deployment = cards.within_obligation(window, deployment, cards.total(window, [u["non_spin_mw"] for u in units]))
    others = np.zeros(len(window.seconds)) + portfolio.others_mw
    parts = [cards.change(window, unit, HOUR, since=since) for unit in units if cards.is_load(unit)]
    generators = [unit["power_mw"] for unit in units if not cards.is_load(unit)]
    if generators:
        output = cards.total(window, generators)
        if portfolio.base_mw is None:
            stood_at = window.mean(output - others - portfolio.earlier_mw, since - cards.BEFORE, since)
            parts.append(output - (np.nan if stood_at is None else stood_at))
        else:
            parts.append(output - portfolio.base_mw)
    response = cards.total(window, parts)

    allowed, percents = window.after("non_spin_delivery_minutes"), cards.band_of(window, "portfolio_high_percent")
    own, end = cards.asked_of(window, deployment, percents, allowed=allowed, to_return=allowed)
    # A percentage of next to nothing means nothing, so instructions that cancel most of it come off the response.
    added = np.where(at_least(others, -own.asked_mw / 2), others, 0)
    band = Band(*percents, own.asked_mw + added, own.highest_mw + added)
    criteria = [window.maintained(PORTFOLIO, response - others + added, band, start=allowed, end=end)]
    last = deployment.last
    if last.ends is not None and last.mw_after_recall == 0:
        before = window.mean(cards.total(window, [unit["power_mw"] for unit in units]), since - cards.BEFORE, since)
        criteria.append(_portfolio_returned(window, response - others, before, deployment, last.ends))
    traces = {"Response": response}
    if others.any() or deployment.rest:
        traces["Instructed"] = own.asked_mw * (window.seconds >= 0) + others
    return Card(criteria, traces, {} if others.any() else cards.band_limits(percents, deployment.mw))


def _portfolio_returned(
    window: Window, error: Trace, before_mw: float | None, deployment: Deployment, recalled: int
) -> Criterion:
    if before_mw is None:
        sentence = "There is too little data from before the instruction."
        return Criterion(PORTFOLIO_RETURN, Result.NOT_SCORED, sentence, recalled)
    tolerance, due = window.parameters["return_tolerance_percent"], recalled + window.after("non_spin_delivery_minutes")
    is_back = where_known(at_least(-abs(error), -abs(before_mw) * tolerance / 100), error)
    what = f"the portfolio back on its schedule, within {tolerance:g}% of its earlier {show_mw(before_mw)} MW,"
    return cards.returned(window, PORTFOLIO_RETURN, is_back, what, deployment, start=recalled, due=due)
