"""Notes who gave which rows. An unchanged row gets no new version, so that alone would not tell a withdrawal."""

from collections.abc import Iterable, Sequence

from django.db.models import QuerySet

from ercot_ops.core.models import Import
from ercot_ops.market.models import Claim, Submission
from ercot_ops.market.operations.batches import Batch
from ercot_ops.market.rules.facts import Row


def of_batch(batch: Batch, submission: Submission | None) -> Claim | None:
    """It is not yet saved."""
    return _claim(batch, [*(entry.row for entry in batch.changed), *batch.repeated], submission)


def of_repeats(batch: Batch) -> Claim | None:
    return _claim(batch, batch.repeated, None)


def tie(claim: Claim, record: Import) -> None:
    claim.of_import = record
    claim.save()


def vouch(claim: Claim | None) -> None:
    """What a QSE or staff submit is never withdrawn, even where an import had given the same first."""
    if claim and around(claim).exclude(of_import=None).exists():
        claim.save()


def around(claim: Claim) -> QuerySet[Claim]:
    """Those on the same dataset whose hours meet its own."""
    return Claim.objects.filter(kind=claim.kind, last_hour__gte=claim.first_hour, first_hour__lte=claim.last_hour)


def _claim(batch: Batch, rows: Sequence[Row], submission: Submission | None) -> Claim | None:
    hours = {row["interval_start"] for row in rows}
    if not hours:
        return None
    return Claim(
        kind=batch.dataset.layout.kind,
        first_hour=min(hours),
        last_hour=max(hours),
        submission=submission,
        repeated=_runs(row["pk"] for row in batch.repeated),
    )


def _runs(ids: Iterable[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for pk in sorted(ids):
        if runs and runs[-1][1] == pk - 1:
            runs[-1][1] = pk
        else:
            runs.append([pk, pk])
    return runs
