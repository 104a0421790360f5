"""A SCED table as a Fleet. The files give neither a Resource's kind nor its schedules."""

import numpy as np
import polars as pl

from capacity_monitor.rules.fleet import KIND_CODES, POINTS, STATUS_CODES, Fleet
from capacity_monitor.sced.layouts import LOAD, LOAD_2025, STORAGE_2025
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.tables.table import Table
from ercot_ops.market.rules.facts import STORAGE_TYPES

_MINUTES_TO_DELIVER = {"reg_up": 5, "reg_down": 5, "ecrs": 10, "non_spin": 30}
# By point: the column that a file must have, and how it gives MW.
_CAPABILITIES = {
    **{
        f"{s}_capability_mw": (f"{s}_capability_mw_per_min", pl.col(f"{s}_capability_mw_per_min") * minutes)
        for s, minutes in _MINUTES_TO_DELIVER.items()
    },
    "rrs_capability_mw": ("rrs_pfr_capability_mw", pl.max_horizontal("rrs_pfr_capability_mw", "rrs_ufr_capability_mw")),
    "ffr_capability_mw": ("rrs_ffr_capability_mw", pl.col("rrs_ffr_capability_mw")),
}


def with_kinds(table: Table) -> pl.DataFrame:
    """A load is controllable if it ever shows what only such a load may: a status, Regulation, or dispatch by SCED."""
    if table.layout.kind == LOAD.kind:
        is_special = pl.col("status").is_in([status.value for status in statuses.ONLY_CONTROLLABLE])
        is_special |= _shows("reg_up", "reg_down")
        if table.layout is LOAD_2025:  # every load that is on-line is now ONL
            is_on_a_relay = _shows("rrs_ufr").any().over("resource")
            is_special |= pl.col("has_bid_curve") | _shows("base_point") | (_shows("ramp") & ~is_on_a_relay)
        special, usual = Kind.CONTROLLABLE_LOAD, Kind.LOAD
    else:
        is_special = pl.col("resource_type").is_in(STORAGE_TYPES) | (table.layout is STORAGE_2025)
        special, usual = Kind.STORAGE, Kind.GENERATION
    kind = pl.when(is_special.any().over("resource")).then(pl.lit(special.value)).otherwise(pl.lit(usual.value))
    return table.rows.with_columns(kind=kind)


def _shows(*prefixes: str) -> pl.Expr:
    return pl.sum_horizontal(pl.selectors.starts_with(*prefixes)) > 0


def as_fleet(rows: pl.DataFrame) -> Fleet:
    """One place for each row, numbered from zero."""
    points = rows.with_columns(
        kind=pl.col("kind").replace_strict({str(k): code for k, code in KIND_CODES.items()}, return_dtype=pl.Int8),
        status=pl.col("status").replace_strict({str(s): c for s, c in STATUS_CODES.items()}, return_dtype=pl.Int8),
        rrs_mw=pl.sum_horizontal(pl.col(r"^rrs_([pfu]fr_)?mw$")),
        ffr_mw="rrs_ffr_mw",
        **{point: value for point, (needed, value) in _CAPABILITIES.items() if needed in rows},
    )
    fleet = Fleet.of(
        ids=np.arange(len(rows)),
        measured_ms=rows["measured_at"].dt.epoch("ms").to_numpy(),
        **{name: points[name].cast(pl.Float64).to_numpy() for name in POINTS if name in points.columns},
    )
    fleet.fill_omitted()
    return fleet
