"""Balancing Up Load: its base load, its performance and its standing. Zonal Protocols 6.10.5.2."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean

WEEKDAYS, OTHER_DAYS = 10, 6
LOOKS_BACK = timedelta(days=90)
LEAST_PERCENT, FAILED_DAYS, TESTS_IN_A_YEAR = 90, 3, 3
YEAR, WAIT = timedelta(days=365), timedelta(days=90)


def like_days(day: date, *, instructed: Collection[date], holidays: Collection[date]) -> list[date]:
    """Those whose readings give the day's base load. None, if there are too few."""

    def is_working(each: date) -> bool:
        return each.weekday() < 5 and each not in holidays

    earlier = (day - timedelta(back) for back in range(1, LOOKS_BACK.days + 1))
    count = WEEKDAYS if is_working(day) else OTHER_DAYS
    alike = [each for each in earlier if is_working(each) == is_working(day) and each not in instructed][:count]
    return alike if len(alike) == count else []


def base_load(
    day: date, readings: Mapping[date, float], *, instructed: Collection[date], holidays: Collection[date]
) -> float | None:
    """The mean for one interval over the like days before. None if any of them has no reading."""
    alike = like_days(day, instructed=instructed, holidays=holidays)
    if alike and all(each in readings for each in alike):
        return fmean(readings[each] for each in alike)
    return None


@dataclass(frozen=True)
class Performance:
    base_mwh: float
    metered_mwh: float
    instructed_mwh: float
    is_satisfactory: bool

    @property
    def percent(self) -> float:
        return round((self.base_mwh - self.metered_mwh) / self.instructed_mwh * 100, 3)


def perform(intervals: Sequence[tuple[float | None, float | None, float]]) -> Performance | None:
    """From the base load, metered MWh and instructed MW of each deployed interval of the first hour."""
    known = [(base, metered, mw / 4) for base, metered, mw in intervals if base is not None and metered is not None]
    if len(known) < len(intervals):
        return None
    base, metered, instructed = map(sum, zip(*known, strict=True))
    return Performance(
        base, metered, instructed, all(round(base - cut - metered, 6) >= 0 for base, metered, cut in known)
    )


def disqualified_since(days: Iterable[tuple[date, bool, Performance | None]]) -> date | None:
    """From each day in order, and whether it was a requalification test."""
    since, failures = None, list[date]()
    for day, is_test, performance in days:
        if performance and is_test:
            if performance.is_satisfactory:
                since, failures = None, []
        elif performance and since is None and performance.percent < LEAST_PERCENT:
            failures = [earlier for earlier in failures if day - earlier < YEAR] + [day]
            since = day if len(failures) >= FAILED_DAYS else None
    return since
