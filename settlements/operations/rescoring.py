"""Makes an event due again, says why, and keeps what its score was."""

from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet, TextField, Value
from django.db.models.functions import Concat

from ercot_ops.core import audit, locks
from ercot_ops.core.models import User
from settlements.models import Event, Rescoring
from settlements.operations import faults, qualifications
from settlements.rules.window import Result

LOCK = "scoring"
_TIME_PASSED = "More of it had happened."


def rescore(events: QuerySet[Event], now: datetime, cause: str = "") -> None:
    """`cause` is a sentence, which its QSE can read."""
    if cause:
        said = Concat(F("due_because"), Value(f" {cause}"), output_field=TextField())
        events.exclude(due_because__contains=cause).update(due_because=said)
    events.update(due_at=now, version=F("version") + 1)  # a score that is being worked out meanwhile is thrown away


@transaction.atomic
def ask_for_rescoring(*, by: User, now: datetime, event: Event, reason: str) -> Event:
    """The next round scores it by today's rules, on its inputs as now corrected."""
    locks.hold(LOCK)
    same = Event.objects.filter(pk=event.pk)
    rescore(same, now, reason)
    same.update(asked_by=by.username)
    faults.retry_event(event, now)
    audit.record(by=by, action="event.rescoring_asked", subject=f"{event.pk}: {event}", reason=reason)
    event.refresh_from_db()
    return event


@transaction.atomic
def store_score(event: Event, fields: dict[str, Any], now: datetime) -> None:
    """`event` is as it was read before it was scored. If it has been made due again since, nothing is stored."""
    locks.hold(LOCK)
    unchanged = Event.objects.filter(pk=event.pk, version=event.version)
    if not unchanged.update(**fields, scored_at=now, due_because="", asked_by="", version=event.version + 1):
        return
    if _is_rescoring(event, fields):
        _record(event, fields, now)
    if fields["result"] != event.result:
        event.result = fields["result"]
        qualifications.follow_score(event, now)


def _is_rescoring(event: Event, fields: dict[str, Any]) -> bool:
    """An event that is still running gains criteria and words, and that changes nothing that was decided."""
    if event.result == Result.PENDING:
        return False
    if event.asked_by or fields["result"] != event.result:
        return True
    before = {criterion["name"]: criterion for criterion in event.criteria if criterion["result"] != Result.PENDING}
    return any(
        (before[after["name"]]["result"], before[after["name"]]["sentence"]) != (after["result"], after["sentence"])
        for after in fields["criteria"]
        if after["name"] in before
    )


def _record(event: Event, fields: dict[str, Any], now: datetime) -> None:
    rescoring = Rescoring.objects.create(
        event=event,
        rescored_at=now,
        cause=event.due_because.strip() or _TIME_PASSED,
        asked_by=event.asked_by,
        result_before=event.result,
        summary_before=event.summary,
        criteria_before=event.criteria,
        result=fields["result"],
        summary=fields["summary"],
    )
    audit.record(
        by=audit.WORKER,
        action="event.rescored",
        subject=f"{event.pk}: {event}",
        result={"from": event.result, "to": rescoring.result},
        cause=rescoring.cause,
    )
