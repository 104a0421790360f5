from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from django.db import OperationalError, transaction
from django.urls import reverse

from capacity_monitor.alarms import Condition
from capacity_monitor.models import Alarm, AlarmEvent, AlarmState
from capacity_monitor.queries.alarms import WORKER_DEAD, alarms, open_alarms
from capacity_monitor.refreshing import request_refresh
from ercot_ops.core import audit, locks, progress
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import User

LOCK = JOB = "alarms"
WORKER_DEAD_AFTER = timedelta(seconds=20)
LONGEST_SHELF_MINUTES = 8 * 60

_SOUNDING = (AlarmState.UNACKNOWLEDGED, AlarmState.CLEARED_UNACKNOWLEDGED)


def active_keys() -> set[tuple[str, str]]:
    return set(alarms().filter(closed_at=None, is_active=True).values_list("kind", "subject"))


@transaction.atomic
def reconcile(conditions: Iterable[Condition], *, now: datetime) -> None:
    """Raise what is new among `conditions`, and clear whatever is not among them."""
    locks.hold(LOCK)
    holding = {(condition.kind.name, condition.subject): condition for condition in conditions}
    for alarm in Alarm.objects.filter(closed_at=None):
        _follow(alarm, holding.pop((alarm.kind, alarm.subject), None), now)
    for condition in holding.values():
        _open(condition, now)
    progress.save(JOB, now)


def check_worker(*, now: datetime) -> None:
    """A dead worker cannot raise its own alarm, so whoever reads the alarms checks on it."""
    last = progress.of(JOB)
    if last is None:  # it has never run, so the wait starts here
        progress.save(JOB, now)
    elif now - last.ran_at > WORKER_DEAD_AFTER and (WORKER_DEAD.name, "") not in active_keys():
        with transaction.atomic():
            locks.hold(LOCK)
            condition = WORKER_DEAD("The worker has stopped, so nothing is being computed or watched.")
            if alarm := Alarm.objects.filter(kind=WORKER_DEAD.name, closed_at=None).first():
                _follow(alarm, condition, now)
            else:
                _open(condition, now)


def checked_summary(now: datetime) -> dict[str, Any]:
    """The open alarms with their states, and those that are sounding, once the worker has been checked on."""
    with suppress(OperationalError):  # on a full disk the console must still open
        check_worker(now=now)
    found = [(alarm, alarm.state_at(now)) for alarm in open_alarms(now)]
    return {
        "all": [{"alarm": alarm, "state": state} for alarm, state in found],
        "sounding": [alarm for alarm, state in found if state in _SOUNDING],
    }


def _open(condition: Condition, now: datetime) -> None:
    kind = condition.kind
    alarm = Alarm.objects.create(
        kind=kind.name,
        subject=condition.subject,
        priority=kind.priority,
        message=condition.message,
        guidance=kind.guidance,
        url=reverse(kind.url_name),
        raised_at=now + timedelta(seconds=kind.delay_seconds),
        is_pending=True,
    )
    _follow(alarm, condition, now)


def _follow(alarm: Alarm, condition: Condition | None, now: datetime) -> None:
    if condition and condition.message != alarm.message:
        alarm.message = condition.message
        alarm.save(update_fields=["message"])
    if alarm.is_pending:
        if condition is None:
            alarm.delete()
        elif now >= alarm.raised_at:
            alarm.is_pending = False
            _change(alarm, "raised", now)
        return
    if alarm.shelved_until and now >= alarm.shelved_until:
        alarm.shelved_until, alarm.is_acknowledged = None, not alarm.is_active
        _change(alarm, "unshelved", now)
    if alarm.closed_at is None and alarm.is_active != bool(condition):
        alarm.is_active = bool(condition)  # one that comes back before anyone saw it is still the same alarm
        _change(alarm, "returned" if condition else "cleared", now)
    elif alarm.closed_at and condition:
        _open(condition, now)


def _change(alarm: Alarm, what: str, now: datetime, *, by: User | None = None, reason: str = "") -> None:
    if alarm.is_acknowledged and not alarm.is_active and alarm.shelved_until is None:
        alarm.closed_at = now
    alarm.save()
    name = by.username if by else ""
    AlarmEvent.objects.create(
        alarm=alarm, at=now, what=what, state=alarm.state_at(now), message=alarm.message, by=name, reason=reason
    )
    transaction.on_commit(request_refresh)  # so that every screen shows it at once
    if by:
        audit.record(by=by, action=f"alarm.{what}", subject=f"{alarm.pk}: {alarm}", reason=reason)


@transaction.atomic
def acknowledge(*, by: User, ids: Collection[int], now: datetime) -> None:
    """By id, so that an alarm raised after the page was drawn is not silenced unseen."""
    locks.hold(LOCK)
    for alarm in alarms().filter(pk__in=ids, closed_at=None):
        if alarm.state_at(now) in _SOUNDING:
            alarm.is_acknowledged, alarm.shelved_until = True, None
            _change(alarm, "acknowledged", now, by=by)


@transaction.atomic
def shelve(*, by: User, alarm: Alarm, minutes: int, reason: str, now: datetime) -> None:
    """Afterwards it sounds again if it still holds. Zero minutes ends a shelving."""
    if not 0 <= minutes <= LONGEST_SHELF_MINUTES:
        raise InvalidInput("minutes", f"An alarm is shelved for at most {LONGEST_SHELF_MINUTES} minutes.")
    if minutes and not reason:
        raise InvalidInput("reason", "Say why.")
    locks.hold(LOCK)
    alarm.refresh_from_db()
    if alarm.closed_at:
        raise Conflict("This alarm is closed.")
    if minutes:
        alarm.shelved_until, alarm.is_acknowledged = now + timedelta(minutes=minutes), False
        _change(alarm, "shelved", now, by=by, reason=f"For {minutes} minutes: {reason}")
    elif alarm.shelved_until:
        alarm.shelved_until, alarm.is_acknowledged = None, not alarm.is_active
        _change(alarm, "unshelved", now, by=by)
