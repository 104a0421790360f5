"""The grid as an operator finds it: the latest snapshot and what is deployed, subject by subject."""

from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.utils import timezone

from deployments.models import Instruction
from deployments.queries.desk.condition import GridCondition
from deployments.queries.desk.frequency import Frequency
from deployments.queries.desk.loads import LOAD_SERVICES, Loads
from deployments.queries.desk.moved import MovedMembers
from deployments.queries.desk.non_spin import NonSpin, NonSpinResource
from deployments.queries.desk.rrs import Rrs
from deployments.queries.desk.situation import Situation
from deployments.queries.practices import PRACTICES, Practice
from deployments.rules import ledger
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.seats import MARKET_OPERATION

__all__ = ["LOAD_SERVICES", "Desk", "NonSpinResource", "outstanding"]


class Desk(Situation, MovedMembers):
    @cached_property
    def practice(self) -> Practice:
        return PRACTICES[self.rulebook.name](self)

    @cached_property
    def non_spin(self) -> NonSpin:
        return NonSpin(self, self.practice.non_spin_holders)

    @cached_property
    def rrs(self) -> Rrs:
        return Rrs(self, self.non_spin)

    @cached_property
    def frequency(self) -> Frequency:
        return Frequency(self, self.rrs)

    @cached_property
    def loads(self) -> Loads:
        return Loads(self, self.practice.load_services)

    @cached_property
    def condition(self) -> GridCondition:
        return GridCondition(self, self.practice.level_by_frequency)

    @property
    def eea_required(self) -> bool:
        return self.practice.obliges_eea and not self.level.is_eea

    @property
    def conditions(self) -> dict[str, Any]:
        """What the practice asks an operator to weigh beside the checks. Each decision keeps a copy."""
        system, tiles = self.monitor["system"], self.monitor["tiles"]
        return {
            **{name: self.monitor[name] for name in ("quality", "prc_mw", "margin_mw", "spinning_reserve_mw")},
            **{name: value for name, value in system.items() if name not in ("measured_at", "low_minutes_hz")},
            "reg_up_deployed_mw": tiles["reg_up_deployed_mw"],
            "reg_down_deployed_mw": tiles["reg_down_deployed_mw"],
            **self.practice.conditions,
            "non_spin_deployed_mw": float(self.non_spin.deployed_mw),
            "grid_level": self.level.value if self.seat.has(MARKET_OPERATION) else None,
        }


def outstanding(service: Service, per: str, *, as_of: datetime | None = None, **only: object) -> dict[int, Decimal]:
    """MW out for each "qse" or "resource" id, of the deployments whose instructions match `only`."""
    out = Situation(as_of or timezone.now(), is_replay=bool(as_of)).out
    began = Instruction.objects.filter(pk__in=[span.began.instruction_id for span in out], service=service, **only)
    wanted = set(began.values_list("pk", flat=True))
    spans = [span for span in out if span.began.instruction_id in wanted]
    return ledger.totals_by(lambda holder: getattr(holder, f"{per}_id"), spans)
