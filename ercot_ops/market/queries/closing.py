"""When a dataset closes to its QSE. After that only staff correct it."""

from collections.abc import Callable
from datetime import datetime
from functools import cache, cached_property
from typing import Any

from ercot_ops.core.rules.market_time import HOUR, SETTLEMENT_INTERVAL, day_bounds, operating_day
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import Claim
from ercot_ops.market.queries import hourly, positions
from ercot_ops.market.rules.cop import is_in_operating_period
from ercot_ops.market.rules.facts import Finding, Row

# Given a row and the one that it would replace, says why it is too late for that change, if it is.
Gate = Callable[[Row, Row | None], Finding | None]
# Higher apps add to these. Given a QSE, a zone and the time, each gives the Settlement Intervals that it has judged.
judged_readings: set[Callable[[str, str, datetime], set[datetime]]] = set()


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
            cause = (
                "This hour's Adjustment Period has closed, so this is firm. Only the market operator can correct it."
            )
            return Finding("interval_start", cause)
        return None

    return gate


def _when_its_hour_begins(period: hourly.Period, now: datetime) -> Gate:
    """A trade moves the responsibility that the hour is charged on."""

    def gate(row: Row, stored: Row | None) -> Finding | None:
        if row["interval_start"] <= now:
            return Finding("interval_start", "This hour has begun. Only the market operator can correct its trades.")
        return None

    return gate


def _once_judged(period: hourly.Period, now: datetime) -> Gate:
    @cache
    def judged(qse: str, zone: str) -> set[datetime]:
        return {start for source in judged_readings for start in source(qse, zone, now)}

    def gate(row: Row, stored: Row | None) -> Finding | None:
        start = row["interval_start"] + SETTLEMENT_INTERVAL * (row["interval"] - 1)
        if start in judged(row["qse"], row["zone"]):
            cause = "A deployment or test has been judged on this reading. Only the market operator can correct it."
            return Finding("metered_mwh", cause)
        return None

    return gate


def _posted_by_staff(dataset: Dataset, period: hourly.Period) -> set[Any]:
    """The keys of the rows that staff have given, other than in an import that is withdrawn."""
    withdrawn = Claim.objects.filter(of_import__withdrawal__isnull=False, submission__isnull=False)
    versions = hourly.given_by_staff(hourly.versions(dataset, period))
    standing = versions.exclude(submission__in=withdrawn.values("submission"))
    return {dataset.key_of(row) for row in standing.values("interval_start", *dataset.layout.key)}


# What closes a dataset other than the end of its hour. Each reads what it needs once, for a whole submission.
_CLOSINGS: dict[Dataset, Callable[[hourly.Period, datetime], Gate]] = {
    datasets.SELF_ARRANGED: _with_the_day_ahead_results,
    datasets.TRADES: _when_its_hour_begins,
    datasets.ZONE_SCHEDULES: _with_the_adjustment_period,
    datasets.BALANCING_BIDS: _with_the_adjustment_period,
    datasets.LOAD_READINGS: _once_judged,
}


class Closing:
    """The gates of one dataset, for some hours."""

    def __init__(self, dataset: Dataset, period: hourly.Period, now: datetime) -> None:
        self._dataset, self._period = dataset, period
        self._gates: list[Gate] = [
            self._once_staff_post_it if dataset.is_after_the_fact else _at_the_end_of_its_hour(period, now)
        ]
        if dataset in _CLOSINGS:
            self._gates.append(_CLOSINGS[dataset](period, now))

    @cached_property
    def _posted(self) -> set[Any]:
        return _posted_by_staff(self._dataset, self._period)

    def _once_staff_post_it(self, row: Row, stored: Row | None) -> Finding | None:
        if stored and self._dataset.key_of(row) in self._posted:
            return Finding("interval_start", "The market operator has posted this, and alone can correct it.")
        return None

    def closes_by_posting(self, row: Row) -> bool:
        """Whether staff close it by giving it, even with the value that its QSE gave."""
        return self._dataset.is_after_the_fact and self._dataset.key_of(row) not in self._posted

    def objection(self, row: Row, stored: Row | None) -> Finding | None:
        for gate in self._gates:
            finding = gate(row, stored)
            if finding:
                return finding
        return None
