from collections.abc import Sequence
from datetime import datetime, timedelta

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import QuerySet

from ercot_ops.core import audit, idempotency, locks
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, operating_day, start_of_interval
from ercot_ops.market.models import QSE
from settlements.models import Document, Event, Exclusion, ExclusionKind
from settlements.operations import reviews
from settlements.operations.rescoring import LOCK, rescore
from settlements.queries.evidence import LONGEST_DEPLOYMENT
from settlements.queries.performance import events_for
from settlements.rules.window import Result

MOST_DOCUMENTS, LARGEST_DOCUMENT = 5, 10 * 1024 * 1024
LONGEST_PERIOD = timedelta(days=31)
# What a QSE may claim: how long it lasts, and how many documents it needs.
CLAIMS = {
    ExclusionKind.STARTUP_FAILURE: (timedelta(minutes=30), 2),
    ExclusionKind.FORCED_OUTAGE: (timedelta(hours=2), 1),
    ExclusionKind.LOAD_RECOVERY: (timedelta(hours=3), 0),
}
DECLARED = (ExclusionKind.UNUSUAL_EVENT, ExclusionKind.ABNORMAL)


@transaction.atomic
def claim(
    *,
    by: User,
    now: datetime,
    kind: str,
    explanation: str,
    event: int | None = None,
    starts_at: datetime | None = None,
    documents: Sequence[UploadedFile] = (),
    key: str = "",
) -> Exclusion:
    lasts, needed = CLAIMS[ExclusionKind(kind)]
    scored = events_for(by).filter(pk=event).first() if event else None
    if event and scored is None:
        raise InvalidInput("event", "You have no such event.")
    if kind == ExclusionKind.STARTUP_FAILURE and not (
        scored and any(criterion["name"] == "on_line" for criterion in scored.criteria)
    ):
        raise InvalidInput(
            "event", "A Startup Loading Failure is claimed on the Non-Spin deployment of an off-line unit."
        )
    start = starts_at or (scored.started_at if scored else None)
    if start is None or start > now:
        raise InvalidInput("starts_at", "Say when it happened. That cannot be in the future.")
    if not needed <= len(documents) <= MOST_DOCUMENTS:
        kinds = ": the generation log, and a record of the equipment's failure" * (needed == 2)
        raise InvalidInput("documents", f"Attach from {needed} to {MOST_DOCUMENTS} documents{kinds}.")
    for document in documents:
        if (document.size or 0) > LARGEST_DOCUMENT:
            raise InvalidInput("documents", f"{document.name} is larger than the limit of 10 MB.")

    def create() -> Exclusion:
        made = Exclusion.objects.create(
            kind=kind,
            qse=by.qse,
            event=scored,
            starts_at=start,
            ends_at=start + lasts,
            explanation=explanation,
            claimed_by=by,
            claimed_at=now,
        )
        Document.objects.bulk_create(
            Document(exclusion=made, name=document.name or "document", content=document.read())
            for document in documents
        )
        audit.record(by=by, action="exclusion.claimed", subject=f"{made.pk}: {made}", explanation=explanation)
        return made

    locks.hold(LOCK)
    return idempotency.once(Exclusion, create, by=by, key=key, request={"claim": [kind, explanation, event, starts_at]})


@transaction.atomic
def declare(
    *,
    by: User,
    now: datetime,
    kind: str,
    explanation: str,
    starts_at: datetime,
    ends_at: datetime,
    qse: str = "",
    key: str = "",
) -> Exclusion:
    """A supervisor's own finding, which covers whole Settlement Intervals."""
    company = QSE.objects.filter(code=qse).first()
    if qse and company is None:
        raise InvalidInput("qse", f"There is no QSE {qse}.")
    if not timedelta(0) < ends_at - starts_at <= LONGEST_PERIOD:
        raise InvalidInput("ends_at", f"Give an end up to {LONGEST_PERIOD.days} days after the start.")

    def create() -> Exclusion:
        end = start_of_interval(ends_at - timedelta(microseconds=1)) + SETTLEMENT_INTERVAL
        made = Exclusion.objects.create(
            kind=kind,
            qse=company,
            starts_at=start_of_interval(starts_at),
            ends_at=end,
            explanation=explanation,
            claimed_by=by,
            claimed_at=now,
        )
        return decide(by=by, now=now, exclusion=made, approve=True, finding="")

    locks.hold(LOCK)
    return idempotency.once(
        Exclusion, create, by=by, key=key, request={"declare": [kind, explanation, starts_at, ends_at, qse]}
    )


@transaction.atomic
def decide(*, by: User, now: datetime, exclusion: Exclusion, approve: bool, finding: str) -> Exclusion:
    locks.hold(LOCK)
    exclusion.refresh_from_db()
    if (exclusion.is_approved, exclusion.decided_by_id, exclusion.finding) == (approve, by.pk, finding):
        return exclusion  # a repeat of this same decision
    if exclusion.is_approved is not None:
        raise Conflict(f"This claim is already {exclusion.state}.")
    exclusion.is_approved, exclusion.finding, exclusion.decided_by, exclusion.decided_at = approve, finding, by, now
    exclusion.save()
    audit.record(by=by, action=f"exclusion.{exclusion.state}", subject=f"{exclusion.pk}: {exclusion}", finding=finding)
    if approve:
        rescore(_failures_near(exclusion), now, f"An exclusion was approved: {exclusion}.")
        days = operating_day(exclusion.starts_at), operating_day(exclusion.ends_at)
        reviews.note_change(*days, exclusion.qse.code if exclusion.qse else "")
    return exclusion


def _failures_near(exclusion: Exclusion) -> QuerySet[Event]:
    start, end = exclusion.starts_at, exclusion.ends_at
    if exclusion.kind == ExclusionKind.STARTUP_FAILURE and exclusion.event:  # it covers that deployment, however long
        start, end = exclusion.event.started_at, exclusion.event.started_at + LONGEST_DEPLOYMENT
    failed = Event.objects.filter(result=Result.FAILED, started_at__range=(start - 2 * LONGEST_DEPLOYMENT, end))
    return failed.filter(qse=exclusion.qse) if exclusion.qse else failed
