"""The one way that hourly data gets in, from a file, the API, XML or a form: checked, then stored whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from operator import itemgetter
from typing import Any

from django.db import connection, transaction

from ercot_ops.core import audit, idempotency, locks
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import day_and_hour
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import Move, Submission
from ercot_ops.market.operations.batches import Batch, Entry, entries_of
from ercot_ops.market.operations.checks import CHECKS
from ercot_ops.market.queries.backing import CURVE_DATASETS, CURVES_LOCK
from ercot_ops.market.rules.cop import is_in_operating_period
from ercot_ops.market.rules.facts import Finding, Row

LOCK = "market"
CHANGES_SHOWN = 100
_IDS_AT_ONCE = 900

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
    with transaction.atomic():
        locks.hold(LOCK)
        request = {dataset.slug: given}
        if (earlier := idempotency.earlier(Submission, by=by, key=key, request=request)) is not None:
            return Receipt(earlier, unchanged=len(entries))
        receipt = submit(dataset, entries, by=by, now=now, source=source, findings=findings)
        if receipt.submission:
            idempotency.remember(receipt.submission, by=by, key=key, request=request)
    return receipt


@transaction.atomic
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
    locks.hold(LOCK)
    batch = Batch(dataset, now, is_history, by.qse.code if by and by.qse else None, list(findings))
    batch.take(entries, default_qse)
    if batch.changed and dataset in CHECKS:
        CHECKS[dataset](batch)
    if any(finding.is_error for finding in batch.findings):
        raise SubmissionRefused(batch.findings)

    replaced = [batch.current[key]["pk"] for e in batch.changed if (key := dataset.key_of(e.row)) in batch.current]
    receipt = Receipt(None, len(batch.changed) - len(replaced), len(replaced), batch.unchanged_count, len(batch.moves))
    receipt.warnings = sorted(batch.findings, key=lambda finding: finding.line or 0)
    receipt.changes = [_change_in_words(batch, entry.row) for entry in batch.changed[:CHANGES_SHOWN]]
    if batch.changed:
        receipt.submission = submission = Submission.objects.create(
            kind=dataset.layout.kind, source=source[-500:], submitted_by=audit.actor_name(by or actor), submitted_at=now
        )
        for start in range(0, len(replaced), _IDS_AT_ONCE):
            dataset.rows.filter(pk__in=replaced[start : start + _IDS_AT_ONCE]).update(superseded_by=submission)
        _insert(batch, submission)
        if dataset in CURVE_DATASETS:
            locks.hold(CURVES_LOCK)
        for move in batch.moves:
            move.submission = submission
        Move.objects.bulk_create(batch.moves)
        audit.record(
            by=by or actor, action=f"{submission.kind}.submitted", subject=submission, source=source, rows=str(receipt)
        )
        if batch.corrections:
            _record_corrections(batch, submission)
    return receipt


def _record_corrections(batch: Batch, submission: Submission) -> None:
    changes = []
    for entry in batch.corrections[:CHANGES_SHOWN]:
        whose = "" if "qse" in batch.dataset.layout.key else f"{entry.row['qse']} "
        changes.append(whose + _change_in_words(batch, entry.row))
    audit.record(
        by=submission.submitted_by,
        action=f"{submission.kind}.corrected",
        subject=submission,
        rows=len(batch.corrections),
        changes=changes,
    )


def _insert(batch: Batch, submission: Submission) -> None:
    """Plain SQL, because making a model instance for each hour would take most of a large submission's time."""
    options, names = batch.dataset.model._meta, batch.dataset.fields
    fields: list[Any] = [options.get_field(name) for name in (*names, "in_operating_period", "submission")]
    columns = [list(map(itemgetter(name), (entry.row for entry in batch.changed))) for name in names]
    may_be_late = not (batch.is_history or batch.dataset.is_after_the_fact)
    late = {hour: may_be_late and is_in_operating_period(hour, batch.now) for hour in set(columns[0])}
    columns += [[late[hour] for hour in columns[0]], [submission.pk] * len(batch.changed)]
    for position, model_field in enumerate(fields):
        if (kind := model_field.get_internal_type()) in ("DateTimeField", "DecimalField", "JSONField"):

            def prepare(value: Any, to: Any = model_field) -> Any:
                return to.get_db_prep_save(value, connection)

            columns[position] = list(map(prepare if kind == "JSONField" else cache(prepare), columns[position]))
    quoted = ", ".join(connection.ops.quote_name(model_field.column) for model_field in fields)
    statement = f"INSERT INTO {options.db_table} ({quoted}) VALUES ({', '.join(['%s'] * len(fields))})"
    with connection.cursor() as cursor:
        cursor.executemany(statement, list(zip(*columns, strict=True)))


def _change_in_words(batch: Batch, row: Row) -> str:
    dataset = batch.dataset
    subject = f"{' '.join(str(row[name]) for name in dataset.layout.key)}, {day_and_hour(row['interval_start'])}"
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
