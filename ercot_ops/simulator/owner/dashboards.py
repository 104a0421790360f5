"""What stands in for ERCOT's two dashboards, which the demo follows as an installation would follow the real ones."""

from datetime import datetime, timedelta
from typing import Any

from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.http import require_safe

from capacity_monitor.dashboards import writing
from ercot_ops.simulator.owner import market

NOTE = "There is enough power for current demand. These figures are simulated, and are not from ERCOT."
_STEP = timedelta(minutes=1)
_STEPS = 24 * 60


def _monitor(now: datetime) -> dict[str, Any]:
    return {"measured_at": now.isoformat(), "prc_mw": market.prc_mw(now), "tiles": {}}


def daily_prc_at(now: datetime) -> dict[str, Any]:
    minute = now.replace(second=0, microsecond=0)
    times = [minute - _STEP * back for back in reversed(range(_STEPS))]
    return writing.daily_prc(_monitor(minute), [(at, market.prc_mw(at)) for at in times], level="normal", note=NOTE)


@require_safe
def capacity_monitor(request: HttpRequest) -> JsonResponse:
    return JsonResponse(writing.capacity_monitor(_monitor(timezone.now())))


@require_safe
def daily_prc(request: HttpRequest) -> JsonResponse:
    return JsonResponse(daily_prc_at(timezone.now()))
