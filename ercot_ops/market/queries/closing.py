"""When a dataset closes to its QSE. After that only staff correct it."""

from collections.abc import Callable
from datetime import datetime

from ercot_ops.core.rules.market_time import HOUR, day_bounds, operating_day
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.queries import hourly, positions
from ercot_ops.market.rules.cop import is_in_operating_period
from ercot_ops.market.rules.facts import Finding, Row

# Given a row and the one that it would replace, says why it is too late for that change, if it is.
Gate = Callable[[Row, Row | None], Finding | None]


def _at_the_end_of_its_hour(period: hourly.Period, now: datetime) -> Gate:
    def gate(row: Row, stored: Row | None) -> Finding | None:
        if row["interval_start"] + HOUR <= now:
            return Finding("interval_start", "This hour is over, and cannot be changed.")
        return None

    return gate


def _with_the_day_ahead_results(period: hourly.Period, now: datetime) -> Gate:
    """Protocols 6.4.8.1(3). The DAM clears a day at once, so a result for any hour closes them all."""
    whole_days = day_bounds(operating_day(period[0]))[0], day_bounds(operating_day(period[1] - HOUR))[1]
    posted_days = {operating_day(hour) for hour in positions.hours_with_dam_results(whole_days)}

    def gate(row: Row, stored: Row | None) -> Finding | None:
        day = operating_day(row["interval_start"])
        standing_mw = stored["mw"] if stored else 0
        if day not in posted_days or row["mw"] == standing_mw:
            return None
        return Finding(
            "mw",
            f"The DAM results for {day} are posted, so this stays at {show_mw(standing_mw)} MW (6.4.8.1(3)). "
            "Only the market operator can correct it.",
        )

    return gate


def _with_the_adjustment_period(period: hourly.Period, now: datetime) -> Gate:
    """A QSE that could change its schedule once it knew its output would never have a Schedule Control Error."""

    def gate(row: Row, stored: Row | None) -> Finding | None:
        if is_in_operating_period(row["interval_start"], now):
            cause = "This hour's Adjustment Period has closed. Only the market operator can correct its schedule."
            return Finding("interval_start", cause)
        return None

    return gate


# What closes a dataset other than the end of its hour. Each reads what it needs once, for a whole submission.
_CLOSINGS: dict[Dataset, Callable[[hourly.Period, datetime], Gate]] = {
    datasets.SELF_ARRANGED: _with_the_day_ahead_results,
    datasets.ZONE_SCHEDULES: _with_the_adjustment_period,
}


class Closing:
    """The gates of one dataset, for some hours."""

    def __init__(self, dataset: Dataset, period: hourly.Period, now: datetime) -> None:
        self._gates: list[Gate] = []
        if not dataset.is_after_the_fact:
            self._gates.append(_at_the_end_of_its_hour(period, now))
        if dataset in _CLOSINGS:
            self._gates.append(_CLOSINGS[dataset](period, now))

    def objection(self, row: Row, stored: Row | None) -> Finding | None:
        for gate in self._gates:
            finding = gate(row, stored)
            if finding:
                return finding
        return None
