"""Reads the ledger from the instructions, starting at a checkpoint so that years of them cost nothing."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.db.models import Q, QuerySet

from deployments.models import ENDINGS, Action, Checkpoint, DecisionKind, Instruction
from deployments.rules.ledger import SEEN_LATE, Cause, Ending, Entry, Holder, Ledger
from ercot_ops.core.rules.names import Service

_MOVES = (Action.DEPLOY, Action.RECALL)


def latest_checkpoint(*, before: datetime | None = None) -> Checkpoint | None:
    made = Checkpoint.objects.filter(made_at__lt=before) if before else Checkpoint.objects.all()
    return made.order_by("-pk").first()


def from_checkpoint(checkpoint: Checkpoint | None, only: Q | None = None) -> Ledger:
    instructions = Instruction.objects.filter(only or Q())
    if checkpoint:
        instructions = instructions.filter(Q(pk__gt=checkpoint.last_instruction) | Q(pk__in=checkpoint.still_needed))
    return Ledger(_entries(instructions))


def current() -> Ledger:
    """Enough to tell what is out now. Spans that have ended may be missing."""
    return from_checkpoint(latest_checkpoint())


def as_known_at(instant: datetime) -> Ledger:
    """An end counts from when it came about, because the desk saw it then, before it was recorded."""
    had_come_about = Q(decision__kind__in=ENDINGS, begins_at__lte=instant) & ~Q(baseline__has_key=SEEN_LATE)
    was_known = Q(decision__decided_at__lte=instant) | had_come_about
    return from_checkpoint(latest_checkpoint(before=instant), was_known)


def since(start: datetime, *, qse_id: int | None = None) -> Ledger:
    """It has every span that lasts until `start` or later, of every QSE or of one. It may have others too."""
    return from_checkpoint(latest_checkpoint(before=start), _concerning(qse_id) if qse_id else None)


def level_after(instruction: Instruction) -> Decimal:
    """What stands on its holder once it is carried out."""
    if instruction.standing_mw is not None:
        return instruction.standing_mw
    of_holder = (
        Q(resource=instruction.resource_id) if instruction.resource_id else Q(qse=instruction.qse_id, resource=None)
    )
    ledger = from_checkpoint(None, of_holder & Q(service=instruction.service, pk__lte=instruction.pk))
    return ledger.levels[ledger.entries[-1]]


def _concerning(qse_id: int) -> Q:
    """Old records may recall a Resource under a later QSE than the one that deployed it."""
    own = Instruction.objects.filter(qse=qse_id, resource__isnull=False)
    return Q(qse=qse_id) | Q(resource__in=own.values("resource"))


def _entries(instructions: QuerySet[Instruction]) -> Iterator[Entry]:
    fields = ("pk", "decision", "decision__kind", "decision__decided_at", "action", "service", "qse", "resource")
    rows = instructions.filter(action__in=_MOVES).order_by().values(*fields, "mw", "begins_at", "baseline")
    # Sorted here: told to sort, a database walks the whole table in order and ignores the checkpoint.
    for row in sorted(rows, key=lambda row: row["pk"]):
        yield Entry(
            Holder(Service(row["service"]), row["qse"], row["resource"]),
            _what(row["action"], row["decision__kind"]),
            row["mw"],
            begins_at=row["begins_at"],
            issued_at=row["decision__decided_at"],
            instruction_id=row["pk"],
            decision_id=row["decision"],
            baseline=row["baseline"],
        )


def _what(action: str, kind: str) -> Cause | Ending:
    if action == Action.DEPLOY:
        return Cause.FREQUENCY if kind == DecisionKind.RRS_FREQUENCY else Cause.MANUAL
    return Ending.COMMITMENT if kind in ENDINGS else Ending.RECALL
