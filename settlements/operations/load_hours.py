from collections import defaultdict
from datetime import datetime, timedelta
from math import inf

import numpy as np
from django.db import transaction

from capacity_monitor.queries import samples as stored
from capacity_monitor.rules import samples
from capacity_monitor.rules.fleet import KIND_CODES
from deployments.queries import ledger as ledgers
from ercot_ops.core import audit
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import day_and_hour
from ercot_ops.core.rules.names import Kind, Service
from settlements.models import LoadHour
from settlements.queries.evidence import Recorded
from settlements.rules import loads
from settlements.rules.non_spin import PROJECTED_AHEAD
from settlements.rules.window import HOUR, Window

_MEASURED = ["qse_id", "intervals_on_relay", "consumption_mw", "responsibility_mw", "deviations"]
_HOURS_REACHED = PROJECTED_AHEAD // HOUR + 1  # by a sample, whose projection is the baseline two hours later


def measure(hour: datetime) -> None:
    """Safe to run again, as it is when late data arrives. The later hours that rest on this one follow it."""
    reach = hour + timedelta(hours=1), hour + timedelta(hours=_HOURS_REACHED)
    later = LoadHour.objects.filter(interval_start__range=reach).values_list("interval_start", flat=True).distinct()
    for each in [hour, *sorted(later)]:
        if stored.are_kept(each):
            _store(each, _measured(each))


def _measured(hour: datetime) -> list[LoadHour]:
    window, end = Window(-PROJECTED_AHEAD, HOUR, parameters_at(hour)), hour + timedelta(hours=1, milliseconds=-1)
    carrying = stored.between(hour, end, _carries_non_spin)
    owners = dict(zip(carrying.ids.tolist(), carrying["qse_id"].astype(int).tolist(), strict=True))
    if not owners:
        return []
    fleet = stored.between(hour + timedelta(seconds=window.first - 300), end, stored.of_resources(owners))
    deployed, rows = _deployed(list(owners), hour), []
    for pk, qse_id in owners.items():
        unit = Recorded(fleet.where(np.flatnonzero(fleet.ids == pk)), window, hour)
        consumption_mw, responsibility_mw = loads.capacity(window, unit, deployed[pk])
        rows.append(
            LoadHour(
                resource_id=pk,
                qse_id=qse_id,
                interval_start=hour,
                intervals_on_relay=len(loads.intervals_on_relay(window, unit)),
                consumption_mw=consumption_mw,
                responsibility_mw=responsibility_mw,
                deviations=[list(each) for each in loads.deviations(window, unit, deployed[pk])] or None,
            )
        )
    return rows


def _carries_non_spin(matrix: samples.Matrix) -> np.ndarray:
    return np.asarray((samples.row(matrix, "kind") == KIND_CODES[Kind.LOAD]) & (samples.row(matrix, "non_spin_mw") > 0))


@transaction.atomic
def _store(hour: datetime, rows: list[LoadHour]) -> None:
    earlier = LoadHour.objects.filter(interval_start=hour).select_related("resource")
    by_resource, changes = {row.resource_id: row for row in earlier}, {}
    for row in rows:
        before = by_resource.get(row.resource_id)
        if before:
            changed = audit.apply_changes(before, {name: getattr(row, name) for name in _MEASURED})
            if changed:
                changes[f"{before.resource}, {day_and_hour(hour)}"] = changed
    LoadHour.objects.bulk_create(
        rows, update_conflicts=True, update_fields=_MEASURED, unique_fields=["interval_start", "resource"]
    )
    if changes:
        audit.record_each(by=audit.WORKER, action="load_hour.remeasured", details_by_subject=changes)


def _deployed(resource_ids: list[int], hour: datetime) -> defaultdict[int, list[loads.Span]]:
    spans: defaultdict[int, list[loads.Span]] = defaultdict(list)
    for span in ledgers.since(hour - timedelta(days=1)).spans:  # long enough for a load's return after a recall
        pk = span.holder.resource_id
        if pk is not None and pk in resource_ids and span.holder.service == Service.NON_SPIN:
            spans[pk].append(
                ((span.start - hour).total_seconds(), (span.end - hour).total_seconds() if span.end else inf)
            )
    return spans
