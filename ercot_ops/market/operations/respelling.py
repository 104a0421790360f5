"""Gives the names in the tables of a load the spelling that the registry has."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ercot_ops.core.file_kinds import Loading
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.rules.facts import PARTIES
from ercot_ops.market.rules.spellings import Spellings

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table


def as_registered(tables: Sequence["Table"], loading: Loading) -> tuple[list["Table"], Loading]:
    """A QSE's own rows are respelled as they are judged, against its own Resources alone."""
    if not loading.is_history:
        return list(tables), loading
    qses = Spellings(QSE.objects.values_list("code", flat=True))
    resources = Spellings(Resource.objects.values_list("name", flat=True))
    by_column = {**dict.fromkeys(PARTIES, qses), "resource": resources}
    for column, spellings in by_column.items():
        spellings.admit({name for table in tables for name in _names(table, column)})

    def respelled(table: "Table") -> "Table":
        rows = table.rows
        for column, spellings in by_column.items():
            changes = {name: spellings.of(name) for name in _names(table, column) if spellings.of(name) != name}
            if changes:
                rows = rows.with_columns(rows[column].replace(changes))
        return replace(table, rows=rows)

    return [respelled(table) for table in tables], replace(loading, qse=loading.qse and qses.of(loading.qse))


def _names(table: "Table", column: str) -> list[str]:
    return table.rows[column].drop_nulls().unique().to_list() if column in table.rows else []
