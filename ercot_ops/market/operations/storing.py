"""Writes a judged batch's rows: at once, or in hidden steps. Whoever writes at once goes before a staged load."""

from collections.abc import Container, Iterator, Sequence
from functools import cache
from typing import Any

from django.db import IntegrityError, connection
from django.db.models import Q, QuerySet

from ercot_ops.core import locks
from ercot_ops.core.staging import Overtaken, Stage
from ercot_ops.core.transactions import Steps
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import StagedSubmission, Submission
from ercot_ops.market.operations.batches import Batch, Entry
from ercot_ops.market.rules.cop import is_in_operating_period

LOCK = "hourly-rows"  # held only while rows are written, because a decision may wait for it
ROWS_IN_A_STEP = 4000
_IDS_AT_ONCE = 900


def write(batch: Batch, submission: Submission) -> None:
    """The caller holds `LOCK`, and nothing that the batch replaces has changed since it was judged."""
    _overtake_staged(batch)
    _supersede(batch, batch.changed, submission)
    _insert(batch.dataset, _values(batch, batch.changed, submission))


def stage(batch: Batch, submission: Submission, load: Stage, *, removed: Container[Any] = ()) -> None:
    """The rows of the keys that are `removed` are superseded, and none takes their place."""
    hours = {entry.row["interval_start"] for entry in batch.changed}
    with load.steps.step():
        locks.hold(LOCK, is_change=False)
        submission.save()
        StagedSubmission.objects.create(submission=submission, first_hour=min(hours), last_hour=max(hours))
    done = 0
    for entries in load.steps.parts(batch.changed, most=ROWS_IN_A_STEP):
        load.progress(done, len(batch.changed))
        done += len(entries)
        kept = [entry for entry in entries if batch.dataset.key_of(entry.row) not in removed] if removed else entries
        values = _values(batch, kept, submission)
        with load.steps.step():
            locks.hold(LOCK, is_change=False)
            _still_staged(submission)
            _supersede(batch, entries, submission)
            try:
                _insert(batch.dataset, values)
            except IntegrityError as error:  # another has given one of these keys its first row
                raise Overtaken from error


def reveal(submission: Submission) -> None:
    locks.hold(LOCK)
    _still_staged(submission).delete()


def sweep(steps: Steps) -> None:
    for staged in StagedSubmission.objects.select_related("submission").order_by("-pk"):
        with steps.step():
            locks.hold(LOCK, is_change=False)
            StagedSubmission.objects.filter(pk=staged.pk).update(is_overtaken=True)
        every_row = _every_row(datasets.BY_KIND[staged.submission.kind])
        in_its_hours = every_row.filter(interval_start__range=(staged.first_hour, staged.last_hour))
        # In this order, because a key has only one row that nothing supersedes.
        for ids in _ids_by_step(in_its_hours.filter(submission=staged.pk), steps):
            with steps.step():
                locks.hold(LOCK, is_change=False)
                every_row.filter(pk__in=ids).delete()
        for ids in _ids_by_step(in_its_hours.filter(superseded_by=staged.pk), steps):
            with steps.step():
                locks.hold(LOCK, is_change=False)
                every_row.filter(pk__in=ids, superseded_by=staged.pk).update(superseded_by=None)
        with steps.step():
            staged.delete()


def _every_row(dataset: Dataset) -> QuerySet[Any]:
    """Those that are staged, too."""
    return QuerySet(dataset.model)


def _ids_by_step(rows: QuerySet[Any], steps: Steps) -> Iterator[Sequence[int]]:
    return steps.parts(sorted(rows.values_list("pk", flat=True)), most=ROWS_IN_A_STEP)


def _still_staged(submission: Submission) -> QuerySet[StagedSubmission]:
    staged = StagedSubmission.objects.filter(submission=submission, is_overtaken=False)
    if not staged.exists():
        raise Overtaken
    return staged


def _overtake_staged(batch: Batch) -> None:
    """Undoes what a staged load has done to the batch's keys."""
    dataset, of_kind = batch.dataset, StagedSubmission.objects.filter(submission__kind=batch.dataset.layout.kind)
    staged = list(of_kind.values_list("pk", flat=True))
    if not staged:
        return
    keys, key_names = {dataset.key_of(entry.row) for entry in batch.changed}, ("interval_start", *dataset.layout.key)
    alike = {f"{name}__in": {entry.row[name] for entry in batch.changed} for name in key_names}
    touched = _every_row(dataset).filter(Q(submission__in=staged) | Q(superseded_by__in=staged), **alike)
    ids = [row["pk"] for row in touched.values("pk", *key_names) if dataset.key_of(row) in keys]
    if ids:
        of_kind.update(is_overtaken=True)
        _every_row(dataset).filter(pk__in=ids, submission__in=staged).delete()
        _every_row(dataset).filter(pk__in=ids).update(superseded_by=None)


def _supersede(batch: Batch, entries: Sequence[Entry], submission: Submission) -> None:
    keys = (batch.dataset.key_of(entry.row) for entry in entries)
    replaced = [batch.current[key]["pk"] for key in keys if key in batch.current]
    for start in range(0, len(replaced), _IDS_AT_ONCE):
        ids = replaced[start : start + _IDS_AT_ONCE]
        in_force = _every_row(batch.dataset).filter(pk__in=ids, superseded_by=None)
        if in_force.update(superseded_by=submission) != len(ids):
            raise Overtaken


def _fields(dataset: Dataset) -> list[Any]:
    return [dataset.model._meta.get_field(name) for name in (*dataset.fields, "in_operating_period", "submission")]


def _values(batch: Batch, entries: Sequence[Entry], submission: Submission) -> list[tuple[Any, ...]]:
    columns = [[entry.row[name] for entry in entries] for name in batch.dataset.fields]
    may_be_late = not (batch.is_history or batch.dataset.is_after_the_fact)
    late = {hour: may_be_late and is_in_operating_period(hour, batch.now) for hour in set(columns[0])}
    # A version that is put back says for itself whether it was late.
    columns.append([entry.row.get("in_operating_period", late[entry.row["interval_start"]]) for entry in entries])
    columns.append([submission.pk] * len(entries))
    for position, model_field in enumerate(_fields(batch.dataset)):
        if (kind := model_field.get_internal_type()) in ("DateTimeField", "DecimalField", "JSONField"):

            def prepare(value: Any, to: Any = model_field) -> Any:
                return to.get_db_prep_save(value, connection)

            columns[position] = list(map(prepare if kind == "JSONField" else cache(prepare), columns[position]))
    return list(zip(*columns, strict=True))


def _insert(dataset: Dataset, values: list[tuple[Any, ...]]) -> None:
    """Plain SQL, because making a model instance for each hour would take most of a large submission's time."""
    columns = [connection.ops.quote_name(model_field.column) for model_field in _fields(dataset)]
    places = ", ".join(["%s"] * len(columns))
    with connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {dataset.model._meta.db_table} ({', '.join(columns)}) VALUES ({places})", values
        )
