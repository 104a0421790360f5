"""A month of set point scores, and whether it can still pass. Protocols 8.1.1.4.1(4) and (6) to (9)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import floor

import numpy as np

from capacity_monitor.rules.fleet import MW
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import show_number
from settlements.rules.set_points import Intervals, Measure, Outcome

FAILURES_IN_AN_EEA = 3
FEWEST_FAILURES_TO_WARN = 12  # an hour's. Early in a month, any failure is a large share
BANDS = ("under_2_5", "to_5", "over_5")  # of error, in which ERCOT posts shares of intervals
_BAND_EDGES = 2.5, 5


class Standing(StrEnum):
    """Gravest first. Only a month that is over has passed."""

    FAILED = "failed"
    AT_RISK = "at_risk"
    NOT_SCORED = "not_scored"
    ON_TRACK = "on_track"
    PASSED = "passed"


@dataclass(frozen=True)
class Tally:
    """Counts of one Resource's intervals."""

    outcomes: Counter[Outcome] = field(default_factory=Counter)
    bands: Counter[tuple[str, str]] = field(default_factory=Counter)  # by "mw" or "percent", and band
    eea_failures: Counter[int] = field(default_factory=Counter)  # by the EEA's first interval
    without_frequency: int = 0  # that were scored

    @classmethod
    def of(cls, intervals: Intervals, numbers: range, eeas: Sequence[range] = ()) -> "Tally":
        """`intervals` has one Resource's row."""
        is_scored = intervals.outcomes <= Outcome.FAILED
        failed = (numbers.start + np.flatnonzero(intervals.outcomes == Outcome.FAILED)).tolist()
        counts = np.bincount(intervals.outcomes, minlength=len(Outcome)).tolist()
        return cls(
            Counter(dict(zip(Outcome, counts, strict=True))),
            _bands("mw", intervals.error_mw[is_scored]) + _bands("percent", intervals.error_percent[is_scored]),
            Counter(eea.start for eea in eeas for number in failed if number in eea),
            int(np.isnan(intervals.response_mw[is_scored]).sum()),
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.outcomes + other.outcomes,
            self.bands + other.bands,
            self.eea_failures + other.eea_failures,
            self.without_frequency + other.without_frequency,
        )

    @property
    def passed(self) -> int:
        return self.outcomes[Outcome.PASSED]

    @property
    def failed(self) -> int:
        return self.outcomes[Outcome.FAILED]

    @property
    def scored(self) -> int:
        return self.passed + self.failed

    @property
    def pass_percent(self) -> float | None:
        """Rounded down, so that a month that fails never shows the share that it needed."""
        return self.passed * 10_000 // self.scored / 100 if self.scored else None

    def band_percent(self, unit: str, band: str) -> float | None:
        total = sum(self.bands[unit, each] for each in BANDS)
        return round(100 * self.bands[unit, band] / total, 2) if total else None


def _bands(unit: str, errors: MW) -> Counter[tuple[str, str]]:
    low, high = _BAND_EDGES
    within = errors < low, (low <= errors) & (errors <= high), high < errors
    return Counter({(unit, band): int(each.sum()) for band, each in zip(BANDS, within, strict=True)})


@dataclass(frozen=True)
class Month:
    measure: Measure
    tally: Tally
    intervals_left: int
    parameters: Parameters
    eea_under_way: int | None = None  # its first interval

    @property
    def needed_percent(self) -> float:
        return self.parameters[self.measure.month_percent]

    @property
    def failures_left(self) -> int:
        """How many more may fail, if every interval to come is scored. Under zero, the month cannot pass."""
        allowed = (self.tally.scored + self.intervals_left) * (100 - self.needed_percent) / 100
        return floor(round(allowed, 6)) - self.tally.failed

    @property
    def most_failed_in_an_eea(self) -> int:
        return max(self.tally.eea_failures.values(), default=0)

    @property
    def standing(self) -> Standing:
        if not self.tally.scored:
            return Standing.NOT_SCORED
        if self.failures_left < 0 or self.most_failed_in_an_eea > FAILURES_IN_AN_EEA:
            return Standing.FAILED
        if not self.intervals_left:
            return Standing.PASSED
        return Standing.AT_RISK if self._failed_in_this_eea or self._is_failing_too_often else Standing.ON_TRACK

    @property
    def _failed_in_this_eea(self) -> int:
        return 0 if self.eea_under_way is None else self.tally.eea_failures[self.eea_under_way]

    @property
    def _is_failing_too_often(self) -> bool:
        allowed_so_far = self.tally.scored * (100 - self.needed_percent) / 100
        warned_from = round(allowed_so_far * self.parameters["set_point_warning_percent"] / 100, 6)
        is_telling = self.tally.failed >= min(FEWEST_FAILURES_TO_WARN, self.failures_left)
        return self.tally.failed > 0 and is_telling and self.tally.failed >= warned_from

    @property
    def sentence(self) -> str:
        if not self.tally.scored:
            return "No interval was scored."
        share = (
            f"{self.measure.name} passed in {show_number(self.tally.pass_percent)}% of {self.tally.scored:,} scored "
            f"intervals, and the month needs {show_number(self.needed_percent)}%."
        )
        if self.most_failed_in_an_eea > FAILURES_IN_AN_EEA:
            return f"{share} {self.most_failed_in_an_eea} failed in one EEA, which allows {FAILURES_IN_AN_EEA}."
        if not self.intervals_left:
            return share
        if self.failures_left < 0:
            return f"{share} It can no longer reach that."
        if self._failed_in_this_eea:
            return f"{share} {self._failed_in_this_eea} failed in this EEA, which allows {FAILURES_IN_AN_EEA}."
        return f"{share} At most {self.failures_left:,} more may fail."
