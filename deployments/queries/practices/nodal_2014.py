from collections.abc import Collection, Iterator
from typing import Any

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.models import Priority
from deployments.models import DecisionKind
from deployments.queries.practices.base import Practice
from deployments.rules import capacity, rrs
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import show_number

# fmt: off
MARGIN_LOW = AlarmKind("margin_low", Priority.HIGH,
    "SCED is nearly out of room. Deploy all Non-Spin, then release RRS as the procedure permits.", "rrs")
PRC_CRITICAL = AlarmKind("prc_critical", Priority.HIGH,
    "Deploy all Non-Spin, then release all the RRS that remains.", "rrs")
EEA_DUTY = AlarmKind("eea_duty", Priority.HIGH,
    "Declare an EEA (Protocols 6.5.7.6.2.2(6)).", "grid-condition")
FREQUENCY_EVENT = AlarmKind("frequency_event", Priority.HIGH,
    "Deploy RRS for frequency, then use Non-Spin to win it back.", "rrs-frequency")
# fmt: on


class NodalPractice(Practice):
    """RRS is released to SCED by hand, and loads are kept for an emergency."""

    load_services = (Service.RRS,)
    load_rule = "Loads are deployed only in an EEA."

    @property
    def permits_loads(self) -> bool:
        return self.desk.level.is_eea

    @property
    def why_no_loads(self) -> str:
        return f"{self.load_rule} Declare one, or give an override reason."

    @property
    def obliges_eea(self) -> bool:
        return self.desk.rrs.procedure.obliges_eea()

    @property
    def conditions(self) -> dict[str, Any]:
        desk, available = self.desk, self.desk.rrs.procedure.available_mw
        return {
            "likely_scarcity_load_mw": rrs.likely_scarcity_load_mw(operating_day(desk.now).month, desk.parameters),
            "rrs_available_mw": None if available is None else float(available),
            "rrs_outstanding_mw": float(desk.rrs.outstanding_mw),
        }

    @property
    def openings(self) -> dict[str, bool]:
        desk, procedure = self.desk, self.desk.rrs.procedure
        return {
            DecisionKind.NON_SPIN_DEPLOYMENT.value: desk.non_spin.is_advised or procedure.waits_for_non_spin,
            DecisionKind.RRS_RELEASE.value: bool(procedure.options),
            DecisionKind.RRS_RECALL.value: procedure.recall_permitted,
            DecisionKind.RRS_FREQUENCY.value: desk.frequency.still_needed_mw > 0,
            "eea1": desk.eea_required,
        }

    def responded_mw(self, service: Service, resource_ids: Collection[int]) -> dict[int, float]:
        """A recalled Non-Spin schedule counts until it is restored."""
        fleet = self.desk.fleet
        return capacity.fall_by_qse(fleet, service, fleet.ids.tolist() if service == Service.NON_SPIN else resource_ids)

    def alarm_conditions(self, watching: Watching) -> Iterator[Condition]:
        desk, limit = self.desk, self.desk.parameters
        if watching.is_at_or_under(MARGIN_LOW, desk.monitor["margin_mw"], limit["release_margin_mw"]):
            yield MARGIN_LOW(f"The margin has fallen to {show_number(limit['release_margin_mw'])} MW.")
        if watching.is_at_or_under(PRC_CRITICAL, desk.monitor["prc_mw"], limit["release_all_prc_mw"]):
            yield PRC_CRITICAL(f"PRC has fallen to {show_number(limit['release_all_prc_mw'])} MW.")
        if desk.eea_required:
            yield EEA_DUTY(f"Over {show_number(limit['eea_duty_mw'])} MW of RRS is out, and no EEA is declared.")
        need = desk.frequency.check
        spare = None if need.value is None else need.threshold - need.value
        lingers = watching.holds(FREQUENCY_EVENT) and watching.is_at_or_under(FREQUENCY_EVENT, spare, 0)
        if need.passed or (lingers and (need.value or 0) > 0):
            yield FREQUENCY_EVENT("Frequency needs more power than Reg-Up can give.")
