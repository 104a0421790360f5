"""From a table of text to rows that are typed, one for each key, and in order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from ercot_ops.core.tables import cells, hours
from ercot_ops.core.tables.layout import REPEATED_HOUR, Layout, Problem

MOST_PROBLEMS = 200


@dataclass(frozen=True)
class Table:
    name: str
    layout: Layout
    rows: pl.DataFrame  # a row with a problem is left out
    lines: list[int]  # where each row came from
    all_problems: list[Problem]
    headings: Mapping[str, str]  # by column name, what the source calls it
    unknown_columns: Sequence[str] = field(default_factory=list)
    remarks: Sequence[str] = field(default_factory=list)  # for its notes, such as what was left out on purpose
    conflict_count: int = 0  # of its problems, those that are two different rows for one key

    @property
    def problems(self) -> list[Problem]:
        more = len(self.all_problems) - MOST_PROBLEMS
        return self.all_problems[:MOST_PROBLEMS] + [Problem(None, None, f"and {more:,} more problems")] * (more > 0)

    @property
    def notes(self) -> list[str]:
        notes = ["No rows."] if self.rows.is_empty() else []
        if self.unknown_columns:
            notes.append(f"Columns that are not known, and were not read: {', '.join(self.unknown_columns)}.")
        return [*notes, *self.remarks]

    @property
    def has_only_conflicts(self) -> bool:
        return len(self.all_problems) == self.conflict_count


def from_records(name: str, layout: Layout, records: Iterable[tuple[int, Mapping[str, str | None]]]) -> Table:
    """For rows that come from JSON, XML or a form: each is its line and its cells by column name."""
    lines, rows = zip(*records, strict=True) if (records := list(records)) else ((), ())
    used = {name for row in rows for name in row}
    columns = {name: pl.Series([row.get(name) for row in rows], dtype=pl.String) for name in used}
    # Many rows may share a line, so they are numbered on their own until they are typed.
    text = pl.DataFrame({"line": pl.Series(range(1, len(rows) + 1), dtype=pl.Int64), **columns})
    table = from_text(name, layout, text, {}, [], separator="", line_of=[0, *lines])
    return replace(table, all_problems=list(dict.fromkeys(table.all_problems)), conflict_count=0)


def from_text(
    name: str,
    layout: Layout,
    text: pl.DataFrame,
    headings: Mapping[str, str],
    problems: list[Problem],
    *,
    separator: str | None = None,
    line_of: Sequence[int] | range = range(2**62),
) -> Table:
    """`separator` is None for a worksheet, and empty for records, whose decimal mark is always a point."""
    text = text.with_columns(_trimmed(given) for given in text if given.dtype == pl.String)
    rows, faults = _typed(text, layout, separator)
    if layout.derive:
        rows = layout.derive(rows)
    key = list(layout.key)
    if layout.is_hourly:
        rows, untimely = hours.resolve(rows, [*key, layout.latest_by] if layout.latest_by else key)
        faults += untimely
        key.insert(0, "interval_start")

    rows, clashes = _sorted(rows, key), []
    if rows.select(pl.all_horizontal(pl.col(part).eq_missing(pl.col(part).shift()) for part in key).any()).item():
        rows, conflicts = _one_for_each_key(rows, key, layout.latest_by)
        same = " and ".join(headings.get(part, part).replace("interval_start", "hour") for part in key)
        for first, *others in conflicts:
            cause = f"has the same {same} as line {line_of[first]}, with other values; neither is used"
            clashes += [(line, key[-1], cause) for line in others]
    if layout.latest_by and not layout.keeps_latest_by:
        rows = rows.drop(layout.latest_by)
    found = [
        Problem(line_of[line], headings.get(part, part), cause[:200])
        for line, part, cause in dict.fromkeys(faults + clashes)
    ]
    in_order = sorted(problems + found, key=lambda problem: problem.line or 0)
    lines = rows["line"].to_list()
    lines = lines if isinstance(line_of, range) else [line_of[line] for line in lines]
    return Table(name, layout, rows.drop("line"), lines, in_order, headings, conflict_count=len(set(clashes)))


def _trimmed(given: pl.Series) -> pl.Series:
    """Blanks become null. A column with nothing to trim is not copied."""
    trimmed = given.str.strip_chars()
    is_blank = trimmed == ""
    if not is_blank.any() and trimmed.equals(given):
        return given
    return pl.select(pl.when(~is_blank).then(trimmed)).to_series()


def _sorted(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """A column at a time, because `sort` holds two more copies of the whole table."""
    order = rows.select(pl.arg_sort_by(key, maintain_order=True)).to_series()
    return pl.DataFrame([column.rechunk().gather(order) if column.count() else column for column in rows])


def _one_for_each_key(
    rows: pl.DataFrame, key: list[str], latest_by: str | None
) -> tuple[pl.DataFrame, list[list[int]]]:
    """Also gives the lines of each set of rows that conflict, which are left out."""
    rows = rows.unique(rows.columns[1:], keep="first", maintain_order=True)
    if latest_by:
        rows = rows.filter(pl.col(latest_by).eq_missing(pl.col(latest_by).max().over(key)))
    conflicting = rows.select(key).is_duplicated()
    return rows.filter(~conflicting), rows.filter(conflicting).group_by(key).agg("line")["line"].to_list()


def _typed(
    text: pl.DataFrame, layout: Layout, separator: str | None
) -> tuple[pl.DataFrame, list[tuple[int, str, str]]]:
    blank = pl.repeat(None, len(text), dtype=pl.String, eager=True)
    raw = {column: text.get_column(column.name, default=blank) for column in layout.all_columns}
    numeric = [raw[column] for column in raw if column.type in ("number", "money") and column.name in text]
    written = [given for given in numeric if given.dtype == pl.String]
    decimal_comma = separator != "" and cells.uses_decimal_commas(written, separator)
    repeated, _ = cells.flags(raw.get(REPEATED_HOUR, blank))
    values, faults = {}, []
    for column, given in raw.items():
        values[column.name], errors = cells.parse(given, column, decimal_comma=decimal_comma, repeated=repeated)
        if column.required and given.has_nulls():
            errors = pl.select(pl.when(given.is_null()).then(pl.lit("is blank")).otherwise(errors)).to_series()
        if errors.count():
            lines = text["line"].filter(errors.is_not_null())
            faults += [(line, column.name, cause) for line, cause in zip(lines, errors.drop_nulls(), strict=True)]
    rows = pl.DataFrame({"line": text["line"], **values}).filter(~pl.col("line").is_in([f[0] for f in faults]))
    return (rows if layout.is_hourly else rows.drop(REPEATED_HOUR.name, strict=False)), faults
