"""Logs the deployments that end with their commitments, tells their QSEs, and keeps the ledger quick to read."""

from datetime import datetime
from itertools import groupby

from django.db import connection, transaction

from capacity_monitor.models import Snapshot
from capacity_monitor.rules.belief.changes import Backlog
from deployments.models import Action, Checkpoint, DecisionKind, Instruction
from deployments.operations.issuing import LOCK, Issue, record
from deployments.operations.output_schedules import undo_deployments
from deployments.push import announce_instructions
from deployments.queries import commitments
from deployments.queries import ledger as ledgers
from deployments.queries.desk import Desk
from deployments.rules.ledger import Entry
from ercot_ops.core import locks, progress
from ercot_ops.core.rules.market_time import central_label
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.models import Resource

# Written out, because every snapshot asks, and nearly always nothing is out and nothing is new.
_NEWEST = "SELECT COALESCE(MAX(id), 0) FROM deployments_instruction"
_CHECKPOINT = "SELECT * FROM deployments_checkpoint ORDER BY id DESC LIMIT 1"


def end_lapsed(*, now: datetime, backlog: Backlog | None = None, with_dips: bool = False) -> None:
    """Runs with each snapshot and before each decision, so no fall in a commitment goes unseen.

    A decision is made on what the desk shows, so `with_dips` it makes even a dip final.
    """
    checkpoint = next(iter(Checkpoint.objects.raw(_CHECKPOINT)), None)
    if checkpoint and checkpoint.last_instruction == _newest_instruction() and not checkpoint.still_needed:
        return

    def ends_of(desk: Desk) -> list[Entry]:
        return [entry for entry in desk.ledger.unrecorded if with_dips or not entry.is_provisional]

    with transaction.atomic():
        desk = Desk(now, backlog=backlog)
        if ends_of(desk):
            locks.hold(LOCK)
            desk = Desk(now, backlog=backlog)
            _record_ends(desk, ends_of(desk))
        _make_checkpoint(checkpoint, now)
        progress.save(commitments.JOB, now, **commitments.as_memory({} if with_dips else desk.dips))


def end_lapsed_with(snapshot: Snapshot, backlog: Backlog) -> None:
    end_lapsed(now=snapshot.computed_at, backlog=backlog)


def _newest_instruction() -> int:
    with connection.cursor() as cursor:
        cursor.execute(_NEWEST)
        return int(cursor.fetchone()[0])


def _make_checkpoint(last: Checkpoint | None, now: datetime) -> None:
    newest = _newest_instruction()  # first, so that one recorded meanwhile is read again and never skipped
    ledger = ledgers.from_checkpoint(last)
    made_at = max([now, *(entry.issued_at for entry in ledger.entries)])
    needed = sorted(entry.instruction_id or 0 for entry in ledger.entries_needed_after(made_at))
    is_settled = all((entry.instruction_id or 0) <= newest for entry in ledger.entries)
    if is_settled and (last is None or (last.last_instruction, last.still_needed) != (newest, needed)):
        Checkpoint.objects.create(made_at=made_at, last_instruction=newest, still_needed=needed)


def _record_ends(desk: Desk, ends: list[Entry]) -> None:
    def occasion(entry: Entry) -> tuple[datetime, DecisionKind]:
        return entry.begins_at, _kind_of(entry)

    for (at, kind), group in groupby(sorted(ends, key=occasion), occasion):
        entries = list(group)
        record(
            desk,
            by=None,
            kind=kind,
            mw=sum(entry.mw for entry in entries),
            reason=f"The commitment ended or fell at {central_label(at)}, and no EEA kept the deployment standing.",
            issues=[Issue(_instruction(desk, entry), {}) for entry in entries],
        )
    transaction.on_commit(announce_instructions)


def _kind_of(entry: Entry) -> DecisionKind:
    if entry.holder.service == Service.NON_SPIN:
        return DecisionKind.NON_SPIN_END
    return DecisionKind.LOAD_END if entry.holder.resource_id else DecisionKind.RRS_END


def _instruction(desk: Desk, entry: Entry) -> Instruction:
    holder, standing_mw = entry.holder, desk.ledger.levels[entry]
    notes = [
        f"Its commitment has fallen, and {show_mw(standing_mw)} MW stays out."
        if standing_mw
        else "Its commitment has ended."
    ]
    if holder.resource_id and holder.service == Service.NON_SPIN:
        ended = [span for span in desk.ledger.spans if span.ended is entry]
        notes.append(
            undo_deployments(
                Resource.objects.get(pk=holder.resource_id),
                ended,
                entry.mw,
                still_out_mw=standing_mw,
                begins_at=entry.begins_at,
                by=None,
                now=desk.now,
            )
        )
    return Instruction(
        qse_id=holder.qse_id,
        resource_id=holder.resource_id,
        service=holder.service,
        action=Action.RECALL,
        mw=entry.mw,
        standing_mw=standing_mw,
        begins_at=entry.begins_at,
        baseline=dict(entry.baseline),
        note=" ".join(notes).strip(),
    )
