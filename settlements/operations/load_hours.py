from collections import defaultdict
from datetime import datetime, timedelta
from math import inf

import numpy as np

from capacity_monitor.queries import samples as stored
from capacity_monitor.rules import samples
from capacity_monitor.rules.fleet import KIND_CODES
from deployments.queries import ledger as ledgers
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.names import Kind, Service
from settlements.models import LoadHour
from settlements.queries.evidence import Recorded
from settlements.rules import loads
from settlements.rules.non_spin import PROJECTED_AHEAD
from settlements.rules.window import HOUR, Window

_MEASURED = ["intervals_on_relay", "consumption_mw", "responsibility_mw", "deviations"]


def measure(hour: datetime) -> None:
    """Safe to run again, as it is when late data arrives."""
    window, end = Window(-PROJECTED_AHEAD, HOUR, parameters_at(hour)), hour + timedelta(hours=1, milliseconds=-1)
    carrying = stored.between(
        hour,
        end,
        lambda matrix: (
            (samples.row(matrix, "kind") == KIND_CODES[Kind.LOAD]) & (samples.row(matrix, "non_spin_mw") > 0)
        ),
    )
    owners = dict(zip(carrying.ids.tolist(), carrying["qse_id"].astype(int).tolist(), strict=True))
    if not owners:
        return
    fleet = stored.between(hour + timedelta(seconds=window.first - 300), end, stored.of_resources(owners))
    deployed, rows = _deployed(list(owners), hour), []
    for pk, qse_id in owners.items():
        unit = Recorded(fleet.where(np.flatnonzero(fleet.ids == pk)), window, hour)
        values = (
            len(loads.intervals_on_relay(window, unit)),
            *loads.capacity(window, unit, deployed[pk]),
            list(loads.deviations(window, unit, deployed[pk])) or None,
        )
        rows.append(
            LoadHour(resource_id=pk, qse_id=qse_id, interval_start=hour, **dict(zip(_MEASURED, values, strict=True)))
        )
    LoadHour.objects.bulk_create(
        rows, update_conflicts=True, update_fields=_MEASURED, unique_fields=["interval_start", "resource"]
    )


def _deployed(resource_ids: list[int], hour: datetime) -> defaultdict[int, list[loads.Span]]:
    spans: defaultdict[int, list[loads.Span]] = defaultdict(list)
    for span in ledgers.since(hour - timedelta(days=1)).spans:  # long enough for a load's return after a recall
        pk = span.holder.resource_id
        if pk is not None and pk in resource_ids and span.holder.service == Service.NON_SPIN:
            spans[pk].append(
                ((span.start - hour).total_seconds(), (span.end - hour).total_seconds() if span.end else inf)
            )
    return spans
