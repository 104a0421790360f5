from typing import Any

from django.http import HttpResponse
from django.utils import timezone

from deployments.queries import regulation
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.listing import Column, list_page
from ercot_ops.market.queries.hourly import days_from

_SOURCES = {
    "held": "held through a gap in telemetry",
    "feed": "taken from the feed",
    "controller": "computed from frequency",
}


def _page(request: Request, rows: Any, columns: list[Column], **context: Any) -> HttpResponse:
    return list_page(
        request, rows, columns, title="Regulation", tabs=slots.tabs("regulation", request.user.role), **context
    )


@page(PEOPLE)
def signal(request: Request) -> HttpResponse:
    cycle = regulation.signal_for(request.user, timezone.now())
    shares = {share["qse"]: share["mw"] for share in cycle["qses"]}
    columns = [
        Column("QSE", "qse", searched=True),
        Column("QSE's share, MW", "share", "mw"),
        Column("Resource", "resource", searched=True),
        Column("Expected, MW", "mw", "number"),
    ]
    rows = sorted(({**row, "share": shares[row["qse"]]} for row in cycle["resources"]), key=lambda row: row["qse"])
    caption = (
        cycle["source"]
        and f"The signal is {show_mw(cycle['signal_mw'])} MW, {_SOURCES[cycle['source']]}. Up is positive."
    )
    empty = (
        "There is no share to show. It needs current telemetry with frequency, and a Resource that carries Regulation."
    )
    return _page(request, rows, columns, caption=caption, empty=empty, is_live=True)


@page(PEOPLE)
def intervals(request: Request) -> HttpResponse:
    columns = [
        Column("SCED interval", "interval_start", "time"),
        Column("Resource", "resource__name", searched=True),
        Column("QSE", "qse__code", searched=True),
        Column("Expected, MW", "expected_regulation_mw", "mw"),
        Column("Actual, MW", "actual_regulation_mw", "mw"),
        Column("Output, MW", "power_mw", "mw"),
        Column("Seconds of data", "seconds", "number", value=lambda row: round(row.seconds)),
    ]
    day, lead = (
        chosen_day(request),
        "Averages over each five minutes. Actual is output against Base Point, where that is telemetered.",
    )
    rows = regulation.intervals_for(request.user, days_from(day.day))
    return _page(
        request, rows, columns, lead=lead, empty="No interval of this day has ended with Regulation in it.", day=day
    )


@page(PEOPLE)
def energy(request: Request) -> HttpResponse:
    columns = [
        Column("Settlement Interval", "interval_start", "time"),
        Column("Reg-Up, MWh", "reg_up_mwh", "number"),
        Column("Reg-Down, MWh", "reg_down_mwh", "number"),
    ]
    day, lead = chosen_day(request), "Deployed energy for the whole grid. Each day is posted to QSEs once it is over."
    rows = regulation.energy(request.user, days_from(day.day), timezone.now())
    return _page(
        request, rows, columns, lead=lead, empty="Nothing is posted for this day. Try the day before.", day=day
    )
