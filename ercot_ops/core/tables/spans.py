"""Rows that are timed by their start and end, as gridstatus gives them. Their length tells an hour from a quarter."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta

import polars as pl

from ercot_ops.core.tables import cells
from ercot_ops.core.tables.layout import INTERVAL_START, REPEATED_HOUR, Column, Head, Layout, Problem, fold

INTERVAL_END = Column("interval_end", ("Interval End",), "instant")
QUARTER = "interval"  # the column that numbers the Settlement Intervals of an hour
_START, _END = fold(INTERVAL_START.headers[0]), fold(INTERVAL_END.headers[0])


def minutes_of(layout: Layout) -> int:
    return 15 if QUARTER in layout.column_names else 60


def timing_names(layout: Layout, head: Head) -> set[str]:
    """The folded headers that only restate a row's start."""
    return {"time", _END} if _is_timed_by_start(layout, head) else set()


def implied_headers(layout: Layout, head: Head) -> list[str]:
    """A quarter's start says which quarter it is."""
    if not _is_timed_by_start(layout, head) or _usual_minutes(head) != 15:
        return []
    return [column.headers[0] for column in layout.columns if column.name == QUARTER]


def suits(layout: Layout, head: Head) -> bool:
    return not _is_timed_by_start(layout, head) or _usual_minutes(head) in (None, minutes_of(layout))


def _is_timed_by_start(layout: Layout, head: Head) -> bool:
    return layout.is_hourly and _START in head.names


def _usual_minutes(head: Head) -> float | None:
    """How long most of the first rows last, if they show it."""
    lengths: Counter[float] = Counter()
    for start_text, end_text in zip(head.below(_START), head.below(_END), strict=True):
        with suppress(ValueError, OverflowError):  # reading the row will name its fault
            start = cells.instant(start_text, None)
            if _END in head.names:
                lengths[(cells.instant(end_text, None) - start) / timedelta(minutes=1)] += 1
            elif start.minute in (15, 30, 45):
                return 15
    return lengths.most_common(1)[0][0] if lengths else None


def by_hour(text: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[Problem]]:
    """Leaves out the rows of another length, and gives a quarter its hour and its number."""
    minutes = minutes_of(layout)
    if INTERVAL_START.name not in text or (INTERVAL_END.name not in text and minutes == 60):
        return text, []
    blank = pl.repeat(None, len(text), dtype=pl.String, eager=True)
    repeated, _ = cells.flags(text.get_column(REPEATED_HOUR.name, default=blank).str.strip_chars())
    start, _ = cells.instants(text[INTERVAL_START.name], repeated)
    faults = []
    if INTERVAL_END.name in text:
        end, _ = cells.instants(text[INTERVAL_END.name], repeated)
        is_wrong = start.is_not_null() & (end - start).ne_missing(timedelta(minutes=minutes))
        faults.append((is_wrong, INTERVAL_END, f"is not {minutes} minutes after its start"))
    if minutes == 15:
        number = start.dt.minute() // 15 + 1
        given = text.get_column(QUARTER, default=blank)
        is_other = (number > 1) & (given.str.strip_chars().cast(pl.Float64, strict=False) != number)
        is_wrong = ((start.dt.truncate("15m") != start) | is_other).fill_null(False)
        faults.append((is_wrong, INTERVAL_START, "is not the start of its Settlement Interval"))
        hour = start.dt.truncate("1h").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
        text = text.with_columns(
            hour.fill_null(text[INTERVAL_START.name]).alias(INTERVAL_START.name),
            (given if QUARTER in text else number.cast(pl.String)).alias(QUARTER),
        )
    problems = [
        Problem(line, column.headers[0], cause)
        for is_wrong, column, cause in faults
        for line in text["line"].filter(is_wrong)
    ]
    kept = text.filter(~pl.col("line").is_in([problem.line for problem in problems]))
    return kept.drop(INTERVAL_END.name, strict=False), problems
