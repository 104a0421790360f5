"""COPs as SCE reads them: as they stood when their hour began, or as staff have corrected them since it ended."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import F, Q, QuerySet

from capacity_monitor.queries import snapshots
from capacity_monitor.rules.fleet import Fleet
from deployments.models import Decision, DecisionKind
from deployments.queries import ledger as ledgers
from deployments.queries.decisions import grid_level
from deployments.rules import commitments
from deployments.rules.ledger import Holder, Span
from ercot_ops.core.queries.parameters import rulebook_at
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES
from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.queries import hourly
from ercot_ops.market.queries.plans import plans_for
from ercot_ops.market.queries.representation import former_qse_ids
from settlements.rules import corrected


def planned_on_line(hour: datetime) -> defaultdict[int, list[Resource]]:
    """By QSE id, its generators. The COPs that a Resource's former QSE left behind say nothing."""
    plans = corrected.standing(plans_for(hour), hour)
    running = [pk for pk, plan in plans.items() if plan.status in statuses.ON_LINE]
    former, found = former_qse_ids(hour), defaultdict(list)
    for resource in Resource.objects.in_bulk(running).values():
        qse_id = former.get(resource.pk, resource.qse_id)
        if qse_id == plans[resource.pk].qse_id and not Kind(resource.kind).is_load:
            found[qse_id].append(resource)
    return found


def spans_as_corrected(spans: Sequence[Span], qse_id: int, until: datetime) -> list[Span]:
    """One QSE's spans, ended where the ledger would have ended them had it been shown the corrected COPs."""
    held = list(spans)
    if not held:
        return held
    period = start_of_hour(min(span.start for span in held)) + HOUR, until
    for hour in sorted(set(_corrected(period, qse_id).values_list("interval_start", flat=True))):
        at = _first_outside_an_eea(hour)
        holders = {span.holder for span in held if span.start < hour and span.lasts_beyond(hour)}
        if at and holders and rulebook_at(hour).has(RESPONSIBILITIES):
            for holder, mw in _corrected_commitments(holders, hour, qse_id):
                held = corrected.held_to(held, holder, mw, at)
    return held


def corrected_ends(qse_id: int, period: hourly.Period) -> set[tuple[Service, datetime]]:
    """The ends that only a correction brings about, so that no instruction records them."""
    if not _corrected(period, qse_id).exists():
        return set()
    spans = [span for span in ledgers.since(period[0], qse_id=qse_id).spans if span.holder.qse_id == qse_id]

    def ends(of: Sequence[Span]) -> set[tuple[Service, datetime]]:
        return {(span.holder.service, span.end) for span in of if span.end}

    return ends(spans_as_corrected(spans, qse_id, period[1])) - ends(spans)


def _corrected(period: hourly.Period, qse_id: int) -> QuerySet[Any]:
    """Once an hour is over, only staff can send or withdraw its COP."""
    over = F("interval_start") + HOUR
    is_late = Q(submission__submitted_at__gte=over) | Q(superseded_by__submitted_at__gte=over)
    return hourly.versions(datasets.COPS, period).filter(is_late, qse__pk=qse_id)


def _corrected_commitments(holders: set[Holder], hour: datetime, qse_id: int) -> Iterator[tuple[Holder, Decimal]]:
    ids = set(_corrected((hour, hour + HOUR), qse_id).values_list("resource__pk", flat=True))
    concerned = [holder for holder in holders if holder.resource_id is None or holder.resource_id in ids]
    snapshot = snapshots.live_at(hour + commitments.TURN_OF_HOUR)  # for the Resources that have no COP
    fleet = snapshots.scan_of(snapshot, is_aside=True).usable if snapshot else Fleet.of()
    yield from commitments.committed(concerned, corrected.standing(plans_for(hour), hour), fleet).items()


def _first_outside_an_eea(hour: datetime) -> datetime | None:
    """In an EEA a deployment stands until it is recalled. Protocols 6.5.7.6.2.2(8)."""
    declarations = Decision.objects.filter(
        kind=DecisionKind.GRID_CONDITION, decided_at__gt=hour, decided_at__lt=hour + HOUR
    )
    instants = [hour, *declarations.order_by("pk").values_list("decided_at", flat=True)]
    return next((at for at in instants if not grid_level(at).is_eea), None)
