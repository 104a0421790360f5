"""Scores a Non-Spin deployment. Protocols 8.1.1.4.3, as NPRR555 has it, with NPRR532's measure of loads."""

from collections.abc import Sequence

import numpy as np

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import show_mw
from settlements.rules import cards
from settlements.rules.cards import Card, Deployment, Unit
from settlements.rules.window import HOUR, Criterion, Result, Rule, Trace, Window, at_least, where_known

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
    fall, needed = (
        unit["non_spin_mw"] - unit["non_spin_schedule_mw"],
        deployment.mw * window.parameters["responded_percent"] / 100,
    )
    if "non_spin_schedule_minutes" not in window.parameters:  # a rulebook with no schedules
        return [], fall
    what, due = f"the schedule lowered by {show_mw(needed)} MW", window.after("non_spin_schedule_minutes")
    is_lowered = where_known(at_least(fall, needed), fall)
    return [window.by_deadline(SCHEDULE, is_lowered, what, due=due, cut_short=deployment.cut_short)], fall


def score_in_sced(window: Window, unit: Unit, deployment: Deployment, *, kind: Kind, was_off_line: bool) -> Card:
    """Generation and controllable loads, which SCED dispatches once their schedule is lowered."""
    schedule, fall = _schedule(window, unit, deployment)
    criteria, power, due = [*schedule], unit["power_mw"], window.after("non_spin_on_line_minutes")
    has_curve = unit["has_curve"] != 0  # unknown, where a QSE submits its curves elsewhere, is not held against it
    if kind.is_load:
        is_ready = cards.has_status(unit, statuses.IN_SCED) & has_curve & at_least(power, unit["lpc_mw"])
        what = "it open to SCED, with a bid and consuming at least its LPC,"
        criteria.append(
            window.by_deadline(IN_SCED, where_known(is_ready, power), what, due=due, cut_short=deployment.cut_short)
        )
    elif was_off_line:
        is_ready = (
            cards.has_status(unit, _WITH_CURVE) & has_curve & at_least(power, window.parameters["p1"] * unit["lsl_mw"])
        )
        what = f"it on-line, with an offer curve and at {window.parameters['p1']:.0%} of its LSL,"
        criteria.append(
            window.by_deadline(ON_LINE, where_known(is_ready, power), what, due=due, cut_short=deployment.cut_short)
        )
    return Card(
        criteria, {**({"Schedule lowered": fall} if schedule else {}), "Power": power}, {"Instructed": deployment.mw}
    )


def projected(unit: Unit) -> Trace:
    """What the load said, two hours before each second, that it would then be consuming."""
    sent = unit["scheduled_power_2h_mw"]
    return np.concatenate([np.full(PROJECTED_AHEAD, np.nan), sent])[: len(sent)]


def score_load(
    window: Window, unit: Unit, deployment: Deployment, *, by_baseline: bool, portfolio: Sequence[Unit]
) -> Card:
    """`portfolio` is all that the QSE has, on which it may replace a load that cannot return."""
    response = projected(unit) - unit["power_mw"] if by_baseline else cards.change(window, unit)
    start, band = window.after("non_spin_delivery_minutes"), cards.band_of(window)
    end = cards.sustained_until(window, deployment, unit["non_spin_mw"], start)
    criteria = [
        *_schedule(window, unit, deployment)[0],
        window.in_band(RESPONSE, response, deployment.mw, band, start=start, end=end),
    ]
    if deployment.ends is not None and deployment.mw_after_recall is not None:
        needed = deployment.mw * band[0] / 100
        is_back = at_least(np.minimum(unit["non_spin_schedule_mw"], unit["power_mw"] - unit["lpc_mw"]), needed)
        others = sum(
            (np.nan_to_num(other["non_spin_mw"]) for other in portfolio if other is not unit), np.zeros(len(response))
        )
        is_replaced = at_least(others - window.part(others, 0, 1), needed)
        what = f"{show_mw(needed)} MW of Non-Spin back, or replaced,"
        due = deployment.ends + window.after("load_return_minutes")
        criteria.append(
            window.by_deadline(
                RETURN, where_known(is_back | is_replaced, unit["power_mw"]), what, start=deployment.ends, due=due
            )
        )
    return Card(criteria, {"Response": response}, cards.band_limits(band, deployment.mw))


def score_portfolio(window: Window, units: Sequence[Unit], deployment: Deployment) -> Card:
    """The text names both 30 and 10 minutes, and we allow 30. A load's baseline is the four intervals before."""
    changes = [
        cards.change(window, unit, HOUR if cards.is_kind(unit, Kind.LOAD, Kind.CONTROLLABLE_LOAD) else cards.BEFORE)
        for unit in units
    ]
    response, band = cards.total(window, changes), cards.band_of(window, "portfolio_high_percent")
    allowed = window.after("non_spin_delivery_minutes")
    end = cards.sustained_until(
        window, deployment, cards.total(window, [unit["non_spin_mw"] for unit in units]), allowed
    )
    criteria = [window.in_band(PORTFOLIO, response, deployment.mw, band, start=allowed, end=end)]
    if deployment.ends is not None and deployment.mw_after_recall == 0:
        before = window.mean(cards.total(window, [unit["power_mw"] for unit in units]), -cards.BEFORE, 0)
        tolerance = window.parameters["return_tolerance_percent"]
        if before is None:
            criteria.append(
                Criterion(
                    PORTFOLIO_RETURN,
                    Result.NOT_SCORED,
                    "There is too little data from before the instruction.",
                    deployment.ends,
                )
            )
        else:
            is_back = where_known(at_least(-abs(response), -abs(before) * tolerance / 100), response)
            what = f"the portfolio within {tolerance:g}% of its {show_mw(before)} MW"
            criteria.append(
                window.by_deadline(
                    PORTFOLIO_RETURN, is_back, what, start=deployment.ends, due=deployment.ends + allowed
                )
            )
    return Card(criteria, {"Response": response}, cards.band_limits(band, deployment.mw))
