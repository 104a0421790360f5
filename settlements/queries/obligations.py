"""What the Resources of an event were committed to, with their COPs as now corrected."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta

import numpy as np
from django.db.models import Q

from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.market import datasets
from ercot_ops.market.queries import hourly
from settlements.rules import obligations
from settlements.rules.cards import Unit
from settlements.rules.obligations import Planned
from settlements.rules.window import Trace, Window

Plans = dict[int, dict[int, list[Planned]]]  # by Resource id, then by the second at which the hour starts


def plans_over(window: Window, origin: datetime, services: Collection[str], whose: Q) -> Plans:
    period = start_of_hour(origin), start_of_hour(origin + timedelta(seconds=window.now)) + HOUR
    rows = (
        hourly.versions(datasets.COPS, period)
        .filter(whose)
        .annotate(superseded_at=hourly.unless_in_force("superseded_by__submitted_at"))
        .order_by("pk")
        .values_list(
            "resource__pk",
            "interval_start",
            "submission__submitted_at",
            "superseded_at",
            *(f"{s}_mw" for s in services),
        )
    )
    plans: Plans = defaultdict(lambda: defaultdict(list))
    first_hour = -window.second_of_hour
    for pk, hour, submitted_at, superseded_at, *amounts in rows:
        superseded = (superseded_at - hour).total_seconds() if superseded_at else np.inf
        planned = Planned(sum(amounts), (submitted_at - hour).total_seconds(), superseded)
        plans[pk][first_hour + round((hour - period[0]).total_seconds())].append(planned)
    return plans


def committed_mw(window: Window, units: Mapping[int, Unit], plans: Plans, services: Collection[str]) -> Trace:
    """In all. The hour of the instruction is always owed, whatever is said of it afterwards."""
    parts = []
    for pk in sorted({*units, *plans}):
        sent = np.full(len(window.seconds), np.nan)
        if pk in units:
            sent = np.sum([units[pk][f"{service}_mw"] for service in services], axis=0)
        part = obligations.obligation(window, sent, plans.get(pk, {}))
        if (part > 0).any() or len(units) == 1:  # one that never carried it says nothing of the rest
            parts.append(part)
    committed = obligations.in_all(window, parts)
    committed[window.seconds < HOUR.total_seconds() - window.second_of_hour] = np.nan
    return committed
