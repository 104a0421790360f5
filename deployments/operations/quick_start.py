"""Sets the Output Schedule of a Quick Start unit that has no curve. Protocols 3.8.3(7)."""

from datetime import datetime, timedelta

from capacity_monitor.queries import snapshots
from capacity_monitor.rules.fleet import Fleet
from deployments.queries.desk import Desk
from ercot_ops.core import audit, progress
from ercot_ops.core.queries.parameters import rulebook_at
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Status
from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES
from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.operations.submissions import adjust_output_schedules
from ercot_ops.market.queries import hourly
from ercot_ops.market.queries.backing import SET_FOR_QUICK_START

JOB = "quick-start"
_ON_TIME = timedelta(minutes=1)


def set_missing_schedules(desk: Desk) -> None:
    """Once, at the turn of each hour, when the next hour's Adjustment Period ends."""
    turn, last = start_of_hour(desk.now), progress.of(JOB)
    if last and start_of_hour(last.ran_at) == turn:
        return
    is_on_time = desk.now - turn < _ON_TIME
    snapshot = desk.snapshot if is_on_time else snapshots.live_at(turn)
    if snapshot is None and is_on_time:
        return
    if snapshot and rulebook_at(turn + HOUR).has(RESPONSIBILITIES):
        _set_schedules(snapshots.scan_of(snapshot, is_aside=True).fleet, turn + HOUR, desk.now)
    progress.save(JOB, desk.now)


def _set_schedules(fleet: Fleet, hour: datetime, now: datetime) -> None:
    waiting = fleet.where(fleet.has_status(Status.OFFQS))
    output_mw = dict(zip(waiting.ids.tolist(), waiting["power_mw"].tolist(), strict=True))
    if not output_mw:
        return
    backed: set[tuple[str, str]] = set()
    for dataset in (datasets.OFFER_CURVES, datasets.OUTPUT_SCHEDULES):
        backed.update(hourly.current(dataset, (hour, hour + HOUR)).values_list("resource", "qse"))
    units = Resource.objects.filter(pk__in=output_mw, is_retired=False).values_list("pk", "name", "qse__code")
    rows = [
        {"interval_start": hour, "qse": qse, "resource": name, "points": [{"minute": 0.0, "mw": output_mw[pk]}]}
        for pk, name, qse in units
        if (name, qse) not in backed
    ]
    if rows:
        adjust_output_schedules(rows, by=audit.WORKER, now=now, source=SET_FOR_QUICK_START)
