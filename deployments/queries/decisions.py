from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db.models import Max, Prefetch, Q, QuerySet

from capacity_monitor.marks import Mark
from deployments.models import Decision, DecisionKind, GridLevel, Instruction, Note, RelayTrip
from ercot_ops.core.models import User


def decisions() -> QuerySet[Decision]:
    return Decision.objects.select_related("decided_by", "parameters", "review__reviewed_by").order_by("-pk")


def decisions_in_full() -> QuerySet[Decision]:
    return decisions().prefetch_related(
        Prefetch("instructions", Instruction.objects.select_related("qse", "resource", "acknowledgement")),
        "instructions__clocks",
        Prefetch("notes", Note.objects.select_related("written_by")),
    )


def awaiting_review() -> QuerySet[Decision]:
    return decisions().filter(is_override=True, review=None)


def relay_trips_for(user: User) -> QuerySet[RelayTrip]:
    trips = RelayTrip.objects.select_related("resource", "qse", "recorded_by").order_by("-tripped_at", "-pk")
    return trips.filter(qse=user.qse_id) if user.qse_id else trips


def public_notices(since: datetime) -> Iterator[dict[str, Any]]:
    """Protocols 6.5.7.6.2.3(13). No name and no reason: those are not for the public."""
    kinds = (DecisionKind.NON_SPIN_DEPLOYMENT, DecisionKind.NON_SPIN_RECALL, DecisionKind.NON_SPIN_END)
    made = Decision.objects.filter(kind__in=[*kinds, DecisionKind.GRID_CONDITION]).order_by("-pk")
    in_force = (
        made.filter(kind=DecisionKind.GRID_CONDITION).values_list("pk", flat=True).first()
    )  # however long ago it was declared
    posted = made.filter(Q(decided_at__gte=since) | Q(pk=in_force or 0))
    # The duration as instructed, which a minimum run time may have made longer than the operator asked.
    for decision in posted.annotate(minutes=Max("instructions__duration_minutes")):
        duration = f", anticipated for {decision.minutes} minutes" if decision.minutes else ""
        yield {
            "at": decision.decided_at,
            "kind": decision.kind,
            "text": f"{decision}{duration}.",
            "mw": decision.mw and float(decision.mw),
            "duration_minutes": decision.minutes,
        }


def grid_level(as_of: datetime | None = None) -> GridLevel:
    declared = Decision.objects.filter(kind=DecisionKind.GRID_CONDITION).order_by("-pk")
    declared = declared.filter(decided_at__lte=as_of) if as_of else declared
    return GridLevel(declared.values_list("level", flat=True).first() or GridLevel.NORMAL)


def trend_marks(start: datetime, end: datetime) -> Iterator[Mark]:
    for decision in Decision.objects.filter(decided_at__gte=start, decided_at__lt=end):
        yield Mark(decision.decided_at, f"{decision}{' (override)' * decision.is_override}")
