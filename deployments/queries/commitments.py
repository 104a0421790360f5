"""Holds the ledger to the commitments, at each instant at which one may have changed since the worker last looked."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from capacity_monitor.models import Snapshot
from capacity_monitor.queries import snapshots
from capacity_monitor.rules.belief import giving
from capacity_monitor.rules.belief.changes import Backlog
from capacity_monitor.rules.fleet import Fleet
from deployments.models import Decision, DecisionKind, GridLevel
from deployments.queries.decisions import grid_level
from deployments.rules import commitments
from deployments.rules.commitments import Dip, Holding
from deployments.rules.ledger import Holder, Ledger
from ercot_ops.core import progress
from ercot_ops.core.queries.parameters import rulebook_at
from ercot_ops.core.rules.market_time import HOUR, from_epoch_ms, start_of_hour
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

    def __init__(
        self,
        until: datetime,
        rulebook: Rulebook,
        snapshot: Snapshot | None,
        fleet: Fleet,
        backlog: Backlog | None = None,
    ) -> None:
        self._until, self._rulebook, self._snapshot, self._fleet = until, rulebook, snapshot, fleet
        passed = backlog.passed_through() if backlog else ()
        self._passed = {from_epoch_ms(at): giving.usable(fleet_then, rulebook) for at, fleet_then in passed}

    def hold(self, ledger: Ledger, *, is_replay: bool = False) -> Mapping[Holder, Dip]:
        """Add to the ledger the ends that have come about and are not yet recorded. Gives the dips under way."""
        since, dips = min(self._until, *(span.start for span in ledger.spans)), {}
        looked = progress.of(JOB)
        if looked:
            since = min(max(since, looked.ran_at), self._until)
            if looked.ran_at <= self._until or not is_replay:
                dips = _remembered_dips(looked.memory)
        # Not only what is out now: a commitment may have ended before a recall that has since begun.
        if not _holders_after(ledger, since):
            return {}
        holding = Holding(ledger, dips)
        declared = self._declarations(min([since, *self._passed]))
        for instant in self._instants(since, [at for at, _ in declared[1:]]):
            if not _holders_after(ledger, instant):
                break
            self._look(holding, instant, declared)
        holding.finish(self._until)
        return holding.dips

    def _look(self, holding: Holding, instant: datetime, declared: list[tuple[datetime, GridLevel]]) -> None:
        holders = _holders_after(holding.ledger, instant)
        is_latest = self._snapshot is None or instant >= self._snapshot.computed_at
        rulebook = self._rulebook if is_latest else rulebook_at(instant)
        if not rulebook.has(RRS_RELEASE):
            for holder in holders:
                if holder.resource_id is None:
                    holding.ledger.end_all(holder, instant)
        if next(level for at, level in reversed(declared) if at <= instant).is_eea:
            return
        is_from_backlog = instant in self._passed and not is_latest
        if is_from_backlog:
            fleet = self._passed[instant]
        elif is_latest:
            fleet = self._fleet
        else:
            fleet = _fleet_at(instant)
        declared_by = {plan.qse_id for plan in plans_for(start_of_hour(instant)) if plan.submitted_at == instant}
        if any(at == instant for at, _ in declared[1:]):
            declared_by = {holder.qse_id for holder in holders}
        found = committed_at(instant, holders, fleet, rulebook)
        holding.look(instant, found, declared_by=declared_by, is_seen_late=is_from_backlog)

    def _declarations(self, since: datetime) -> list[tuple[datetime, GridLevel]]:
        """The level at `since`, then each that was declared from then on."""
        later = Decision.objects.filter(
            kind=DecisionKind.GRID_CONDITION, decided_at__gte=since, decided_at__lte=self._until
        )
        declared = [(at, GridLevel(level)) for at, level in later.order_by("pk").values_list("decided_at", "level")]
        return [(since, grid_level(since)), *declared]

    def _instants(self, since: datetime, declared_at: list[datetime]) -> Iterator[datetime]:
        """In order: each turn of the hour, new COP and declaration, a backlog's changes, and the latest snapshot."""
        latest = max(since, self._snapshot.computed_at) if self._snapshot else since
        hour = start_of_hour(min([since, *self._passed]))
        while hour <= self._until:
            plans = plans_for(hour)
            changes = {hour, *declared_at, *(plan.submitted_at for plan in plans)}
            changes |= {plan.superseded_at for plan in plans if plan.superseded_at}  # a withdrawn COP has no successor
            wanted = {at for at in changes if since <= at} | {min(latest, self._until), *self._passed}
            yield from sorted(at for at in wanted if hour <= at < hour + HOUR and at <= self._until)
            hour += HOUR


def _holders_after(ledger: Ledger, instant: datetime) -> Collection[Holder]:
    return dict.fromkeys(span.holder for span in ledger.spans if span.lasts_beyond(instant))


def as_memory(dips: Mapping[Holder, Dip]) -> dict[str, Any]:
    return {"dips": msgspec.to_builtins(list(dips.items()))}


def _remembered_dips(memory: Mapping[str, Any]) -> dict[Holder, Dip]:
    return dict(msgspec.convert(memory.get("dips", []), list[tuple[Holder, Dip]]))


def _fleet_at(instant: datetime) -> Fleet:
    snapshot = snapshots.live_at(instant)
    return snapshots.scan_of(snapshot, is_aside=True).usable if snapshot else Fleet.of()
