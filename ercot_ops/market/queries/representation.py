"""Which QSE represented a Resource in an hour. The registry says only which does now."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from django.db.models import F, Q, QuerySet

from ercot_ops.core.models import AuditEntry
from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import PLACEHOLDER_QSE, ResourceFacts


class Handover(NamedTuple):
    at: datetime
    former_qse: str


class Representation:
    """Read from the audit trail, which has each change of QSE, and from the history that staff have loaded."""

    def __init__(self, dataset: Dataset, period: hourly.Period) -> None:
        self._handovers = handovers_since(period[0])
        self._named = _named_in_history(datasets.COPS, period)
        if dataset is not datasets.COPS:
            self._named |= _named_in_history(dataset, period)

    def qses(self, resource: ResourceFacts, hour: datetime) -> list[str]:
        """The first is the one that a row goes to if it names none. Staff may name any of the others."""
        named = self._named.get((hour, resource.name))
        found = [named] if named else []
        for handover in self._handovers.get(resource.name, ()):
            if handover.at > hour:
                found.append(handover.former_qse)
            if handover.at >= hour + HOUR:
                return found
        return [*found, resource.qse]


def former_qse_ids(instant: datetime) -> dict[int, int]:
    """By Resource id, the QSE of that instant for those that have changed hands since."""
    codes = {name: handovers[0].former_qse for name, handovers in handovers_since(instant).items()}
    qse_ids = dict(QSE.objects.filter(code__in=codes.values()).values_list("code", "pk"))
    return {pk: qse_ids[codes[name]] for pk, name in Resource.objects.filter(name__in=codes).values_list("pk", "name")}


def only_qse_id(since: datetime) -> int | None:
    """The QSE that has represented every registered Resource, retired or not, from then until now."""
    qse_ids = list(Resource.objects.order_by().values_list("qse", flat=True).distinct()[:2])
    return qse_ids[0] if len(qse_ids) == 1 and not handovers_since(since) else None


def taken_on_since(start: datetime) -> dict[str, datetime]:
    """By Resource, when its present QSE began to represent it, for those registered or handed over after `start`."""
    registered = AuditEntry.objects.filter(action="resource.registered", recorded_at__gt=start)
    handed_over = {name: handovers[-1].at for name, handovers in handovers_since(start).items()}
    return dict(registered.values_list("subject", "recorded_at")) | handed_over


def zonal_since(start: datetime) -> QuerySet[QSE]:
    """The QSEs that are zonal portfolios, or have been at some time since `start`."""
    switched = AuditEntry.objects.filter(action="qse.changed", recorded_at__gt=start, details__has_key="is_zonal")
    return QSE.objects.filter(Q(is_zonal=True) | Q(code__in=switched.values("subject")))


def handovers_since(start: datetime) -> dict[str, list[Handover]]:
    """By Resource, oldest first. Leaving the placeholder is not one: it only says whose the Resource always was."""
    changes = AuditEntry.objects.filter(action="resource.changed", recorded_at__gt=start).order_by("pk")
    handovers = defaultdict(list)
    for name, at, details in changes.values_list("subject", "recorded_at", "details"):
        if "qse" in details and details["qse"]["from"] != PLACEHOLDER_QSE:
            handovers[name].append(Handover(at, details["qse"]["from"]))
    return handovers


def _named_in_history(dataset: Dataset, period: hourly.Period) -> dict[tuple[datetime, str], str]:
    """Rows that were stored after their hour, under another QSE than today's. ERCOT's files go back before ours."""
    rows = hourly.current(dataset, period).filter(submission__submitted_at__gte=F("interval_start") + HOUR)
    of_others = rows.exclude(qse=F("resource__qse__code")).exclude(qse=PLACEHOLDER_QSE)
    return {(hour, name): qse for hour, name, qse in of_others.values_list("interval_start", "resource", "qse")}
