"""The one way that hourly data gets in, from a file, the API, XML or a form: checked, then stored whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Max

from ercot_ops.core import audit, idempotency, locks, staging
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import HOUR, day_and_hour
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import Claim, Move, StagedSubmission, Submission
from ercot_ops.market.operations import claims, storing
from ercot_ops.market.operations.batches import Batch, Entry, entries_of
from ercot_ops.market.operations.checks import CHECKS, JUDGED_AGAINST
from ercot_ops.market.queries import hourly
from ercot_ops.market.queries.backing import CURVE_DATASETS, CURVES_LOCK
from ercot_ops.market.rules.facts import Finding, Row

LOCK = "market"
CHANGES_SHOWN = 100

Records = Iterable[tuple[int, Mapping[str, str | None]]]


class SubmissionRefused(Exception):
    def __init__(self, findings: Iterable[Finding]) -> None:
        super().__init__("Nothing was stored.")
        self.findings = sorted(findings, key=lambda finding: finding.line or 0)
        self.errors = [finding for finding in self.findings if finding.is_error]


@dataclass
class Receipt:
    submission: Submission | None = None  # there is none when nothing changed
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    moves: int = 0
    warnings: list[Finding] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    claim: Claim | None = None  # of a file that staff load. It is saved once there is an import to tie it to

    def __str__(self) -> str:
        counts = f"{self.added:,} added, {self.changed:,} changed, {self.unchanged:,} unchanged."
        if not self.moves:
            return counts
        hours = "hours" if self.moves > 1 else "hour"
        return f"{counts} Moves between Resources go to the operator in {self.moves:,} {hours}."


def submit_records(
    dataset: Dataset, records: Records, *, by: User, now: datetime, source: str, key: str = ""
) -> Receipt:
    """Rows of text by column name, each with a number that findings will carry as their line."""
    from ercot_ops.core.tables.table import from_records  # brings in polars

    given = list(records)
    entries, findings = entries_of(dataset, from_records(source, dataset.layout, given))
    request = {dataset.slug: given}

    def repeated() -> Receipt | None:
        earlier = idempotency.earlier(Submission, by=by, key=key, request=request)
        return Receipt(earlier, unchanged=len(entries)) if earlier else None

    def remember(receipt: Receipt) -> Receipt:
        if receipt.submission:
            idempotency.remember(receipt.submission, by=by, key=key, request=request)
        return receipt

    def submit_all() -> Receipt:
        return submit(dataset, entries, by=by, now=now, source=source, findings=findings)

    def in_steps(stage: staging.Stage) -> Receipt:
        receipt = submit_all()
        with stage.steps.step():
            stage.reveal()
            return remember(receipt)

    if len(entries) > storing.ROWS_IN_A_STEP:
        with staging.turn():
            return repeated() or staging.run(in_steps)

    # Judging a few rows may read very many, so it is done before the locks, and again only if rows changed meanwhile.
    revision = locks.revision(storing.LOCK)
    if receipt := repeated():
        return receipt
    batch = _judged(Batch(dataset, now, False, _only_qse(by), list(findings)), entries)
    with transaction.atomic():
        locks.hold(LOCK)
        locks.hold(storing.LOCK, is_change=False)
        if locks.revision(storing.LOCK) == revision:
            return remember(_store(batch, source, audit.actor_name(by)))
        return repeated() or remember(submit_all())


def submit(
    dataset: Dataset,
    entries: Iterable[Entry],
    *,
    by: User | None,
    now: datetime,
    source: str,
    findings: Sequence[Finding] = (),
    is_history: bool = False,
    default_qse: str | None = None,
    actor: str | None = None,
) -> Receipt:
    """In one transaction, or else as part of the load that is being staged."""
    batch, submitter = Batch(dataset, now, is_history, _only_qse(by), list(findings)), audit.actor_name(by or actor)
    if stage := staging.current():
        newest_before = Submission.objects.aggregate(newest=Max("pk"))["newest"] or 0
        return _stage(_judged(batch, entries, default_qse), source, submitter, stage, newest_before)
    with transaction.atomic():
        locks.hold(LOCK)
        if dataset is datasets.OUTPUT_SCHEDULES:  # the desk adjusts these without the market's lock
            locks.hold(storing.LOCK, is_change=False)
        return _store(_judged(batch, entries, default_qse), source, submitter)


@transaction.atomic
def adjust_output_schedules(rows: Iterable[Row], *, by: User | str, now: datetime, source: str) -> None:
    """For the desk, whose decisions must not wait for the market's lock."""
    locks.hold(storing.LOCK, is_change=False)
    batch = Batch(datasets.OUTPUT_SCHEDULES, now, is_history=True, only_qse=None)
    _store(_judged(batch, [Entry(0, row) for row in rows]), source, audit.actor_name(by))


def _only_qse(by: User | None) -> str | None:
    return by.qse.code if by and by.qse else None


def _judged(batch: Batch, entries: Iterable[Entry], default_qse: str | None = None) -> Batch:
    batch.take(entries, default_qse)
    if batch.changed and batch.dataset in CHECKS:
        CHECKS[batch.dataset](batch)
    if any(finding.is_error for finding in batch.findings):
        raise SubmissionRefused(batch.findings)
    return batch


def _receipt(batch: Batch, source: str, submitter: str) -> Receipt:
    """Its submission is not yet saved."""
    replacing = sum(batch.dataset.key_of(entry.row) in batch.current for entry in batch.changed)
    receipt = Receipt(None, len(batch.changed) - replacing, replacing, batch.unchanged_count, len(batch.moves))
    receipt.warnings = sorted(batch.findings, key=lambda finding: finding.line or 0)
    receipt.changes = [change_in_words(batch, entry.row) for entry in batch.changed[:CHANGES_SHOWN]]
    if batch.changed:
        receipt.submission = Submission(
            kind=batch.dataset.layout.kind, source=source[-500:], submitted_by=submitter, submitted_at=batch.now
        )
    return receipt


def _store(batch: Batch, source: str, submitter: str) -> Receipt:
    receipt = _receipt(batch, source, submitter)
    claims.vouch(claims.of_repeats(batch))
    if receipt.submission:
        locks.hold(storing.LOCK)
        receipt.submission.save()
        storing.write(batch, receipt.submission)
        _record(batch, receipt.submission, source, str(receipt))
    return receipt


def _stage(batch: Batch, source: str, submitter: str, stage: staging.Stage, newest_before: int) -> Receipt:
    receipt = _receipt(batch, source, submitter)
    submission = receipt.submission
    if batch.is_history:
        receipt.claim = claims.of_batch(batch, submission)
    else:
        stage.endings.append(partial(claims.vouch, claims.of_repeats(batch)))
    if submission is None or stage.is_dry:
        return receipt
    storing.stage(batch, submission, stage)
    period = batch.period  # worked out now, and not under the lock

    def reveal() -> None:
        locks.hold(LOCK)
        storing.reveal(submission)
        # History is stored whatever the rules find, so only its own keys matter to it.
        if not batch.is_history and _has_rivals(batch, period, submission, newest_before):
            raise staging.Overtaken
        _record(batch, submission, source, str(receipt))

    stage.endings.append(reveal)
    return receipt


def _has_rivals(batch: Batch, period: hourly.Period, submission: Submission, newest_before: int) -> bool:
    """Whether others have stored rows, since the batch was judged, that might have had it refused."""
    since = Submission.objects.filter(pk__gt=newest_before).exclude(pk=submission.pk)
    of_others = since.exclude(pk__in=StagedSubmission.objects.values("pk"))
    for dataset in (batch.dataset, *JUDGED_AGAINST.get(batch.dataset, ())):
        ids = list(of_others.filter(kind=dataset.layout.kind).values_list("pk", flat=True))
        if ids and "qse" in dataset.fields:
            rows = hourly.versions(dataset, (period[0] - HOUR, period[1] + HOUR))
            if rows.filter(submission__in=ids, qse__in=batch.qses).exists():
                return True
    return False


def _record(batch: Batch, submission: Submission, source: str, counts: str) -> None:
    if batch.dataset in CURVE_DATASETS:
        locks.hold(CURVES_LOCK)
    for move in batch.moves:
        move.submission = submission
    Move.objects.bulk_create(batch.moves)
    audit.record(
        by=submission.submitted_by,
        action=f"{submission.kind}.submitted",
        subject=submission,
        source=source,
        rows=counts,
    )
    if batch.corrections:
        _record_corrections(batch, submission)


def _record_corrections(batch: Batch, submission: Submission) -> None:
    changes = []
    for entry in batch.corrections[:CHANGES_SHOWN]:
        is_named = "qse" in batch.dataset.layout.key or "qse" not in entry.row
        whose = "" if is_named else f"{entry.row['qse']} "
        changes.append(whose + change_in_words(batch, entry.row))
    audit.record(
        by=submission.submitted_by,
        action=f"{submission.kind}.corrected",
        subject=submission,
        rows=len(batch.corrections),
        changes=changes,
    )


def key_in_words(dataset: Dataset, row: Row) -> str:
    return f"{' '.join(str(row[name]) for name in dataset.layout.key)}, {day_and_hour(row['interval_start'])}"


def change_in_words(batch: Batch, row: Row) -> str:
    dataset = batch.dataset
    subject = key_in_words(dataset, row)
    before, after = batch.replaced(row), dataset.flat(row)
    columns = [column for column in dataset.layout.columns if column.name not in ("qse", *dataset.layout.key)]
    if before is None:
        given = (f"{c.headers[0]} {_shown(after[c.name])}" for c in columns if after.get(c.name))
        return f"{subject}: new. {', '.join(given)}"
    before = dataset.flat(before)
    differing = [column for column in columns if before.get(column.name) != after.get(column.name)]
    steps = (f"{c.headers[0]} {_shown(before.get(c.name))} → {_shown(after.get(c.name))}" for c in differing)
    return f"{subject}: {', '.join(steps)}"


def _shown(value: Any) -> str:
    return show_number(value) if value is None or isinstance(value, float) else str(value)
