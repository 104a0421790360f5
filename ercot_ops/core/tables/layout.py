"""How a kind of table is recognised by its columns, and what can be wrong with one."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from polars import DataFrame

CellType = Literal[
    "identifier", "text", "number", "whole", "money", "flag", "instant", "day", "hour_ending", "repeated_hour"
]


class UnreadableFile(Exception):
    """The file as a whole cannot be read. The message names it."""


class Unrecognised(UnreadableFile):
    """Not a kind that we read. Inside a zip or a workbook, that is only a reason to skip it."""


@dataclass(frozen=True)
class Problem:
    line: int | None
    column: str | None
    message: str

    def __str__(self) -> str:
        place = [f"line {self.line}"] * bool(self.line) + [f"column {self.column!r}"] * bool(self.column)
        one_line = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in self.message)
        return ": ".join(filter(None, [", ".join(place), one_line]))


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    headers: tuple[str, ...]  # the first is the one we write
    type: CellType = "number"
    required: bool = False  # the header must be there, and no cell may be blank
    choices: Mapping[str, str] | None = None  # by folded spelling, the value it stands for
    minimum: float = -1_000_000
    maximum: float = 1_000_000
    passed_over: str | None = None  # a file's row with this in the column, which may be a blank, gives nothing


DAY = Column("day", ("Delivery Date", "Operating Day", "Oper Day", "Operating Date", "Trading Date", "Date"), "day")
HOUR_ENDING = Column("hour_ending", ("Hour Ending", "HE", "Delivery Hour"), "hour_ending")
REPEATED_HOUR = Column("repeated_hour", ("Repeated Hour Flag", "DSTFlag", "Repeat Hour Flag"), "repeated_hour")
INTERVAL_START = Column("interval_start", ("Interval Start",), "instant")


@dataclass(frozen=True)
class Head:
    """A row that may be the header, with the first rows under it."""

    line: int
    cells: list[str]
    rows: list[list[str]]

    @cached_property
    def names(self) -> list[str]:
        return [fold(cell) for cell in self.cells]

    def below(self, name: str) -> list[str]:
        """The cells under a folded header, which are blank if there is no such header."""
        place = self.names.index(name) if name in self.names else None
        return ["" if place is None or place >= len(row) else row[place].strip() for row in self.rows]


class Era(NamedTuple):
    """The times for which ERCOT fills a layout's columns. It sorts the rows of a table that has those of two."""

    column: str
    since: datetime | None = None
    until: datetime | None = None


class Reshaping(NamedTuple):
    """For a table that packs another layout's columns into its cells."""

    layout: "Layout"
    apply: Callable[["DataFrame"], tuple["DataFrame", list[Problem]]]  # text in and text out, each with `line`


@dataclass(frozen=True, eq=False)
class Layout:
    kind: str
    title: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    # Each row is an Operating Hour, given by its day and hour ending or by its start. It is part of the key.
    is_hourly: bool = False
    marks: tuple[tuple[Column, ...], ...] = ()  # of each group one header must be there; its cells may be blank
    excludes: frozenset[str] = frozenset()  # folded headers that show the table to be something else
    unused: str = r"(?!)"  # folded headers that we know and have no use for
    derive: Callable[["DataFrame"], "DataFrame"] | None = None  # brings each year's columns to one shape
    latest_by: str | None = None  # of rows with one key, the last by this column wins
    keeps_latest_by: bool = True
    is_certain: Callable[[Head], bool] | None = None  # where other reports have the same columns
    era: Era | None = None
    reshaping: Reshaping | None = None

    @cached_property
    def all_columns(self) -> tuple[Column, ...]:
        return (DAY, HOUR_ENDING, REPEATED_HOUR, INTERVAL_START, *self.columns) if self.is_hourly else self.columns

    @cached_property
    def column_names(self) -> frozenset[str]:
        return frozenset(column.name for column in self.all_columns)

    @cached_property
    def _by_spelling(self) -> dict[str, Column]:
        return {fold(spelling): column for column in self.all_columns for spelling in column.headers}

    def matches(self, header: Sequence[str]) -> list[tuple[Column, int]]:
        return [(self._by_spelling[name], at) for at, name in enumerate(map(fold, header)) if name in self._by_spelling]

    def missing(self, header: Sequence[str]) -> list[str]:
        found = dict(self.matches(header))
        needed = [*((column,) for column in self.columns if column.required), *self.marks]
        needed += [(DAY, INTERVAL_START), (HOUR_ENDING, INTERVAL_START)] * self.is_hourly
        return [group[0].headers[0] for group in needed if not found.keys() & group]

    def unknown(self, header: Sequence[str]) -> list[str]:
        return [
            cell.strip()
            for cell in header
            if (name := fold(cell)) and name not in self._by_spelling and not re.fullmatch(self.unused, name)
        ]


@lru_cache(maxsize=4096)
def fold(header: str) -> str:
    """A header without what varies between years and editors: case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", header).lower()


def spelled(*values: str, **others: str) -> dict[str, str]:
    """Choices for a column: each value as itself, and `others` as value="its other spellings"."""
    choices = {fold(value): str(value) for value in (*values, *others)}
    return choices | {fold(word): value for value, words in others.items() for word in words.split()}
