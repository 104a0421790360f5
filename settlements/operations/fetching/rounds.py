"""Turns the daily fetch on and off, and starts its rounds."""

from datetime import datetime

from django.db import transaction
from django.db.models import Max

from ercot_ops.core import audit, locks
from ercot_ops.core.errors import Conflict
from ercot_ops.core.models import User
from ercot_ops.core.operations.parameters import change_parameter
from ercot_ops.market.models import Submission
from settlements.models import FetchRound
from settlements.queries.fetching import needs, status

LOCK = "daily-fetch"


@transaction.atomic
def switch(*, by: User, now: datetime, is_on: bool) -> None:
    reason = f"The daily fetch was turned {'on' if is_on else 'off'}"
    change_parameter(by=by, now=now, key=status.SWITCH, value=int(is_on), citation=reason)


@transaction.atomic
def fetch_now(*, by: User, now: datetime) -> FetchRound:
    """A new round, or the one that is under way."""
    if not status.is_on(now):
        raise Conflict("The daily fetch is off. An admin turns it on.")
    locks.hold(LOCK)
    if fetch := status.open_round():
        return fetch
    fetch = _start(str(by), now)
    audit.record(by=by, action="fetch.requested", subject=fetch)
    return fetch


def start_if_due(*, now: datetime) -> FetchRound | None:
    if status.next_round_at(now) > now:
        return None
    with transaction.atomic():
        locks.hold(LOCK)
        return status.open_round() or _start(audit.WORKER, now)


def _start(actor: str, now: datetime) -> FetchRound:
    last = status.last_round()
    if last and last.is_incomplete:  # it may have left a day unsettled
        last_submission = last.last_submission
    else:
        last_submission = Submission.objects.aggregate(last=Max("pk"))["last"] or 0
    return FetchRound.objects.create(
        started_at=now,
        started_by=actor,
        reports_to_list=[report.name for report in needs.daily_reports()],
        last_submission=last_submission,
        quiet_until=last.quiet_until if last else now,
    )
