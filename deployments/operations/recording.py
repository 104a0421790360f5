"""What every decision goes through: one at a time, judged afresh, and once for each idempotency key."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from capacity_monitor.refreshing import request_refresh
from deployments.models import Decision
from deployments.operations.endings import end_lapsed
from deployments.operations.issuing import LOCK, Issue, record
from deployments.push import announce_instructions
from deployments.queries.desk import Desk
from ercot_ops.core import idempotency, locks
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.names import some_of
from ercot_ops.core.rules.seats import MARKET_OPERATION
from ercot_ops.market.models import Resource

__all__ = ["LOCK", "Issue", "Now", "decide", "record", "resources_among"]

Now = Callable[[], datetime]


@transaction.atomic
def decide(
    judge: Callable[[Desk], Decision], *, by: User, clock: Now, key: str, request: Mapping[str, Any]
) -> Decision:
    """The clock is read after the wait for the lock, so data that went stale meanwhile is judged as stale."""

    def judge_afresh() -> Decision:
        now = clock()
        end_lapsed(now=now, with_dips=True)
        return judge(Desk(now))

    seat_in_force().require(MARKET_OPERATION)
    locks.hold(LOCK)
    transaction.on_commit(request_refresh)  # so that every screen shows it at once
    transaction.on_commit(announce_instructions)
    return idempotency.once(Decision, judge_afresh, by=by, key=key, request=request)


def resources_among(names: Sequence[str], amounts: Mapping[int, Decimal], lacking: str) -> dict[Resource, Decimal]:
    found = Resource.objects.in_bulk(names, field_name="name")
    if unknown := [name for name in names if name not in found]:
        raise InvalidInput("resources", f"No Resource is registered as {some_of(unknown)}.")
    if without := [name for name, resource in found.items() if resource.pk not in amounts]:
        raise Conflict(f"{lacking} {some_of(without)}. Nothing was recorded.", field="resources")
    return {resource: amounts[resource.pk] for _, resource in sorted(found.items())}
