"""What a holder is committed to: by each Resource's COP for the hour or, where it has none, by its telemetry."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import Fleet
from deployments.rules.ledger import Holder
from ercot_ops.core.rules.quantities import to_tenth
from ercot_ops.market.rules.plans import Plan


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
