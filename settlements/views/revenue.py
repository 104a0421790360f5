from datetime import date, timedelta
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.market_time import month_days
from ercot_ops.core.web import charts
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.listing import Column
from ercot_ops.market.queries.registry import qses_for
from settlements.queries import revenue, statements
from settlements.queries.revenue import Earned
from settlements.rules.revenue import STREAMS
from settlements.views.statements import statements_page

_GROUPINGS = {"day": "By day", "resource": "By Resource", "month": "By month"}
_APART_FROM_RESOURCES = "AS-only, self-arranged and trades"


@page(PEOPLE)
def earnings(request: Request) -> HttpResponse:
    """A month by day or by Resource, or its year by month."""
    chosen, is_per_mw = chosen_day(request, default=statements.latest_day()), "per_mw" in request.GET
    grouping = request.GET["by"] if request.GET.get("by") in _GROUPINGS else "day"
    code, resource = (request.GET.get(name, "").replace("\0", "") for name in ("qse", "resource"))
    qse = get_object_or_404(qses_for(request.user), code=code).code if code else ""
    first, last = month_days(chosen.day)
    if grouping == "month":
        first, last = first.replace(month=1), last.replace(month=12, day=31)
    earned = revenue.earned_between(request.user, first, last, qse=qse, resource=resource)

    def address(name: str, day: date, **query: Any) -> str:
        given = {"day": day, "qse": qse, **query}
        return reverse(name, query={name: value for name, value in given.items() if value})

    def row(part: Earned, name: str, link: str | None) -> dict[str, Any]:
        figures = {stream.name: stream.per_mw if is_per_mw else stream.amount for stream in part.streams}
        return {
            "name": name,
            "link": link,
            "state": _state(part),
            **figures,
            "amount": part.amount,
            "per_mw": part.per_mw,
        }

    kept = {"resource": resource, "per_mw": int(is_per_mw)}
    if grouping == "day":
        rows = [row(part, str(part.day), address("statements", part.day, q=resource)) for part in earned.days]
    elif grouping == "month":
        rows = [row(part, part.month, address("revenue", part.day, **kept)) for part in earned.months]
    else:
        rows = [
            row(part, part.resource, address("revenue", chosen.day, **{**kept, "resource": part.resource}))
            if part.resource
            else row(part, _APART_FROM_RESOURCES, None)
            for part in earned.resources
        ]
    return statements_page(
        request,
        rows,
        _columns(grouping.capitalize()),
        template="settlements/revenue.html",
        month=None if grouping == "month" else chosen,
        period=f"{first:%Y}" if grouping == "month" else f"{first:%B %Y}",
        previous_year=first - timedelta(1),
        next_year=last + timedelta(1),
        caption=rows and f"Streams in {'$/MW' if is_per_mw else 'dollars'}",
        empty="Nothing is settled in this period. Load ERCOT's files, then settle each day under Runs.",
        earned=earned,
        whose=resource or qse or request.user.qse or "The fleet",
        resource=resource,
        grouping=grouping,
        groupings=_GROUPINGS,
        is_per_mw=is_per_mw,
        chart=_chart(rows, is_per_mw),
    )


def _state(earned: Earned) -> str:
    if earned.amount is None:
        return "Not settled"
    if earned.unsettled_count:
        return "In part"
    return "Preliminary" if earned.is_preliminary else ""


def _columns(label: str) -> list[Column]:
    return [
        Column(label, "name", link=lambda row: row["link"]),
        Column("State", "state", tone=lambda row: "warn" if row["state"] else None),
        *(Column(title, name, "money") for name, title in STREAMS.items()),
        Column("In all, $", "amount", "money"),
        Column("In all, $/MW", "per_mw", "money"),
    ]


def _chart(rows: list[dict[str, Any]], is_per_mw: bool) -> charts.Chart:
    chart, key = charts.Chart(y_title="$/MW" if is_per_mw else "$"), "per_mw" if is_per_mw else "amount"
    if known := [row for row in rows if row[key] is not None]:
        chart.add("Earned", [row["name"] for row in known], [float(row[key]) for row in known], style="bars")
    return chart
