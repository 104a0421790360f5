from collections.abc import Callable, Collection
from datetime import datetime

import numpy as np
from django.db.models import QuerySet

from capacity_monitor.models import SampleBlock
from capacity_monitor.rules import samples
from capacity_monitor.rules.fleet import MW, Fleet, Mask
from ercot_ops.core import progress
from ercot_ops.core.rules.market_time import from_epoch_ms, to_epoch_ms

BLOCK_MS = 300_000
DROP_JOB = "drop-samples"
SYSTEM_POINTS = ("frequency_hz", "reg_up_deployed_mw", "reg_down_deployed_mw")  # stored by position, after the time

Choice = Callable[[samples.Matrix], Mask]


def _blocks(start: datetime, end: datetime) -> QuerySet[SampleBlock]:
    first, last = to_epoch_ms(start), to_epoch_ms(end)
    return SampleBlock.objects.filter(first_ms__gt=first - BLOCK_MS, first_ms__lte=last, last_ms__gte=first).order_by(
        "pk"
    )


def are_kept(start: datetime) -> bool:
    """False once retention has passed that time, and may have dropped some of its samples."""
    return kept_since() < start


def kept_since() -> datetime:
    """Retention has dropped no block that begins after this."""
    dropped = progress.of(DROP_JOB)
    return from_epoch_ms(dropped.memory["ms"] if dropped else 0)


def of_resources(ids: Collection[int]) -> Choice:
    return lambda matrix: np.isin(matrix[0], list(ids))


def between(start: datetime, end: datetime, choice: Choice) -> Fleet:
    parts = []
    for content in _blocks(start, end).values_list("content", flat=True).iterator(50):
        matrix = samples.decode(bytes(content))
        parts.append(matrix[:, choice(matrix)])
    return samples.as_fleet(parts)


def of_all(start: datetime, end: datetime) -> Fleet:
    return between(start, end, lambda matrix: np.ones(matrix.shape[1], bool))


def with_set_points(start: datetime, end: datetime) -> Fleet:
    """Every sample of the Resources that sent a set point then. If none did, no block is opened."""
    contents = [bytes(content) for content in _blocks(start, end).values_list("content", flat=True)]
    if not any(map(samples.may_hold_set_points, contents)):
        return Fleet.of()
    matrix = np.concatenate([samples.decode(content) for content in contents], axis=1)
    senders = np.unique(matrix[0, samples.has_set_point(matrix)])
    return samples.as_fleet([matrix[:, np.isin(matrix[0], senders)]])


def system_between(start: datetime, end: datetime) -> dict[str, MW]:
    """`measured_ms` and each of SYSTEM_POINTS, in order of time."""
    rows = sorted(
        (row for rows in _blocks(start, end).values_list("system", flat=True) for row in rows), key=lambda row: row[0]
    )
    columns = np.array(rows, float).reshape(-1, 1 + len(SYSTEM_POINTS)).T
    return dict(zip(("measured_ms", *SYSTEM_POINTS), columns, strict=True))
