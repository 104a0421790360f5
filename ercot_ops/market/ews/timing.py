"""The hours that an item's blocks and points cover. They are counted before any is turned into a row."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import pairwise
from math import ceil

from ercot_ops.core.rules.market_time import HOUR, central_label, day_bounds, from_central, start_of_hour
from ercot_ops.core.tables.layout import Problem, UnreadableFile
from ercot_ops.market.ews.documents import Element, text

LONGEST_BLOCK_HOURS = 32 * 24
# Blocks that overlap make work and no new rows, so the limit on rows does not bound them.
MOST_ITEM_HOURS = 10_000
MOST_FILE_HOURS = 1_500_000


class BadItem(Exception):
    def __init__(self, element: Element, message: str) -> None:
        super().__init__(message)
        self.problem = Problem(element.sourceline, str(element.tag)[:80], message)


@dataclass(frozen=True)
class Span:
    element: Element
    start: datetime
    end: datetime

    @property
    def hour_count(self) -> int:
        """Of the hours that it touches."""
        return ceil((self.end - start_of_hour(self.start)) / HOUR)

    def require_whole_hours(self) -> None:
        is_whole = self.start == start_of_hour(self.start) and self.end == start_of_hour(self.end)
        if not (is_whole and 0 < self.hour_count <= LONGEST_BLOCK_HOURS):
            raise BadItem(self.element, f"must cover from 1 to {LONGEST_BLOCK_HOURS} whole hours")

    @property
    def hours(self) -> list[datetime]:
        first = start_of_hour(self.start)
        return [first + HOUR * count for count in range(self.hour_count)]


class Timing:
    """Reads the times of one file's items, each in turn."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._file_hours = self._item_hours = 0
        self._days: list[date] = []

    def begin_item(self, item: Element, *trading_dates: str | None) -> None:
        """Its hours must lie in each date that is given: an award has one of its own, besides its set's."""
        self._item_hours = 0
        self._days = [_trading_date(item, given) for given in trading_dates if given]

    def blocks(self, item: Element, tag: str) -> list[Span]:
        spans = []
        for block in item.iterfind(tag):
            span = Span(block, _instant(block, "startTime"), _instant(block, "endTime"))
            span.require_whole_hours()
            spans.append(self._counted(span))
        return self._within_the_day(spans)

    def points(self, item: Element, schedule: Element) -> list[Span]:
        """In the file's order. A point holds until its own ending, or else the next point, or the schedule's end."""
        starts = [(point, _instant(point, "time")) for point in schedule.iterfind("TmPoint")]
        following = dict(pairwise(sorted({start for _, start in starts})))
        spans = []
        for point, start in starts:
            if text(point, "ending"):
                end = _instant(point, "ending")
            elif start in following:
                end = following[start]
            else:
                end = _instant(schedule if text(schedule, "endTime") else item, "endTime")
            if end == start:  # as in ERCOT's own example of a load ratio share
                end = start + HOUR
            if not start < end <= start + HOUR * LONGEST_BLOCK_HOURS:
                raise BadItem(point, f"must end after it starts, and within {LONGEST_BLOCK_HOURS} hours")
            spans.append(self._counted(Span(point, start, end)))
        return self._within_the_day(spans)

    def _counted(self, span: Span) -> Span:
        count = span.hour_count
        self._item_hours += count
        self._file_hours += count
        if self._item_hours > MOST_ITEM_HOURS:
            raise self._over_the_limit(span, f"{MOST_ITEM_HOURS:,} hours in one item")
        if self._file_hours > MOST_FILE_HOURS:
            raise self._over_the_limit(span, f"{MOST_FILE_HOURS:,} hours in one file")
        return span

    def _over_the_limit(self, span: Span, limit: str) -> UnreadableFile:
        cause = f"the blocks and points add up to more than the limit of {limit}"
        return UnreadableFile(f"{self._name}: line {span.element.sourceline}: {cause}")

    def _within_the_day(self, spans: list[Span]) -> list[Span]:
        for day in self._days:
            first, last = day_bounds(day)
            for span in spans:
                if span.start < first or span.end > last:
                    times = f"runs from {central_label(span.start)} to {central_label(span.end)}"
                    advice = "check its dates and their offsets from UTC"
                    raise BadItem(span.element, f"{times}, which is not within the tradingDate {day}; {advice}")
        return spans


def day_named(given: str) -> date:
    """A date in XML may be followed by an offset."""
    day = date.fromisoformat(given[:10])
    if not 1990 <= day.year <= 2999:
        raise ValueError("it is not from 1990 to 2999")
    return day


def _trading_date(item: Element, given: str) -> date:
    try:
        return day_named(given)
    except ValueError as error:
        raise BadItem(item, f"tradingDate {given[:40]!r} is not a date") from error


def _instant(element: Element, path: str) -> datetime:
    given = text(element, path)
    if not given:
        raise BadItem(element, f"has no {path}")
    try:
        moment = datetime.fromisoformat(given.replace("T24:00", "T23:00"))
        if "T24:00" in given:
            moment += HOUR
        if not 1990 <= moment.year <= 2999:
            raise ValueError("it is not from 1990 to 2999")
        return moment.astimezone(UTC) if moment.tzinfo else from_central(moment)
    except (ValueError, OverflowError) as error:
        raise BadItem(element, f"{path} {given[:40]!r} is not a time: {str(error)[:100]}") from error
