import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby

from capacity_monitor.rules.fleet import Fleet
from deployments.queries.desk.situation import Situation, total_of
from deployments.rules import capacity, ledger, non_spin
from deployments.rules.ledger import Span
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.quantities import to_tenth
from ercot_ops.market.models import Resource


@dataclass(frozen=True)
class NonSpinResource:
    resource: Resource
    status: str | None
    is_stale: bool
    undeployed_mw: Decimal
    deployed_mw: Decimal
    is_recalled: bool = False  # it stays out until its minimum run time is over

    @property
    def rank(self) -> int:
        return non_spin.rank(Kind(self.resource.kind), self.status)


class NonSpin:
    """Amounts are by Resource id. `holders` are the Resources whose Non-Spin an operator deploys."""

    def __init__(self, situation: Situation, holders: Fleet) -> None:
        self._situation, self._holders = situation, holders

    @cached_property
    def out(self) -> list[Span]:
        return [span for span in self._situation.out if span.holder.service == Service.NON_SPIN]

    def out_on(self, resource_id: int) -> list[Span]:
        return [span for span in self.out if span.holder.resource_id == resource_id]

    @cached_property
    def deployed(self) -> dict[int, Decimal]:
        return ledger.by_resource(self.out)

    @property
    def deployed_mw(self) -> Decimal:
        return total_of(self.deployed)

    @cached_property
    def recallable(self) -> dict[int, Decimal]:
        return ledger.by_resource(span for span in self.out if span.ended is None)

    @cached_property
    def undeployed(self) -> dict[int, Decimal]:
        owed = capacity.not_yet_shed(self._situation.fleet, self._situation.out)
        return capacity.undeployed_non_spin(self._holders, self.recallable, spoken_for=owed)

    @property
    def left_mw(self) -> Decimal | None:
        return total_of(self.undeployed) if len(self._situation.fleet) else None

    @property
    def room_in_sced_mw(self) -> float | None:
        tiles = self._situation.monitor["tiles"]
        amounts = [mw for key, mw in tiles.items() if re.fullmatch(r"increase_\w+_offer_curve_mw", key)]
        return None if None in amounts else sum(amounts)

    @property
    def is_advised(self) -> bool:
        room_mw = self.room_in_sced_mw
        if room_mw is None or not self._situation.is_current:
            return False
        return non_spin.is_advised(
            room_in_sced_mw=room_mw, undeployed_mw=self.left_mw or Decimal(0), parameters=self._situation.parameters
        )

    def resources(self) -> list[NonSpinResource]:
        """In the order to deploy them, with the stale last. Protocols 6.5.7.6.2.3(4)."""
        situation = self._situation
        rows = [
            NonSpinResource(
                resource,
                situation.baseline_of(resource.pk)["status"] if resource.pk in situation.qse_ids else None,
                is_stale=resource.pk in situation.stale_ids,
                undeployed_mw=self.undeployed.get(resource.pk, Decimal(0)),
                deployed_mw=self.deployed.get(resource.pk, Decimal(0)),
                is_recalled=resource.pk in self.deployed and resource.pk not in self.recallable,
            )
            for resource in Resource.objects.filter(pk__in={*self.undeployed, *self.deployed}).select_related("qse")
        ]
        return sorted(rows, key=lambda row: (row.is_stale, row.rank))

    def proposal(self, target_mw: float) -> list[NonSpinResource]:
        """A Resource whose telemetry is stale may not hear the instruction, so it is not proposed."""
        rows = [row for row in self.resources() if row.undeployed_mw and not row.is_stale]
        ranks = [{row: row.undeployed_mw for row in group} for _, group in groupby(rows, lambda row: row.rank)]
        return non_spin.propose(ranks, to_tenth(target_mw))
