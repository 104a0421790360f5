"""The members that `Desk` had in release 1.0.0, at the names that programs know."""

from decimal import Decimal
from operator import attrgetter
from typing import Any

from deployments.queries.desk.non_spin import NonSpinResource


def _now_at(path: str) -> Any:
    return property(attrgetter(path), doc=f"The same as `{path}`.")


class MovedMembers:
    levels = _now_at("condition.levels")
    recommended_level = _now_at("condition.recommended")
    calls_for_graver_level = _now_at("condition.calls_for_graver_level")
    frequency_check = _now_at("frequency.check")
    frequency_checks = _now_at("frequency.checks")
    frequency_excess_mw = _now_at("frequency.excess_mw")
    loads_deployed = _now_at("loads.deployed")
    loads_deployed_mw = _now_at("loads.deployed_mw")
    loads_available = _now_at("loads.available")
    loads_available_mw = _now_at("loads.available_mw")
    deployed_load_ids = _now_at("loads.deployed_ids")
    rrs_outstanding = _now_at("rrs.outstanding")
    rrs_outstanding_mw = _now_at("rrs.outstanding_mw")
    rrs_available = _now_at("rrs.available")
    procedure = _now_at("rrs.procedure")
    room_before_eea_mw = _now_at("rrs.room_before_eea_mw")
    room_in_sced_mw = _now_at("non_spin.room_in_sced_mw")
    non_spin_advised = _now_at("non_spin.is_advised")
    non_spin_deployed = _now_at("non_spin.deployed")
    non_spin_deployed_mw = _now_at("non_spin.deployed_mw")
    non_spin_undeployed = _now_at("non_spin.undeployed")
    non_spin_left_mw = _now_at("non_spin.left_mw")

    def deployed_on(self: Any, load_id: int) -> Decimal:
        return Decimal(self.loads.deployed_on(load_id))

    def non_spin_resources(self: Any) -> list[NonSpinResource]:
        return list(self.non_spin.resources())

    def non_spin_proposal(self: Any, target_mw: float) -> list[NonSpinResource]:
        return list(self.non_spin.proposal(target_mw))
