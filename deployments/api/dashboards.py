"""Our monitor at the addresses, and in the shape, of ERCOT's public dashboards. Like those, they need no token."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.http import require_safe

from capacity_monitor.dashboards import writing
from capacity_monitor.models import Snapshot
from capacity_monitor.queries import published, snapshots
from deployments.queries.decisions import grid_level
from ercot_ops.core import switches
from ercot_ops.core.api.problems import problem
from ercot_ops.core.rules.seats import MARKET_OPERATION


def _served(write: Callable[[Snapshot, dict[str, Any]], dict[str, Any]]) -> JsonResponse:
    if not switches.is_on(MARKET_OPERATION):  # an owner's totals are neither the grid's nor public
        return problem(404, switches.refusal(MARKET_OPERATION))
    latest = snapshots.latest_live()
    if latest is None or latest.prc_mw is None:
        return problem(503, "No telemetry has arrived, so there are no figures.")
    document = write(latest, snapshots.document(latest, timezone.now()))
    return JsonResponse(document, headers={"Cache-Control": "public, max-age=5"})


@require_safe
def capacity_monitor(request: HttpRequest) -> JsonResponse:
    return _served(lambda latest, monitor: writing.capacity_monitor(monitor))


@require_safe
def daily_prc(request: HttpRequest) -> JsonResponse:
    def write(latest: Snapshot, monitor: dict[str, Any]) -> dict[str, Any]:
        level = grid_level()
        note = f"The declared condition is {level.label}. These figures are from ercot-ops, and not from ERCOT."
        note += " They are simulated." * settings.DEMO + " They are stale." * (monitor["quality"] != "good")
        return writing.daily_prc(monitor, published.own_series(latest), level=level.value, note=note)

    return _served(write)
