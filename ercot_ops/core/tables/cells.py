"""Turns columns of text into typed values, noting each cell that cannot be read."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta

import polars as pl

from ercot_ops.core.rules.market_time import from_central
from ercot_ops.core.rules.names import IDENTIFIER, IDENTIFIER_HINT
from ercot_ops.core.tables.layout import INTERVAL_START, Column, fold

# Each parser gives the values and, row by row, the reason a cell was refused or null.
Parsed = tuple[pl.Series, pl.Series]

_FLAGS = {"y": True, "yes": True, "true": True, "t": True, "1": True}
_FLAGS |= {"n": False, "no": False, "false": False, "f": False, "0": False}

_DATES = ["%m/%d/%Y", "%m/%d/%y", "%Y/%m/%d", "%Y-%m-%d", "%m-%d-%Y", "%d.%m.%Y", "%d-%b-%Y", "%d-%b-%y"]
_DATES += ["%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"]
_TIMES = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", " %H:%M:%S.%f", "")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a clock reading, not an instant

_TYPES: dict[str, pl.DataType] = {"number": pl.Float64(), "instant": pl.Datetime("ms", "UTC"), "day": pl.Date()}
_TYPES |= {"whole": pl.Int64(), "flag": pl.Boolean(), "repeated_hour": pl.Boolean()}

_GROUPED = r"^[+-]?[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+(?:[{decimal}]\d*)?$"


def uses_decimal_commas(columns: Sequence[pl.Series], separator: str | None) -> bool:
    """Whether "1,234" is a little over one. The file's other numbers decide, or failing that its separator."""
    if separator != ";" and not any(cells.str.contains(",", literal=True).any() for cells in columns):
        return False
    commas = points = 0
    for cells in columns:
        for mark in ",.":
            plain = cells.str.contains(rf"\d*[{mark}]\d+(?:[eE][+-]?\d+)?$")
            telling = int((plain & ~cells.str.contains(rf"^[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+$")).sum())
            commas, points = (commas + telling, points) if mark == "," else (commas, points + telling)
    if commas != points:
        return commas > points
    return separator == ";"


def parse(cells: pl.Series, column: Column, *, decimal_comma: bool, repeated: pl.Series) -> Parsed:
    if cells.dtype == pl.Float64:  # typed and checked as a regular file was read
        return cells, _no_errors(cells)
    if not cells.count():  # most of a wide layout's columns are empty
        return pl.repeat(None, len(cells), dtype=_TYPES.get(column.type, pl.String()), eager=True), cells
    match column.type:
        case "number":
            return numbers(cells, column, decimal_comma=decimal_comma)
        case "whole":
            values, errors = numbers(cells, column, decimal_comma=decimal_comma)
            fraction = pl.when(errors.is_null() & (values % 1 != 0)).then("'" + cells + "' is not a whole number")
            return values.cast(pl.Int64, strict=False), pl.select(fraction.otherwise(errors)).to_series()
        case "money":
            return _money(cells, *numbers(cells, column, decimal_comma=decimal_comma))
        case "flag" | "repeated_hour":
            return flags(cells)
        case "instant":
            # The flag is about the row's hour. Another time in the row, such as of an update, takes the first.
            return instants(cells, repeated if column.required or column is INTERVAL_START else _never(cells))
        case "day":
            return _days(cells)
    return texts(cells, column)


def _no_errors(cells: pl.Series) -> pl.Series:
    return pl.repeat(None, len(cells), dtype=pl.String, eager=True)


def _looked_up(cells: pl.Series, values: Mapping[str, object], errors: dict[str, str], dtype: pl.DataType) -> Parsed:
    """Spreads over the rows what was worked out once for each distinct text."""
    refused = cells.replace_strict(errors, default=None, return_dtype=pl.String) if errors else _no_errors(cells)
    if dtype == pl.String and all(value == text for text, value in values.items()):
        return cells, refused
    return cells.replace_strict(values, default=None, return_dtype=dtype), refused


def _never(cells: pl.Series) -> pl.Series:
    return pl.repeat(False, len(cells), eager=True)


def _money(cells: pl.Series, values: pl.Series, errors: pl.Series) -> Parsed:
    """Prices stay text, to the cent, so that no float stands between a file and a statement."""
    amounts = values.filter(errors.is_null()).drop_nulls().unique()
    in_cents = {amount: f"{round(amount, 2) + 0.0:.2f}" for amount in amounts}
    too_fine = errors.is_null() & (
        (values - values.round(2)).abs() > 0.0009
    )  # more than single precision would explain
    errors = pl.select(pl.when(too_fine).then("'" + cells + "' has more than two decimals").otherwise(errors))[:, 0]
    return values.replace_strict(in_cents, default=None, return_dtype=pl.String), errors


def _days(cells: pl.Series) -> Parsed:
    days, errors = {}, {}
    for text in cells.drop_nulls().unique():
        try:
            clock = _clock(text)
            if clock.time() != time():
                raise ValueError(f"'{text}' has a time of day, but this column is a date")
            days[text] = clock.date()
        except (ValueError, OverflowError) as error:
            errors[text] = str(error)
    return _looked_up(cells, days, errors, pl.Date())


def numbers(cells: pl.Series, column: Column, *, decimal_comma: bool) -> Parsed:
    plain = cells.cast(pl.Float64, strict=False)
    if not decimal_comma and plain.is_between(column.minimum, column.maximum).sum() == cells.count():
        return plain, cells.clear(len(cells))  # the usual case, at a tenth of the cost
    group, decimal = (".", ",") if decimal_comma else (",", ".")
    text = pl.col("cell").str.replace_all("[\u00a0\u202f]", " ").str.replace("−", "-", literal=True)
    text = text.str.replace(r"^\((.*)\)$", "-$1")
    if column.type == "money":
        text = text.str.replace(r"^(-?)\$ ?", "$1")
    grouped = text.str.contains(_GROUPED.format(group=group, decimal=decimal))
    text = pl.when(grouped).then(text.str.replace_all(f"[{group} '’]", "")).otherwise(text)
    value = pl.col("value")
    frame = cells.to_frame("cell").with_columns(
        value=text.str.replace(decimal, ".", literal=True).cast(pl.Float64, strict=False)
    )
    errors = frame.select(
        pl.when(pl.col("cell").is_not_null() & (value.is_null() | ~value.is_finite()))
        .then(pl.format("'{}' is not a number", "cell"))
        .when(~value.is_between(column.minimum, column.maximum))
        .then(pl.format(f"'{{}}' is outside {column.minimum:,.0f} to {column.maximum:,.0f}", "cell"))
    )
    return frame["value"], errors.to_series()


def texts(cells: pl.Series, column: Column) -> Parsed:
    values, errors = {}, {}
    for text in cells.drop_nulls().unique():
        values[text] = column.choices.get(fold(text)) if column.choices else text
        if values[text] is None:
            errors[text] = f"'{text}' is not a known {column.name.rstrip('_0123456789').replace('_', ' ')}"
        elif column.type == "identifier" and not IDENTIFIER.match(text):
            errors[text] = f"'{text}' is not a name: use {IDENTIFIER_HINT}"
    return _looked_up(cells, values, errors, pl.String())


def flags(cells: pl.Series) -> Parsed:
    values = {text: _FLAGS.get(text.lower()) for text in cells.drop_nulls().unique()}
    errors = {text: f"'{text}' is not Y or N" for text, value in values.items() if value is None}
    return _looked_up(cells, values, errors, pl.Boolean())


def instants(cells: pl.Series, repeated: pl.Series) -> Parsed:
    """Times are Central unless they carry an offset. Each distinct time is worked out once."""
    frame = pl.DataFrame({"cell": cells, "repeated": repeated})
    results: list[tuple[str, bool | None, datetime | None, str | None]] = []
    for text, flag in frame.drop_nulls("cell").unique().iter_rows():
        try:
            results.append((text, flag, instant(text, flag), None))
        except (ValueError, OverflowError) as error:
            results.append((text, flag, None, str(error)))
    schema = {**frame.schema, "value": pl.Datetime("ms", "UTC"), "error": pl.String()}
    distinct = pl.DataFrame(results, schema, orient="row")
    frame = frame.join(distinct, on=["cell", "repeated"], how="left", nulls_equal=True, maintain_order="left")
    return frame["value"], frame["error"]


def instant(text: str, repeated: bool | None) -> datetime:
    clock = _clock(text)
    return clock.astimezone(UTC) if clock.tzinfo else from_central(clock, repeated=repeated)


def _clock(text: str) -> datetime:
    clock = _as_written(re.sub(" ?: ?", ":", " ".join(text.split())))  # some of ERCOT's files have "00 :00 :22"
    if not 1990 <= clock.year <= 2999:
        raise ValueError(f"'{text}' is not from 1990 to 2999")
    return clock


def _as_written(text: str) -> datetime:
    if re.fullmatch(r"\d{5}(\.\d+)?", text):  # a spreadsheet's count of days, with the formatting lost
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text) * 86_400))
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    for date in _DATES:
        for time_of_day in _TIMES:
            with suppress(ValueError):
                return datetime.strptime(text, date + time_of_day)  # noqa: DTZ007 - the caller adds the zone
    raise ValueError(f"'{text}' is not a date and time; dates with slashes are read month first")
