"""Holds the ledger to the commitments, at each instant at which one may have changed since the worker last looked."""

from collections.abc import Collection, Iterator
from datetime import datetime
from decimal import Decimal

from capacity_monitor.models import Snapshot
from capacity_monitor.queries import snapshots
from capacity_monitor.rules.fleet import Fleet
from deployments.models import Decision, DecisionKind, GridLevel
from deployments.queries.decisions import grid_level
from deployments.rules import commitments
from deployments.rules.ledger import Holder, Ledger
from ercot_ops.core import progress
from ercot_ops.core.queries.parameters import rulebook_at
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES, RRS_RELEASE, Rulebook
from ercot_ops.market.queries.plans import plans_for

JOB = "commitments"  # its time is that up to which every end is recorded


def committed_at(
    instant: datetime, holders: Collection[Holder], fleet: Fleet, rulebook: Rulebook
) -> dict[Holder, Decimal]:
    """Where a COP gives capability and not responsibility, the commitment is the telemetered award."""
    versions = plans_for(start_of_hour(instant)) if rulebook.has(RESPONSIBILITIES) else ()
    plans = {plan.resource_id: plan for plan in versions if plan.was_current_at(instant)}
    return commitments.committed(holders, plans, fleet)


class Commitments:
    """As known at `until`, when `snapshot` was the latest and showed `fleet`."""

    def __init__(self, until: datetime, rulebook: Rulebook, snapshot: Snapshot | None, fleet: Fleet) -> None:
        self._until, self._rulebook, self._snapshot, self._fleet = until, rulebook, snapshot, fleet

    def hold(self, ledger: Ledger, *, is_replay: bool = False) -> None:
        """Add to the ledger the ends that have come about and are not yet recorded."""
        looked = progress.of(JOB)
        if looked and looked.ran_at > self._until and is_replay:
            return
        since = min(span.start for span in ledger.spans)
        if looked:
            since = max(since, looked.ran_at)
        since = min(since, self._until)
        # Not only what is out now: a commitment may have ended before a recall that has since begun.
        if not any(span.lasts_beyond(since) for span in ledger.spans):
            return
        declared = self._declarations(since)
        for instant in self._instants(since, [at for at, _ in declared]):
            holders = dict.fromkeys(span.holder for span in ledger.spans if span.lasts_beyond(instant))
            if not holders:
                return
            level = next(level for at, level in reversed(declared) if at <= instant)
            self._hold_at(instant, ledger, holders, is_eea=level.is_eea)

    def _hold_at(self, instant: datetime, ledger: Ledger, holders: Collection[Holder], *, is_eea: bool) -> None:
        is_latest = self._snapshot is None or instant >= self._snapshot.computed_at
        rulebook = self._rulebook if is_latest else rulebook_at(instant)
        if not rulebook.has(RRS_RELEASE):
            for holder in holders:
                if holder.resource_id is None:
                    ledger.hold_to(holder, Decimal(0), instant, is_final=True)
        if not is_eea:
            fleet = self._fleet if is_latest else _fleet_at(instant)
            for holder, mw in committed_at(instant, holders, fleet, rulebook).items():
                ledger.hold_to(holder, mw, instant)

    def _declarations(self, since: datetime) -> list[tuple[datetime, GridLevel]]:
        later = Decision.objects.filter(
            kind=DecisionKind.GRID_CONDITION, decided_at__gte=since, decided_at__lte=self._until
        )
        declared = [(at, GridLevel(level)) for at, level in later.order_by("pk").values_list("decided_at", "level")]
        return [(since, grid_level(since)), *declared]

    def _instants(self, since: datetime, declared_at: list[datetime]) -> Iterator[datetime]:
        """In order: the turn of each hour, each new COP and declaration, and the latest snapshot."""
        latest = max(since, self._snapshot.computed_at) if self._snapshot else since
        hour = start_of_hour(since)
        while hour <= self._until:
            changes = {hour, *declared_at, *(plan.submitted_at for plan in plans_for(hour))}
            wanted = {at for at in changes if since <= at <= self._until} | {min(latest, self._until)}
            yield from sorted(at for at in wanted if hour <= at < hour + HOUR)
            hour += HOUR


def _fleet_at(instant: datetime) -> Fleet:
    snapshot = snapshots.live_at(instant)
    return snapshots.scan_of(snapshot, is_aside=True).usable if snapshot else Fleet.of()
