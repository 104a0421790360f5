"""What the chosen Resources and QSEs held and did, from ERCOT's 60-day tables."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise

import polars as pl

from capacity_monitor.sced.layouts import RULEBOOK_OF
from capacity_monitor.sced.rows import with_kinds
from ercot_ops.core.rules.market_time import CENTRAL, start_of_interval
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.rulebooks import RTC_2025
from ercot_ops.core.tables.layout import Layout
from ercot_ops.core.tables.table import Table
from ercot_ops.market.layouts import as_only, reports, submitted
from ercot_ops.market.rules.facts import DAM, PLACEHOLDER_QSE, STORAGE_TYPES
from settlements.rules.shadow.inputs import ByStart, Position, ResourceDay, Runs, Telemetry, is_curtailed
from settlements.shadow_files import precedence
from settlements.shadow_files.choice import Choice
from settlements.shadow_files.prices import around
from settlements.shadow_files.tables import SCED_KINDS, of_kind

_INTERMITTENT_TYPES = {"WIND", "PVGR"}
_AWARDS = [f"{service}_mw" for service in Service]
_TEXT, _MW, _INSTANT = pl.String(), pl.Float64(), pl.Datetime("ms", "UTC")
_OF_A_RESOURCE = {"at": _INSTANT, **dict.fromkeys(("resource", "qse", "kind", "resource_type"), _TEXT)}
_RUNS = pl.Schema(
    {
        **_OF_A_RESOURCE,
        "status": _TEXT,
        **dict.fromkeys(("power_mw", "base_point_mw", "hdl_mw", "lsl_mw", *_AWARDS), _MW),
    }
)
_HOURS = pl.Schema({**_OF_A_RESOURCE, "settlement_point": _TEXT, **dict.fromkeys(("energy_mw", *_AWARDS), _MW)})
_POSITIONS = pl.Schema({"at": _INSTANT, "qse": _TEXT, "service": _TEXT, "offer_id": _TEXT, "mw": _MW})
_DAY = pl.col("at").dt.convert_time_zone(CENTRAL.key).dt.date()


class Holdings:
    def __init__(self, tables: Sequence[Table], choice: Choice) -> None:
        self.choice = choice
        self.disagreements: list[str] = []
        sced = [precedence.from_table(table, _sced_rows(table)) for table in of_kind(tables, *SCED_KINDS)]
        runs, disputed = self._standing("SCED run", _RUNS, sced, "resource")
        # A disputed run stays as a row of unknowns, so that the run before does not stand in for it.
        unknowns = disputed.sort("qse").unique(["at", "resource"], keep="first").select(list(_OF_A_RESOURCE))
        runs = pl.concat([runs, unknowns], how="diagonal").sort("at")
        dam = [
            precedence.from_table(table, _dam_rows(table)) for table in of_kind(tables, reports.RESOURCE_AWARDS.kind)
        ]
        hours = self._standing("day-ahead award", _HOURS, dam, "resource").rows
        # ERCOT's day-ahead file of loads names no QSE.
        owners = dict(runs.unique("resource", keep="last").select("resource", "qse").iter_rows())
        owner = pl.col("resource").replace_strict(owners, default=None, return_dtype=_TEXT)
        hours = hours.with_columns(pl.col("qse").fill_null(owner))
        self.has_unowned = hours["qse"].has_nulls()
        self._runs, self._hours = self._of_qse(runs), self._of_qse(hours)
        self._as_only = self._positions(tables, as_only.AWARDS)
        self._self_arranged = self._positions(tables, submitted.SELF_ARRANGED)

    def _standing(self, what: str, schema: pl.Schema, parts: list[pl.DataFrame], *key: str) -> precedence.Decided:
        """With names in capitals."""
        kept = pl.Schema({**schema, **precedence.ORIGIN})
        wanted = [part.select(pl.col(name).cast(kept[name]) for name in kept if name in part) for part in parts]
        rows = pl.concat([kept.to_frame(), *wanted], how="diagonal")
        rows = rows.with_columns(pl.col(name).str.to_uppercase() for name in ("resource", "qse") if name in schema)
        if self.choice.resource and "resource" in schema:
            rows = rows.filter(resource=self.choice.resource.upper())
        found = precedence.decided(rows, key, [pl.col(name) for name in schema])
        self.disagreements += precedence.in_words(self._of_qse(found.disputed), what, key[0])
        return found

    def _of_qse(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(qse=self.choice.qse.upper()) if self.choice.qse else rows

    def _positions(self, tables: Sequence[Table], layout: Layout) -> pl.DataFrame:
        """They belong to no Resource, so a Resource's settlement leaves them out."""
        found = [] if self.choice.resource else of_kind(tables, layout.kind)
        parts = [precedence.from_table(table, table.rows.rename({"interval_start": "at"})) for table in found]
        rows = self._standing(layout.title, _POSITIONS, parts, "qse", "service", "offer_id").rows
        return self._of_qse(rows.drop_nulls("qse"))

    @property
    def days(self) -> list[date]:
        frames = (self._runs, self._hours, self._as_only, self._self_arranged)
        return sorted({day for rows in frames for day in rows.select(_DAY.unique()).to_series()})

    @property
    def resource_days(self) -> int:
        return pl.concat(rows.select("resource", _DAY) for rows in (self._runs, self._hours)).n_unique()

    @property
    def settlement_points(self) -> set[str]:
        return set(filter(None, [*self._hours["settlement_point"].unique(), self._stand_in_point]))

    @property
    def _stand_in_point(self) -> str | None:
        return self.choice.settlement_point and self.choice.settlement_point.upper()

    def resources(self, day: date) -> list[ResourceDay]:
        runs, hours = around(self._runs, "at", day), self._hours.filter(_DAY.eq(day))
        names = sorted({*runs.filter(_DAY.eq(day))["resource"].unique(), *hours["resource"].unique()})
        runs_of, hours_of = (rows.partition_by("resource", as_dict=True) for rows in (runs, hours))
        found = []
        for name in names:
            own_runs, own_hours = runs_of.get((name,), runs.clear()), hours_of.get((name,), hours.clear())
            resource = _resource(name, own_runs, own_hours, self._stand_in_point)
            resource.former_qses = _former_qses(own_runs if len(own_runs) else own_hours, day)
            found.append(resource)
        return found

    def positions(self, day: date) -> list[Position]:
        held: defaultdict[tuple[str, datetime, str], dict[str, Decimal]] = defaultdict(dict)
        for field, rows in (("as_only_mw", self._as_only), ("self_arranged_mw", self._self_arranged)):
            sums = rows.filter(_DAY.eq(day)).group_by("qse", "at", "service").agg(pl.sum("mw"))
            for qse, hour, service, mw in sums.filter(pl.col("mw") != 0).iter_rows():
                held[qse, hour, service][field] = _exact(mw)
        return [Position(qse, hour, service, **amounts) for (qse, hour, service), amounts in sorted(held.items())]


def _sced_rows(table: Table) -> pl.DataFrame:
    rows = with_kinds(table).rename({"measured_at": "at"})
    if RULEBOOK_OF[table.layout] is not RTC_2025:  # its MW are responsibilities, and not awards
        return rows.select("at", "resource", "qse", "kind")
    rows = rows.with_columns(rrs_mw=pl.sum_horizontal("rrs_pfr_mw", "rrs_ffr_mw", "rrs_ufr_mw"))
    return rows.with_columns(pl.col(_AWARDS).fill_null(0))


def _dam_rows(table: Table) -> pl.DataFrame:
    is_load = "mpc_mw" in table.headings
    usual = Kind.LOAD if is_load else Kind.GENERATION
    is_storage = pl.col("resource_type").is_in(STORAGE_TYPES)
    kind = pl.when(is_storage).then(pl.lit(Kind.STORAGE.value)).otherwise(pl.lit(usual.value))
    return table.rows.filter(market=DAM).rename({"interval_start": "at"}).with_columns(kind=kind)


def _resource(name: str, runs: pl.DataFrame, hours: pl.DataFrame, stand_in_point: str | None) -> ResourceDay:
    def latest(column: str) -> str | None:
        known = [rows[column].drop_nulls() for rows in (runs, hours) if column in rows]
        return next((values[-1] for values in known if len(values)), None)

    def by_hour(column: str) -> ByStart:
        return {hour: _exact(mw) for hour, mw in hours.select("at", column).iter_rows() if mw}

    kind, own_point = Kind(latest("kind") or Kind.GENERATION), latest("settlement_point")
    if kind == Kind.CONTROLLABLE_LOAD and not (runs["base_point_mw"] > 0).any():  # SCED did not dispatch it
        kind = Kind.LOAD
    is_intermittent = latest("resource_type") in _INTERMITTENT_TYPES
    at_ms, base_points = runs["at"].dt.epoch("ms").to_list(), runs["base_point_mw"].to_list()
    awarded = [each for each in Service if runs[f"{each}_mw"].ne_missing(0).any()]
    return ResourceDay(
        name=name,
        qse=latest("qse") or PLACEHOLDER_QSE,
        kind=kind,
        settlement_point=stand_in_point or own_point,
        dam_settlement_point=own_point,
        is_intermittent=is_intermittent,
        dam_energy_mw=by_hour("energy_mw"),
        dam_awards_mw={service.value: awards for service in Service if (awards := by_hour(f"{service}_mw"))},
        dam_hours=hours["at"].to_list(),
        runs=Runs(
            at_ms,
            awards_mw={each.value: runs[f"{each}_mw"].to_list() for each in awarded},
            base_point_mw=base_points,
            is_curtailed=list(map(is_curtailed, base_points, runs["hdl_mw"])) if is_intermittent else None,
        ),
        telemetry=Telemetry(
            at_ms, runs["power_mw"].to_list(), lsl_mw=runs["lsl_mw"].to_list(), status=runs["status"].to_list()
        ),
    )


def _former_qses(rows: pl.DataFrame, day: date) -> list[tuple[datetime, str]]:
    """Each has the Resource until the interval of the first row that names the next."""
    if rows["qse"].n_unique() < 2:
        return []
    named = rows.filter(_DAY.eq(day)).drop_nulls("qse").select("at", "qse").rows()
    return [(start_of_interval(at), former) for (_, former), (at, qse) in pairwise(named) if qse != former]


def _exact(mw: float) -> Decimal:
    """Without the noise of single precision, which ERCOT's files carry."""
    return Decimal(repr(round(mw, 4)))
