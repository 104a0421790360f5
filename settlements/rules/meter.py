"""A load's response from samples of its meter, by the same measure as a real deployment."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.parameters import Parameters
from settlements.rules import cards, non_spin, rrs
from settlements.rules.cards import Card
from settlements.rules.window import MINUTE, Window, second_of_hour

SHORTEST_HOLD = 30 * MINUTE


@dataclass(frozen=True)
class Metered:
    window: Window
    card: Card
    baseline_mw: float | None


def score_meter(
    samples: Sequence[tuple[datetime, float]],
    *,
    service: str,
    requested_mw: float,
    instructed_at: datetime,
    recalled_at: datetime,
    parameters: Parameters,
) -> Metered:
    """A meter is read at its own pace, so a sample holds for three of its usual steps, and at least half an hour."""
    by_second = {(at - instructed_at).total_seconds(): mw for at, mw in samples}
    times, end = np.array(sorted(by_second)), round((recalled_at - instructed_at).total_seconds())
    values = np.array([by_second[at] for at in times])
    window = Window(-cards.BEFORE, end, parameters, second_of_hour=second_of_hour(instructed_at))
    hold = max(3 * float(np.median(np.diff(times))) if len(times) > 1 else 0, SHORTEST_HOLD)
    baseline = window.mean(window.held(times, values, hold), -cards.BEFORE, 0)
    since = window.held(
        times[times >= 0], values[times >= 0], hold
    )  # a reading from before says nothing of the response
    response, band = (np.nan if baseline is None else baseline) - since, cards.band_of(window)
    rule, start = (
        (rrs.RESPONSE, "rrs_response_minutes")
        if service == Service.RRS
        else (non_spin.RESPONSE, "non_spin_delivery_minutes")
    )
    criterion = window.in_band(rule, response, requested_mw, band, start=window.after(start), end=end)
    return Metered(window, Card([criterion], {"Response": response}, cards.band_limits(band, requested_mw)), baseline)
