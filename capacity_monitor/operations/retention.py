"""Thins old live history. The summaries by the minute stay, as do imports and ERCOT's figures."""

from collections.abc import Callable, Collection, Iterable
from datetime import UTC, datetime

from django.db import connection
from django.db.models import Max

from capacity_monitor.models import FleetState, SampleBlock, Snapshot, Source
from capacity_monitor.operations import trends
from capacity_monitor.queries.samples import DROP_JOB
from capacity_monitor.queries.states import each_packed
from capacity_monitor.rules import frames
from ercot_ops.core import progress
from ercot_ops.core.rules.market_time import from_epoch_ms, to_epoch_ms
from ercot_ops.core.transactions import Steps

KEPT_EVERY_SECONDS = 300
MOST_PERIODS_AT_ONCE = 300
MOST_BLOCKS_AT_ONCE = 900
BLOCKS_IN_A_STEP = 50

Span = tuple[datetime, datetime]


def thin_snapshots(*, before: datetime, now: datetime, cited: Callable[[Span], Collection[int]]) -> None:
    """Keeps the first of each five minutes, and those that are cited, each with every Resource's row."""
    last, rolled_up = progress.of("thin-snapshots"), progress.of(trends.JOB)
    live = Snapshot.objects.filter(source=Source.LIVE)
    start = _instant(last.memory["second"] if last else 0)
    steps = Steps()
    for _ in range(MOST_PERIODS_AT_ONCE if rolled_up else 0):
        first = (
            live.filter(computed_at__gte=start)
            .order_by("computed_at")
            .values_list("computed_second", flat=True)
            .first()
        )
        second = (first or 0) // KEPT_EVERY_SECONDS * KEPT_EVERY_SECONDS
        start, end = _instant(second), _instant(second + KEPT_EVERY_SECONDS)
        within = live.filter(computed_at__gte=start, computed_at__lt=end)
        states = dict(within.order_by("sequence").values_list("sequence", "state"))
        # The newest is the live one, and what is not rolled up has no summary yet.
        if not states or end > before or (rolled_up and max(states) >= rolled_up.memory["sequence"]):
            return
        with steps.step():
            _thin(states, kept={min(states), *cited((start, end))})
            progress.save("thin-snapshots", now, second=second + KEPT_EVERY_SECONDS)
        start = end


def _instant(second: int) -> datetime:
    return datetime.fromtimestamp(second, UTC)


def _thin(states: dict[int, int], kept: Collection[int]) -> None:
    """A state that stays is stored whole, so that the deltas before it can go."""
    live = Snapshot.objects.filter(source=Source.LIVE).order_by("sequence").values_list("sequence", "state")
    # Others lie among these only if the clock once stepped back.
    around = [*live.filter(sequence__range=(min(states), max(states))), *live.filter(sequence__gt=max(states))[:1]]
    needed = {state or 0 for sequence, state in around if sequence in kept or sequence not in states}
    for pk, packed in zip(sorted(needed), list(each_packed(needed)), strict=True):
        FleetState.objects.filter(pk=pk).update(content=frames.encode(packed))
    _delete(Snapshot, "sequence", states.keys() - kept)
    still_used = Snapshot.objects.filter(state__in=set(states.values())).values_list("state", flat=True)
    _delete(FleetState, "id", set(states.values()) - set(still_used))


def _delete(model: type[Snapshot] | type[FleetState], key: str, ids: Iterable[int]) -> None:
    """Plain SQL spares loading each row. The database's foreign keys still refuse one that is cited."""
    with connection.cursor() as cursor:
        cursor.executemany(f"DELETE FROM {model._meta.db_table} WHERE {key} = %s", [(pk,) for pk in ids])


def drop_samples(*, before: datetime, now: datetime, cited: Callable[[Span], Collection[Span]]) -> None:
    last = progress.of(DROP_JOB)
    old = SampleBlock.objects.filter(first_ms__gt=last.memory["ms"] if last else 0, first_ms__lt=to_epoch_ms(before))
    until = old.order_by("first_ms")[:MOST_BLOCKS_AT_ONCE].aggregate(ms=Max("first_ms"))["ms"]
    if until is None:
        return
    rows = old.filter(first_ms__lte=until).values_list("pk", "first_ms", "last_ms")
    blocks = {pk: (from_epoch_ms(first), from_epoch_ms(end)) for pk, first, end in rows}
    spans = cited((min(first for first, _ in blocks.values()), max(end for _, end in blocks.values())))
    unneeded = [pk for pk, (first, end) in blocks.items() if not any(a <= end and first <= b for a, b in spans)]
    steps = Steps()
    for start in range(0, len(unneeded), BLOCKS_IN_A_STEP):
        with steps.step():
            SampleBlock.objects.filter(pk__in=unneeded[start : start + BLOCKS_IN_A_STEP]).delete()
    progress.save(DROP_JOB, now, ms=until)
