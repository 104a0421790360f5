"""How much RRS and Non-Spin there is left to deploy, from telemetry and the instructions already out."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from typing import TypeVar

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.belief import giving
from capacity_monitor.rules.fleet import Fleet
from deployments.rules import ledger
from ercot_ops.core.rules.quantities import share_pro_rata, to_tenth

Key = TypeVar("Key")
ById = Mapping[int, Decimal]


def available_rrs(fleet: Fleet, instructed: ById) -> dict[int, Decimal]:
    """By QSE: the lesser of its schedules, and its responsibility less what it is already instructed.

    The first lags an instruction and the second misses RRS deployed some other way, so neither is enough.
    What a load could not shed is left out of both.
    """
    carriers = fleet.where(groups.releasable_rrs(fleet))
    qse_ids, owner = np.unique(carriers["qse_id"].astype(int), return_inverse=True)
    deliverable = giving.deliverable_mw(carriers, "rrs_schedule_mw")
    out_of_reach = carriers["rrs_schedule_mw"] - deliverable
    schedules, responsibilities = np.bincount(owner, deliverable), np.bincount(owner, carriers["rrs_mw"] - out_of_reach)
    available = {
        qse_id: min(to_tenth(schedule), to_tenth(responsibility) - instructed.get(qse_id, 0))
        for qse_id, schedule, responsibility in zip(qse_ids.tolist(), schedules, responsibilities, strict=True)
    }
    return {qse_id: mw for qse_id, mw in available.items() if mw > 0}


def undeployed_non_spin(fleet: Fleet, instructed: ById, *, spoken_for: ById | None = None) -> dict[int, Decimal]:
    """By Resource: the Non-Spin schedule that no active instruction covers."""
    return _uncovered(fleet, "non_spin", instructed, spoken_for or {})


def _uncovered(fleet: Fleet, service: str, instructed: ById, spoken_for: ById) -> dict[int, Decimal]:
    """`spoken_for` is the consumption that a load already owes."""
    scheduled = fleet.where(fleet[f"{service}_schedule_mw"] > 0)
    columns = (scheduled[f"{service}_schedule_mw"], scheduled[f"{service}_mw"], giving.sheddable_mw(scheduled))
    left = {}
    for pk, schedule, responsibility, sheddable in zip(scheduled.ids.tolist(), *columns, strict=True):
        left[pk] = min(to_tenth(schedule), to_tenth(max(responsibility, schedule)) - instructed.get(pk, 0))
        if not np.isnan(sheddable):
            left[pk] = min(left[pk], to_tenth(sheddable) - spoken_for.get(pk, 0))
    return {pk: mw for pk, mw in left.items() if mw > 0}


def not_yet_shed(fleet: Fleet, out: Iterable[ledger.Span]) -> dict[int, Decimal]:
    """By Resource: what each load is instructed to shed, and is still consuming. `out` is oldest first."""
    loads = fleet.where(groups.load(fleet))
    consumption = dict(zip(loads.ids.tolist(), loads["power_mw"].tolist(), strict=True))
    on_loads = [span for span in out if span.holder.resource_id in consumption]
    before = {span.holder.resource_id: span.began.baseline.get("power_mw", 0) for span in reversed(on_loads)}
    return {
        pk: min(max(owed - to_tenth(before[pk] - consumption[pk]), Decimal(0)), owed)
        for pk, owed in ledger.by_resource(on_loads).items()
    }


def rrs_fall_by_qse(fleet: Fleet) -> dict[int, float]:
    return fall_by_qse(fleet, "rrs", fleet.ids[groups.releasable_rrs(fleet)].tolist())


def fall_by_qse(fleet: Fleet, service: str, resource_ids: Collection[int]) -> dict[int, float]:
    """How far these Resources' schedules are under their responsibilities."""
    chosen = fleet.where(np.isin(fleet.ids, list(resource_ids)))
    qse_ids, owner = np.unique(chosen["qse_id"].astype(int), return_inverse=True)
    falls = np.bincount(owner, np.maximum(chosen[f"{service}_mw"] - chosen[f"{service}_schedule_mw"], 0))
    return dict(zip(qse_ids.tolist(), falls.tolist(), strict=True))


def available_on_loads(
    fleet: Fleet, service: str, instructed: ById, *, spoken_for: ById | None = None
) -> dict[int, Decimal]:
    """By Resource: what each non-controllable load holds, and could shed, that no instruction covers."""
    return _uncovered(fleet.where(groups.non_controllable_load(fleet)), service, instructed, spoken_for or {})


def share_in_turn(mw: Decimal, tiers: Iterable[Mapping[Key, Decimal]]) -> list[dict[Key, Decimal]]:
    """Pro rata within each tier. A tier is reached only when those before it are used up."""
    shares = []
    for tier in tiers:
        taken = min(mw, sum(tier.values(), Decimal(0)))
        shares.append(share_pro_rata(taken, tier) if taken else {})
        mw -= taken
    return shares
