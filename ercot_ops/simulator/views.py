from datetime import timedelta

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST
from redis import RedisError

from deployments.queries.desk import Desk
from deployments.views.shift import report_context
from ercot_ops.core import audit, broker
from ercot_ops.core.models import AuditEntry
from ercot_ops.core.roles import DECIDERS, PEOPLE, STAFF
from ercot_ops.core.web.access import Request, page
from ercot_ops.simulator import scenario
from ercot_ops.simulator.drills import DRILLS
from ercot_ops.simulator.settlement import hurry_sasms

UNREACHABLE = "The simulator cannot be reached. Try again."


def _sent(command: str) -> bool:
    try:
        broker.redis().rpush(scenario.COMMANDS_KEY, command)
    except RedisError:
        return False
    return True


@page(PEOPLE)
@require_POST
def steer(request: Request, command: str) -> HttpResponse:
    if command not in scenario.COMMANDS:
        raise Http404
    if command == "skip":
        hurry_sasms(timedelta(seconds=scenario.SKIP_SECONDS), timezone.now())
    return HttpResponse(scenario.COMMANDS[command] if _sent(command) else UNREACHABLE)


@page(STAFF, writers=DECIDERS)
def drills(request: Request) -> HttpResponse:
    desk, name = Desk(timezone.now()), request.POST.get("drill", "")
    if name in DRILLS:
        if any(span.ended is None for span in desk.out):
            messages.warning(request, "Recall all RRS and Non-Spin first, so that the drill starts with full reserves.")
        elif _sent(name):
            audit.record(by=request.user, action="drill.started", subject=name)
            messages.success(request, f"The drill has begun: {DRILLS[name].brief}")
            return redirect("overview")
        else:
            messages.warning(request, UNREACHABLE)
    last = AuditEntry.objects.filter(action="drill.started").order_by("pk").last()
    if last is None:  # the owner's demo, moved to the grid seat
        raise Http404
    context = {
        "drills": DRILLS,
        "last": DRILLS[last.subject],
        **report_context(last.recorded_at, desk.now + timedelta(seconds=1)),
    }
    return render(request, "simulator/drills.html", context)
