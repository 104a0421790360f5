"""Stores ERCOT's published figures, apart from our own. A file corrects what is stored, and a poll only adds to it."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from django.db import transaction

from capacity_monitor.dashboards.reading import MONITOR
from capacity_monitor.models import PublishedCondition, PublishedPrc, Snapshot, Source
from capacity_monitor.operations import prc_points
from ercot_ops.core import layers, locks
from ercot_ops.core.file_kinds import Loading, Stored, Traced
from ercot_ops.core.layers import Shelf, Values
from ercot_ops.core.models import User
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
_CONDITION_FIELDS = ("state", "title", "note", "eea_level")


def store_table(table: "Table", loading: Loading) -> Stored:
    rows = table.rows.to_dicts()
    last = rows[-1]
    stored = Traced([f"ERCOT's PRC was {show_number(last['prc_mw'])} MW at {central_label(last['measured_at'])}."])
    for shelf, values in _by_shelf(table.layout, rows).items():
        layers.store(shelf, values, stored, by=loading.by)
    return stored


@transaction.atomic
def store(layout: Layout, rows: Sequence[Row]) -> None:
    """`rows` are in order of time."""
    locks.hold(LOCK)
    for shelf, values in _by_shelf(layout, rows).items():
        known = shelf.read("", min(values), max(values))
        new = {second: value for second, value in values.items() if second not in known}
        if shelf is CONDITIONS:
            for second, condition in new.items():
                if _condition_at(second) != condition:
                    shelf.write("", {second: condition}, None)
        else:
            shelf.write("", new, None)
        layers.vouch(shelf, {second: value for second, value in values.items() if known.get(second) == value})


def _by_shelf(layout: Layout, rows: Sequence[Row]) -> dict[Shelf, Values]:
    by_second = {int(row["measured_at"].timestamp()): row for row in rows}
    found: dict[Shelf, Values] = {POINTS: {second: row["prc_mw"] for second, row in by_second.items()}}
    if layout is MONITOR:
        found[SNAPSHOTS] = {second: _figures(row) for second, row in by_second.items()}
    elif conditions := {second: _condition(row) for second, row in by_second.items() if row.get("state")}:
        found[CONDITIONS] = conditions
    return found


def _figures(row: Row) -> Row:
    return {name: mw for name, mw in row.items() if name != "measured_at" and mw is not None}


def _condition(row: Row) -> Row:
    words = {"state": row["state"][:64], "title": (row["title"] or "")[:200], "note": row["note"] or ""}
    return {**printable(words), "eea_level": row["eea_level"]}


def _instant(second: int) -> datetime:
    return datetime.fromtimestamp(second, UTC)


def _read_snapshots(subject: str, first: int, last: int) -> Values:
    within = Snapshot.objects.filter(source=Source.ERCOT, computed_at__range=(_instant(first), _instant(last)))
    return {
        snapshot.computed_second: _figures({"prc_mw": snapshot.prc_mw, **snapshot.totals["tiles"]})
        for snapshot in within.filter(is_superseded=False)
    }


def _write_snapshots(subject: str, values: Values, by: User | None) -> None:
    for second, figures in values.items():
        at = _instant(second)
        Snapshot.objects.filter(source=Source.ERCOT, computed_at=at).update(is_superseded=True)
        if figures is None:
            continue
        parameters = pin_parameters(at, ERCOTS_CALENDAR.at(at))
        snapshot = Snapshot(
            source=Source.ERCOT,
            computed_at=at,
            computed_second=second,
            measured_at=at,
            good_until=at + timedelta(seconds=parameters.values["published_stale_seconds"]),
            parameters=parameters,
            prc_mw=figures["prc_mw"],
        )
        snapshot.totals = {"tiles": {name: mw for name, mw in figures.items() if name != "prc_mw"}}
        snapshot.save()


def _condition_at(second: int) -> Row | None:
    condition = PublishedCondition.objects.filter(at__lte=_instant(second)).values(*_CONDITION_FIELDS).last()
    return dict(condition) if condition else None


def _read_conditions(subject: str, first: int, last: int) -> Values:
    within = PublishedCondition.objects.filter(at__range=(_instant(first), _instant(last)))
    return {int(row.at.timestamp()): {name: getattr(row, name) for name in _CONDITION_FIELDS} for row in within}


def _write_conditions(subject: str, values: Values, by: User | None) -> None:
    for second, condition in values.items():
        if condition is None:
            PublishedCondition.objects.filter(at=_instant(second)).delete()
        else:
            PublishedCondition(at=_instant(second), **condition).save()


POINTS = prc_points.shelf_of(PublishedPrc, "published_prc", "Points of ERCOT's PRC", LOCK)
SNAPSHOTS = Shelf("published_snapshots", "ERCOT's capacity monitor", LOCK, _read_snapshots, _write_snapshots)
CONDITIONS = Shelf("published_conditions", "ERCOT's grid condition", LOCK, _read_conditions, _write_conditions)
