from collections.abc import Collection
from datetime import datetime

from django.db import transaction

from capacity_monitor.refreshing import request_refresh
from deployments.models import Acknowledgement, Action, Decision, DecisionKind, Instruction
from deployments.operations.recording import LOCK, Issue, Now, decide, record
from deployments.queries.desk import Desk
from deployments.queries.instructions import instructions_for
from ercot_ops.core import audit, locks
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import User
from ercot_ops.market.models import QSE, Resource


@transaction.atomic
def acknowledge(*, by: User, ids: Collection[int], now: datetime) -> None:
    """By the QSE, or by an operator who has its answer by voice. The first acknowledgement stands."""
    locks.hold(LOCK)
    waiting = list(instructions_for(by).filter(pk__in=ids, acknowledgement=None).prefetch_related(None))
    Acknowledgement.objects.bulk_create(
        Acknowledgement(instruction=instruction, at=now, by=by) for instruction in waiting
    )
    subjects: dict[str, dict[str, object]] = {f"{instruction.pk} to {instruction.qse}": {} for instruction in waiting}
    audit.record_each(by=by, action="instruction.acknowledged", details_by_subject=subjects)
    transaction.on_commit(request_refresh)


def record_verbal_instruction(
    *, by: User, clock: Now, qse: str, text: str, resource: str = "", given_at: datetime | None = None, key: str = ""
) -> Decision:
    """It is numbered and delivered like any other, and changes no deployed total."""

    def judge(desk: Desk) -> Decision:
        company = QSE.objects.filter(code=qse).first()
        if company is None:
            raise InvalidInput("qse", f"There is no QSE {qse}.")
        unit = Resource.objects.filter(name=resource, qse=company).first()
        if resource and unit is None:
            raise InvalidInput("resource", f"{qse} has no Resource {resource}.")
        if given_at and given_at > desk.now:
            raise InvalidInput("given_at", "This is in the future.")
        instruction = Instruction(
            qse=company, resource=unit, action=Action.VERBAL, note=text, begins_at=given_at or desk.now
        )
        return record(desk, by=by, kind=DecisionKind.VERBAL_INSTRUCTION, reason=text, issues=[Issue(instruction, {})])

    return decide(judge, by=by, clock=clock, key=key, request={"verbal": [qse, text, resource, given_at]})
