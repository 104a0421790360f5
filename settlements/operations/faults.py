"""One piece of scoring that fails is listed, and tried again later. It never stops the others."""

import logging
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from django.db import transaction

from ercot_ops.core import audit
from ercot_ops.core.models import User
from settlements.models import Event, ScoringFault, Work

FIRST_WAIT, LONGEST_WAIT = timedelta(seconds=30), timedelta(hours=1)
_LONGEST_CAUSE = 1000

logger = logging.getLogger(__name__)


def attempt(
    work: Work, key: object, subject: str, do: Callable[[], object], now: datetime, *, is_all: bool = True
) -> None:
    """`do` makes its own transactions, so that a failure leaves nothing half-written.

    Unless it `is_all` of the work, its success does not clear the fault.
    """
    fault = ScoringFault.objects.filter(work=work, key=str(key)).first()
    if fault and now < fault.retry_at:
        return
    try:
        do()
    except Exception as error:
        logger.exception("%s could not be worked out", subject)
        _note(fault or ScoringFault(work=work, key=str(key), attempts=0, first_failed_at=now), subject, error, now)
        return
    if fault and is_all:
        fault.delete()


def _note(fault: ScoringFault, subject: str, error: Exception, now: datetime) -> None:
    wait = min(FIRST_WAIT * 2 ** min(fault.attempts, 10), LONGEST_WAIT)
    cause = f"{type(error).__name__}: {error}".removesuffix(": ").replace("\0", "")
    fault.subject, fault.cause = subject, cause[:_LONGEST_CAUSE]
    fault.attempts += 1
    fault.last_failed_at, fault.retry_at = now, now + wait
    fault.save()


def keys_of(work: Work) -> list[str]:
    return list(ScoringFault.objects.filter(work=work).order_by("pk").values_list("key", flat=True))


def keep_only(work: Work, keys: Iterable[object]) -> None:
    """The others no longer need doing."""
    stale = set(keys_of(work))
    if stale:
        ScoringFault.objects.filter(work=work, key__in=stale - set(map(str, keys))).delete()


def retry_event(event: Event, now: datetime) -> None:
    ScoringFault.objects.filter(work=Work.EVENT, key=str(event.pk)).update(retry_at=now)


@transaction.atomic
def retry_all(*, by: User, now: datetime) -> None:
    """For when the cause has been mended: the next round tries each without waiting."""
    count = ScoringFault.objects.update(retry_at=now)
    if count:
        audit.record(by=by, action="scoring.retried", subject="scoring faults", count=count)
