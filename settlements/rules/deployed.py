"""Turns the ledger's spans into what one instruction is scored on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from math import inf

from deployments.rules import responses
from deployments.rules.ledger import Ending, Entry, Span, total
from settlements.rules import cards
from settlements.rules.cards import Addition, Deployment


def _is_later(entry: Entry | None, than: Entry) -> bool:
    return entry is not None and (entry.decision_id or 0) > (than.decision_id or 0)


def out_after(began: Entry, spans: Sequence[Span]) -> list[Span]:
    """What was out once that instruction took effect, even if it was recalled in the same instant."""
    at = began.begins_at
    return [
        span
        for span in spans
        if span.start <= at and not _is_later(span.began, began)
        if span.lasts_beyond(at) or (span.end == at and _is_later(span.ended, began))
    ]


def undisturbed_until(instant: datetime, spans: Sequence[Span], *, settling: timedelta) -> datetime:
    """The last time, up to `instant`, at which nothing had been out for as long as `settling`."""
    for span in sorted(spans, key=lambda span: span.start, reverse=True):
        if span.start < instant and span.lasts_beyond(instant - settling):
            instant = span.start
    return instant


def deployment_from(
    began: Entry,
    spans: Sequence[Span],
    returns_due: Mapping[int, datetime],
    *,
    ramp: timedelta,
    cops_sent_at: Collection[datetime],
) -> Deployment:
    """`spans` are those of its holder. `returns_due` is by the id of a recall.

    What is out stays owed through the `ramp` of the next deployment, whose own score starts only when that is up.
    """
    origin = began.begins_at
    later = [span for span in spans if _is_later(span.began, began) and span.start >= origin]
    again = min((span.start for span in later), default=None)

    def seconds_to(instant: datetime) -> int:
        return round((instant - origin).total_seconds())

    def stage_of(out: list[Span]) -> Deployment:
        stage = Deployment(float(total(out)))
        end = min((span.end for span in out if span.end), default=None)
        if end is None or (again is not None and again + ramp < end):
            return stage if again is None else replace(stage, ends=seconds_to(again + ramp))
        left = [span for span in out if span.end != end]
        stage = replace(stage, ends=seconds_to(end), rest=stage_of(left) if left else None)
        recall = next((span.ended for span in out if span.end == end and span.why_ended is Ending.RECALL), None)
        if recall is None:
            return replace(stage, expires=seconds_to(cards.expiry(origin, end, by_new_cop=end in cops_sent_at)))
        if again is not None and again < end:  # the next deployment's score has this return
            return stage
        due = returns_due.get(recall.instruction_id or 0)
        return replace(stage, mw_after_recall=float(total(left)), return_due=seconds_to(due) if due else None)

    out = out_after(began, spans)
    is_added = any(span.began.decision_id != began.decision_id for span in out)
    return replace(
        stage_of(out),
        from_mw=began.baseline.get("power_mw") if is_added else None,
        fall_before_mw=responses.fall_before(began.baseline),
        out_since=seconds_to(min(span.start for span in out)),
        deployed_again=None if again is None else seconds_to(again),
        additions=[
            Addition(float(span.mw), seconds_to(span.start), seconds_to(span.end) if span.end else inf)
            for span in later
        ],
    )
