from typing import Any

from django.http import HttpResponse
from django.utils import timezone

from deployments.queries.spans import spans_for
from deployments.rules.ledger import Cause, Ending
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.market_time import day_bounds
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.listing import Column, list_page


def _what(row: dict[str, Any]) -> str:
    label: str = row["service"].label
    return f"{label} for frequency" if row["cause"] == Cause.FREQUENCY else label


def _state(row: dict[str, Any]) -> str:
    if row["is_out"]:
        return "Out, until its minimum run time is over" if row["end"] else "Out"
    return "Recalled" if row["ended_by"] == Ending.RECALL else "Ended with its commitment"


COLUMNS = [
    Column("QSE", "qse", searched=True),
    Column("Resource", "resource", searched=True),
    Column("Service", "service", searched=True, value=_what),
    Column("MW", "mw", "mw"),
    Column("From", "start", "time"),
    Column("Until", "end", "time"),
    Column("State", "is_out", searched=True, value=_state, tone=lambda row: "warn" if row["is_out"] else None),
]


@page(PEOPLE)
def deployed(request: Request) -> HttpResponse:
    day = chosen_day(request)
    return list_page(
        request,
        spans_for(request.user, *day_bounds(day.day), now=timezone.now()),
        COLUMNS,
        title="Instructions",
        lead="A deployment lasts until it is recalled or, outside an EEA, until its commitment ends.",
        empty="Nothing was deployed on this day.",
        tabs=slots.tabs("instructions", request.user.role),
        day=day,
        is_live=True,
    )
