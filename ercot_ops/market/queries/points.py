"""The Settlement Points that price the Resources' energy."""

from datetime import datetime

from django.db.models import Max

from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.queries.hourly import is_in_force


def _named_by_the_dam() -> list[tuple[str, str, datetime]]:
    """Each Resource and point that an energy award pairs, with the last hour in which one does, the latest last."""
    awards = datasets.ENERGY_AWARDS.rows.filter(is_in_force()).exclude(settlement_point="")
    pairs = awards.values_list("resource", "settlement_point").annotate(last=Max("interval_start"))
    return list(pairs.order_by("last"))


def by_resource() -> dict[str, str]:
    """The one in the registry, or else the one that the DAM last named, or else the Resource's own name."""
    named = {resource: point for resource, point, _ in _named_by_the_dam()}
    registered = Resource.objects.values_list("name", "settlement_point")
    return {name: point or named.get(name, name) for name, point in registered}


def in_use() -> set[str]:
    registered = {point or name for name, point in Resource.objects.values_list("name", "settlement_point")}
    return registered | {point for _, point, _ in _named_by_the_dam()}
