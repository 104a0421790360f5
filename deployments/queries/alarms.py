from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta

from django.db.models import Count, Sum

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.models import Priority
from capacity_monitor.rules import levels
from deployments.models import Instruction, RelayTrip
from deployments.queries import decisions, instructions
from deployments.queries.desk import Desk
from ercot_ops.core.rules.names import some_of
from ercot_ops.core.rules.quantities import show_mw, show_number

RELAY_ALARM_FOR = timedelta(minutes=10)

# fmt: off
NON_SPIN_ADVISED = AlarmKind("non_spin_advised", Priority.MEDIUM,
    "Deploy Non-Spin. It takes up to 30 minutes to arrive.", "non-spin")
LEVEL_RECOMMENDED = AlarmKind("grid_condition", Priority.HIGH,
    "Declare the condition, or shelve this with your reason for not doing so.", "grid-condition")
RELAYS_TRIPPED = AlarmKind("relay_trip", Priority.HIGH,
    "Their RRS is spent. Replace it, and tell the QSEs when their loads may return.", "relay-trips")
NOT_ACKNOWLEDGED = AlarmKind("instruction_unacknowledged", Priority.MEDIUM,
    "Call the QSE, and record its spoken acknowledgement on the instruction.", "instructions")
CLOCK_MISSED = AlarmKind("clock_missed", Priority.MEDIUM,
    "Call the QSE. If it cannot respond, deploy others and record the MW as failed.", "responses")
OVERRIDE_UNREVIEWED = AlarmKind("override_unreviewed", Priority.LOW,
    "A supervisor reviews it on the decision's page.", "decisions-to-review")
# fmt: on


def desk_conditions(desk: Desk, watching: Watching) -> Iterator[Condition]:
    limit = desk.parameters
    if desk.non_spin.left_mw and watching.is_at_or_under(
        NON_SPIN_ADVISED, desk.non_spin.room_in_sced_mw, limit["non_spin_advice_mw"]
    ):
        yield NON_SPIN_ADVISED(
            f"Room in SCED has fallen to {show_number(limit['non_spin_advice_mw'])} MW, and Non-Spin is left."
        )
    for level, mw in reversed(levels.level_thresholds(limit).items()):  # the gravest alone
        if levels.LEVELS.index(level) <= levels.LEVELS.index(desk.level):
            break
        if level == desk.practice.level_by_frequency:
            yield LEVEL_RECOMMENDED(f"Frequency has stayed low, which calls for {levels.LABELS[level]}.", level)
            break
        if watching.is_at_or_under(LEVEL_RECOMMENDED, desk.monitor["prc_mw"], mw - 0.1, level):
            yield LEVEL_RECOMMENDED(
                f"PRC has fallen under {show_number(mw)} MW, which calls for {levels.LABELS[level]}.", level
            )
            break
    yield from desk.practice.alarm_conditions(watching)
    trips = RelayTrip.objects.filter(tripped_at__gt=desk.now - RELAY_ALARM_FOR).aggregate(
        count=Count("pk"), mw=Sum("mw")
    )
    if trips["count"]:
        yield RELAYS_TRIPPED(
            f"Under-frequency relays have tripped {trips['count']:,} loads, shedding {show_mw(trips['mw'])} MW."
        )

    overdue = desk.now - timedelta(seconds=limit["acknowledge_within_seconds"])
    yield from _by_decision(
        NOT_ACKNOWLEDGED, instructions.unacknowledged().filter(decision__decided_at__lt=overdue), "Not acknowledged"
    )
    missed = instructions.running_clocks().filter(due_at__lt=desk.now)
    yield from _by_decision(CLOCK_MISSED, (clock.instruction for clock in missed), "Not carried out in time")
    if count := decisions.awaiting_review().count():
        yield OVERRIDE_UNREVIEWED(f"Overrides awaiting a supervisor's review: {count}.")


def _by_decision(kind: AlarmKind, late: Iterable[Instruction], words: str) -> Iterator[Condition]:
    """One alarm for a decision, however many QSEs it went to."""
    grouped = defaultdict(set)
    for instruction in late:
        grouped[instruction.decision].add(instruction.qse.code)
    for decision, codes in grouped.items():
        names = some_of(sorted(codes))
        yield kind(f"{words} by {names}: {decision}.", decision.pk)
