"""The tables that settlement uses, by kind."""

from collections.abc import Sequence

from capacity_monitor.sced import layouts as sced
from ercot_ops.core.tables.table import Table
from ercot_ops.market.layouts import as_only, by_run, posted, reports, submitted

SCED_KINDS = {layout.kind for layout in sced.RULEBOOK_OF}
RESOURCE_KINDS = {*SCED_KINDS, reports.RESOURCE_AWARDS.kind}
HOLDING_KINDS = {*RESOURCE_KINDS, as_only.AWARDS.kind, submitted.SELF_ARRANGED.kind}
PRICE_KINDS = {
    layout.kind
    for layout in (posted.PRICES, posted.DAM_POINT_PRICES, posted.REAL_TIME_PRICES, posted.POINT_PRICES, *by_run.POSTED)
}


def of_kind(tables: Sequence[Table], *kinds: str) -> list[Table]:
    return [table for table in tables if table.layout.kind in kinds and len(table.rows)]
