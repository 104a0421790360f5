"""What a holder is committed to: by each Resource's COP for the hour or, where it has none, by its telemetry."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import Fleet
from deployments.rules.ledger import SEEN_LATE, Holder, Ledger
from ercot_ops.core.rules.market_time import start_of_hour
from ercot_ops.core.rules.quantities import to_tenth
from ercot_ops.market.rules.plans import Plan

TURN_OF_HOUR = timedelta(minutes=5)  # telemetry takes a little while to show a new hour's responsibilities
DIP_LASTS_UNDER = timedelta(minutes=1)


class Dip(NamedTuple):
    """A fall within the hour that may yet prove to be one bad scan, or a move from one Resource to another."""

    since: datetime
    highest_mw: Decimal
    is_seen_late: bool = False


class Holding:
    """Holds a ledger to the commitments, which it is shown in order of time."""

    def __init__(self, ledger: Ledger, dips: Mapping[Holder, Dip]) -> None:
        self.ledger, self.dips = ledger, dict(dips)
        self._latest: dict[Holder, tuple[Decimal, datetime]] = {}

    def reach(self, instant: datetime) -> None:
        """A dip that has lasted, or has seen its hour out, is a fall as of when it began."""
        for holder, dip in list(self.dips.items()):
            if instant - dip.since >= DIP_LASTS_UNDER or start_of_hour(instant) > dip.since:
                self.ledger.hold_to(holder, dip.highest_mw, dip.since, baseline=_marks(dip.is_seen_late))
                del self.dips[holder]

    def look(
        self, at: datetime, found: Mapping[Holder, Decimal], *, declared_by: Collection[int], is_seen_late: bool = False
    ) -> None:
        """`declared_by` are the ids of the QSEs whose commitments were set at this instant, as by a new COP."""
        self.reach(at)
        is_turn = at - start_of_hour(at) <= TURN_OF_HOUR
        for holder, mw in found.items():
            self._latest[holder] = mw, at
            earlier = self.dips.pop(holder, None)
            if holder.qse_id in declared_by or (is_turn and self.ledger.deployed_before_the_hour(holder, at)):
                self.ledger.hold_to(holder, mw, at, baseline=_marks(is_seen_late))
            elif self.ledger.excess_mw(holder, mw, at):
                dip = earlier or Dip(at, mw, is_seen_late)
                self.dips[holder] = dip._replace(highest_mw=max(dip.highest_mw, mw))

    def finish(self, until: datetime) -> None:
        """Nothing counts as out beyond a commitment, even for as long as a dip lasts."""
        self.reach(until)
        for holder, (mw, at) in self._latest.items():
            has_lasted = until - at >= DIP_LASTS_UNDER
            self.ledger.hold_to(holder, mw, at, is_provisional=not has_lasted)


def _marks(is_seen_late: bool) -> dict[str, bool]:
    return {SEEN_LATE: True} if is_seen_late else {}


def committed(holders: Iterable[Holder], plans: Mapping[int, Plan], fleet: Fleet) -> dict[Holder, Decimal]:
    """`plans` are by Resource id. With no telemetry at all, a holder that has no COP is left out: nothing is known."""
    releasable = _releasable_by_qse(plans, fleet)
    places = {pk: place for place, pk in enumerate(fleet.ids.tolist())}
    found = {}
    for holder in holders:
        pk = holder.resource_id
        if pk is None and holder.qse_id in releasable:
            found[holder] = releasable[holder.qse_id]
        elif pk is not None and pk in plans and plans[pk].qse_id == holder.qse_id:
            found[holder] = plans[pk].mw[holder.service]
        elif pk is not None and pk in places:
            # The schedule too, because that is what was deployed where it is sent above the responsibility.
            points = (f"{holder.service}_mw", f"{holder.service}_schedule_mw")
            found[holder] = max(float(fleet[point][places[pk]]) for point in points)
        elif len(fleet):
            found[holder] = 0
    return {holder: to_tenth(mw) for holder, mw in found.items()}


def _releasable_by_qse(plans: Mapping[int, Plan], fleet: Fleet) -> dict[int, float]:
    totals: defaultdict[int, float] = defaultdict(float)
    owners = dict(zip(fleet.ids.tolist(), fleet["qse_id"].tolist(), strict=True))
    # The COPs that a Resource's former QSE left behind commit nobody.
    binding = {pk: plan for pk, plan in plans.items() if owners.get(pk, plan.qse_id) == plan.qse_id}
    for plan in binding.values():
        totals[plan.qse_id] += plan.releasable_rrs_mw
    unplanned = groups.releasable_rrs(fleet) & ~np.isin(fleet.ids, list(binding))
    for qse_id, mw in zip(fleet["qse_id"][unplanned].tolist(), fleet["rrs_mw"][unplanned].tolist(), strict=True):
        totals[int(qse_id)] += mw
    return totals
