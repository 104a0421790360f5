"""Scores the energy that a zonal portfolio gives for RRS, which its SCE determines. Zonal Protocols 6.10.5.4."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ercot_ops.core.rules.quantities import show_mw
from settlements.rules import cards
from settlements.rules.cards import Card, Deployment, Unit
from settlements.rules.portfolio import Portfolio, against_all, back_on_schedule, response_of
from settlements.rules.window import Band, Criterion, Excuse, Rule, Trace, Window, at_least, where_known

ARRIVAL = Rule("portfolio_arrival", "Energy provided in time", "Zonal Protocols 6.10.5.4(1)")
RESPONSE = Rule("portfolio_response", "Energy held until the recall", "Zonal Protocols 6.10.5.4(1)")
RETURN = Rule("portfolio_return", "Output back after the recall", "Zonal Protocols 6.10.5.4(2)")

LEEWAY = 30  # seconds. A sample holds until the next, so it cannot follow a ramp exactly


def score(window: Window, units: Sequence[Unit], deployment: Deployment, portfolio: Portfolio) -> Card:
    """`units` are all its generators, and the controllable loads that carry its RRS."""
    deployment = cards.within_obligation(window, deployment, cards.total(window, [unit["rrs_mw"] for unit in units]))
    due, percents = window.after("rrs_response_minutes"), cards.band_of(window)
    own, end = cards.asked_of(window, deployment, percents, allowed=due, to_return=due)
    response = response_of(window, units, portfolio, since=deployment.out_since, load_before=cards.BEFORE)
    instructed = own.asked_mw + portfolio.others_mw
    leeway_mw = _leeway_mw(window, portfolio)
    judged = response - np.clip(response - instructed, -leeway_mw, leeway_mw)

    last = deployment.last
    to_return = last.return_due - last.ends if last.return_due and last.ends else due  # controllable loads take longer
    excused = replace(window, excuses=[*window.excuses, *_too_small(window, deployment)])
    criteria = [
        _arrival(excused, judged, deployment, portfolio, due),
        excused.maintained(RESPONSE, *against_all(judged, own, portfolio.others_mw), start=due, end=end),
        *back_on_schedule(window, RETURN, units, response - portfolio.others_mw, deployment, allowed=to_return),
    ]
    return Card(criteria, {"Portfolio response": response})


def _arrival(window: Window, response: Trace, deployment: Deployment, portfolio: Portfolio, due: int) -> Criterion:
    owing = deployment.at_deadline(due)
    asked = np.full(len(response), owing.mw)
    provided, band = against_all(response, Band(*cards.band_of(window), asked, asked), portfolio.others_mw)
    is_met = where_known(at_least(provided, band.asked_mw * band.low_percent / 100), provided)
    what = f"{band.low_percent:g}% of its instructions, with {show_mw(owing.mw)} MW of RRS, in its output"
    lately = np.fmax(is_met, _a_moment_before(is_met))
    return window.at_deadline(ARRIVAL, lately, what, due=due, cut_short=owing.cut_short, ended=owing.ends)


def _a_moment_before(trace: Trace) -> Trace:
    return np.pad(trace, (LEEWAY, 0), mode="edge")[:-LEEWAY]


def _leeway_mw(window: Window, portfolio: Portfolio) -> Trace:
    """How far its schedule and its other instructions have just moved."""
    target = np.zeros(len(window.seconds)) + portfolio.others_mw
    if portfolio.base_mw is not None:
        target += portfolio.base_mw
    return np.asarray(np.nan_to_num(abs(target - _a_moment_before(target))))


def _too_small(window: Window, deployment: Deployment) -> Iterator[Excuse]:
    """A share that is inside the least SCE deadband cannot be told from ordinary control error."""
    least_mw, start = window.parameters["sce_deadband_least_mw"], 0
    for stage in deployment.stages():
        if stage.mw < least_mw:
            yield Excuse(start, np.inf, f"under {show_mw(least_mw)} MW was out, which SCE cannot measure")
        start = stage.ends or 0
