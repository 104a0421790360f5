"""What a market table shows of the Resources in it, for those that are not yet registered."""

from typing import TYPE_CHECKING

from ercot_ops.core.rules.names import Kind
from ercot_ops.core.tables.layout import fold
from ercot_ops.market import datasets
from ercot_ops.market.rules.cop import guessed_facts
from ercot_ops.market.rules.facts import STORAGE_TYPES, Row

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

_KIND_OF_TYPE = {
    **dict.fromkeys(STORAGE_TYPES, Kind.STORAGE),
    "CLR": Kind.CONTROLLABLE_LOAD,
    **dict.fromkeys(["NCLR", "LR"], Kind.LOAD),
}


def resources_in(table: "Table") -> list[Row]:
    """The last row of each, with `likely_kind` where the table shows it."""
    rows = table.rows
    if "resource" not in rows:
        return []
    resources = rows.unique("resource", keep="last", maintain_order=True).to_dicts()
    if table.layout.kind == "cop":
        guessed = guessed_facts(rows.drop("interval_start").unique().to_dicts())
        for row in resources:
            facts = guessed[row["resource"]]
            row.update(likely_kind=facts.kind, is_quick_start=facts.is_quick_start)
        return resources

    is_of_loads = "mpc_mw" in table.headings or fold(table.headings.get("resource", "")).startswith("load")
    relay_loads = _having(table, "rrs_ufr_mw", "rrs_nclr_mw", "rrs_ufr_price")
    regulating = _having(table, "reg_up_mw", "reg_down_mw", "reg_up_price", "reg_down_price")
    for row in resources:
        name, named_kind = row["resource"], _KIND_OF_TYPE.get((row.get("resource_type") or "").upper())
        if table.layout is datasets.ENERGY_BIDS.layout:
            row["likely_kind"] = Kind.CONTROLLABLE_LOAD
        elif is_of_loads or named_kind is Kind.LOAD:
            row["likely_kind"] = Kind.CONTROLLABLE_LOAD if name in regulating else Kind.LOAD
        elif named_kind:
            row["likely_kind"] = named_kind
        elif name in relay_loads and name not in regulating and not row.get("resource_type"):
            row["likely_kind"] = Kind.LOAD
    return resources


def _having(table: "Table", *prefixes: str) -> set[str]:
    """The Resources with a figure other than zero in a column that begins so."""
    import polars as pl

    names = [name for name in table.rows.columns if name.startswith(prefixes)]
    if not names:
        return set()
    has_figure = pl.any_horizontal(pl.col(names).cast(pl.Float64) != 0)
    return set(table.rows.filter(has_figure)["resource"])
