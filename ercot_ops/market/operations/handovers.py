"""When a Resource changes QSE, its awards for the hours still to begin go with it."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from ercot_ops.core import audit, locks
from ercot_ops.core.models import User
from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.operations import storing

# What the former QSE submitted stays its own, and binds nobody.
_AWARDS = (datasets.AWARDS, datasets.ENERGY_AWARDS, datasets.CAPACITY_AWARDS)


def pass_on_awards(*, by: User, now: datetime, resource: Resource, former_qse: str) -> None:
    """Every version is relabelled and none is added, so that an import which gave one can still be withdrawn."""
    locks.hold(storing.LOCK)
    counts = {}
    for dataset in _AWARDS:
        every_row: QuerySet[Any] = QuerySet(dataset.model)  # those that are staged, too
        ahead = every_row.filter(resource=resource.name, qse=former_qse, interval_start__gte=now)
        count = ahead.update(qse=resource.qse.code)
        if count:
            counts[dataset.slug] = count
    if counts:
        whose = {"from": former_qse, "to": resource.qse.code}
        audit.record(by=by, action="resource.awards_moved", subject=resource, qse=whose, rows=counts)
