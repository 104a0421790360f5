"""Stores SCE, frequency and Regulation by the minute: from telemetry each hour, or as they are imported."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from django.db import transaction
from django.db.models import Sum
from numpy.typing import ArrayLike

from capacity_monitor.queries import samples, snapshots
from capacity_monitor.rules import groups
from deployments.models import RegulationInterval
from deployments.queries import ledger as ledgers
from deployments.queries.balancing import levels_over
from deployments.rules.balancing import ramped
from ercot_ops.core import audit, layers, locks
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.file_kinds import Loading, Stored, Traced
from ercot_ops.core.layers import Shelf, Values
from ercot_ops.core.models import User
from ercot_ops.core.operations.imports import ImportRefused
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import (
    HOUR,
    SETTLEMENT_INTERVAL,
    day_bounds,
    from_epoch_ms,
    operating_day,
    to_epoch_ms,
)
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.queries import zonal
from settlements.models import MinuteSeries
from settlements.queries.evidence import Recording
from settlements.rules import cards, sce
from settlements.rules.window import Trace, Window

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

LOCK = "sce"
SERIES = ("sce_mw", "frequency_hz", "net_regulation_mw")
LONGEST_IMPORT = timedelta(days=32)


@transaction.atomic
def _store(name: str, qse: str, start: datetime, minutes: Trace, *, is_imported: bool) -> None:
    """Minutes that are unknown leave what is stored as it is."""
    locks.hold(LOCK)
    while len(minutes):
        day = operating_day(start)
        first, end = day_bounds(day)
        key: dict[str, Any] = {"day": day, "name": name, "qse": qse, "is_imported": is_imported}
        stored = MinuteSeries.objects.filter(**key).values_list("content", flat=True).first()
        values = (
            np.frombuffer(bytes(stored), "<f8").copy()
            if stored
            else np.full((end - first) // timedelta(minutes=1), np.nan)
        )
        place = values[(start - first) // timedelta(minutes=1) :][: len(minutes)]
        if not np.isnan(given := minutes[: len(place)]).all():
            np.copyto(place, given, where=~np.isnan(given))
            MinuteSeries.objects.update_or_create(**key, defaults={"content": values.astype("<f8").tobytes()})
        start, minutes = end, minutes[len(place) :]


@transaction.atomic
def import_samples(*, by: User | None, name: str, qse: str, times_ms: ArrayLike, values: ArrayLike) -> int:
    """Each sample holds until the next, for no longer than their usual step. Gives the minutes that they cover."""
    instants = np.asarray(times_ms, float)
    start, minutes = _by_minute(name, qse, instants, values)
    _store(name, qse, start, minutes, is_imported=True)
    if name == "sce_mw":
        layers.vouch(IMPORTED_SCE, _known(start, minutes), subject=qse)
    audit.record(by=by, action="series.imported", subject=f"{name} {qse}", start=start, samples=len(instants))
    return int((~np.isnan(minutes)).sum())


def _by_minute(name: str, qse: str, instants: Trace, values: ArrayLike) -> tuple[datetime, Trace]:
    """The first minute, and each minute's average."""
    if bool(qse) != (name == "sce_mw") or (qse and not QSE.objects.filter(code=qse).exists()):
        raise InvalidInput("qse", "SCE needs the code of a registered QSE, and the grid's own series have none.")
    if instants[-1] - instants[0] > LONGEST_IMPORT.total_seconds() * 1000:
        raise InvalidInput("values", f"Send at most {LONGEST_IMPORT.days} days at once.")
    start = from_epoch_ms(int(instants[0]) // 60_000 * 60_000)
    seconds, parameters = (instants - to_epoch_ms(start)) / 1000, parameters_at(start)
    step = float(np.median(np.diff(seconds))) if len(seconds) > 1 else 60
    window = Window(0, int(np.ceil((seconds[-1] + step) / 60)) * 60 - 1, parameters)
    return start, sce.averages(window.held(seconds, values, np.ceil(step)), 60, parameters["score_coverage_percent"])


def store_table(table: "Table", loading: Loading) -> Stored:
    stored, count = Traced(), 0
    for (qse,), rows in table.rows.drop_nulls("sce_mw").sort("measured_at").group_by("qse"):
        instants = rows["measured_at"].dt.epoch("ms").to_numpy().astype(float)
        try:
            start, minutes = _by_minute("sce_mw", str(qse), instants, rows["sce_mw"].to_numpy())
        except InvalidInput as error:
            raise ImportRefused([f"{table.name}: the rows of {qse}: {error.message}"]) from error
        known = _known(start, minutes)
        if layers.store(IMPORTED_SCE, known, stored, by=loading.by, subject=str(qse)):
            audit.record(
                by=loading.by, action="series.imported", subject=f"sce_mw {qse}", start=start, samples=len(rows)
            )
        count += len(known)
    stored.notes.append(f"{count:,} minutes of SCE.")
    return stored


def _known(start: datetime, minutes: Trace) -> dict[int, float]:
    """By Unix time over 60."""
    places = np.flatnonzero(~np.isnan(minutes))
    return dict(zip((places + to_epoch_ms(start) // 60_000).tolist(), minutes[places].tolist(), strict=True))


def _day_of(minute: int) -> date:
    return operating_day(from_epoch_ms(minute * 60_000))


def _read_imported(qse: str, first: int, last: int) -> Values:
    of_qse = MinuteSeries.objects.filter(name="sce_mw", qse=qse, is_imported=True)
    known: dict[int, float] = {}
    for day, content in of_qse.filter(day__range=(_day_of(first), _day_of(last))).values_list("day", "content"):
        known |= _known(day_bounds(day)[0], np.frombuffer(bytes(content), "<f8"))
    return known


def _write_imported(qse: str, values: Values, by: User | None) -> None:
    """Whole days are stored again, because `_store` cannot make a minute unknown."""
    days = _day_of(min(values)), _day_of(max(values))
    start, end = day_bounds(days[0])[0], day_bounds(days[1])[1]
    merged = {**_read_imported(qse, min(values), max(values)), **values}
    every_minute = range(to_epoch_ms(start) // 60_000, to_epoch_ms(end) // 60_000)
    MinuteSeries.objects.filter(name="sce_mw", qse=qse, is_imported=True, day__range=days).delete()
    _store("sce_mw", qse, start, np.array([merged.get(minute) for minute in every_minute], float), is_imported=True)


IMPORTED_SCE = Shelf("sce", "Minutes of SCE", LOCK, _read_imported, _write_imported)


def measure(hour: datetime) -> None:
    """SCE is generation less the base power function and everything instructed. Zonal Protocols 6.10.5.3."""
    parameters = parameters_at(hour)
    if not parameters["zonal_services"]:
        return
    window, period = Window(0, 3599, parameters), (hour - timedelta(minutes=5), hour + HOUR)

    def by_minute(trace: Trace) -> Trace:
        return sce.averages(trace, 60, parameters["score_coverage_percent"])

    system = samples.system_between(*period)
    frequency, up, down = (
        window.held((system["measured_ms"] - to_epoch_ms(hour)) / 1000, system[point])
        for point in samples.SYSTEM_POINTS
    )
    regulation = _regulation(hour)
    fed = np.where(
        np.isnan(up) & np.isnan(down),
        sum(regulation.values()) if regulation else np.nan,
        np.nan_to_num(up) - np.nan_to_num(down),
    )
    _store("frequency_hz", "", hour, by_minute(frequency), is_imported=False)
    _store("net_regulation_mw", "", hour, by_minute(fed), is_imported=False)

    starts = [hour + SETTLEMENT_INTERVAL * n for n in range(-1, 5)]
    schedules, levels = zonal.schedules((hour - HOUR, hour + 2 * HOUR)), levels_over(starts)
    qses = dict(QSE.objects.filter(is_zonal=True, code__in=schedules).values_list("pk", "code"))
    recording, minutes = Recording(*period, set(qses), with_all=True), 15 + window.seconds / 60
    for pk, qse in qses.items():
        base = [schedules[qse].get(start, np.nan) for start in starts]
        balancing = sum(
            ramped(held, minutes) for (code, _, is_load), held in levels.items() if code == qse and not is_load
        )
        heard = recording.units(pk, window, hour)
        units = {number: unit for number, unit in heard.items() if cards.is_kind(unit, Kind.GENERATION, Kind.STORAGE)}
        if _generators_at(hour, pk) - units.keys():
            continue  # a silent unit makes SCE unknown, and never counts as 0 MW
        instructed = balancing + regulation.get(pk, 0) + _reserves(pk, hour, window)
        output = cards.total(window, [unit["power_mw"] for unit in units.values()])
        error = by_minute(output - sce.base_power(base, window.seconds) - instructed)
        measured_against = np.where(np.isnan(error), np.nan, sce.base_power(base, sce.MID_MINUTES))
        with transaction.atomic():
            _store("sce_mw", qse, hour, error, is_imported=False)
            _store(sce.BASE_POWER, qse, hour, measured_against, is_imported=False)


def _generators_at(instant: datetime, qse_id: int) -> set[int]:
    """The ids of the QSE's generation and storage that the monitor then knew of, however long they had been silent."""
    snapshot = snapshots.live_at(instant)
    if snapshot is None:
        return set()
    fleet = snapshots.scan_of(snapshot, is_aside=True).fleet
    return set(fleet.ids[groups.generation(fleet) & (fleet["qse_id"] == qse_id)].tolist())


def _regulation(hour: datetime) -> dict[int, Trace]:
    expected: defaultdict[int, Trace] = defaultdict(lambda: np.zeros(3600))
    rows = RegulationInterval.objects.filter(interval_start__gte=hour, interval_start__lt=hour + HOUR).values_list(
        "qse", "interval_start"
    )
    for pk, start, mw in rows.annotate(Sum("expected_regulation_mw")):
        expected[pk][start.minute * 60 :][:300] = mw
    return dict(expected)


def _reserves(qse_id: int, hour: datetime, window: Window) -> Trace:
    """RRS and Non-Spin from generation, each span ramped in, and out again, over the time that it is allowed."""
    allowed = {Service.RRS: window.after("rrs_response_minutes")}
    otherwise = window.after("non_spin_delivery_minutes")
    ledger = ledgers.since(hour - timedelta(seconds=max(otherwise, *allowed.values())), qse_id=qse_id)
    spans = [span for span in ledger.spans if span.holder.qse_id == qse_id]
    named = Resource.objects.filter(pk__in={span.holder.resource_id for span in spans})
    loads = set(named.filter(kind__in=(Kind.LOAD, Kind.CONTROLLABLE_LOAD)).values_list("pk", flat=True))

    def ramp_from(instant: datetime, service: Service) -> Trace:
        since = window.seconds - (instant - hour).total_seconds()
        return np.clip(since / max(allowed.get(service, otherwise), 1), 0, 1)

    total = np.zeros(len(window.seconds))
    for span in spans:
        if span.holder.resource_id not in loads:
            total += float(span.mw) * ramp_from(span.start, span.holder.service)
            if span.end:
                total -= float(span.mw) * ramp_from(span.end, span.holder.service)
    return total
