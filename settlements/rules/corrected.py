"""What a COP that is corrected after its hour does to the deployments that ran on it. Protocols 6.5.7.6.2.2(8)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from deployments.rules.ledger import Holder, Span, total
from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.market.rules.plans import Plan


def standing(versions: Iterable[Plan], hour: datetime) -> dict[int, Plan]:
    """By Resource id. Only staff change a COP once its hour is over, and theirs goes before the one it began with."""
    over, plans = hour + HOUR, {}
    for plan in sorted(versions, key=lambda plan: plan.submitted_at):
        was_corrected = plan.superseded_at is not None and plan.superseded_at >= over
        if not was_corrected and (plan.submitted_at >= over or plan.was_current_at(hour)):
            plans[plan.resource_id] = plan
    return plans


def held_to(spans: Sequence[Span], holder: Holder, committed_mw: Decimal, at: datetime) -> list[Span]:
    """Ends what the holder has out beyond its commitment. What would have ended soonest goes first."""
    out = [span for span in spans if span.holder == holder and span.is_out_at(at)]
    held = [span for span in spans if not (span.holder == holder and span.is_out_at(at))]
    excess_mw = max(total(out) - committed_mw, Decimal(0))
    for span in sorted(out, key=lambda span: (span.end is None, span.end or at)):
        ended_mw = min(span.mw, excess_mw)
        excess_mw -= ended_mw
        if ended_mw:
            held.append(replace(span, mw=ended_mw, end=at))
        if ended_mw < span.mw:
            held.append(replace(span, mw=span.mw - ended_mw))
    return held
