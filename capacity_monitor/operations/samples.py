"""Moves the frames of posts into the blocks of samples that scores are worked out from."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.db import transaction

from capacity_monitor.models import Frame, SampleBlock, Source
from capacity_monitor.operations.snapshots import rows_in
from capacity_monitor.queries.samples import BLOCK_MS, SYSTEM_POINTS
from capacity_monitor.rules import frames, samples
from capacity_monitor.rules.fleet import Fleet
from ercot_ops.core import locks
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.market_time import to_epoch_ms
from ercot_ops.core.rules.seats import OWN_FLEET

LOCK = "samples"
MOST_FRAMES_AT_ONCE = 900


def archive() -> None:
    waiting = Frame.objects.filter(source=Source.LIVE, is_archived=False)
    while batch := list(waiting.order_by("pk")[:MOST_FRAMES_AT_ONCE]):
        system = [
            [to_epoch_ms(frame.measured_at), *map(frame.system.get, SYSTEM_POINTS)]
            for frame in batch
            if frame.system is not None
        ]
        matrix = np.concatenate([samples.cut(rows_in(frame)) for frame in batch], axis=1)
        if not seat_in_force().has(OWN_FLEET):
            samples.forget_unscored(matrix)
        blocks = blocks_of(matrix, system)
        with transaction.atomic():
            locks.hold(LOCK)
            if waiting.filter(pk__in=[frame.pk for frame in batch]).update(is_archived=True) < len(batch):
                transaction.set_rollback(True)  # another worker took them
                return
            SampleBlock.objects.bulk_create(blocks)
        if len(batch) < MOST_FRAMES_AT_ONCE:
            return


def store(rows: Fleet, system: Sequence[list[Any]] = ()) -> None:
    """Samples that came by no post, such as simulated ones. Each of `system` is a time in ms, then SYSTEM_POINTS."""
    blocks = blocks_of(samples.cut(frames.pack(rows)), system)
    with transaction.atomic():
        locks.hold(LOCK)
        SampleBlock.objects.bulk_create(blocks)


def blocks_of(matrix: samples.Matrix, system: Sequence[list[int]] = ()) -> list[SampleBlock]:
    """No block crosses a five-minute mark, so that one late row does not make a block seem to cover hours."""
    times, blocks = samples.times_ms(matrix), []
    numbers, system_by_number = times // BLOCK_MS, defaultdict(list)
    for row in system:
        system_by_number[row[0] // BLOCK_MS].append(row)
    for number in sorted({*np.unique(numbers).tolist(), *system_by_number}):
        within, points = numbers == number, system_by_number[number]
        instants = [*times[within].tolist(), *(row[0] for row in points)]
        blocks.append(
            SampleBlock(
                first_ms=min(instants), last_ms=max(instants), content=samples.encode(matrix[:, within]), system=points
            )
        )
    return blocks
