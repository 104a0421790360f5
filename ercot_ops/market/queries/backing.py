from collections.abc import Collection, Iterator, Mapping
from datetime import datetime

from django.db.models import Q

from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.queries.hourly import Period, current, current_by_key
from ercot_ops.market.rules import curves
from ercot_ops.market.rules.facts import Finding, ResourceFacts, Row

CURVES_LOCK = "curves"  # held by whatever changes them, so that its revision tells caches
CURVE_DATASETS = (datasets.OFFER_CURVES, datasets.ENERGY_BIDS, datasets.OUTPUT_SCHEDULES)
SET_FOR_QUICK_START = "Set for a Quick Start unit with no curve"  # the source of those Output Schedules


def curves_in(hour: datetime) -> dict[str, bool]:
    """Whether each Resource has a curve or bid in the hour. Of a QSE that submitted none, nothing is known."""
    # A schedule that was set here says nothing of what its QSE submits, and SCED gives its unit a proxy curve.
    submitted = ~Q(submission__source=SET_FOR_QUICK_START)
    offers, bids, schedules = (
        dict(current(d, (hour, hour + HOUR)).filter(submitted).values_list("resource", "qse")) for d in CURVE_DATASETS
    )
    lacking = Resource.objects.filter(
        Q(qse__code__in={*offers.values()}) & ~Q(kind=Kind.CONTROLLABLE_LOAD)
        | Q(qse__code__in={*bids.values()}, kind=Kind.CONTROLLABLE_LOAD)
    )
    return dict.fromkeys([*lacking.values_list("name", flat=True), *schedules], False) | dict.fromkeys(
        offers | bids, True
    )


class Backing:
    """The curves, bids and Output Schedules that stand behind some QSEs' COPs."""

    def __init__(self, period: Period, qses: Collection[str]) -> None:
        self._curves = current_by_key(datasets.OFFER_CURVES, period, qses)
        self._curves |= current_by_key(datasets.ENERGY_BIDS, period, qses)
        self._schedules = current_by_key(datasets.OUTPUT_SCHEDULES, period, qses)

    def findings(self, cop: Row, resource: ResourceFacts, parameters: Parameters) -> Iterator[Finding]:
        curve, schedule = _behind(cop, self._curves), _behind(cop, self._schedules)
        points = curve["points"] if curve else None
        return curves.backing_findings(cop, points, resource, parameters, has_output_schedule=schedule is not None)


def _behind(cop: Row, rows: Mapping[tuple[datetime, str], Row]) -> Row | None:
    """What a Resource's former QSE submitted does not stand behind the present one's COP."""
    row = rows.get((cop["interval_start"], cop["resource"]))
    return row if row and row["qse"] == cop["qse"] else None
