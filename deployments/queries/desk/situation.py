"""What every subject of the desk starts from: one snapshot, the parameters, and the ledger."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from capacity_monitor.models import Snapshot
from capacity_monitor.queries import snapshots
from capacity_monitor.queries.registry import active_registry
from capacity_monitor.rules import freshness
from capacity_monitor.rules.belief.changes import Backlog
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.fleet import STATUSES, Fleet, Mask
from capacity_monitor.rules.scan import Scan
from deployments.models import GridLevel
from deployments.queries import ledger as ledgers
from deployments.queries.commitments import Commitments
from deployments.queries.decisions import grid_level
from deployments.rules.commitments import Dip
from deployments.rules.ledger import Holder, Ledger, Span
from ercot_ops.core.queries.parameters import Setting, rulebook_at, seat_in_force, settings_at
from ercot_ops.core.rules.market_time import to_epoch_ms
from ercot_ops.core.rules.names import some_of
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.seats import MARKET_OPERATION
from ercot_ops.market.models import Resource
from ercot_ops.market.queries.representation import former_qse_ids


class Situation:
    """Each part is read once. Under the decisions lock, the parts agree with each other."""

    def __init__(
        self, now: datetime, *, is_replay: bool = False, latest: Snapshot | None = None, backlog: Backlog | None = None
    ) -> None:
        """`latest` is the live snapshot, for a caller that has read it already and shows other figures of it.

        `backlog` is what that snapshot took in, for the worker that made it.
        """
        self.now, self.is_replay, self._backlog = now, is_replay, backlog
        self.dips: Mapping[Holder, Dip] = {}  # known once the ledger is read
        self._latest = snapshots.live_at(now) if is_replay else latest or snapshots.latest_live()
        made_under = snapshots.rulebook_of(self._latest, now)
        self.rulebook = made_under if is_replay else rulebook_at(now)
        # For a moment after a change of rulebook, the latest figures are of the other one, and prove nothing.
        # Nor do one owner's totals prove anything of the grid.
        self.seat = seat_in_force()
        is_evidence = made_under is self.rulebook and self.seat.has(MARKET_OPERATION)
        self.snapshot: Snapshot | None = self._latest if is_evidence else None
        self.monitor = snapshots.document(self.snapshot, now)
        self.is_current = self.monitor["quality"] == "good"

    @cached_property
    def _settings(self) -> Mapping[str, Setting]:
        return settings_at(self.now, self.rulebook)

    @cached_property
    def parameters(self) -> Parameters:
        return {key: setting.value for key, setting in self._settings.items()}

    @property
    def is_assumed(self) -> dict[str, bool]:
        return {key: setting.provenance == "assumed" for key, setting in self._settings.items()}

    @cached_property
    def scan(self) -> Scan:
        if self.snapshot is None:
            return Scan(Fleet.of(), self.parameters, EDITIONS[self.rulebook.name])
        return replace(snapshots.scan_of(self.snapshot), parameters=self.parameters)

    @property
    def fleet(self) -> Fleet:
        """What is believed of each Resource, less what it is in no state to provide."""
        return self.scan.usable

    @cached_property
    def is_stale(self) -> Mask:
        """Those that count by held values: the silent, and those whose latest row is suspect."""
        return freshness.held_resources(self.scan, to_epoch_ms(self.now))

    @cached_property
    def stale_ids(self) -> set[int]:
        return set(self.fleet.ids[self.is_stale].tolist())

    @cached_property
    def qse_ids(self) -> dict[int, int]:
        """By Resource id."""
        return dict(zip(self.fleet.ids.tolist(), self.fleet["qse_id"].astype(int).tolist(), strict=True))

    @cached_property
    def has_changed_hands(self) -> Mask:
        """Those whose row was sent under a QSE that no longer represents them."""
        registry = active_registry(self.now)
        owners = dict(zip(registry.ids.tolist(), registry.registered(registry.ids)["qse_id"].tolist(), strict=True))
        if self.is_replay:
            owners |= former_qse_ids(self.now)
        return np.array([owners.get(pk, qse_id) != qse_id for pk, qse_id in self.qse_ids.items()], bool)

    @cached_property
    def silent_qse_ids(self) -> set[int]:
        return set(self.fleet["qse_id"][self.is_stale].astype(int).tolist())

    @cached_property
    def level(self) -> GridLevel:
        return grid_level(self.now if self.is_replay else None)

    @cached_property
    def ledger(self) -> Ledger:
        """With the ends that have come about since the worker last recorded any."""
        ledger = ledgers.as_known_at(self.now) if self.is_replay else ledgers.current()
        until = self._present(ledger)
        if ledger.spans:
            commitments = Commitments(until, self.rulebook, self.snapshot, self.fleet, self._backlog)
            self.dips = commitments.hold(ledger, is_replay=self.is_replay)
        return ledger

    @cached_property
    def out(self) -> list[Span]:
        """Everything that is deployed, oldest first."""
        return self.ledger.out_at(self._present(self.ledger))

    def _present(self, ledger: Ledger) -> datetime:
        """Whoever read the clock before waiting for a lock must still see what was recorded meanwhile."""
        if self.is_replay:
            return self.now
        return max([self.now, *(entry.issued_at for entry in ledger.entries)])

    def by_qse(self, by_resource: dict[int, Decimal]) -> dict[int, Decimal]:
        totals: defaultdict[int, Decimal] = defaultdict(Decimal)
        for pk, qse_id in Resource.objects.filter(pk__in=by_resource).values_list("pk", "qse"):
            totals[qse_id] += by_resource[pk]
        return totals

    def baseline_of(self, resource_id: int) -> dict[str, Any]:
        place = int(np.argmax(self.fleet.ids == resource_id))
        return {
            "status": STATUSES[int(self.fleet["status"][place])].value,
            "power_mw": float(self.fleet["power_mw"][place]),
        }

    def warnings_of_stale(self, relied_on: Collection[int]) -> list[str]:
        """For a decision that relies on these Resources."""
        stale = Resource.objects.filter(pk__in=self.stale_ids.intersection(relied_on))
        names = list(stale.values_list("name", flat=True))
        if not names:
            return []
        return [f"This relies on stale or suspect telemetry, so confirm it by voice: {some_of(names, most=50)}."]


def total_of(amounts: Mapping[Any, Decimal]) -> Decimal:
    return sum(amounts.values(), Decimal(0))
