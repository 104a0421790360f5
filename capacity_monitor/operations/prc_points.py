"""The two tables of PRC by the second, as imports read and write them."""

from functools import partial

from django.db import connection

from capacity_monitor.models import PublishedPrc, RecordedPrc
from ercot_ops.core.layers import Shelf, Values
from ercot_ops.core.models import User

Points = type[RecordedPrc] | type[PublishedPrc]


def shelf_of(model: Points, name: str, title: str, lock: str) -> Shelf:
    return Shelf(name, title, lock, partial(_read, model), partial(_write, model))


def _read(model: Points, subject: str, first: int, last: int) -> Values:
    return dict(model.objects.filter(second__range=(first, last)).values_list("second", "prc_mw"))


def _write(model: Points, subject: str, points: Values, by: User | None) -> None:
    """Plain SQL, because telemetry may be waiting while a long series is written."""
    table = model._meta.db_table
    with connection.cursor() as cursor:
        cursor.executemany(
            f"DELETE FROM {table} WHERE second = %s", [(second,) for second, mw in points.items() if mw is None]
        )
        cursor.executemany(
            f"INSERT INTO {table} (second, prc_mw) VALUES (%s, %s) "
            "ON CONFLICT (second) DO UPDATE SET prc_mw = excluded.prc_mw",
            [(second, mw) for second, mw in points.items() if mw is not None],
        )


RECORDED_PRC = shelf_of(RecordedPrc, "recorded_prc", "Points of the PRC series", "recorded-prc")
