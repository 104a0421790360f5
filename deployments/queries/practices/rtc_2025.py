from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.models import Priority
from capacity_monitor.rules.fleet import Fleet
from deployments.models import DecisionKind
from deployments.queries.practices.base import Practice
from deployments.rules import ledger, rtc_2025
from deployments.rules.checks import Check, unmet
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Service

LOADS_PERMITTED = AlarmKind(
    "loads_permitted", Priority.HIGH, "Deploy any Non-Spin that is left, then loads as they are needed.", "rrs-loads"
)


class RtcPractice(Practice):
    """SCED dispatches whatever is on-line. An operator deploys only what it cannot reach."""

    load_services = (Service.ECRS, Service.RRS)
    load_rule = "ECRS goes before RRS, and a recall is by judgement."

    @property
    def non_spin_holders(self) -> Fleet:
        return self.desk.fleet.where(rtc_2025.is_beyond_sced(self.desk.fleet))

    @cached_property
    def load_checks(self) -> list[Check]:
        desk = self.desk
        return rtc_2025.load_checks(
            prc_mw=desk.monitor["prc_mw"],
            margin_mw=desk.monitor["margin_mw"],
            undeployed_non_spin_mw=desk.non_spin.left_mw,
            is_current=desk.is_current,
            parameters=desk.parameters,
        )

    @property
    def permits_loads(self) -> bool:
        return all(check.passed for check in self.load_checks)

    @property
    def why_no_loads(self) -> str:
        return f"{unmet(self.load_checks)}. To go on, give an override reason."

    @property
    def waits_for_non_spin(self) -> bool:
        return [check.name for check in self.load_checks if not check.passed] == ["non_spin_deployed"]

    @property
    def level_by_frequency(self) -> str:
        run = self.desk.monitor["system"].get("low_minutes_hz", []) if self.desk.is_current else []
        return rtc_2025.level_by_frequency(run, self.desk.parameters)

    @property
    def openings(self) -> dict[str, bool]:
        return {
            DecisionKind.NON_SPIN_DEPLOYMENT.value: self.desk.non_spin.is_advised or self.waits_for_non_spin,
            DecisionKind.RRS_LOAD_DEPLOYMENT.value: self.permits_loads,
        }

    def responded_mw(self, service: Service, resource_ids: Collection[int]) -> dict[int, float]:
        """There are no schedules, so a load shows it by consuming less and a unit by being on-line."""
        desk = self.desk
        out = [span for span in desk.out if span.holder.service == service and span.holder.resource_id in resource_ids]
        firsts = {span.holder.resource_id: span for span in reversed(out)}
        totals: defaultdict[int, float] = defaultdict(float)
        for pk, mw in ledger.by_resource(out).items():
            if pk not in desk.qse_ids:
                continue
            then, now, qse_id = firsts[pk].began.baseline, desk.baseline_of(pk), firsts[pk].holder.qse_id
            if then["status"] in statuses.OFF_LINE:
                totals[qse_id] += float(mw) if now["status"] in statuses.ON_LINE else 0
            else:
                share = mw / desk.loads.deployed_on(pk) if service in desk.loads.deployed else 1  # it has one meter
                totals[qse_id] += max(then["power_mw"] - now["power_mw"], 0) * float(share)
        return totals

    def alarm_conditions(self, watching: Watching) -> Iterator[Condition]:
        monitor, limit = self.desk.monitor, self.desk.parameters
        is_scarce = watching.is_at_or_under(LOADS_PERMITTED, monitor["prc_mw"], limit["load_deployment_prc_mw"] - 0.1)
        is_tight = watching.is_at_or_under(LOADS_PERMITTED, monitor["margin_mw"], limit["load_deployment_margin_mw"])
        if is_scarce and is_tight and self.desk.loads.available_mw:
            yield LOADS_PERMITTED("PRC and the margin have fallen to where loads may be deployed.")
