"""ERCOT's files cover the whole market. A load keeps only the part that this installation has a use for."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING

from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.operations.imports import ImportRefused
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.seats import FLEET, GRID
from ercot_ops.market.layouts import by_run, posted, reports
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.queries import points

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

MOST_QSES_OF_A_FLEET = 10

_NODAL_KINDS = {posted.DAM_POINT_PRICES.kind, by_run.LMPS.kind}
_NARROWED_PRICES = {GRID: _NODAL_KINDS, FLEET: {*_NODAL_KINDS, posted.POINT_PRICES.kind}}
_HOW_TO_KEEP = {
    "resource": ("the registered Resources", "register it"),
    "qse": ("the registered QSEs", "register it"),
    "settlement_point": ("the Settlement Points in use", "give it to a Resource in the registry"),
}


def to_what_is_used(tables: Sequence["Table"], loading: Loading) -> tuple[list["Table"], Loading]:
    seat = seat_in_force()
    kept = _of_the_fleet(tables) if seat is FLEET and loading.is_history else list(tables)
    priced = _NARROWED_PRICES[seat]
    if not any(table.layout.kind in priced for table in kept):
        return kept, loading
    used = points.in_use() | _points_given_by(kept)
    return [_only(table, "settlement_point", used) if table.layout.kind in priced else table for table in kept], loading


def _of_the_fleet(tables: Sequence["Table"]) -> list["Table"]:
    """With no Resource registered, the fleet is what the registered QSEs represent, or all that the files name."""
    resources = set(Resource.objects.values_list("name", flat=True))
    qses = set(QSE.objects.values_list("code", flat=True))
    if not qses:
        _refuse_the_whole_market(tables)
        return list(tables)

    def narrowed(table: "Table") -> "Table":
        if resources and "resource" in table.rows:
            return _only(table, "resource", resources)
        return _only(table, "qse", qses) if "qse" in table.rows else table

    return [narrowed(table) for table in tables]


def _refuse_the_whole_market(tables: Sequence["Table"]) -> None:
    for table in tables:
        count = table.rows["qse"].n_unique() if "qse" in table.rows else 0
        if count > MOST_QSES_OF_A_FLEET:
            advice = "Register your own Resources first, and a load will keep only theirs."
            raise ImportRefused([f"{table.name}: it names {count:,} QSEs, so it is not one owner's. {advice}"])


def _points_given_by(tables: Sequence["Table"]) -> set[str]:
    found: set[str] = set()
    for table in tables:
        if table.layout in (reports.RESOURCE_AWARDS, posted.ENERGY_AWARDS):
            found.update(table.rows["settlement_point"].drop_nulls().unique())
    return found


def _only(table: "Table", column: str, names: Collection[str]) -> "Table":
    """A row that names none is kept."""
    given = table.rows[column]
    is_kept = given.str.to_uppercase().is_in([name.upper() for name in names]).fill_null(True)
    if is_kept.all():
        return table
    others = given.filter(~is_kept)
    what, advice = _HOW_TO_KEEP[column]
    remark = (
        f"Only {what} are kept. Others left out: {others.n_unique():,}, such as {others[0]}. "
        f"To keep one, {advice} and load the file again."
    )
    lines = list(compress(table.lines, is_kept))
    return replace(table, rows=table.rows.filter(is_kept), lines=lines, remarks=[*table.remarks, remark])
