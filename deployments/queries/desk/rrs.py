from decimal import Decimal
from functools import cached_property

from capacity_monitor.rules import groups
from deployments.queries.desk.non_spin import NonSpin
from deployments.queries.desk.situation import Situation, total_of
from deployments.rules import capacity, emergencies, ledger, responses, rrs
from deployments.rules.ledger import Cause, Span
from ercot_ops.core.rules.quantities import to_tenth
from ercot_ops.core.rules.rulebooks import RRS_RELEASE


class Rrs:
    """The RRS of generation and controllable loads, which is instructed by QSE. Amounts are by QSE id."""

    def __init__(self, situation: Situation, non_spin: NonSpin) -> None:
        self._situation, self._non_spin = situation, non_spin

    @cached_property
    def out(self) -> list[Span]:
        return [span for span in self._situation.out if span.holder.resource_id is None]

    @cached_property
    def outstanding(self) -> dict[int, Decimal]:
        return ledger.by_qse(self.out)

    @property
    def outstanding_mw(self) -> Decimal:
        return ledger.total(self.out)

    def outstanding_for(self, cause: Cause) -> dict[int, Decimal]:
        return ledger.by_qse(span for span in self.out if span.cause == cause)

    @cached_property
    def available(self) -> dict[int, Decimal]:
        """A Resource that has changed QSE is nobody's to instruct until it sends a row under the new one."""
        situation = self._situation
        return capacity.available_rrs(situation.fleet.where(~situation.has_changed_hands), self.outstanding)

    @cached_property
    def available_live(self) -> dict[int, Decimal]:
        """The part that does not rest on held values."""
        live = capacity.available_rrs(self._situation.fleet.where(~self._situation.is_stale), self.outstanding)
        return {qse_id: min(mw, self.available[qse_id]) for qse_id, mw in live.items() if qse_id in self.available}

    def carriers_of(self, qse_id: int) -> list[int]:
        """The ids of the Resources that a release to this QSE reaches."""
        fleet = self._situation.fleet
        carries = groups.releasable_rrs(fleet) & (fleet["qse_id"] == qse_id) & (fleet["rrs_mw"] > 0)
        return [int(pk) for pk in fleet.ids[carries]]

    @cached_property
    def falls(self) -> dict[int, float]:
        """How far schedules are under responsibilities, for whatever reason."""
        return capacity.rrs_fall_by_qse(self._situation.fleet)

    @cached_property
    def responded(self) -> dict[int, float]:
        """How far the schedules of each QSE with RRS out have fallen since it was instructed."""
        baselines = {span.holder.qse_id: span.began.baseline for span in reversed(self.out)}
        return {
            qse_id: responses.fall_since(baseline, self.falls.get(qse_id, 0), self._situation.now)
            for qse_id, baseline in baselines.items()
        }

    @cached_property
    def procedure(self) -> rrs.Procedure:
        situation = self._situation
        situation.rulebook.require(RRS_RELEASE)
        monitor, has_data = situation.monitor, bool(len(situation.fleet))
        frequency_hz = monitor["system"]["frequency_hz"]
        return rrs.Procedure(
            parameters=situation.parameters,
            is_current=situation.is_current,
            prc_mw=monitor["prc_mw"],
            spinning_reserve_mw=monitor["spinning_reserve_mw"],
            margin_mw=monitor["margin_mw"],
            undeployed_non_spin_mw=self._non_spin.left_mw,
            available_mw=total_of(self.available) if has_data else None,
            schedule_fall_mw=sum(self.responded.values()) if has_data else None,
            outstanding_mw=self.outstanding_mw,
            for_frequency_mw=total_of(self.outstanding_for(Cause.FREQUENCY)),
            frequency_need_mw=frequency_hz and emergencies.frequency_need_mw(frequency_hz, situation.parameters),
        )

    @property
    def room_before_eea_mw(self) -> Decimal:
        return to_tenth(self._situation.parameters["eea_duty_mw"]) - self.outstanding_mw
