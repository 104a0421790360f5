from datetime import timedelta

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from capacity_monitor.models import Snapshot, Source
from capacity_monitor.queries import snapshots, trends
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.views.moments import stored_moment
from capacity_monitor.views.tiles import tile_groups
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.market_time import day_bounds
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.listing import Column, list_page


def _quality(snapshot: Snapshot) -> str:
    return snapshots.quality(snapshot, snapshot.computed_at).replace("_", " ").capitalize()


COLUMNS = [
    Column("Time", "computed_at", "time", link=lambda snapshot: reverse("snapshot", args=[snapshot.sequence])),
    Column("Source", "source", searched=True, value=lambda snapshot: snapshot.get_source_display()),
    Column("Quality", "good_until", value=_quality, tone=lambda snapshot: "warn" * (_quality(snapshot) != "Good")),
]


@page(PEOPLE)
def history(request: Request) -> HttpResponse:
    day = chosen_day(request, default=snapshots.latest_day())
    start, end = day_bounds(day.day)
    span = {"7": 7, "30": 30, "365": 365}.get(request.GET.get("days", ""), 1)
    seen_from, stored = outlook(), snapshots.between(start, end)
    if seen_from.charts_ercots_prc:  # the table is then of our own totals alone
        stored = stored.exclude(source=Source.ERCOT)
    shown = seen_from.history_columns if seen_from.shows_totals_to(request.user, start) else {}
    totals = [Column(label, name, "mw") for name, label in shown.items()]
    return list_page(
        request,
        stored,
        [*COLUMNS, *totals, Column("Sequence", "sequence", "number")],
        title="History",
        empty="No snapshot is stored for this day. Choose another, send telemetry, or load a SCED file.",
        template="capacity_monitor/history.html",
        tabs=slots.tabs("history", request.user.role),
        ranges={"7 days": 7, "30 days": 30, "A year": 365},
        day=day,
        period=seen_from.chart_period(trends.chart_period(day_bounds(day.day - timedelta(span - 1))[0], end)),
        imported_days=snapshots.imported_days(),
    )


@page(PEOPLE)
def snapshot(request: Request, sequence: int) -> HttpResponse:
    moment = stored_moment(sequence)
    document = moment.document_for(request.user)
    context = {"moment": moment, "document": document, "tile_groups": tile_groups(document, moment.suffix)}
    return render(request, "capacity_monitor/snapshot.html", context)
