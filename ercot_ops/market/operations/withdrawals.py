"""Withdraws an import's hourly rows. What is put back is stored as a new version, so history loses nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from django.utils import timezone

from ercot_ops.core import audit, locks
from ercot_ops.core.models import Import, Trace
from ercot_ops.core.staging import Overtaken
from ercot_ops.core.withdrawing import Plan, Tally, Withdrawing
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import Claim, Submission
from ercot_ops.market.operations import claims, storing, submissions
from ercot_ops.market.operations.batches import Batch, Entry
from ercot_ops.market.queries.backing import CURVE_DATASETS, CURVES_LOCK
from ercot_ops.market.rules.facts import Row

SOURCE = "Withdrawal of import"  # how the source of its submissions begins
_IDS_AT_ONCE = 900
_HOURS_AT_ONCE = 24


class _Support:
    """Which versions still have someone's word behind them, once the import is withdrawn."""

    def __init__(self, record: Import, own: Sequence[Claim]) -> None:
        self._own = own
        self._seen: set[int] = set()
        self._withdrawn_submissions: set[int | None] = set()
        self._repeated_ids: set[int] = set()
        for claim in self._unseen():
            self._seen.add(claim.pk)
            if claim.of_import and (claim.of_import == record or hasattr(claim.of_import, "withdrawal")):
                self._withdrawn_submissions.add(claim.submission_id)
            else:
                self._repeated_ids.update(claim.repeated_ids)

    def stands(self, version: Row) -> bool:
        return version["submission"] not in self._withdrawn_submissions or version["pk"] in self._repeated_ids

    def repeated_since(self) -> set[int]:
        return {pk for claim in self._unseen() for pk in claim.repeated_ids}

    def _unseen(self) -> list[Claim]:
        ids = {pk for claim in self._own for pk in claims.around(claim).values_list("pk", flat=True)} - self._seen
        return list(Claim.objects.select_related("of_import__withdrawal").in_bulk(ids).values())


def plan(record: Import) -> Iterator[Plan]:
    by_kind = defaultdict(list)
    for claim in Claim.objects.filter(of_import=record).order_by("pk"):
        by_kind[claim.kind].append(claim)
    for kind, own in by_kind.items():
        yield _plan(record, datasets.BY_KIND[kind], own)


def _plan(record: Import, dataset: Dataset, own: Sequence[Claim]) -> Plan:
    support, given = _Support(record, own), _given(dataset, own)
    tally, in_force, changed, removed = Tally(), {}, [], set()
    for key, versions in _versions(dataset, given):
        present, own_version = versions[-1], next(version for version in versions if version["pk"] == given[key])
        wanted = next((version for version in reversed(versions) if support.stands(version)), None)
        if wanted and _is_alike(dataset, wanted, present):
            if _is_alike(dataset, own_version, present):
                tally.vouched_for += 1
            else:
                tally.replaced += 1
            continue
        in_force[key] = present
        changed.append(Entry(0, wanted or present))
        if wanted:
            tally.restored += 1
        else:
            tally.removed += 1
            removed.add(key)
    batch = Batch(dataset, timezone.now(), is_history=True, only_qse=None, changed=changed, current=in_force)
    if not changed:
        return Plan(dataset.title, tally)
    carry_out = partial(_carry_out, record, batch, removed, support)
    return Plan(dataset.title, tally, carry_out, _doubts(record, dataset), _in_words(batch, removed))


def _given(dataset: Dataset, own: Sequence[Claim]) -> dict[Any, int]:
    """By key, the id of the last version that the import stored or repeated."""
    fields, rows = ("pk", "interval_start", *dataset.layout.key), list[Row]()
    for claim in own:
        if claim.submission_id:
            in_its_hours = dataset.rows.filter(interval_start__range=(claim.first_hour, claim.last_hour))
            rows += in_its_hours.filter(submission=claim.submission_id).values(*fields)
    repeated = sorted({pk for claim in own for pk in claim.repeated_ids})
    for start in range(0, len(repeated), _IDS_AT_ONCE):
        rows += dataset.rows.filter(pk__in=repeated[start : start + _IDS_AT_ONCE]).values(*fields)
    return {dataset.key_of(row): row["pk"] for row in sorted(rows, key=lambda row: row["pk"])}


def _versions(dataset: Dataset, given: dict[Any, int]) -> Iterator[tuple[Any, list[Row]]]:
    """Each key with all its versions, oldest first."""
    hours = sorted({key[0] for key in given})
    alike = {f"{name}__in": {key[place] for key in given} for place, name in enumerate(dataset.layout.key, start=1)}
    fields = ("pk", "submission", "in_operating_period", *dataset.fields)
    for start in range(0, len(hours), _HOURS_AT_ONCE):
        rows = dataset.rows.filter(interval_start__in=hours[start : start + _HOURS_AT_ONCE], **alike)
        by_key = defaultdict(list)
        for row in rows.order_by("pk").values(*fields):
            by_key[dataset.key_of(row)].append(row)
        yield from ((key, by_key[key]) for key in sorted(by_key) if key in given)


def _is_alike(dataset: Dataset, one: Row, other: Row) -> bool:
    return one is other or all(one[name] == other[name] for name in dataset.fields)


def _doubts(record: Import, dataset: Dataset) -> list[str]:
    """Release 1.0.0 counted the rows that an import repeated, and did not note which they were."""
    later = Import.objects.filter(pk__gt=record.pk, withdrawal=None).exclude(trace=Trace.WHOLE).order_by("pk")
    repeating = [
        f"import {pk}"
        for pk, notes in later.values_list("pk", "notes")
        if any(note.startswith(f"{dataset.title}: ") and ", 0 unchanged." not in note for note in notes)
    ]
    if not repeating:
        return []
    return [
        f"{dataset.title}: later imports of release 1.0.0 repeated some rows, and it is not known which. "
        f"If they gave any of these, load their files again afterwards: {', '.join(repeating)}."
    ]


def _in_words(batch: Batch, removed: set[Any]) -> list[str]:
    lines = []
    for _, row in batch.changed[: submissions.CHANGES_SHOWN]:
        if batch.dataset.key_of(row) in removed:
            lines.append(f"{submissions.key_in_words(batch.dataset, row)}: removed")
        else:
            lines.append(submissions.change_in_words(batch, row))
    more = len(batch.changed) - len(lines)
    return [*lines, f"and {more:,} more"] if more else lines


def _carry_out(record: Import, batch: Batch, removed: set[Any], support: _Support, withdrawing: Withdrawing) -> None:
    submission = Submission(
        kind=batch.dataset.layout.kind,
        source=f"{SOURCE} {record.pk}",
        submitted_by=audit.actor_name(withdrawing.by),
        submitted_at=withdrawing.now,
    )
    storing.stage(batch, submission, withdrawing.stage, removed=removed)
    claim, superseded = claims.of_batch(batch, submission), {row["pk"] for row in batch.current.values()}

    def reveal() -> None:
        locks.hold(submissions.LOCK)
        storing.reveal(submission)
        if not superseded.isdisjoint(support.repeated_since()):
            raise Overtaken
        if batch.dataset in CURVE_DATASETS:
            locks.hold(CURVES_LOCK)
        if claim:
            claims.tie(claim, record)

    withdrawing.stage.endings.append(reveal)
