"""Which row stands where files give more than one. The order in which they were given never decides."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ercot_ops.core.rules.market_time import CENTRAL
from ercot_ops.core.rules.names import some_of
from ercot_ops.core.tables.table import Table
from ercot_ops.market.layouts import corrections

COPY, USUAL, SUPPLEMENT, CORRECTION = range(4)
ORIGIN = {"file": pl.String(), "rank": pl.Int64()}


class Decided(NamedTuple):
    rows: pl.DataFrame  # one for each time and key, in order of time
    disputed: pl.DataFrame  # those of the highest rank that disagree, of which none is in `rows`


def rank_of(table: Table) -> int:
    """A correction outranks what it corrects, and an earlier correction."""
    if table.layout in corrections.ALL:
        latest: int = max(table.rows[corrections.CORRECTED_AT.name].dt.epoch().fill_null(0))
        return CORRECTION + latest
    return SUPPLEMENT if "SUPPLEMENTAL" in table.name.upper() else USUAL


def from_table(table: Table, rows: pl.DataFrame, rank: int | None = None) -> pl.DataFrame:
    """The rows, with the columns of ORIGIN."""
    return rows.with_columns(file=pl.lit(table.name), rank=pl.lit(rank_of(table) if rank is None else rank, pl.Int64))


def decided(rows: pl.DataFrame, key: Sequence[str], values: Sequence[pl.Expr]) -> Decided:
    place = ["at", *key]
    is_repeated = rows.select(place).is_duplicated()
    highest = rows.filter(is_repeated).filter(pl.col("rank") == pl.col("rank").max().over(place))
    is_disputed = pl.struct(values).n_unique().over(place) > 1
    agreed = highest.filter(~is_disputed).unique(place)
    return Decided(pl.concat([rows.filter(~is_repeated), agreed]).sort(place), highest.filter(is_disputed).sort(place))


def in_words(disputed: pl.DataFrame, what: str, whose: str) -> list[str]:
    """`whose` is the column that names a row."""
    if disputed.is_empty():
        return []
    first, count = disputed.row(0, named=True), disputed.n_unique(["at", whose])
    return [
        f"{first[whose]}, {what}, {first['at'].astimezone(CENTRAL):%Y-%m-%d %H:%M:%S %Z}"
        + (f" and {count - 1:,} more" if count > 1 else "")
        + f": {some_of(sorted(disputed['file'].unique()))} disagree, so none of them is used there"
    ]
