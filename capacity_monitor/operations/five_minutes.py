"""Works out each finished interval's means from its samples, and again when late ones arrive."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby, islice

import numpy as np
from django.db import transaction
from django.db.models import F, Max

from capacity_monitor.models import IntervalMeans, SampleBlock
from capacity_monitor.queries import samples
from capacity_monitor.rules import five_minutes
from capacity_monitor.rules.five_minutes import INTERVAL, INTERVAL_MS, FiveMinutes, number_of, start_of
from ercot_ops.core import locks, progress
from ercot_ops.core.queries.parameters import parameters_at, seat_in_force
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.seats import OWN_FLEET
from ercot_ops.core.transactions import Steps
from ercot_ops.market.models import Resource

LOCK = JOB = "five-minutes"
GRACE = timedelta(seconds=10)  # for telemetry that is on its way
MOST_MEANS_IN_A_BATCH = 2000  # Resources times intervals, each of some 75 samples
MOST_INTERVALS_IN_A_BATCH = 288


@dataclass(frozen=True)
class _Backlog:
    last_block: int = 0
    is_of_all: bool = False  # an owner's whole fleet is summarised. Of a market, only what sends a set point
    numbers: frozenset[int] = frozenset()  # of the intervals with samples that their means have yet to count

    @classmethod
    def stored(cls) -> "_Backlog":
        state = progress.of(JOB)
        if state is None:
            return cls()
        numbers = frozenset(number for start, stop in state.memory["runs"] for number in range(start, stop))
        return cls(state.memory["last_block"], state.memory["is_of_all"], numbers)

    def save(self, now: datetime) -> None:
        runs = [(run.start, run.stop) for run in _runs(self.numbers)]
        progress.save(JOB, now, last_block=self.last_block, is_of_all=self.is_of_all, runs=runs)


def summarise(*, now: datetime, most_batches: int | None = None) -> None:
    """The newest first, so that a long backlog never keeps today waiting."""
    backlog, steps = _note_new_samples(now), Steps()
    under_way = number_of(now - GRACE)
    finished = [number for number in backlog.numbers if number < under_way]
    for batch, parameters in islice(_batches(finished), most_batches):
        rows = _rows(_means(batch, parameters, is_of_all=backlog.is_of_all), now)
        with steps.step():
            locks.hold(LOCK)
            if _Backlog.stored() != backlog:
                return  # another worker is at it, and may have seen later samples
            _write(rows)
            backlog = replace(backlog, numbers=backlog.numbers.difference(batch))
            backlog.save(now)


def store(means: FiveMinutes, *, now: datetime) -> None:
    """Means that come from no samples, such as simulated ones."""
    rows = _rows(means, now)
    with transaction.atomic():
        _write(rows)


@transaction.atomic
def _note_new_samples(now: datetime) -> _Backlog:
    locks.hold(LOCK)
    before, is_of_all = _Backlog.stored(), seat_in_force().has(OWN_FLEET)
    newest = SampleBlock.objects.aggregate(newest=Max("pk"))["newest"] or 0
    seen = 0 if is_of_all and not before.is_of_all else before.last_block
    blocks = SampleBlock.objects.filter(pk__gt=seen, pk__lte=newest)
    numbers, held_ms = set(before.numbers), round(parameters_at(now)["score_gap_seconds"] * 1000)
    for first, last_ms in blocks.values_list(F("first_ms") / INTERVAL_MS).annotate(Max("last_ms")):
        numbers.update(range(first, (last_ms + held_ms - 1) // INTERVAL_MS + 1))
    backlog = _Backlog(newest, is_of_all, frozenset(numbers))
    if backlog != before:
        backlog.save(now)
    return backlog


def _runs(numbers: Iterable[int]) -> list[range]:
    in_order = np.array(sorted(numbers), np.int64)
    runs = np.split(in_order, np.flatnonzero(np.diff(in_order) > 1) + 1)
    return [range(run[0], run[-1] + 1) for run in runs if run.size]


def _batches(numbers: list[int]) -> Iterator[tuple[range, Parameters]]:
    """Intervals in a row that have the same parameters, and few enough samples to hold in memory."""
    if not numbers:
        return
    size = min(MOST_MEANS_IN_A_BATCH // (Resource.objects.count() + 1) + 1, MOST_INTERVALS_IN_A_BATCH)
    for run in reversed(_runs(numbers)):
        for stop in range(run.stop, run.start, -size):
            part = range(max(stop - size, run.start), stop)
            for parameters, alike in groupby(part, lambda number: parameters_at(start_of(number))):
                (batch,) = _runs(alike)
                yield batch, parameters


def _means(batch: range, parameters: Parameters, *, is_of_all: bool) -> FiveMinutes:
    """Of no Resource where retention has dropped samples, so that the means made from all of them stand."""
    lead = timedelta(seconds=parameters["score_gap_seconds"])
    first_kept = number_of(samples.kept_since() + INTERVAL + lead) + 1
    batch = range(max(batch.start, first_kept), batch.stop)
    if not batch:
        return FiveMinutes.of([], batch)
    period = start_of(batch.start) - lead, start_of(batch.stop)
    rows = samples.of_all(*period) if is_of_all else samples.with_set_points(*period)
    if not len(rows):
        return FiveMinutes.of([], batch)
    return five_minutes.means_of(rows, samples.system_between(*period), batch, parameters)


def _rows(means: FiveMinutes, now: datetime) -> list[IntervalMeans]:
    return [
        IntervalMeans(interval=number, shard=shard, content=content, stored_at=now)
        for number, shard, content in five_minutes.encode(means)
    ]


def _write(rows: list[IntervalMeans]) -> None:
    IntervalMeans.objects.bulk_create(
        rows, update_conflicts=True, update_fields=["content", "stored_at"], unique_fields=["interval", "shard"]
    )
