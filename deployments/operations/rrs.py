"""Manual release and recall of RRS."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from deployments.models import Action, Decision, DecisionKind, GridLevel, Instruction
from deployments.operations.recording import Issue, Now, decide, record
from deployments.queries.desk import Desk
from deployments.queries.instructions import running_clocks
from deployments.rules import capacity, responses
from deployments.rules.checks import Check, unmet
from deployments.rules.emergencies import controllable_return_minutes
from deployments.rules.ledger import Cause
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import show_mw, to_tenth
from ercot_ops.market.models import QSE

EEA_OWED = "So much RRS is now out that an EEA must be declared (Protocols 6.5.7.6.2.2(6))."


def release_rrs(
    *,
    by: User,
    clock: Now,
    mw: float,
    reason: str,
    override_reason: str = "",
    expected_outstanding_mw: float | None = None,
    declare_eea: bool = False,
    key: str = "",
) -> Decision:
    amount = in_tenths(mw)

    def judge(desk: Desk) -> Decision:
        procedure = desk.rrs.procedure
        checks, option = procedure.release_checks, procedure.option_for(amount)
        require_unchanged(desk, expected_outstanding_mw, checks)
        require_available(desk, amount, checks)
        if option is None and not override_reason:
            raise refusal(desk, checks, _why_no_release(desk), "mw" if procedure.options else "override_reason")

        declares = declare_eea and not desk.level.is_eea
        owes_eea = procedure.obliges_eea(after_releasing_mw=amount) and not declares and not desk.level.is_eea
        release = record(
            desk,
            by=by,
            kind=DecisionKind.RRS_RELEASE,
            mw=amount,
            basis=option.basis if option else "",
            reason=reason,
            override_reason=override_reason,
            is_override=option is None,
            checks=option.checks if option else checks,
            warnings=deployment_warnings(desk, amount, owes_eea=owes_eea),
            issues=allocate(desk, amount, Action.DEPLOY),
        )
        if declares:
            why = f"Declared with RRS release {release.pk}: {reason}"
            record(desk, by=by, kind=DecisionKind.GRID_CONDITION, level=GridLevel.EEA1, reason=why)
        return release

    request = {"release": [amount, reason, override_reason, expected_outstanding_mw, declare_eea]}
    return decide(judge, by=by, clock=clock, key=key, request=request)


def recall_rrs(
    *,
    by: User,
    clock: Now,
    mw: float,
    reason: str,
    override_reason: str = "",
    expected_outstanding_mw: float | None = None,
    key: str = "",
) -> Decision:
    amount = in_tenths(mw)

    def judge(desk: Desk) -> Decision:
        procedure = desk.rrs.procedure
        checks, warning_from = procedure.recall_checks, procedure.recall_warning_from_mw
        require_unchanged(desk, expected_outstanding_mw, checks)
        if amount > procedure.outstanding_mw:
            out = show_mw(procedure.outstanding_mw)
            raise refusal(desk, checks, f"Only {out} MW of RRS is outstanding. No override changes that.", "mw")
        is_permitted = amount <= procedure.recallable_mw
        if not is_permitted and not override_reason:
            raise refusal(desk, checks, _why_no_recall(desk), "mw" if procedure.recall_permitted else "override_reason")
        undoes_itself = warning_from is not None and amount >= warning_from
        return record(
            desk,
            by=by,
            kind=DecisionKind.RRS_RECALL,
            mw=amount,
            reason=reason,
            override_reason=override_reason,
            is_override=not is_permitted,
            checks=checks,
            warnings=["This recall meets a release condition again at once."] if undoes_itself else [],
            issues=allocate(desk, amount, Action.RECALL),
        )

    request = {"recall": [amount, reason, override_reason, expected_outstanding_mw]}
    return decide(judge, by=by, clock=clock, key=key, request=request)


def in_tenths(mw: float) -> Decimal:
    if not 0.1 <= mw <= 1_000_000 or abs(float(to_tenth(mw)) - mw) > 1e-6:
        raise InvalidInput("mw", "Give an amount from 0.1 to 1,000,000 MW, in steps of 0.1.")
    return to_tenth(mw)


def require_unchanged(desk: Desk, expected_mw: float | None, checks: Sequence[Check]) -> None:
    """Stops a second operator from repeating, unawares, what the first has just done."""
    if expected_mw is not None and to_tenth(expected_mw) != desk.rrs.procedure.outstanding_mw:
        message = (
            f"{show_mw(desk.rrs.procedure.outstanding_mw)} MW of RRS is outstanding, not the {show_mw(expected_mw)} MW "
            "that you saw: another decision was recorded first. Look again before you go on."
        )
        raise refusal(desk, checks, message, "expected_outstanding_mw")


def require_available(desk: Desk, mw: Decimal, checks: Sequence[Check]) -> None:
    available = desk.rrs.procedure.available_mw or 0
    if mw > available:
        raise refusal(
            desk, checks, f"Only {show_mw(available)} MW of RRS is available. No override changes that.", "mw"
        )


def _why_no_release(desk: Desk) -> str:
    if options := desk.rrs.procedure.options:
        amounts = " or ".join(dict.fromkeys(f"{show_mw(option.mw)} MW" for option in options))
        return f"The procedure permits {amounts}. For another amount, give an override reason."
    next_block = desk.rrs.procedure.bases[0]
    return f"The procedure does not permit a release: {unmet(next_block.checks)}. To go on, give an override reason."


def _why_no_recall(desk: Desk) -> str:
    procedure = desk.rrs.procedure
    *recovery, _ = checks = procedure.recall_checks
    if procedure.for_frequency_mw and any(check.passed for check in recovery):
        return (
            f"{show_mw(procedure.for_frequency_mw)} MW is out for frequency, which is not back: "
            f"{unmet([procedure.frequency_back])}. To recall that too, give an override reason."
        )
    return f"The procedure does not permit a recall: {unmet(checks)}. To go on, give an override reason."


def refusal(desk: Desk, checks: Sequence[Check], message: str, field: str) -> Conflict:
    return Conflict(
        message,
        field=field,
        sequence=desk.monitor["sequence"],
        outstanding_mw=desk.rrs.procedure.outstanding_mw,
        checks=[asdict(check) for check in checks],
    )


def deployment_warnings(desk: Desk, mw: Decimal, *, owes_eea: bool) -> list[str]:
    _, on_held_values = _shares(desk, mw, Action.DEPLOY)
    relied_on = [pk for qse, share in on_held_values.items() if share for pk in desk.rrs.carriers_of(qse.pk)]
    return [*([EEA_OWED] if owes_eea else []), *desk.warnings_of_stale(relied_on)]


def allocate(desk: Desk, mw: Decimal, action: Action) -> list[Issue]:
    """Pro rata, Protocols 6.5.7.6.2.2(6). Equal remainders go to the QSE whose code sorts first."""
    shares: defaultdict[QSE, Decimal] = defaultdict(Decimal)
    for tier in _shares(desk, mw, action):
        for qse, share in tier.items():
            shares[qse] += share
    return [_issue(desk, qse, shares[qse], action) for qse in sorted(shares, key=str) if shares[qse]]


def _shares(desk: Desk, mw: Decimal, action: Action) -> list[dict[QSE, Decimal]]:
    """Live capacity is deployed before held, and a manual release is recalled before what is out for frequency."""
    rrs = desk.rrs
    tiers: list[Mapping[int, Decimal]]
    if action == Action.DEPLOY:
        held = {pk: available - rrs.available_live.get(pk, 0) for pk, available in rrs.available.items()}
        tiers = [rrs.available_live, held]
    else:
        tiers = [rrs.outstanding_for(Cause.MANUAL), rrs.outstanding_for(Cause.FREQUENCY)]
    qses = sorted(QSE.objects.filter(pk__in={pk for tier in tiers for pk in tier}), key=str)
    return capacity.share_in_turn(mw, [{qse: tier[qse.pk] for qse in qses if tier.get(qse.pk)} for tier in tiers])


def _issue(desk: Desk, qse: QSE, mw: Decimal, action: Action) -> Issue:
    instruction = Instruction(
        qse=qse, service=Service.RRS, action=action, mw=mw, begins_at=desk.now, baseline=_baseline(desk, qse)
    )
    minutes = desk.parameters["rrs_response_minutes"]
    if action == Action.DEPLOY:
        return Issue(instruction, {"schedule": minutes})
    if ramping := controllable_return_minutes(desk.fleet, qse.pk, float(mw / desk.rrs.outstanding[qse.pk])):
        instruction.note = f"Controllable loads return at their normal ramp rate, in {math.ceil(ramping)} minutes."
    return Issue(instruction, {"restored": max(minutes, ramping)})


def _baseline(desk: Desk, qse: QSE) -> dict[str, Any]:
    """A response is counted from before the first of the instructions that are out."""
    for span in desk.rrs.out:
        if span.holder.qse_id == qse.pk:
            return dict(span.began.baseline)
    returning = list(running_clocks().filter(name="restored", instruction__qse=qse, due_at__gt=desk.now))
    return responses.release_baseline(
        fall_mw=desk.rrs.falls.get(qse.pk, 0),
        returning_mw=sum(float(clock.instruction.mw or 0) for clock in returning),
        returned_by=max((clock.due_at for clock in returning), default=None),
    )
