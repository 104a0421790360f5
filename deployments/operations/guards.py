"""What the registry may not change while it is deployed."""

from collections.abc import Mapping
from typing import Any

from django.utils import timezone

from deployments.operations.issuing import LOCK
from deployments.queries.desk import Desk
from deployments.rules import ledger
from ercot_ops.core import locks
from ercot_ops.core.errors import Conflict
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.models import Resource


def refuse_move_while_deployed(resource: Resource, changes: Mapping[str, Any]) -> None:
    """A deployment belongs to the QSE that was instructed, which must be able to carry it out until it ends."""
    if "qse" not in changes:
        return
    locks.hold(LOCK)
    owner = Resource.objects.select_related("qse").get(pk=resource.pk).qse
    if changes["qse"] == owner:
        return
    desk = Desk(timezone.now())
    if out_mw := ledger.total(span for span in desk.out if span.holder.resource_id == resource.pk):
        message = f"{resource} has {show_mw(out_mw)} MW deployed. It can change QSE once that has ended."
        raise Conflict(message, field="qse")
    if owner.pk in desk.rrs.outstanding and resource.pk in desk.rrs.carriers_of(owner.pk):
        message = f"{resource} carries RRS that is released to {owner}. It can change QSE once that has ended."
        raise Conflict(message, field="qse")
