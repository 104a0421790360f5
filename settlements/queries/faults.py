from collections.abc import Iterator

from django.db.models import QuerySet

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.models import Priority
from settlements.models import Event, ScoringFault, Work

SCORING_FAULT = AlarmKind(
    "scoring_fault",
    Priority.LOW,
    "Everything else is still scored. Read the cause, mend it, and try again.",
    "scoring-faults",
)


def listed_faults() -> QuerySet[ScoringFault]:
    return ScoringFault.objects.order_by("first_failed_at", "pk")


def is_held_up(event: Event) -> bool:
    return ScoringFault.objects.filter(work=Work.EVENT, key=str(event.pk)).exists()


def conditions(watching: Watching) -> Iterator[Condition]:
    subjects = list(listed_faults().values_list("subject", flat=True))
    if subjects:
        more = f", and {len(subjects) - 1:,} more" if len(subjects) > 1 else ""
        yield SCORING_FAULT(f"Scoring could not work out: {subjects[0]}{more}.")
