"""Stores ERCOT's published figures, apart from our own. Storing the same ones again changes nothing."""

from collections.abc import Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from django.db import transaction

from capacity_monitor.dashboards.reading import MONITOR
from capacity_monitor.models import PublishedCondition, PublishedPrc, Snapshot, Source
from ercot_ops.core import locks
from ercot_ops.core.file_kinds import Loading, Stored
from ercot_ops.core.operations.parameters import pin_parameters
from ercot_ops.core.printable import printable
from ercot_ops.core.rules.market_time import central_label
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.core.rules.rulebooks import ERCOTS_CALENDAR
from ercot_ops.core.tables.layout import Layout
from ercot_ops.market.rules.facts import Row

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

LOCK = "published"


def store_table(table: "Table", loading: Loading) -> Stored:
    rows = table.rows.to_dicts()
    store(table.layout, rows)
    last = rows[-1]
    return Stored([f"ERCOT's PRC was {show_number(last['prc_mw'])} MW at {central_label(last['measured_at'])}."])


@transaction.atomic
def store(layout: Layout, rows: Sequence[Row]) -> None:
    """`rows` are in order of time."""
    locks.hold(LOCK)
    points = {int(row["measured_at"].timestamp()): row["prc_mw"] for row in rows}
    known = set(PublishedPrc.objects.filter(second__range=(min(points), max(points))).values_list("second", flat=True))
    PublishedPrc.objects.bulk_create(PublishedPrc(second, mw) for second, mw in points.items() if second not in known)
    for row in rows:
        if layout is MONITOR:
            _store_snapshot(row)
        elif row.get("state"):
            _store_condition(row)


def _store_snapshot(row: Row) -> None:
    at = row["measured_at"]
    if not Snapshot.objects.filter(source=Source.ERCOT, computed_at=at).exists():
        parameters = pin_parameters(at, ERCOTS_CALENDAR.at(at))
        snapshot = Snapshot(
            source=Source.ERCOT,
            computed_at=at,
            computed_second=int(at.timestamp()),
            measured_at=at,
            good_until=at + timedelta(seconds=parameters.values["published_stale_seconds"]),
            parameters=parameters,
            prc_mw=row["prc_mw"],
        )
        snapshot.totals = {"tiles": {name: mw for name, mw in row.items() if name not in ("measured_at", "prc_mw")}}
        snapshot.save()


def _store_condition(row: Row) -> None:
    row = printable(row)
    fields = {"state": row["state"][:64], "title": (row["title"] or "")[:200], "note": row["note"] or ""}
    fields["eea_level"] = row["eea_level"]
    if PublishedCondition.objects.filter(at__lte=row["measured_at"]).values(*fields).last() != fields:
        PublishedCondition(at=row["measured_at"], **fields).save()
