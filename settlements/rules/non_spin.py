"""Scores a Non-Spin deployment. Protocols 8.1.1.4.3, as NPRR555 has it, with NPRR532's measure of loads."""

from collections.abc import Sequence

import numpy as np

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import show_mw
from settlements.rules import cards
from settlements.rules.cards import Card, Deployment, Unit
from settlements.rules.portfolio import Portfolio, against_all, back_on_schedule, response_of
from settlements.rules.window import HOUR, Criterion, Rule, Trace, Window, at_least, where_known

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
    what = f"{show_mw(needed[min(due, window.now) - window.first])} MW of Non-Spin back to stay, or replaced,"
    is_met = where_known(is_back | at_least(elsewhere, needed), unit["power_mw"])
    return cards.returned(window, RETURN, window.lasting(is_met, due), what, deployment, start=recalled, due=due)


def _taken_on(window: Window, unit: Unit) -> Trace:
    """The Non-Spin that a Resource carries beyond what it did at the instruction, or when it was first heard."""
    carried = unit["non_spin_mw"]
    heard = window.part(carried, 0, window.now + 1)
    at_first = next(iter(heard[~np.isnan(heard)]), 0)
    return np.asarray(np.nan_to_num(carried - at_first))


def score_portfolio(
    window: Window, units: Sequence[Unit], deployment: Deployment, portfolio: Portfolio | None = None
) -> Card:
    """The text names both 30 and 10 minutes, and we allow 30. A load's baseline is the four intervals before."""
    portfolio = portfolio or Portfolio()
    deployment = cards.within_obligation(window, deployment, cards.total(window, [u["non_spin_mw"] for u in units]))
    others = np.zeros(len(window.seconds)) + portfolio.others_mw
    response = response_of(window, units, portfolio, since=deployment.out_since, load_before=HOUR)

    allowed, percents = window.after("non_spin_delivery_minutes"), cards.band_of(window, "portfolio_high_percent")
    own, end = cards.asked_of(window, deployment, percents, allowed=allowed, to_return=allowed)
    criteria = [
        window.maintained(PORTFOLIO, *against_all(response, own, others), start=allowed, end=end),
        *back_on_schedule(window, PORTFOLIO_RETURN, units, response - others, deployment, allowed=allowed),
    ]
    traces = {"Response": response}
    if others.any() or deployment.rest:
        traces["Instructed"] = own.asked_mw * (window.seconds >= 0) + others
    return Card(criteria, traces, {} if others.any() else cards.band_limits(percents, deployment.mw))
