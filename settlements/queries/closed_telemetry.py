"""The telemetry that a QSE's failures and charges rest on, which its own late rows may not touch."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from capacity_monitor.operations.late_rows import Closed
from capacity_monitor.queries import samples
from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import Fleet
from ercot_ops.core.rules.market_time import HOUR, from_epoch_ms, operating_day, start_of_hour
from ercot_ops.core.rules.names import Kind
from ercot_ops.market.models import QSE, Resource
from settlements.models import Event, EventKind, MinuteSeries
from settlements.queries import replacement
from settlements.queries.sce import MINUTE, ZonalDay
from settlements.queries.scorecards import LONGEST_LEAD
from settlements.rules import sce
from settlements.rules.window import Result

_LAST_INSTANT = timedelta(milliseconds=1)


def of_failures(qse_id: int, rows: Fleet, now: datetime) -> Iterator[Closed]:
    """From the start of the longest baseline."""
    failures = Event.objects.filter(qse=qse_id, result=Result.FAILED, data_until__gte=_earliest(rows))
    for kind, pk, resource_kind, start, end in failures.values_list(
        "kind", "resource", "resource__kind", "started_at", "data_until"
    ):
        may_be_replaced = (kind, resource_kind) == (EventKind.NON_SPIN, Kind.LOAD)  # by any of the QSE's Resources
        whose = None if pk is None or may_be_replaced else [pk]
        assert end
        yield Closed(start - LONGEST_LEAD, end, "A failed score rests on the telemetry of that time.", whose)


def of_sce(qse_id: int, rows: Fleet, now: datetime) -> Iterator[Closed]:
    generators, earliest = set(rows.ids[groups.generation(rows)].tolist()), _earliest(rows)
    if not generators or earliest >= start_of_hour(now):  # an hour is measured once it is over
        return
    qse = _code(qse_id)
    measured = MinuteSeries.objects.filter(name=sce.NET_OUTPUT, qse=qse, day__gte=operating_day(earliest))
    for day in measured.values_list("day", flat=True):
        zonal_day = ZonalDay(day, qse)
        for start in zonal_day.measured_beyond_deadband(qse):
            why = "SCE was beyond its deadband at that time, and a charge rests on that."
            yield Closed(start, start + 5 * MINUTE - _LAST_INSTANT, why, generators)
        # A unit is silent only once it has been heard, so one early row would make every later hour unknown.
        for minute in zonal_day.first_measured_minutes(qse):
            end = start_of_hour(minute) + HOUR - _LAST_INSTANT
            if earliest <= end:
                counted = samples.between(minute - 5 * MINUTE, minute + MINUTE, samples.of_resources(generators))
                why = "SCE has been measured without this Resource, at that time or since."
                yield Closed(earliest, end, why, generators - set(np.unique(counted.ids).tolist()))


def of_withheld_payments(qse_id: int, rows: Fleet, now: datetime) -> Iterator[Closed]:
    first, end = start_of_hour(_earliest(rows)), start_of_hour(now)
    if first >= end:
        return
    last = start_of_hour(from_epoch_ms(int(rows.measured_ms.max())))
    for hour in replacement.awarded_within((first, min(last + 2 * HOUR, end)), _code(qse_id)):
        absent = [award.resource for award in hour.awards if round(award.available_mw - award.mw, 6) < 0]
        ids = list(Resource.objects.filter(name__in=absent).values_list("pk", flat=True))
        why = "A withheld capacity payment rests on the telemetry of that hour."
        yield Closed(hour.interval_start, hour.interval_start + HOUR - _LAST_INSTANT, why, ids)


def _earliest(rows: Fleet) -> datetime:
    return from_epoch_ms(int(rows.measured_ms.min()))


def _code(qse_id: int) -> str:
    return QSE.objects.get(pk=qse_id).code
