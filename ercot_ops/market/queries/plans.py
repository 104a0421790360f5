from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

from ercot_ops.core import locks
from ercot_ops.core.rules.names import Kind, Service, Status
from ercot_ops.market.models import CopHour
from ercot_ops.market.operations import registry, submissions
from ercot_ops.market.queries.hourly import unless_in_force
from ercot_ops.market.rules.plans import Plan


def plans_for(hour: datetime) -> Sequence[Plan]:
    """Every version of every COP for the hour."""
    return _plans_for(hour, locks.revision(submissions.LOCK), locks.revision(registry.LOCK))


@lru_cache(maxsize=3)  # the desk asks at each look, while anything is deployed
def _plans_for(hour: datetime, market_revision: str | None, registry_revision: str | None) -> Sequence[Plan]:
    rows = CopHour.objects.filter(interval_start=hour, resource__is_retired=False).values(
        "resource__pk",
        "resource__kind",
        "qse__pk",
        "status",
        "submission__submitted_at",
        *(f"{service}_mw" for service in Service),
        superseded_at=unless_in_force("superseded_by__submitted_at"),
    )
    return [
        Plan(
            resource_id=row["resource__pk"],
            qse_id=row["qse__pk"],
            is_on_relay=row["resource__kind"] == Kind.LOAD or row["status"] == Status.ONRL,
            mw={service: row[f"{service}_mw"] for service in Service},
            submitted_at=row["submission__submitted_at"],
            superseded_at=row["superseded_at"],
            status=row["status"],
        )
        for row in rows
    ]
