"""The ledger as people read it."""

from datetime import datetime
from typing import Any

from deployments.queries import ledger as ledgers
from deployments.queries.desk import Desk
from deployments.rules.ledger import Span
from ercot_ops.core.models import User
from ercot_ops.market.models import QSE, Resource


def spans_for(user: User, start: datetime, end: datetime, *, now: datetime) -> list[dict[str, Any]]:
    """Those that were out at any time in the period, newest first. A QSE sees only its own."""
    ledger = ledgers.since(start, qse_id=user.qse_id)
    for entry in Desk(now).ledger.unrecorded:
        ledger.add(entry)
    spans = [
        span
        for span in reversed(ledger.spans)
        if span.start < end and (span.end is None or span.end >= start) and user.qse_id in (None, span.holder.qse_id)
    ]
    codes = dict(QSE.objects.values_list("pk", "code"))
    names = dict(Resource.objects.filter(pk__in={span.holder.resource_id for span in spans}).values_list("pk", "name"))
    return [_row(span, codes[span.holder.qse_id], names.get(span.holder.resource_id or 0), now) for span in spans]


def _row(span: Span, qse: str, resource: str | None, now: datetime) -> dict[str, Any]:
    return {
        "qse": qse,
        "resource": resource,
        "service": span.holder.service,
        "cause": span.cause,
        "mw": float(span.mw),
        "start": span.start,
        "end": span.end,
        "ended_by": span.why_ended,
        "is_out": span.lasts_beyond(now),
        "instruction": span.began.instruction_id,
        "ending_instruction": span.ended.instruction_id if span.ended else None,
    }
