"""Writes a decision, with its evidence, its instructions and their clocks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from deployments.models import ENDINGS, Action, Clock, Decision, Instruction
from deployments.queries.commitments import committed_at
from deployments.queries.desk import Desk
from deployments.queries.instructions import running_clocks
from deployments.rules.checks import Check
from deployments.rules.ledger import COMMITTED
from ercot_ops.core import audit
from ercot_ops.core.models import User
from ercot_ops.core.operations.parameters import pin_parameters

LOCK = "decisions"


class Issue(NamedTuple):
    instruction: Instruction
    clocks: Mapping[str, float]  # minutes from its beginning


def record(
    desk: Desk, *, by: User | None, checks: Iterable[Check] = (), issues: Sequence[Issue] = (), **fields: Any
) -> Decision:
    """`by` is None for an end that nobody decided."""
    _note_levels(desk, [issue.instruction for issue in issues])
    decision = Decision.objects.create(
        decided_at=desk.now,
        decided_by=by,
        snapshot=desk.snapshot,
        parameters=pin_parameters(desk.now, desk.rulebook),
        checks=[asdict(check) for check in checks],
        conditions=desk.conditions,
        **fields,
    )
    for issue in issues:
        issue.instruction.decision = decision
    _stop_clocks(decision, [issue.instruction for issue in issues])
    Instruction.objects.bulk_create(issue.instruction for issue in issues)
    Clock.objects.bulk_create(
        Clock(instruction=instruction, name=name, due_at=instruction.begins_at + timedelta(minutes=minutes))
        for instruction, clocks in issues
        for name, minutes in clocks.items()
    )
    audit.record(
        by=by or audit.WORKER,
        action=f"decision.{decision.kind}",
        subject=f"{decision.pk}: {decision}",
        reason=decision.reason,
        override_reason=decision.override_reason if decision.is_override else None,
    )
    return decision


def _note_levels(desk: Desk, instructions: Sequence[Instruction]) -> None:
    """Each says what stands after it, and a deployment what its holder is committed to."""
    deployments = [each for each in instructions if each.action == Action.DEPLOY]
    committed = committed_at(desk.now, [each.holder for each in deployments], desk.fleet, desk.rulebook)
    for each in instructions:
        if each.action in (Action.DEPLOY, Action.RECALL) and each.standing_mw is None:
            step_mw = each.mw or Decimal(0)
            before_mw = desk.ledger.standing_mw(each.holder)
            each.standing_mw = before_mw + step_mw if each.action == Action.DEPLOY else before_mw - step_mw
    for each in deployments:
        each.baseline = {name: value for name, value in each.baseline.items() if name != COMMITTED}
        if each.holder in committed:
            each.baseline[COMMITTED] = float(committed[each.holder])


def _stop_clocks(decision: Decision, instructions: Sequence[Instruction]) -> None:
    """A recall stops the clocks of the deployment that it undoes, and a deployment those of a recall."""
    is_ending = decision.kind in ENDINGS
    latest = {
        each.holder: each
        for each in instructions
        if each.action in (Action.DEPLOY, Action.RECALL) and not (is_ending and each.standing_mw)  # the rest is owed
    }
    if not latest:
        return
    undone = []
    for clock in running_clocks().filter(instruction__action__in=(Action.DEPLOY, Action.RECALL)):
        later = latest.get(clock.instruction.holder)
        if later and later.action != clock.instruction.action:
            clock.stopped_at = later.begins_at if is_ending else decision.decided_at
            undone.append(clock)
    Clock.objects.bulk_update(undone, ["stopped_at"])
