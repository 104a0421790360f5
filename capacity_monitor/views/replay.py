"""The console as it was at a past instant, and the page that needs no login."""

from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from capacity_monitor import public
from capacity_monitor.models import Source
from capacity_monitor.queries import alarms, snapshots, trends
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.rules import levels
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.standing import standing
from capacity_monitor.views.moments import Moment
from capacity_monitor.views.tiles import tile_groups
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.roles import PEOPLE, STAFF
from ercot_ops.core.rules.market_time import day_bounds, iso_utc, operating_day
from ercot_ops.core.rules.rulebooks import ERCOTS_CALENDAR
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import ChosenDay, chosen_day, chosen_instant


@page(PEOPLE)
def replay(request: Request) -> HttpResponse:
    now = timezone.now()
    at, error = chosen_instant(request, "at", default=now)
    if "day" in request.GET:
        at = day_bounds(chosen_day(request).day)[0] + timedelta(hours=12)
    at = min(at, now).replace(microsecond=0)
    start, end = day_bounds(operating_day(at))
    is_ercots = request.GET.get("source") == Source.ERCOT or outlook().charts_ercots_prc
    snapshot, recorded = snapshots.in_force_at(at, is_ercots=is_ercots), trends.recorded_at(at)
    if snapshot and at - snapshot.computed_at > snapshots.STANDS_FOR:
        snapshot = None
    if snapshot and recorded:  # a newer point stands in, but ERCOT's never does for our own
        if (recorded[0] > snapshot.computed_at and not recorded[2]) or (
            recorded[2] and snapshot.source == Source.ERCOT and snapshots.quality(snapshot, at) != "good"
        ):
            snapshot = None
        else:
            recorded = None
    moment = Moment(snapshot, at, is_live=False)
    rulebook = ERCOTS_CALENDAR.at(at) if recorded else snapshots.rulebook_of(snapshot, at)
    document = snapshots.document(None, at, rulebook=rulebook) if recorded else moment.document_for(request.user)
    parameters = parameters_at(at, rulebook) if recorded else snapshots.parameters_of(snapshot, at)
    context: dict[str, Any] = {}
    if recorded:
        document |= {"prc_mw": recorded[1], "source": Source.ERCOT if recorded[2] else Source.IMPORT}
        document["standing"]["prc"] = standing(recorded[1], EDITIONS[rulebook.name].thresholds["prc_mw"], parameters)
        week = timedelta(days=7)
        context |= {"recorded": recorded, "milestones": _labelled(trends.recorded_milestones(start - week, end + week))}
    period = trends.chart_period(start, min(end, now), rulebook, with_levels=True, source=document["source"])
    is_known = document["prc_mw"] is not None
    context |= {
        "at": at,
        "at_text": iso_utc(at),
        "day": ChosenDay(operating_day(at), error),
        "slider": {
            "min": int(start.timestamp()),
            "max": int(min(end - timedelta(seconds=1), now).timestamp()),
            "value": int(at.timestamp()),
        },
        "moment": moment,
        "document": document,
        "recommended": levels.LABELS[levels.recommended_level(document["prc_mw"], parameters)] if is_known else None,
        "tile_groups": tile_groups(document, moment.suffix) if snapshot else None,
        "alarm_events": alarms.open_as_of(at) if request.user.role in STAFF else None,
        "period": outlook().chart_period(period),
        "recorded_span": trends.recorded_span(),
        "tabs": slots.tabs("history", request.user.role),
    }
    return render(request, "capacity_monitor/replay.html", context)


def _labelled(milestones: dict[str, Any]) -> list[dict[str, Any]]:
    firsts = [
        {**first, "label": f"First under the {levels.LABELS[first['level']]} level of {first['threshold_mw']:,.0f} MW"}
        for first in milestones["first_under"]
    ]
    return [
        {**point, "link": iso_utc(point["at"])}
        for point in (*firsts, {**milestones["low"], "label": "Lowest"})
        if point["at"]
    ]


def public_page(request: HttpRequest) -> HttpResponse:
    posting = public.posting(timezone.now())
    context = {
        "posting": posting,
        "posted_at": datetime.fromisoformat(posting["posted_at"]),
        "tile_groups": tile_groups(posting, with_links=False),
        "moment": Moment(None, timezone.now(), is_live=False),
        "is_demo": settings.DEMO,
    }
    return render(request, "capacity_monitor/public.html", context)
