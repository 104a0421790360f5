"""What a zonal portfolio is measured against while its RRS or Non-Spin is out. Zonal Protocols 6.10.5.4 to 6.10.5.6."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ercot_ops.core.rules.market_time import HOUR, SETTLEMENT_INTERVAL, start_of_hour
from ercot_ops.market.queries import zonal
from settlements.models import Event, EventKind
from settlements.queries.instructed import Instructions
from settlements.rules import instructed, sce
from settlements.rules.cards import Unit
from settlements.rules.instructed import Order
from settlements.rules.portfolio import Portfolio
from settlements.rules.window import Excuse, Trace, Window


def measured_against(
    event: Event,
    window: Window,
    generators: Mapping[int, Unit],
    *,
    own_orders: Sequence[Order],
    other_orders: Sequence[Order],
) -> tuple[Window, Portfolio]:
    """The window comes back with the ramps of the other reserves and of tests excused, as 6.10.6(4) and (5) ask."""
    instructions = Instructions(event.started_at, window)
    owed = instructions.to(event.qse, generators)
    others = owed.total + owed.regulation_lead - instructed.ordered_mw(window, own_orders)
    ended = instructed.ordered_mw(window, [order for order in own_orders if order.end < 0])
    ramps = _ramps(instructions.tests(event.qse), "the ramp of a qualification test")
    if event.kind == EventKind.RRS:
        ramps = [*_ramps(other_orders, "the ramp of a Non-Spin instruction"), *ramps]
        ramps = [window.in_whole_intervals(ramp) for ramp in ramps]
    else:
        ramps = [*_ramps(other_orders, "the ramp of an RRS instruction"), *ramps]
    portfolio = Portfolio(_base_power(event, window), np.round(others, 6), ended)
    return replace(window, excuses=[*window.excuses, *ramps]), portfolio


def _ramps(orders: Iterable[Order], reason: str) -> list[Excuse]:
    return [Excuse(at, at + order.ramp, reason) for order in orders for at in (order.start, order.end) if at < np.inf]


def _base_power(event: Event, window: Window) -> Trace | None:
    """None if it had no schedule when it was instructed."""
    origin, first_hour = event.started_at, start_of_hour(event.started_at)
    hours = [first_hour + HOUR * n for n in range((origin + timedelta(seconds=window.now) - first_hour) // HOUR + 1)]
    levels = zonal.schedules((first_hour - HOUR, hours[-1] + 2 * HOUR)).get(event.qse.code, {})
    base = np.full(len(window.seconds), np.nan)
    for hour in hours:
        start = (hour - origin).total_seconds()
        within = window.during(start, start + HOUR.total_seconds())
        around = [levels.get(hour + SETTLEMENT_INTERVAL * n, np.nan) for n in range(-1, 5)]
        base[within] = sce.base_power(around, window.seconds[within] - start)
    return None if np.isnan(base[-window.first]) else base
