"""Stores one-minute averages, an Operating Day to a row."""

from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from django.db import transaction

from ercot_ops.core import locks
from ercot_ops.core.rules.market_time import day_bounds, operating_day
from settlements.models import MinuteSeries
from settlements.operations import reviews
from settlements.rules.window import Trace

LOCK = "sce"
_MINUTE = timedelta(minutes=1)


@transaction.atomic
def store(name: str, qse: str, start: datetime, minutes: Trace, *, is_imported: bool) -> None:
    """Minutes that are unknown leave what is stored as it is."""
    locks.hold(LOCK)
    while len(minutes):
        day = operating_day(start)
        values = _read(day, name, qse, is_imported)
        place = values[_minute_of_day(start) :][: len(minutes)]
        given = minutes[: len(place)]
        if not np.isnan(given).all():
            np.copyto(place, given, where=~np.isnan(given))
            _write(day, name, qse, is_imported, values)
        start, minutes = day_bounds(day)[1], minutes[len(place) :]


@transaction.atomic
def replace_hour(name: str, qse: str, hour: datetime, minutes: Trace) -> Trace:
    """Of what is measured, where a minute may also become unknown. Gives the minutes that were there."""
    locks.hold(LOCK)
    day = operating_day(hour)
    values = _read(day, name, qse, is_imported=False)
    place = values[_minute_of_day(hour) :][:60]
    before = place.copy()
    if not np.array_equal(before, minutes, equal_nan=True):
        place[:] = minutes
        _write(day, name, qse, False, values)
    return before


def is_any_known(name: str, hour: datetime) -> bool:
    """Whether any minute of the hour was measured, for any QSE."""
    stored = MinuteSeries.objects.filter(day=operating_day(hour), name=name, is_imported=False)
    hours = (_decoded(content)[_minute_of_day(hour) :][:60] for content in stored.values_list("content", flat=True))
    return any(not np.isnan(minutes).all() for minutes in hours)


def _minute_of_day(instant: datetime) -> int:
    return (instant - day_bounds(operating_day(instant))[0]) // _MINUTE


def _decoded(content: bytes | memoryview) -> Trace:
    return np.frombuffer(bytes(content), "<f8").copy()


def _read(day: date, name: str, qse: str, is_imported: bool) -> Trace:
    stored = MinuteSeries.objects.filter(day=day, name=name, qse=qse, is_imported=is_imported).first()
    if stored:
        return _decoded(stored.content)
    start, end = day_bounds(day)
    return np.full((end - start) // _MINUTE, np.nan)


def _write(day: date, name: str, qse: str, is_imported: bool, values: Trace) -> None:
    key: dict[str, Any] = {"day": day, "name": name, "qse": qse, "is_imported": is_imported}
    reviews.note_change(day, day, qse)
    if np.isnan(values).all():
        MinuteSeries.objects.filter(**key).delete()
    else:
        MinuteSeries.objects.update_or_create(**key, defaults={"content": values.astype("<f8").tobytes()})
