"""What stands at the top of each QSE's pages."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from deployments.queries.desk import Desk
from deployments.queries.instructions import running_clocks, unacknowledged
from deployments.rules import ledger
from ercot_ops.core.rules.names import Service

MOST_CLOCKS = 4


class Waiting(NamedTuple):
    pk: int
    begins_at: datetime
    words: str


class Countdown(NamedTuple):
    subject: str
    label: str
    due_at: datetime


class OwnInstructions(NamedTuple):
    deployed: tuple[tuple[Service, Decimal], ...] = ()
    waiting: tuple[Waiting, ...] = ()
    clocks: tuple[Countdown, ...] = ()


def by_qse(desk: Desk, *, only: int | None = None) -> dict[int, OwnInstructions]:
    """By QSE id, for those that have anything to show."""
    instructions, clocks = unacknowledged().select_related(None), running_clocks().select_related(None)
    if only:
        instructions, clocks = instructions.filter(qse=only), clocks.filter(instruction__qse=only)
    deployed, waiting, running = defaultdict(list), defaultdict(list), defaultdict(list)
    for (service, qse_id), mw in sorted(ledger.totals_by(lambda each: (each.service, each.qse_id), desk.out).items()):
        deployed[qse_id].append((service, mw))
    for instruction in instructions.select_related("resource"):
        waiting[instruction.qse_id].append(Waiting(instruction.pk, instruction.begins_at, str(instruction)))
    for clock in clocks.filter(due_at__gt=desk.now).select_related("instruction__resource").order_by("due_at", "pk"):
        subject = clock.instruction.resource or clock.instruction.get_service_display()
        running[clock.instruction.qse_id].append(Countdown(str(subject), str(clock), clock.due_at))
    return {
        pk: OwnInstructions(tuple(deployed[pk]), tuple(waiting[pk]), tuple(running[pk][:MOST_CLOCKS]))
        for pk in {*deployed, *waiting, *running}
    }
