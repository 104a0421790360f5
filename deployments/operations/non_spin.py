"""Non-Spin is deployed and recalled by Resource, always in full. Protocols 6.5.7.6.2.3."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from capacity_monitor.queries.belief import came_on_line
from deployments.models import Action, Clock, Decision, DecisionKind, Instruction
from deployments.operations import output_schedules
from deployments.operations.recording import Issue, Now, decide, record, resources_among
from deployments.queries.desk import Desk
from deployments.rules import non_spin
from deployments.rules.ledger import Span
from ercot_ops.core.models import User
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import central_label
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.models import Resource

DEFAULT_DURATION_MINUTES = 60
LONGEST_DURATION_MINUTES = 25 * 60


def deploy_non_spin(
    *,
    by: User,
    clock: Now,
    resources: Sequence[str],
    reason: str,
    duration_minutes: int = DEFAULT_DURATION_MINUTES,
    key: str = "",
) -> Decision:
    def judge(desk: Desk) -> Decision:
        chosen = resources_among(resources, desk.non_spin.undeployed, "No Non-Spin is left to deploy on")
        issues = [_deployment(desk, by, resource, mw, duration_minutes) for resource, mw in chosen.items()]
        return record(
            desk,
            by=by,
            kind=DecisionKind.NON_SPIN_DEPLOYMENT,
            mw=sum(chosen.values()),
            duration_minutes=duration_minutes,
            reason=reason,
            warnings=desk.warnings_of_stale([resource.pk for resource in chosen]),
            issues=issues,
        )

    return decide(judge, by=by, clock=clock, key=key, request={"deploy": [sorted(resources), reason, duration_minutes]})


def recall_non_spin(*, by: User, clock: Now, resources: Sequence[str], reason: str, key: str = "") -> Decision:
    def judge(desk: Desk) -> Decision:
        chosen = resources_among(resources, desk.non_spin.recallable, "No Non-Spin is left to recall on")
        issues = [_recall(desk, by, resource, mw) for resource, mw in chosen.items()]
        warnings = [
            f"{recall.resource} has a minimum run time, so its recall begins at {central_label(recall.begins_at)}."
            for recall, _ in issues
            if recall.begins_at > desk.now
        ]
        return record(
            desk,
            by=by,
            kind=DecisionKind.NON_SPIN_RECALL,
            mw=sum(chosen.values()),
            reason=reason,
            warnings=warnings,
            issues=issues,
        )

    return decide(judge, by=by, clock=clock, key=key, request={"recall": [sorted(resources), reason]})


def _instruction(resource: Resource, action: Action, mw: Decimal, begins_at: datetime, **fields: object) -> Instruction:
    return Instruction(resource=resource, service=Service.NON_SPIN, action=action, mw=mw, begins_at=begins_at, **fields)


def _deployment(desk: Desk, by: User, resource: Resource, mw: Decimal, duration_minutes: int) -> Issue:
    baseline = desk.baseline_of(resource.pk)
    is_off_line, notes = baseline["status"] in statuses.OFF_LINE, []
    if is_off_line and (resource.minimum_run_minutes or 0) > duration_minutes:
        duration_minutes = resource.minimum_run_minutes or 0
        notes.append("The duration is this Resource's minimum run time.")
    if _was_started(desk.non_spin.out_on(resource.pk)):
        baseline["was_started"] = True
    if baseline["status"] in output_schedules.SELF_SCHEDULING:
        notes.append(f"Raise this Resource's Output Schedule by {show_mw(mw)} MW.")
    elif baseline["status"] in statuses.WITH_OUTPUT_SCHEDULE and output_schedules.raise_schedule(
        resource, mw, by=by, now=desk.now
    ):
        notes.append(f"Its Output Schedule is raised by {show_mw(mw)} MW for the rest of the Operating Period.")
    instruction = _instruction(
        resource,
        Action.DEPLOY,
        mw,
        desk.now,
        qse_id=resource.qse_id,
        duration_minutes=duration_minutes,
        baseline=baseline,
        note=" ".join(notes),
    )
    return Issue(
        instruction, non_spin.clocks_for(kind=Kind(resource.kind), is_off_line=is_off_line, parameters=desk.parameters)
    )


def _recall(desk: Desk, by: User, resource: Resource, mw: Decimal) -> Issue:
    out = desk.non_spin.out_on(resource.pk)
    begins_at, notes, clocks = desk.now, [], {}
    if _was_started(out):
        begins_at = max(begins_at, _minimum_run_ends(desk, resource, out))
        clocks["off_line"] = desk.parameters["non_spin_stay_minutes"]
        notes.append(f"It may stay on-line for {clocks['off_line']:g} minutes after the recall begins.")
    notes.append(
        output_schedules.undo_deployments(
            resource, out, mw, still_out_mw=Decimal(0), begins_at=begins_at, by=by, now=desk.now
        )
    )
    note = " ".join(notes).strip()
    return Issue(_instruction(resource, Action.RECALL, mw, begins_at, qse_id=out[0].holder.qse_id, note=note), clocks)


def _was_started(out: Sequence[Span]) -> bool:
    """Whether the unit was off-line until these deployments, or one that they took the place of."""
    baselines = [span.began.baseline for span in out]
    return any(each.get("status") in statuses.OFF_LINE or each.get("was_started") for each in baselines)


def _minimum_run_ends(desk: Desk, resource: Resource, out: Sequence[Span]) -> datetime:
    """It counts from when the unit came on-line, at any output. Protocols 8.1.1.4.3(2)."""
    is_on_line = resource.pk in desk.qse_ids and desk.baseline_of(resource.pk)["status"] in statuses.ON_LINE
    if not is_on_line:
        return desk.now
    # A unit that was already running when starts began to be noted has only its clock to go by.
    clock = Clock.objects.filter(instruction=out[0].began.instruction_id, name="on_line").first()
    since = came_on_line(resource.pk) or (clock and clock.met_at) or out[0].start
    return since + timedelta(minutes=resource.minimum_run_minutes or 0)
