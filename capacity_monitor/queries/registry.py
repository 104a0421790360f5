"""The registry in the form the hot path wants, rebuilt only when it changes."""

from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache

import numpy as np

from capacity_monitor.models import AcceptedSize
from capacity_monitor.rules.fleet import KIND_CODES, Fleet
from capacity_monitor.rules.intake import Registry
from ercot_ops.core import locks
from ercot_ops.core.rules.market_time import start_of_hour
from ercot_ops.market.models import Resource, Technology
from ercot_ops.market.operations.registry import LOCK
from ercot_ops.market.queries.backing import CURVES_LOCK, curves_in

_NUMBERS = (
    "qse_id",
    "is_quick_start",
    "lacks_frequency_response",
    "condenser_qualified_mw",
    "ramp_mw_per_min",
    "emergency_ramp_mw_per_min",
)


def active_registry(now: datetime) -> Registry:
    return _active_at(locks.revision(LOCK), locks.revision(CURVES_LOCK), start_of_hour(now))


@lru_cache(maxsize=2)
def _active_at(registry_revision: str | None, curves_revision: str | None, hour: datetime) -> Registry:
    return registry_of(list(Resource.objects.filter(is_retired=False)), has_curve=curves_in(hour))


def registry_of(resources: list[Resource], has_curve: Mapping[str, bool] | None = None) -> Registry:
    registered = Fleet.of(
        ids=[resource.pk for resource in resources],
        kind=[KIND_CODES[resource.kind] for resource in resources],
        has_curve=np.array([(has_curve or {}).get(resource.name) for resource in resources], float),
        is_wind=[resource.technology == Technology.WIND for resource in resources],
        is_nuclear=[resource.technology == Technology.NUCLEAR for resource in resources],
        **{name: np.array([getattr(resource, name) for resource in resources], float) for name in _NUMBERS},
    )
    return Registry(
        [resource.name for resource in resources],
        registered,
        ratings_mw={resource.pk: resource.rating_mw for resource in resources if resource.rating_mw},
        accepted_mw=_accepted_sizes(resources),
        trains={resource.pk: resource.combined_cycle_train for resource in resources if resource.combined_cycle_train},
    )


def _accepted_sizes(resources: list[Resource]) -> dict[int, float]:
    ratings = {resource.pk: resource.rating_mw for resource in resources}
    accepted = AcceptedSize.objects.order_by("pk").values_list("resource", "mw", "rating_mw")
    return {pk: mw for pk, mw, rating_then in accepted if pk in ratings and ratings[pk] == rating_then}
