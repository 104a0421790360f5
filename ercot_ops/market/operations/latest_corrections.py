"""Of the corrections to one price in a load, the latest stands, whichever file it is in."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING

from ercot_ops.core.file_kinds import Loading
from ercot_ops.market.layouts import corrections

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table


def without_earlier(tables: Sequence["Table"], loading: Loading) -> tuple[list["Table"], Loading]:
    return [_latest_of(table, tables) if table.layout in corrections.ALL else table for table in tables], loading


def _latest_of(table: "Table", tables: Sequence["Table"]) -> "Table":
    import polars as pl

    key, corrected_at = ["interval_start", *table.layout.key], pl.col(corrections.CORRECTED_AT.name)
    alike = pl.concat(other.rows for other in tables if other.layout is table.layout)
    latest = alike.group_by(key).agg(latest=corrected_at.max())
    beside = table.rows.join(latest, key, how="left", maintain_order="left")
    stands = beside.select((corrected_at >= pl.col("latest")).fill_null(True)).to_series()
    if stands.all():
        return table
    remark = f"Rows that another file corrects later were left out: {(~stands).sum():,}."
    lines = list(compress(table.lines, stands))
    return replace(table, rows=table.rows.filter(stands), lines=lines, remarks=[*table.remarks, remark])
