"""Whether a Resource had an Energy Offer Curve or an RTM Energy Bid, with its curves as now corrected."""

from datetime import datetime, timedelta

import numpy as np

from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Kind
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import Resource
from ercot_ops.market.queries import hourly
from ercot_ops.market.queries.backing import SET_FOR_QUICK_START
from settlements.models import Event
from settlements.rules.window import Trace, Window

NEARBY = timedelta(days=7)  # a QSE with a curve for an hour this near submits its curves here


def has_curve(event: Event, resource: Resource, window: Window) -> Trace:
    """1 or 0, or NaN where its QSE submits its curves elsewhere."""
    dataset = datasets.ENERGY_BIDS if resource.kind == Kind.CONTROLLABLE_LOAD else datasets.OFFER_CURVES
    origin = event.started_at
    found = np.full(len(window.seconds), 0.0 if _submits_here(event, dataset) else np.nan)

    def during(hour: datetime, since: datetime) -> np.ndarray:
        return window.during((max(hour, since) - origin).total_seconds(), (hour + HOUR - origin).total_seconds())

    period = start_of_hour(origin), origin + timedelta(seconds=window.now + 1)
    own = {"resource": resource.name, "qse": event.qse.code}
    schedules = hourly.current(datasets.OUTPUT_SCHEDULES, period).filter(**own)
    for hour in schedules.exclude(submission__source=SET_FOR_QUICK_START).values_list("interval_start", flat=True):
        found[during(hour, hour)] = 0  # an Output Schedule does not serve, 6.5.7.6.2.3(3)

    standing = hourly.current(dataset, period).filter(**own)
    versions = hourly.versions(dataset, period).filter(interval_start__in=standing.values("interval_start"), **own)
    for hour, sent_at in versions.values_list("interval_start", "submission__submitted_at"):
        found[during(hour, sent_at)] = 1
    # What staff give is a correction, which stands for its whole hour.
    for hour in hourly.given_by_staff(standing).values_list("interval_start", flat=True):
        found[during(hour, hour)] = 1
    return found


def _submits_here(event: Event, dataset: Dataset) -> bool:
    """As of the instruction, so that a QSE which starts to do so later fails nothing by it."""
    period = event.started_at - NEARBY, event.started_at + NEARBY
    had_sent = hourly.as_of(dataset, period, event.started_at).filter(qse=event.qse.code).exists()
    is_withdrawn = not hourly.current(dataset, period).filter(qse=event.qse.code).exists()
    return had_sent and not is_withdrawn
