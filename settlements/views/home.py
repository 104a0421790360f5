"""The page at the root, which is each seat's own."""

from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from capacity_monitor.views.monitor import overview
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.seats import FLEET, GRID
from ercot_ops.core.web.access import Request, page
from settlements.queries.fleet_home import fleet_home


@page(PEOPLE)
def _fleet(request: Request) -> HttpResponse:
    context = {"home": fleet_home(request.user, timezone.now()), "services": list(Service)}
    return render(request, "settlements/fleet_home.html", context)


_HOMES = {GRID: overview, FLEET: _fleet}


def home(request: Request) -> HttpResponse:
    return _HOMES[seat_in_force()](request)
