"""The live panels, each by itself. Pages get them over the console's socket."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from capacity_monitor.views.moments import live_on_this_page
from deployments.queries.desk import Desk
from ercot_ops.core import switches
from ercot_ops.core.roles import PEOPLE, QSES, STAFF
from ercot_ops.core.web.access import Request, page


def desk_on_page(request: HttpRequest) -> Desk:
    return Desk(timezone.now(), latest=live_on_this_page(request))


@page(PEOPLE)
def condition(request: Request) -> HttpResponse:
    return render(request, "deployments/live/condition.html")


@page(STAFF)
def panel(request: Request, name: str, switch: str = "") -> HttpResponse:
    switches.require(switch)
    return render(request, f"deployments/live/{name}.html", {"desk": desk_on_page(request)})


@page(QSES)
def own_instructions(request: Request) -> HttpResponse:
    return render(request, "deployments/live/own_instructions.html")
