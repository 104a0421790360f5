from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

from deployments.queries.desk.situation import Situation, total_of
from deployments.rules import capacity, ledger
from deployments.rules.ledger import Span
from ercot_ops.core.rules.names import Service

LOAD_SERVICES = (Service.RRS, Service.ECRS)


class Loads:
    """RRS and ECRS on non-controllable loads, by service and then Resource id. `services` are in their order."""

    def __init__(self, situation: Situation, services: Sequence[Service]) -> None:
        self._situation, self._services = situation, services

    @cached_property
    def out(self) -> list[Span]:
        out = self._situation.out
        return [span for span in out if span.holder.resource_id and span.holder.service in LOAD_SERVICES]

    def out_on(self, load_id: int) -> list[Span]:
        return [span for span in self.out if span.holder.resource_id == load_id]

    @cached_property
    def deployed(self) -> dict[Service, dict[int, Decimal]]:
        return {
            service: ledger.by_resource(span for span in self.out if span.holder.service == service)
            for service in LOAD_SERVICES
        }

    def deployed_on(self, load_id: int) -> Decimal:
        return ledger.total(self.out_on(load_id))

    @property
    def deployed_ids(self) -> set[int]:
        return set(ledger.by_resource(self.out))

    @property
    def deployed_mw(self) -> Decimal:
        return ledger.total(self.out)

    @cached_property
    def available(self) -> dict[Service, dict[int, Decimal]]:
        """In the order to deploy them. What one service takes of a load's consumption, the next cannot."""
        fleet, found = self._situation.fleet, {}
        spoken_for = capacity.not_yet_shed(fleet, self._situation.out)
        for service in self._services:
            found[service] = capacity.available_on_loads(fleet, service, self.deployed[service], spoken_for=spoken_for)
            spoken_for |= {pk: mw + spoken_for.get(pk, 0) for pk, mw in found[service].items()}
        return found

    @property
    def available_mw(self) -> Decimal:
        return sum(map(total_of, self.available.values()), Decimal(0))
