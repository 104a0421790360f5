"""Measures a zonal portfolio as its SCE does, for RRS and for Non-Spin. Zonal Protocols 6.10.5.4 to 6.10.5.6."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ercot_ops.core.rules.quantities import show_mw
from settlements.rules import cards
from settlements.rules.cards import Deployment, Unit
from settlements.rules.window import Band, Criterion, Result, Rule, Trace, Window, at_least, where_known


@dataclass(frozen=True)
class Portfolio:
    """What a zonal QSE's generation is measured against, second by second."""

    base_mw: Trace | None = None  # the base power function. None where it has no schedule
    others_mw: Trace | float = 0  # every instruction in force but those of the service that is scored
    earlier_mw: Trace | float = 0  # of that service, from generation, that had ended before this instruction


def response_of(window: Window, units: Sequence[Unit], portfolio: Portfolio, *, since: int, load_before: int) -> Trace:
    """To all its instructions. A load's baseline is the `load_before` seconds up to `since`."""
    parts = [cards.change(window, unit, load_before, since=since) for unit in units if cards.is_load(unit)]
    generators = [unit["power_mw"] for unit in units if not cards.is_load(unit)]
    if generators:
        output = cards.total(window, generators)
        if portfolio.base_mw is None:
            stood_at = window.mean(output - portfolio.others_mw - portfolio.earlier_mw, since - cards.BEFORE, since)
            parts.append(output - (np.nan if stood_at is None else stood_at))
        else:
            parts.append(output - portfolio.base_mw)
    return cards.total(window, parts)


def against_all(response: Trace, own: Band, others_mw: Trace | float) -> tuple[Trace, Band]:
    """The response and the band that it is held to, which is of the sum of its instructions."""
    # A percentage of next to nothing means nothing, so instructions that cancel most of it come off the response.
    added = np.where(at_least(own.asked_mw / 2 + others_mw, 0), others_mw, 0)
    return response - others_mw + added, own._replace(asked_mw=own.asked_mw + added, highest_mw=own.highest_mw + added)


def back_on_schedule(
    window: Window, rule: Rule, units: Sequence[Unit], error: Trace, deployment: Deployment, *, allowed: int
) -> list[Criterion]:
    """Nothing, until all of it is recalled."""
    last, since = deployment.last, deployment.out_since
    if last.ends is None or last.mw_after_recall != 0:
        return []
    before_mw = window.mean(cards.total(window, [unit["power_mw"] for unit in units]), since - cards.BEFORE, since)
    if before_mw is None:
        return [Criterion(rule, Result.NOT_SCORED, "There is too little data from before the instruction.", last.ends)]
    tolerance, due = window.parameters["return_tolerance_percent"], last.ends + allowed
    is_back = where_known(at_least(-abs(error), -abs(before_mw) * tolerance / 100), error)
    what = f"the portfolio back on its schedule, within {tolerance:g}% of its earlier {show_mw(before_mw)} MW,"
    return [cards.returned(window, rule, is_back, what, deployment, start=last.ends, due=due)]
