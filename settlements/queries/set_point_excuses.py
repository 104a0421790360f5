"""What bears on a set point score and is in no telemetry. Periods are ranges of five-minute intervals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np

from capacity_monitor.models import PublishedCondition
from capacity_monitor.rules.five_minutes import FiveMinutes, numbers_between
from capacity_monitor.rules.fleet import Mask
from deployments.models import Action, Decision, DecisionKind, GridLevel, Instruction
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.seats import FLEET, GRID
from settlements.models import Exclusion, ExclusionKind
from settlements.rules.set_points import Outcome, Plant, touched

_EXCLUDING = (ExclusionKind.FORCED_OUTAGE, ExclusionKind.UNUSUAL_EVENT, ExclusionKind.ABNORMAL)
_RAMP_MINUTES: dict[str, str] = {
    Service.RRS: "load_ramp_minutes",
    Service.ECRS: "load_ramp_minutes",
    Service.NON_SPIN: "load_non_spin_ramp_minutes",
}


class Excuses:
    """Approved exclusions, and the ramps of loads that were deployed or recalled. Protocols 8.1.1.4.1(5) and (8)(c)."""

    def __init__(self, start: datetime, end: datetime, parameters: Parameters) -> None:
        self._excluded: defaultdict[int | None, list[range]] = defaultdict(list)  # by QSE, or None for all
        approved = Exclusion.objects.filter(kind__in=_EXCLUDING, is_approved=True, starts_at__lt=end, ends_at__gt=start)
        for qse_id, starts_at, ends_at in approved.values_list("qse", "starts_at", "ends_at"):
            self._excluded[qse_id].append(numbers_between(starts_at, ends_at))

        self._ramping: defaultdict[tuple[int, int | None], list[range]] = defaultdict(list)  # by QSE and Resource
        ramps = {service: timedelta(minutes=parameters[name]) for service, name in _RAMP_MINUTES.items()}
        moves = Instruction.objects.filter(
            action__in=(Action.DEPLOY, Action.RECALL),
            service__in=ramps,
            begins_at__range=(start - max(ramps.values()), end),
        )
        for qse_id, resource_id, service, at in moves.values_list("qse", "resource", "service", "begins_at"):
            self._ramping[qse_id, resource_id].append(numbers_between(at, at + ramps[service]))

    def of(self, plant: Plant, means: FiveMinutes) -> dict[Outcome, Mask]:
        qse_ids = means["qse_id"]
        excluded, ramping = np.zeros(qse_ids.shape, bool), np.zeros(qse_ids.shape, bool)
        for qse_id, periods in self._excluded.items():
            excluded |= touched(means.numbers, periods) & (qse_id is None or qse_ids == qse_id)
        for (qse_id, resource_id), periods in self._ramping.items() if plant.kind.is_load else ():
            is_instructed = qse_ids == qse_id
            if resource_id is None:  # to a QSE as a whole, which concerns its loads that carry RRS
                is_instructed &= means["rrs_mw"] > 0
            else:
                is_instructed &= (means.ids == resource_id)[:, None]
            ramping |= touched(means.numbers, periods) & is_instructed
        return {Outcome.EXCLUDED: excluded, Outcome.AFTER_DEPLOYMENT: ramping}


Change = tuple[datetime, bool]  # when the grid's condition changed, and whether to an EEA


def _declared(start: datetime, end: datetime) -> Iterable[Change]:
    levels = Decision.objects.filter(kind=DecisionKind.GRID_CONDITION).order_by("decided_at", "pk")
    rows = levels.values_list("decided_at", "level")
    changes = [*rows.filter(decided_at__lt=start).reverse()[:1], *rows.filter(decided_at__range=(start, end))]
    return [(at, GridLevel(level).is_eea) for at, level in changes]


def _published(start: datetime, end: datetime) -> Iterable[Change]:
    rows = PublishedCondition.objects.order_by("at").values_list("at", "eea_level")
    changes = [*rows.filter(at__lt=start).reverse()[:1], *rows.filter(at__range=(start, end))]
    return [(at, bool(level)) for at, level in changes]


def eeas_between(start: datetime, end: datetime) -> Sequence[range]:
    """A move from one level to another is the same EEA. One that is not over lasts until `end`."""
    eeas, began = [], None
    for at, is_eea in {GRID: _declared, FLEET: _published}[seat_in_force()](start, end):
        if is_eea:
            began = began or at
        elif began:
            eeas.append(numbers_between(began, at))
            began = None
    return [*eeas, numbers_between(began, end)] if began else eeas
