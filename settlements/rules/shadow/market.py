"""The day's clock and prices, arranged once for all of its Resources."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, hours_of, intervals_of, start_of_hour, to_epoch_ms
from settlements.rules.shadow.inputs import ZERO, ByStart, Day, ResourceDay, RunPrices
from settlements.rules.shadow.results import NotSettled
from settlements.rules.shadow.steps import INTERVAL_MS, Floats, Pieces, Steps, picked

PRICE_STANDS_FOR_MS = 360_000  # little more than a SCED run, so that a run whose price is missing shows as a gap
NO_DAM_AWARDS = "its day-ahead awards are not known"
NO_SETTLEMENT_POINT = "its Settlement Point is not known"


class RunPrice(NamedTuple):
    steps: Steps
    prices: Floats

    def over(self, pieces: Pieces) -> Floats:
        return picked(self.prices, self.steps.rows_at(pieces.starts))


UNPRICED = RunPrice(Steps([]), np.empty(0))


class Market:
    def __init__(self, day: Day) -> None:
        self.day, self.prices = day, day.prices
        self.starts = [
            start for start in intervals_of(day.day) if day.until is None or start + SETTLEMENT_INTERVAL <= day.until
        ]
        self.hours = [start_of_hour(start) for start in self.starts]  # one for each interval
        self.edges = to_epoch_ms(hours_of(day.day)[0]) + INTERVAL_MS * np.arange(len(self.starts) + 1)
        self.sced_mcpc = _run_prices(day.prices.sced_mcpc)
        self.sced_lmp = _run_prices(day.prices.sced_lmp)
        self.sced_adders = _run_prices(day.prices.sced_adders)
        priced = [*self.sced_mcpc.values(), *self.sced_lmp.values(), *self.sced_adders.values(), UNPRICED]
        self.priced_runs_ms = np.unique(np.concatenate([each.steps.starts for each in priced]))

    def by_interval(self, prices: Mapping[str, ByStart], key: str | None) -> list[Decimal | None]:
        known = prices.get(key or "", {})
        return [known.get(start) for start in self.starts]

    def day_ahead(self, resource: ResourceDay, by_hour: ByStart) -> list[Decimal | None]:
        """For each interval, its hour's award."""
        known = set(self.hours if resource.dam_hours is None else resource.dam_hours)
        return [by_hour.get(hour, ZERO if hour in known else None) for hour in self.hours]


def _run_prices(given: Mapping[str, RunPrices]) -> dict[str, RunPrice]:
    return {
        key: RunPrice(Steps(runs.at_ms, PRICE_STANDS_FOR_MS), np.array(runs.prices, dtype=float))
        for key, runs in given.items()
    }


def gap(resource: ResourceDay, stream: str, determinant: str, reason: str, start: datetime) -> NotSettled:
    return NotSettled(resource.qse, resource.name, stream, determinant, reason, start, start + SETTLEMENT_INTERVAL)


def no_point_price(point: str | None, market: str = "real-time") -> str:
    return f"there is no {market} price for {point}" if point else NO_SETTLEMENT_POINT
