"""Rolls finished minutes of snapshots up into the summaries that long charts read."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from django.db import transaction

from capacity_monitor.models import AwardStep, ResourceMinute, Snapshot, Source, TrendMinute
from capacity_monitor.operations.prc_points import RECORDED_PRC
from capacity_monitor.queries.states import each_packed
from capacity_monitor.rules import frames, minutes
from capacity_monitor.rules.awards import awards_by_qse
from capacity_monitor.rules.editions import EDITIONS, Edition
from capacity_monitor.rules.fleet import Fleet
from ercot_ops.core import layers, progress
from ercot_ops.core.file_kinds import Loading, Stored, Traced
from ercot_ops.core.rules.market_time import operating_day, to_epoch_ms
from ercot_ops.core.rules.rulebooks import REAL_TIME_AWARDS

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

JOB = "roll-up"
MOST_SNAPSHOTS_AT_ONCE = 3000  # catching up after an outage takes several turns


def roll_up(*, now: datetime) -> None:
    """Safe to run twice at once: both write the same rows."""
    last = progress.of(JOB)
    waiting = Snapshot.objects.filter(source=Source.LIVE, sequence__gt=last.memory["sequence"] if last else 0)
    batch = list(
        waiting.select_related("parameters")
        .defer("compact_totals", "plain_totals", "parameters__values")
        .order_by("sequence")[:MOST_SNAPSHOTS_AT_ONCE]
    )
    by_minute = [list(group) for _, group in groupby(batch, lambda snapshot: snapshot.computed_second // 60)]
    if by_minute and (len(batch) == MOST_SNAPSHOTS_AT_ONCE or batch[-1].computed_second // 60 >= now.timestamp() // 60):
        by_minute.pop()  # it is not finished, or not all here
    for snapshots in by_minute:
        store_minute(snapshots, _fleets_of(snapshots))
        progress.save(JOB, now, sequence=snapshots[-1].sequence)


@dataclass
class _Summary:
    resources: list[ResourceMinute]
    award_steps: list[AwardStep]
    trend: TrendMinute | None

    @transaction.atomic
    def save(self) -> None:
        ResourceMinute.objects.bulk_create(
            self.resources, update_conflicts=True, update_fields=["content"], unique_fields=["shard", "minute"]
        )
        AwardStep.objects.bulk_create(
            self.award_steps, update_conflicts=True, update_fields=["awards"], unique_fields=["at", "source"]
        )
        if self.trend:
            self.trend.save()


class MinuteRemaking:
    """A minute's summaries as they would be without one SCED run. The slow part is done before `save`."""

    def __init__(self, run_at: datetime, resource_ids: Collection[int]) -> None:
        self._run_at, self._minute = run_at, int(run_at.timestamp()) // 60
        self._shards = {pk // minutes.SHARD_SIZE for pk in resource_ids}
        start = run_at.replace(second=0, microsecond=0)
        within = Snapshot.objects.filter(computed_at__gte=start, computed_at__lt=start + timedelta(minutes=1))
        within = within.filter(is_superseded=False).select_related("parameters").order_by("sequence")
        groups = [[run] for run in within.filter(source=Source.IMPORT).exclude(computed_at=run_at)]
        if live := list(within.filter(source=Source.LIVE)):
            groups.insert(0, live)
        self._summaries = [_summary(snapshots, _fleets_of(snapshots)) for snapshots in groups]

    def save(self) -> None:
        ResourceMinute.objects.filter(minute=self._minute, shard__in=self._shards).delete()
        TrendMinute.objects.filter(minute=self._minute).delete()
        AwardStep.objects.filter(source=Source.IMPORT, at=self._run_at).delete()
        for summary in self._summaries:
            _Summary([row for row in summary.resources if row.shard in self._shards], [], summary.trend).save()


def _fleets_of(snapshots: Sequence[Snapshot]) -> Iterator[Fleet]:
    return map(frames.unpack, each_packed({snapshot.state_id or 0 for snapshot in snapshots}))


def store_minute(snapshots: Sequence[Snapshot], fleets: Iterable[Fleet]) -> None:
    _summary(snapshots, fleets).save()


def _summary(snapshots: Sequence[Snapshot], fleets: Iterable[Fleet]) -> _Summary:
    minute = snapshots[0].computed_second // 60
    edition = EDITIONS[snapshots[-1].parameters.rulebook]
    steps: list[AwardStep] = []
    if edition.rulebook.has(REAL_TIME_AWARDS):
        fleets = _noting_awards(snapshots, fleets, steps)
    columns = _envelope(fleets, edition, since_ms=(minute - 1) * 60_000)
    shards = columns[0] // minutes.SHARD_SIZE
    rows = [
        ResourceMinute(shard=int(s), minute=minute, content=minutes.encode(columns[:, shards == s]))
        for s in np.unique(shards)
    ]
    good = [s for s in snapshots if s.good_until and s.computed_at <= s.good_until]
    prcs, margins = ([mw for s in good if (mw := getattr(s, name)) is not None] for name in ("prc_mw", "margin_mw"))
    trend = None
    if prcs:
        trend = TrendMinute(minute, min(prcs), max(prcs), min(margins, default=None), max(margins, default=None))
    return _Summary(rows, steps, trend)


def _noting_awards(snapshots: Sequence[Snapshot], fleets: Iterable[Fleet], steps: list[AwardStep]) -> Iterator[Fleet]:
    """Passes the fleets on, one for each state, adding a step for the first that is current and for each change."""
    firsts = {snapshot.state_id: snapshot for snapshot in reversed(snapshots)}
    for snapshot, fleet in zip(reversed(firsts.values()), fleets, strict=True):
        awards = {str(pk): amounts for pk, amounts in awards_by_qse(fleet).items()}
        if snapshot.good_until and snapshot.computed_at <= snapshot.good_until:
            if steps and steps[-1].at == snapshot.computed_at:
                steps.pop()
            if not steps or steps[-1].awards != awards:
                steps.append(AwardStep(source=snapshot.source, at=snapshot.computed_at, awards=awards))
        yield fleet


def _envelope(fleets: Iterable[Fleet], edition: Edition, since_ms: int) -> "np.ndarray":
    """Each Resource's lowest and highest output, and its last limits. One that sent nothing is left out."""
    last, low, high = Fleet.of(), np.empty(0), np.empty(0)
    for fleet in fleets:
        lows, highs = fleet["power_mw"].copy(), fleet["power_mw"].copy()
        _, here, before = np.intersect1d(fleet.ids, last.ids, assume_unique=True, return_indices=True)
        lows[here], highs[here] = np.minimum(lows[here], low[before]), np.maximum(highs[here], high[before])
        last, low, high = fleet, lows, highs
    limits = edition.limits(last)
    columns = np.array(
        [last.ids, last["qse_id"], low, high, limits.hasl_mw, limits.lasl_mw, limits.hdl_mw, limits.ldl_mw]
    )
    return columns[:, last.measured_ms >= since_ms]


def store_recorded_prc(table: "Table", loading: Loading) -> Stored:
    points = table.rows.drop_nulls("prc_mw").select("measured_at", "prc_mw").rows()
    stored = Traced([f"Replay it from {operating_day(points[0][0])}."] if points else [])
    layers.store(RECORDED_PRC, {to_epoch_ms(at) // 1000: mw for at, mw in points}, stored, by=loading.by)
    return stored
