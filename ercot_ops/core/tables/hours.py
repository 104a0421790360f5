"""Turns ERCOT's many ways of naming an Operating Hour into the instant at which it starts."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from ercot_ops.core.rules.market_time import hour_start, hours_of
from ercot_ops.core.tables.layout import DAY, HOUR_ENDING

_LABEL = re.compile(r"(?:he\s*)?(\d{1,2})(?:[.,]0+|(?::00){1,2}(?:\.0+)?|00)?\s*(am|pm)?\s*(\*|r)?", re.IGNORECASE)
# A workbook holds a time of day as a moment on its day zero, and 24:00 as the start of the next day.
# Some, from Excel for the Mac, count their days from 1904.
_WORKBOOK_TIME = re.compile(r"(?:(1899-12-3[01]|1904-01-01)|1900-01-01|1904-01-02) (\d\d):00:00")


def resolve(rows: pl.DataFrame, key: Sequence[str]) -> tuple[pl.DataFrame, list[tuple[int, str, str]]]:
    """Rows with `interval_start` alone in place of their time columns, and (line, column, cause) for the others."""
    labels = {text: _parse(text) for text in rows["hour_ending"].drop_nulls().unique()}
    label = pl.col("hour_ending")
    rows = rows.with_columns(
        number=label.replace_strict({t: p[0] for t, p in labels.items()}, default=None, return_dtype=pl.Int64),
        starred=label.replace_strict({t: p[1] for t, p in labels.items()}, default=False, return_dtype=pl.Boolean),
    ).with_columns(repeated_hour=pl.when("starred").then(True).otherwise("repeated_hour"))

    long_days = [day for day in rows["day"].drop_nulls().unique() if len(hours_of(day)) == 25]
    counts_to_25 = (pl.col("number") == 25).any().over("day")
    # With no flag, the second time that hour 2 comes for one key is the repeated hour.
    is_unmarked = pl.col("day").is_in(long_days) & (pl.col("number") == 2) & pl.col("repeated_hour").is_null()
    is_second = is_unmarked.cum_sum().over("day", *key) % 2 == 0
    rows = rows.with_columns(
        counts_to_25=counts_to_25.fill_null(False),
        repeated_hour=pl.when(is_unmarked & ~counts_to_25).then(is_second).otherwise("repeated_hour"),
    )

    given = ["day", "hour_ending", "number", "repeated_hour", "counts_to_25", "interval_start"]
    outcomes = [(*values, *_start(*values)) for values in rows.select(given).unique().iter_rows()]
    schema = {
        **rows.select(given).schema,
        "start": pl.Datetime("ms", "UTC"),
        "_column": pl.String(),
        "_cause": pl.String(),
    }
    rows = rows.join(pl.DataFrame(outcomes, schema, orient="row"), given, nulls_equal=True, maintain_order="left")
    good = rows.filter(pl.col("_cause").is_null()).drop(*given, "starred", "_column", "_cause")
    good = good.select("line", pl.col("start").alias("interval_start"), pl.exclude("line", "start"))
    return good, rows.drop_nulls("_cause").select("line", "_column", "_cause").rows()


def _parse(text: str) -> tuple[int | None, bool]:
    if workbook := _WORKBOOK_TIME.fullmatch(text):
        return int(workbook[2]) + (0 if workbook[1] else 24), False
    label = _LABEL.fullmatch(re.sub(" ?: ?", ":", text))
    if label is None:
        return None, False
    number, half = int(label[1]), (label[2] or "").lower()
    return (number % 12 + 12 * (half == "pm") if half else number), bool(label[3])


def _start(
    day: date | None, text: str | None, number: int | None, repeated: bool | None, counted: bool, start: datetime | None
) -> tuple[datetime | None, str | None, str | None]:
    """The hour's start, or else the column at fault and the cause."""
    if start is not None:
        if start.timestamp() % 3600:
            return None, "interval_start", "is not the start of an hour"
        return start, None, None
    if day is None or text is None:
        return None, (HOUR_ENDING if day else DAY).name if day or text else "interval_start", "is blank"
    if not number or number > 25:
        hint = "; a spreadsheet may have turned 24:00 into this, so write 24" * (number == 0)
        return None, HOUR_ENDING.name, f"'{text[:40]}' is not an hour ending from 1 to 24{hint}"
    hours = hours_of(day)
    if counted and len(hours) == 25:
        if repeated and number != 3:
            return None, HOUR_ENDING.name, f"hour {number} of 25 is marked as repeated, but the repeated hour is 3"
        return hours[number - 1], None, None
    try:
        return hour_start(day, number, repeated=bool(repeated)), None, None
    except ValueError as error:
        return None, HOUR_ENDING.name, str(error)
