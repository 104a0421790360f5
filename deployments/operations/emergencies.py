"""RRS for a frequency event and from loads, and the record of a relay trip. Protocols 6.5.7.6.2.2."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from deployments.models import Action, Decision, DecisionKind, Instruction, RelayTrip
from deployments.operations import rrs
from deployments.operations.recording import LOCK, Issue, Now, decide, record, resources_among
from deployments.queries.desk import LOAD_SERVICES, Desk
from deployments.rules import emergencies
from deployments.rules.checks import unmet
from ercot_ops.core import audit, idempotency, locks
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.rules.rulebooks import RRS_RELEASE
from ercot_ops.market.models import Resource


def deploy_for_frequency(
    *,
    by: User,
    clock: Now,
    mw: float,
    reason: str,
    override_reason: str = "",
    expected_outstanding_mw: float | None = None,
    key: str = "",
) -> Decision:
    """It adds to the RRS that is out and is recalled with it, but it is no manual release."""
    amount = rrs.in_tenths(mw)

    def judge(desk: Desk) -> Decision:
        desk.rulebook.require(RRS_RELEASE)
        need = desk.frequency.check
        rrs.require_unchanged(desk, expected_outstanding_mw, [need])
        rrs.require_available(desk, amount, [need])
        is_permitted = amount <= desk.frequency.still_needed_mw
        if not is_permitted and not override_reason:
            message = f"{_why_not_for_frequency(desk)}. To go on, give an override reason."
            raise rrs.refusal(desk, [need], message, "override_reason")
        owes_eea = desk.rrs.procedure.obliges_eea(after_releasing_mw=amount) and not desk.level.is_eea
        return record(
            desk,
            by=by,
            kind=DecisionKind.RRS_FREQUENCY,
            mw=amount,
            reason=reason,
            override_reason=override_reason,
            is_override=not is_permitted,
            checks=[need],
            warnings=rrs.deployment_warnings(desk, amount, owes_eea=owes_eea),
            issues=rrs.allocate(desk, amount, Action.DEPLOY),
        )

    return decide(
        judge,
        by=by,
        clock=clock,
        key=key,
        request={"frequency": [amount, reason, override_reason, expected_outstanding_mw]},
    )


def _why_not_for_frequency(desk: Desk) -> str:
    frequency = desk.frequency
    if not frequency.check.passed:
        return unmet(frequency.checks)
    needed = f"Frequency needs only {show_mw(frequency.still_needed_mw)} MW"
    if frequency.on_its_way_mw:
        return f"{needed} more, because {show_mw(frequency.on_its_way_mw)} MW is instructed and has not yet arrived"
    return needed


def deploy_loads(
    *,
    by: User,
    clock: Now,
    mw: float,
    reason: str,
    override_reason: str = "",
    expected_outstanding_mw: float | None = None,
    key: str = "",
) -> Decision:
    target = rrs.in_tenths(mw)

    def judge(desk: Desk) -> Decision:
        if expected_outstanding_mw is not None and abs(float(desk.loads.deployed_mw) - expected_outstanding_mw) >= 0.05:
            message = f"{show_mw(desk.loads.deployed_mw)} MW of loads are out: another decision was recorded first."
            raise Conflict(message, field="expected_outstanding_mw")
        practice = desk.practice
        if not practice.permits_loads and not override_reason:
            checks = [asdict(check) for check in practice.load_checks]
            raise Conflict(practice.why_no_loads, field="override_reason", checks=checks)
        if target > desk.loads.available_mw:
            raise Conflict(f"Only {show_mw(desk.loads.available_mw)} MW of loads are available.", field="mw")
        chosen = _choose_loads(desk, target)
        if not chosen:
            raise Conflict("Every load is a block that is larger than this.", field="mw")
        total, minutes = sum(chosen.values()), desk.parameters["rrs_response_minutes"]
        warnings = desk.warnings_of_stale([load.pk for load, _ in chosen])
        if total < target:
            warnings.append(f"{show_mw(target - total)} MW was not deployed: no block that is left fits.")
        return record(
            desk,
            by=by,
            kind=DecisionKind.RRS_LOAD_DEPLOYMENT,
            mw=total,
            reason=reason,
            override_reason=override_reason,
            is_override=not practice.permits_loads,
            checks=practice.load_checks,
            warnings=warnings,
            issues=[
                Issue(
                    _to_load(desk, load, service, Action.DEPLOY, chosen[load, service], _owed(desk, load, chosen)),
                    {"load_shed": minutes},
                )
                for load, service in sorted(chosen, key=lambda key: key[0].name)
            ],
        )

    return decide(
        judge,
        by=by,
        clock=clock,
        key=key,
        request={"loads": [target, reason, override_reason, expected_outstanding_mw]},
    )


def _choose_loads(desk: Desk, target_mw: Decimal) -> dict[tuple[Resource, Service], Decimal]:
    """Service by service among the live loads, and only then among the stale."""
    chosen: dict[tuple[Resource, Service], Decimal] = {}
    for is_stale in (False, True):
        for service, amounts in desk.loads.available.items():
            loads = Resource.objects.filter(pk__in=[pk for pk in amounts if (pk in desk.stale_ids) == is_stale])
            available = {load: amounts[load.pk] for load in loads}
            blocks, needed = {load for load in available if load.is_block_load}, target_mw - sum(chosen.values())
            chosen |= {(load, service): mw for load, mw in emergencies.choose_loads(available, blocks, needed).items()}
    return chosen


def recall_loads(
    *, by: User, clock: Now, reason: str, resources: Sequence[str] | None = None, key: str = ""
) -> Decision:
    """Without `resources`, every load that is out."""

    def judge(desk: Desk) -> Decision:
        names = resources or list(
            Resource.objects.filter(pk__in=desk.loads.deployed_ids).values_list("name", flat=True)
        )
        if not names:
            raise Conflict("No load is deployed.")
        loads = resources_among(names, dict.fromkeys(desk.loads.deployed_ids, Decimal(0)), "Nothing is deployed on")
        issues = [
            Issue(_to_load(desk, load, service, Action.RECALL, out[load.pk], {}), {})
            for load in loads
            for service, out in desk.loads.deployed.items()
            if load.pk in out
        ]
        total = sum(issue.instruction.mw or 0 for issue in issues)
        return record(desk, by=by, kind=DecisionKind.RRS_LOAD_RECALL, mw=total, reason=reason, issues=issues)

    return decide(judge, by=by, clock=clock, key=key, request={"recall loads": [sorted(resources or []), reason]})


def _owed(desk: Desk, load: Resource, chosen: Mapping[tuple[Resource, Service], Decimal]) -> dict[str, Any]:
    """A load has one meter, so it owes all that is out on it, counted from where it stood before any of that."""
    out = desk.loads.out_on(load.pk)
    before = out[0].began.baseline if out else desk.baseline_of(load.pk)
    added_mw = sum(chosen.get((load, service), 0) for service in LOAD_SERVICES)
    return {**before, "owed_mw": float(desk.loads.deployed_on(load.pk) + added_mw)}


def _to_load(
    desk: Desk, load: Resource, service: Service, action: Action, mw: Decimal, baseline: dict[str, Any]
) -> Instruction:
    out = desk.loads.out_on(load.pk)
    return Instruction(
        qse_id=out[0].holder.qse_id if action == Action.RECALL else load.qse_id,
        resource=load,
        service=service,
        action=action,
        mw=mw,
        begins_at=desk.now,
        baseline=baseline,
    )


@transaction.atomic
def record_relay_trip(
    *, by: User, now: datetime, resource: str, mw: float, tripped_at: datetime | None = None, key: str = ""
) -> RelayTrip:
    """For a trip that telemetry did not show."""
    load = Resource.objects.filter(name=resource, kind=Kind.LOAD).first()
    if load is None:
        raise InvalidInput("resource", f"No non-controllable load is registered as {resource}.")
    if tripped_at and tripped_at > now:
        raise InvalidInput("tripped_at", "This is in the future.")

    def create() -> RelayTrip:
        audit.record(by=by, action="relay_trip.recorded", subject=load, mw=mw)
        return RelayTrip.objects.create(
            resource=load, qse_id=load.qse_id, tripped_at=tripped_at or now, mw=mw, recorded_by=by
        )

    locks.hold(LOCK)
    return idempotency.once(RelayTrip, create, by=by, key=key, request={"trip": [resource, mw, tripped_at]})
