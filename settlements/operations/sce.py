"""Takes in SCE, frequency and Regulation by the minute, as they are imported."""

from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np
from django.db import transaction
from numpy.typing import ArrayLike

from ercot_ops.core import audit, layers
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.file_kinds import Loading, Stored, Traced
from ercot_ops.core.layers import Shelf, Values
from ercot_ops.core.models import User
from ercot_ops.core.operations.imports import ImportRefused
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import (
    day_bounds,
    from_epoch_ms,
    operating_day,
    to_epoch_ms,
)
from ercot_ops.market.models import QSE
from settlements.models import MinuteSeries
from settlements.operations import measured_sce, reviews, series
from settlements.rules import sce
from settlements.rules.window import Trace, Window

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

LOCK = series.LOCK
SERIES = ("sce_mw", "frequency_hz", "net_regulation_mw")
LONGEST_IMPORT = timedelta(days=32)


@transaction.atomic
def import_samples(*, by: User | None, name: str, qse: str, times_ms: ArrayLike, values: ArrayLike) -> int:
    """Each sample holds until the next, for no longer than their usual step. Gives the minutes that they cover."""
    instants = np.asarray(times_ms, float)
    start, minutes = _by_minute(name, qse, instants, values)
    series.store(name, qse, start, minutes, is_imported=True)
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
    """Whole days are stored again, because `series.store` cannot make a minute unknown."""
    days = _day_of(min(values)), _day_of(max(values))
    start, end = day_bounds(days[0])[0], day_bounds(days[1])[1]
    merged = {**_read_imported(qse, min(values), max(values)), **values}
    every_minute = range(to_epoch_ms(start) // 60_000, to_epoch_ms(end) // 60_000)
    MinuteSeries.objects.filter(name="sce_mw", qse=qse, is_imported=True, day__range=days).delete()
    reviews.note_change(*days, qse)
    series.store(
        "sce_mw", qse, start, np.array([merged.get(minute) for minute in every_minute], float), is_imported=True
    )


IMPORTED_SCE = Shelf("sce", "Minutes of SCE", LOCK, _read_imported, _write_imported)


def measure(hour: datetime) -> None:
    """From telemetry. Safe to run again, as it is when late data arrives."""
    measured_sce.measure_onward(hour)
