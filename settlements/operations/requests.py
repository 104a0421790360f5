"""A settlement run that someone has asked for, and that a worker makes."""

import logging
from contextlib import suppress
from datetime import date, datetime

from django.db import OperationalError, transaction

from ercot_ops.core import idempotency, locks, turns
from ercot_ops.core.errors import Conflict
from ercot_ops.core.models import User
from settlements.models import RequestState, Run, RunRequest
from settlements.operations.runs import settle_day

logger = logging.getLogger(__name__)

LOCK = "settlement-requests"
MOST_ATTEMPTS = 3


@transaction.atomic
def request_run(*, by: User, now: datetime, day: date, key: str = "") -> RunRequest:
    def create() -> RunRequest:
        return RunRequest.objects.create(day=day, requested_by=by, requested_at=now)

    locks.hold(LOCK)
    return idempotency.once(RunRequest, create, by=by, key=key, request={"settle": day})


def settle_requested(*, now: datetime) -> None:
    """One worker at a time makes them all, in order. So one that it finds running was cut off, and starts again."""
    unfinished = RunRequest.objects.filter(state__in=RequestState.unfinished()).order_by("pk")
    with suppress(locks.Busy), turns.take("settling", wait_seconds=0):
        while request := unfinished.first():
            _settle(request, max(now, request.requested_at))


def _settle(request: RunRequest, now: datetime) -> None:
    record = RunRequest.objects.filter(pk=request.pk).update
    if request.attempts >= MOST_ATTEMPTS:
        record(state=RequestState.FAILED, problem=f"The work was cut off {MOST_ATTEMPTS} times. See the server's log.")
        return

    def progress(step: str, done: int, total: int) -> None:
        record(progress={"step": step, "done": done, "total": total})

    def on_stored(run: Run) -> None:
        record(state=RequestState.SETTLED, run=run, progress=None)

    record(state=RequestState.RUNNING, attempts=request.attempts + 1)
    try:
        settle_day(by=request.requested_by, now=now, day=request.day, progress=progress, on_stored=on_stored)
    except Conflict as refusal:
        record(state=RequestState.REFUSED, problem=refusal.message, progress=None)
    except OperationalError:
        raise  # the database is away, and beat will ask again
    except Exception:
        logger.exception("Settling %s failed", request.day)
        record(state=RequestState.FAILED, problem="The server failed, and its log has the cause.", progress=None)
