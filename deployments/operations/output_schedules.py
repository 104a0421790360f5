"""Raises an Output Schedule for a Non-Spin deployment, and takes back exactly that. Protocols 6.5.7.6.2.3(6)."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from deployments.rules import output_schedules
from deployments.rules.ledger import Span
from ercot_ops.core import audit
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Status
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.operations import withdrawals
from ercot_ops.market.operations.submissions import adjust_output_schedules
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import Row

SELF_SCHEDULING = (Status.ONDSR, Status.ONDSRREG)

_RAISED, _LOWERED = "Adjusted for a Non-Spin deployment", "Adjusted for a Non-Spin recall"
_SCHEDULES = datasets.OUTPUT_SCHEDULES


def raise_schedule(resource: Resource, mw: Decimal, *, by: User, now: datetime) -> bool:
    """For the rest of the Operating Period. False if it has no Output Schedule for that."""
    rows = hourly.current(_SCHEDULES, _operating_period(now)).filter(resource=resource.name)
    raised = [
        {**row, "points": output_schedules.raised(row["points"], float(mw), from_minute=_first_minute(row, now))}
        for row in rows.values(*_SCHEDULES.fields)
    ]
    return _store(raised, _RAISED, by, now)


def undo_deployments(
    resource: Resource,
    out: Sequence[Span],
    mw: Decimal,
    *,
    still_out_mw: Decimal,
    begins_at: datetime,
    by: User | None,
    now: datetime,
) -> str:
    """Undo what `mw` of the deployments that are `out` did, from `begins_at`. Gives the words to tell its QSE."""
    if any(span.began.baseline.get("status") in SELF_SCHEDULING for span in out):
        return f"Lower this Resource's Output Schedule by {show_mw(mw)} MW."
    versions = hourly.versions(_SCHEDULES, _operating_period(begins_at)).filter(resource=resource.name)
    own, latest = {}, {}
    own_under: dict[tuple[datetime, str], output_schedules.Points] = {}  # the QSE's own, when each version was stored
    for row in versions.order_by("pk").values(*_SCHEDULES.fields, "submission__source"):
        hour, source = row["interval_start"], row.pop("submission__source")
        version = hour, str(row["points"])
        if source.startswith(withdrawals.SOURCE):  # it may have put back a schedule that was raised
            own[hour] = own_under.get(version, row["points"])
        elif source not in (_RAISED, _LOWERED):
            own[hour] = row["points"]
        own_under[version], latest[hour] = own.get(hour, []), row
    lowered = []
    for hour, row in latest.items():
        minute = _first_minute(row, begins_at)
        points = output_schedules.restored(
            row["points"], own.get(hour, []), still_out_mw=float(still_out_mw), from_minute=minute
        )
        if points != output_schedules.raised(row["points"], 0, from_minute=minute):
            lowered.append({**row, "points": points})
    if not _store(lowered, _LOWERED, by, now):
        return ""
    return "Its Output Schedule is lowered by what was added to it for this Non-Spin."


def _operating_period(instant: datetime) -> hourly.Period:
    return start_of_hour(instant), start_of_hour(instant) + 2 * HOUR


def _first_minute(row: Row, instant: datetime) -> int:
    """Of the SCED interval under way, or the top of a later hour."""
    return instant.minute - instant.minute % 5 if row["interval_start"] == start_of_hour(instant) else 0


def _store(rows: Sequence[Row], source: str, by: User | None, now: datetime) -> bool:
    if rows:
        adjust_output_schedules(rows, by=by or audit.WORKER, now=now, source=source)
    return bool(rows)
