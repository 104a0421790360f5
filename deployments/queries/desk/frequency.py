from decimal import Decimal
from functools import cached_property

from capacity_monitor.rules.system import NOMINAL_HZ
from deployments.queries.desk.rrs import Rrs
from deployments.queries.desk.situation import Situation, total_of
from deployments.rules import emergencies
from deployments.rules.checks import Check, judge
from deployments.rules.ledger import Cause
from ercot_ops.core.rules.quantities import to_tenth


class Frequency:
    """Whether frequency calls for RRS, and for how much. Protocols 6.5.7.6.2.2(3)."""

    def __init__(self, situation: Situation, rrs: Rrs) -> None:
        self._situation, self._rrs = situation, rrs

    @cached_property
    def check(self) -> Check:
        situation, parameters = self._situation, self._situation.parameters
        frequency_hz = situation.monitor["system"]["frequency_hz"]
        need_mw = None if frequency_hz is None else emergencies.frequency_need_mw(frequency_hz, parameters)
        # An error inside the deadband is no event, however little Reg-Up there is.
        noise_mw = emergencies.frequency_need_mw(NOMINAL_HZ - parameters["regulation_deadband_hz"], parameters)
        capability_mw = max(emergencies.reg_up_capability_mw(situation.fleet, self._reg_up_deployed_mw), noise_mw)
        return judge(
            "frequency_need",
            "Power to restore frequency",
            need_mw,
            ">",
            capability_mw,
            reference="Protocols 6.5.7.6.2.2(3)",
            is_current=situation.is_current,
        )

    @property
    def checks(self) -> list[Check]:
        return [self.check]

    @property
    def _reg_up_deployed_mw(self) -> float:
        fed_mw: float | None = self._situation.monitor["tiles"]["reg_up_deployed_mw"]
        if fed_mw is not None:
            return fed_mw
        snapshot = self._situation.snapshot
        return max(snapshot.regulation_signal_mw or 0, 0) if snapshot else 0

    @property
    def on_its_way_mw(self) -> Decimal:
        """What is instructed for frequency and has not yet arrived."""
        rrs = self._rrs
        waiting = {
            qse_id: min(mw, max(rrs.outstanding[qse_id] - to_tenth(rrs.responded[qse_id]), Decimal(0)))
            for qse_id, mw in rrs.outstanding_for(Cause.FREQUENCY).items()
        }
        return total_of(waiting)

    @property
    def still_needed_mw(self) -> Decimal:
        """The most that may be deployed without an override."""
        if not self.check.passed:
            return Decimal(0)
        return max(to_tenth(self.check.value or 0) - self.on_its_way_mw, Decimal(0))

    @property
    def excess_mw(self) -> Decimal | None:
        """What is still needed beyond Reg-Up, as far as it is available."""
        if not self.check.passed:
            return None
        beyond_reg_up_mw = max(self.still_needed_mw - to_tenth(self.check.threshold), Decimal(0))
        return min(beyond_reg_up_mw, total_of(self._rrs.available))
