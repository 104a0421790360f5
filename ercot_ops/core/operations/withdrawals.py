"""Withdraws an import. It is staged as a load is, so it holds nothing up and appears whole or not at all."""

from dataclasses import dataclass, field
from datetime import datetime

from ercot_ops.core import audit, idempotency, staging, withdrawing
from ercot_ops.core.errors import Conflict
from ercot_ops.core.models import Import, Trace, User, Withdrawal
from ercot_ops.core.operations.imports import finish_all
from ercot_ops.core.rules.market_time import central_label
from ercot_ops.core.withdrawing import Plan, Withdrawing


@dataclass(frozen=True)
class Preview:
    objection: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)


def preview(record: Import) -> Preview:
    if objection := _objection(record):
        return Preview(objection)
    plans = _plans(record)
    changes = [change for plan in plans for change in plan.changes]
    return Preview(None, _notes(plans), _warnings(plans), changes)


def withdraw(record: Import, *, by: User, now: datetime, reason: str, key: str = "") -> Withdrawal:
    """It takes its turn with loads, and raises `locks.Busy` after waiting long behind one."""
    request = {"withdrawal": [record.pk, reason]}

    def in_steps(stage: staging.Stage) -> Withdrawal:
        plans = _plans(record)
        for plan in plans:
            if plan.carry_out:
                plan.carry_out(Withdrawing(by, now, stage))
        notes = _notes(plans) + _warnings(plans)
        with stage.steps.step():
            stage.reveal()
            made = Withdrawal.objects.create(
                of_import=record, reason=reason, notes=notes, withdrawn_by=audit.actor_name(by), withdrawn_at=now
            )
            details = {"import": record.pk, "kind": record.kind, "reason": reason, "rows": notes}
            audit.record(by=by, action="import.withdrawn", subject=record.name, **details)
            idempotency.remember(made, by=by, key=key, request=request)
        return made

    with staging.turn():
        withdrawal = idempotency.earlier(Withdrawal, by=by, key=key, request=request)
        if withdrawal is None:
            if objection := _objection(record):
                raise Conflict(objection)
            withdrawal = staging.run(in_steps)
        finish_all()
    return withdrawal


def _objection(record: Import) -> str | None:
    if earlier := Withdrawal.objects.filter(of_import=record).first():
        return f"This import was withdrawn by {earlier.withdrawn_by} at {central_label(earlier.withdrawn_at)}."
    if record.trace == Trace.NONE:
        return (
            "This import cannot be withdrawn, because the release that stored it kept no certain record of which rows "
            "it gave or what they replaced. Load a corrected file instead."
        )
    return None


def _plans(record: Import) -> list[Plan]:
    return [plan for planner in withdrawing.planners for plan in planner(record)]


def _notes(plans: list[Plan]) -> list[str]:
    return [f"{plan.title}: {plan.tally}" for plan in plans] or ["No row rests on this import."]


def _warnings(plans: list[Plan]) -> list[str]:
    return [warning for plan in plans for warning in plan.warnings]
