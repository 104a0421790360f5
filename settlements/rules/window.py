"""The time around an event, one value for each second, and the three shapes that nearly every criterion has.

Each sample holds until the next, so a mean over seconds is weighted by time. NaN is a second with no data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import show_mw, show_number

Trace = NDArray[np.float64]
MINUTE, HOUR = 60, 3600
INTERVAL = 15 * MINUTE  # a Settlement Interval


class Result(StrEnum):
    """The first that any criterion has is the event's."""

    FAILED = "failed"
    PENDING = "pending"
    NOT_SCORED = "not_scored"
    EXCLUDED = "excluded"
    PASSED = "passed"

    @property
    def label(self) -> str:
        return self.replace("_", " ").capitalize()


class Rule(NamedTuple):
    name: str
    title: str
    reference: str


@dataclass(frozen=True)
class Criterion:
    rule: Rule
    result: Result
    sentence: str
    due: int | None  # when it is decided. None while that waits for a recall
    value: float | None = None


class Excuse(NamedTuple):
    start: float
    end: float
    reason: str


class Band(NamedTuple):
    """What a response is held to, second by second. Both ends are included."""

    low_percent: float
    high_percent: float
    asked_mw: Trace
    highest_mw: Trace  # more than is asked, while a partial recall or a further deployment is being carried out

    def holds(self, response: Trace, seconds: NDArray[np.bool_]) -> bool:
        """On the mean of these seconds."""
        mean = float(response[seconds].mean())
        is_enough = percent(mean, float(self.asked_mw[seconds].mean())) >= self.low_percent
        return is_enough and percent(mean, float(self.highest_mw[seconds].mean())) <= self.high_percent

    @property
    def words(self) -> str:
        return f"{show_number(self.low_percent)}% to {show_number(self.high_percent)}%"


def worst(criteria: Sequence[Criterion]) -> Criterion:
    return min(criteria, key=lambda criterion: list(Result).index(criterion.result))


def overall(criteria: Sequence[Criterion]) -> Result:
    return worst(criteria).result if criteria else Result.PENDING


def second_of_hour(instant: datetime) -> int:
    return round(instant.timestamp()) % HOUR


def minutes(seconds: float) -> str:
    return show_number(round(seconds / MINUTE, 1))


@dataclass(frozen=True)
class Window:
    """Seconds are counted from the event, and run from `first` to `now`."""

    first: int
    now: int
    parameters: Parameters
    excuses: Sequence[Excuse] = ()
    second_of_hour: int = 0  # of the event, which places the Settlement Intervals

    @property
    def seconds(self) -> NDArray[np.int64]:
        return np.arange(self.first, self.now + 1)

    def after(self, parameter: str) -> int:
        return round(self.parameters[parameter] * MINUTE)

    def held(self, times: ArrayLike, values: ArrayLike, longest: float | None = None) -> Trace:
        instants, seconds = np.append(-np.inf, times), self.seconds
        latest = np.searchsorted(instants, seconds, side="right") - 1
        is_fresh = seconds - instants[latest] < (longest or self.parameters["score_gap_seconds"])
        return np.where(is_fresh, np.append(np.nan, values)[latest], np.nan)

    def part(self, trace: Trace, start: int, end: int) -> Trace:
        return trace[max(start - self.first, 0) : max(end - self.first, 0)]

    def mean(self, trace: Trace, start: int, end: int) -> float | None:
        """None if too much of the period has no data."""
        part = self.part(trace, start, end)
        known = part[~np.isnan(part)]
        is_enough = len(known) and len(known) * 100 >= (end - start) * self.parameters["score_coverage_percent"]
        return float(known.mean()) if is_enough else None

    def during(self, start: float, end: float) -> NDArray[np.bool_]:
        seconds = self.seconds
        return (start <= seconds) & (seconds < end)

    def intervals(self, start: int, end: int) -> list[tuple[int, int]]:
        """The period, cut at each Settlement Interval. Less than a minute at either end joins its neighbour."""
        first_cut = start + -(start + self.second_of_hour) % INTERVAL
        cuts = [cut for cut in range(first_cut, end, INTERVAL) if start + MINUTE <= cut <= end - MINUTE]
        return list(pairwise([start, *cuts, end]))

    def in_whole_intervals(self, excuse: Excuse) -> Excuse:
        """Widened to each Settlement Interval that it touches."""
        start, end = excuse.start + self.second_of_hour, excuse.end + self.second_of_hour
        return Excuse(excuse.start - start % INTERVAL, excuse.end + -end % INTERVAL, excuse.reason)

    def lasting(self, is_met: Trace, due: int) -> Trace:
        """Met only where it then stayed so for a Settlement Interval, or until `due`. A gap proves neither."""
        seconds = self.seconds
        until = np.minimum(seconds + INTERVAL, due + 1)
        lapses = np.append(seconds[is_met == 0], self.now + 1)
        stays = lapses[np.searchsorted(lapses, seconds)] >= until
        met_so_far = np.append(0, np.cumsum(is_met == 1))
        shown = met_so_far[np.clip(until - self.first, 0, len(seconds))] - met_so_far[:-1]
        is_shown = shown * 100 >= (until - seconds) * self.parameters["score_coverage_percent"]
        return np.where(stays & ~is_shown, np.nan, where_known(stays, is_met))

    def excuse_at(self, second: int) -> Excuse | None:
        return next((excuse for excuse in self.excuses if excuse.start <= second < excuse.end), None)

    def judged(self, rule: Rule, passed: bool, sentence: str, due: int, value: float | None = None) -> Criterion:
        """Only what fails can be excluded, Protocols 6.10.6."""
        if not passed and (excuse := self.excuse_at(due)):
            return Criterion(rule, Result.EXCLUDED, f"{sentence} That is excluded: {excuse.reason}.", due, value)
        return Criterion(rule, Result.PASSED if passed else Result.FAILED, sentence, due, value)

    def by_deadline(
        self, rule: Rule, is_met: Trace, what: str, *, due: int, start: int = 0, cut_short: int | None = None
    ) -> Criterion:
        """For what need only be reached once. `is_met` is 1, 0 or NaN. `what` completes "Telemetry showed"."""
        allowed = minutes(due - start)
        met = np.flatnonzero(self.part(is_met, start, due + 1) == 1)
        if met.size:
            return self.judged(
                rule, True, f"Telemetry showed {what} after {minutes(met[0])} of the {allowed} minutes allowed.", due
            )
        if cut_short is not None and cut_short < due:
            return Criterion(rule, Result.NOT_SCORED, "A later instruction came before the time was up.", cut_short)
        if self.now < due:
            return Criterion(rule, Result.PENDING, f"Telemetry must show {what} within {allowed} minutes.", due)
        if self.mean(is_met, start, due) is None or np.isnan(is_met[due - self.first]):
            return Criterion(
                rule, Result.NOT_SCORED, f"There is too little telemetry to tell whether it showed {what}.", due
            )
        return self.judged(rule, False, f"Telemetry did not show {what} within {allowed} minutes.", due)

    def at_deadline(
        self, rule: Rule, is_met: Trace, what: str, *, due: int, cut_short: int | None = None, ended: int | None = None
    ) -> Criterion:
        """For what must be so when the time is up, and not just once before.

        Nothing is owed after `cut_short`. It is also enough that it was so when the deployment `ended` early.
        """
        allowed = minutes(due)
        for end in (ended, cut_short):
            if end is not None and end < due and end <= self.now and 1 in self.part(is_met, end - MINUTE, end + 1):
                sentence = f"Telemetry showed {what} when the deployment ended, at minute {minutes(end)}."
                return Criterion(rule, Result.PASSED, sentence, end)
        if cut_short is not None and cut_short < due and cut_short <= self.now:
            return Criterion(rule, Result.NOT_SCORED, "The deployment ended before the time was up.", cut_short)

        pending = f"Telemetry must show {what} within {allowed} minutes, and when they are up."
        if self.now < due:
            return Criterion(rule, Result.PENDING, pending, due)
        so_far = self.part(is_met, 0, due + 1)
        if so_far[-1] == 1:
            since = np.flatnonzero(np.append(np.nan, so_far) != 1)[-1]
            sentence = f"Telemetry showed {what} after {minutes(since)} of the {allowed} minutes allowed."
            return Criterion(rule, Result.PASSED, sentence, due)
        if np.isnan(so_far[-1]):
            # A short silence hides nothing, if it was not so on either side of it.
            slack = round(due * (100 - self.parameters["score_coverage_percent"]) / 100)
            before, after = _known(self.part(is_met, due - slack, due)), _known(self.part(is_met, due, due + slack))
            if before[-1:] == [0] and not after and self.now < due + slack:
                return Criterion(rule, Result.PENDING, pending, due + slack)
            if before[-1:] + after[:1] != [0, 0]:
                sentence = f"There is too little telemetry to tell whether it showed {what}."
                return Criterion(rule, Result.NOT_SCORED, sentence, due)
        if 1 in so_far:
            return self.judged(rule, False, f"Telemetry no longer showed {what} when {allowed} minutes were up.", due)
        return self.judged(rule, False, f"Telemetry did not show {what} within {allowed} minutes.", due)

    def in_band(
        self,
        rule: Rule,
        response: Trace,
        requested_mw: float,
        band: tuple[float, float],
        *,
        start: int,
        end: int | None,
    ) -> Criterion:
        """`maintained`, for a request that does not change."""
        asked = np.full(len(response), requested_mw)
        return self.maintained(rule, response, Band(*band, asked, asked), start=start, end=end)

    def maintained(self, rule: Rule, response: Trace, band: Band, *, start: int, end: int | None) -> Criterion:
        """Judges each Settlement Interval from `start` to `end`, which is None until the recall.

        One that fails decides it at once, so nothing that is sent or withheld later makes up for it.
        """
        if end is not None and end <= start:
            return Criterion(
                rule, Result.NOT_SCORED, f"It ended before minute {minutes(start)}, when measuring starts.", end
            )
        is_over = end is not None and end <= self.now
        periods = self.intervals(start, self.now + INTERVAL if end is None else end)
        finished = [period for period in periods if is_over or period[1] + MINUTE <= self.now]
        judged = [
            self._in_interval(rule, response, band, *period)
            for period in finished
            if self.part(band.asked_mw, *period).any()
        ]
        if not is_over and overall(judged) != Result.FAILED:
            sentence = (
                f"In each Settlement Interval from minute {minutes(start)} until it ends, the response "
                f"must be {band.words} of {show_mw(band.asked_mw[-1])} MW."
            )
            return Criterion(rule, Result.PENDING, sentence, end)
        if not judged:
            return Criterion(rule, Result.NOT_SCORED, "Nothing was asked for in the time that is measured.", end)
        deciding, last = worst(judged), finished[-1][1]
        mean = self.mean(response, start, last)
        if deciding.result == Result.PASSED:
            sentence = self._averaged(response, band, start, last) + " Each Settlement Interval passed."
            return Criterion(rule, Result.PASSED, sentence, last, mean)
        return Criterion(rule, deciding.result, deciding.sentence, last, mean)

    def _in_interval(self, rule: Rule, response: Trace, band: Band, start: int, end: int) -> Criterion:
        if self.mean(response, start, end) is None:
            sentence = (
                f"There is too little data to measure the response from minute {minutes(start)} to {minutes(end)}."
            )
            return Criterion(rule, Result.NOT_SCORED, sentence, end)
        sentence = self._averaged(response, band, start, end)
        counted = self.during(start, end) & ~np.isnan(response) & (band.asked_mw > 0)
        if not counted.any() or band.holds(response, counted):
            return Criterion(rule, Result.PASSED, sentence, end)
        excuses = [excuse for excuse in self.excuses if excuse.start < end and excuse.end > start]
        for excuse in excuses:
            counted &= ~self.during(excuse.start, excuse.end)
        if excuses and (not counted.any() or band.holds(response, counted)):
            sentence += f" The time that fails is excluded: {excuses[0].reason}."
            return Criterion(rule, Result.EXCLUDED, sentence, end)
        return Criterion(rule, Result.FAILED, sentence, end)

    def _averaged(self, response: Trace, band: Band, start: int, end: int) -> str:
        mean = float(np.nanmean(self.part(response, start, end)))
        asked_mw = float(self.part(band.asked_mw, start, end).mean())
        return (
            f"From minute {minutes(start)} to {minutes(end)}, the response averaged {show_mw(mean)} MW: "
            f"{show_number(percent(mean, asked_mw))}% of {show_mw(asked_mw)} MW, where {band.words} is needed."
        )


def _known(trace: Trace) -> list[float]:
    return list(trace[~np.isnan(trace)])


def percent(mw: float, of_mw: float) -> float:
    return round(mw / of_mw * 100, 3)


def where_known(condition: NDArray[np.bool_], known: Trace) -> Trace:
    return np.where(np.isnan(known), np.nan, condition)


def at_least(trace: Trace, limit: Trace | float) -> NDArray[np.bool_]:
    return np.round(trace - limit, 6) >= 0
