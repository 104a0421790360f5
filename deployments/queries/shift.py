"""The shift log, which fills itself, and the summaries drawn from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Count, Sum
from django.urls import reverse

from capacity_monitor.models import AlarmEvent
from capacity_monitor.queries import alarms, trends
from capacity_monitor.rules import levels
from deployments.models import Decision, DecisionKind, LogNote, Opening, RelayTrip
from deployments.queries import decisions, instructions
from deployments.queries.desk import Desk
from ercot_ops.core.rules.quantities import show_mw

SHIFT = timedelta(hours=12)

ACTIONS = {
    DecisionKind.NON_SPIN_DEPLOYMENT.value: "Deploy Non-Spin",
    DecisionKind.RRS_RELEASE.value: "Release RRS",
    DecisionKind.RRS_RECALL.value: "Recall RRS",
    DecisionKind.RRS_FREQUENCY.value: "Deploy RRS for frequency",
    **{level: f"Declare {label}" for level, label in levels.LABELS.items()},
}


@dataclass(frozen=True)
class Entry:
    at: datetime
    kind: str
    text: str
    by: str = ""
    url: str | None = None


def entry_of(note: LogNote) -> Entry:
    return Entry(note.written_at, "handover" if note.is_handover else "note", note.text, str(note.written_by))


def entries(start: datetime, end: datetime) -> list[Entry]:
    """Newest first."""
    found = [
        Entry(
            d.decided_at,
            "decision",
            f"{d}{' (override)' * d.is_override}. {d.reason}",
            d.decider,
            d.get_absolute_url(),
        )
        for d in decisions.decisions().filter(decided_at__gte=start, decided_at__lt=end)
    ]
    found += [
        Entry(event.at, "alarm", f"{event} {event.reason}".strip(), event.by, reverse("alarms"))
        for event in AlarmEvent.objects.filter(at__gte=start, at__lt=end).order_by("-pk")
    ]
    found += [
        entry_of(note)
        for note in LogNote.objects.filter(written_at__gte=start, written_at__lt=end)
        .select_related("written_by")
        .order_by("-pk")
    ]
    trips = RelayTrip.objects.filter(tripped_at__gte=start, tripped_at__lt=end).values_list("tripped_at")
    found += [
        Entry(
            at, "relay_trip", f"Relays tripped {count:,} loads, shedding {show_mw(mw)} MW.", url=reverse("relay-trips")
        )
        for at, count, mw in trips.annotate(Count("pk"), Sum("mw"))
    ]
    return sorted(found, key=lambda entry: entry.at, reverse=True)


def shift_start(now: datetime) -> datetime:
    """The last handover, or twelve hours ago."""
    handovers = LogNote.objects.filter(is_handover=True, written_at__gt=now - 2 * SHIFT).order_by("-pk")
    return handovers.values_list("written_at", flat=True).first() or now - SHIFT


def lows(start: datetime, end: datetime) -> dict[str, Any]:
    points = trends.trend(start, end).points
    return {
        f"lowest_{figure}": min((point[figure] for point in points if point[figure] is not None), default=None)
        for figure in ("prc_mw", "margin_mw")
    }


def handover(desk: Desk) -> dict[str, Any]:
    start, end = shift_start(desk.now), desk.now + timedelta(seconds=1)
    return {
        "since": start,
        "conditions": {**desk.conditions, **lows(start, end), "loads_deployed_mw": float(desk.loads.deployed_mw)},
        "open_alarms": alarms.open_alarms(desk.now),
        "unacknowledged_instructions": instructions.unacknowledged().count(),
        "running_clocks": instructions.running_clocks().count(),
        "overrides_to_review": decisions.awaiting_review().count(),
        "entries": [entry for entry in entries(start, end) if entry.kind != "alarm"],
    }


def debrief(start: datetime, end: datetime) -> list[dict[str, Any]]:
    """When each action became permitted, and when it was taken; when each alarm was raised, and acknowledged."""
    return sorted(
        [*_actions(start, end), *_alarms(start, end)], key=lambda step: step["permitted_at"] or step["taken_at"]
    )


def _step(action: str, permitted_at: datetime | None, taken_at: datetime | None) -> dict[str, Any]:
    delay = round((taken_at - permitted_at).total_seconds()) if permitted_at and taken_at else None
    return {"action": action, "permitted_at": permitted_at, "taken_at": taken_at, "delay_seconds": delay}


def _actions(start: datetime, end: datetime) -> Iterator[dict[str, Any]]:
    openings = [(o.at, False, o.action) for o in Opening.objects.filter(at__gte=start, at__lt=end)]
    # One that passed its checks was permitted by then, even if the desk's round had not yet seen it.
    checked = Decision.objects.filter(decided_at__gte=start, decided_at__lt=end, is_override=False).exclude(checks=[])
    openings += [(decision.decided_at, False, decision.kind) for decision in checked]
    taken = [
        (d.decided_at, True, d.level or d.kind)
        for d in Decision.objects.filter(decided_at__gte=start, decided_at__lt=end)
    ]
    waiting: dict[str, datetime] = {}
    for at, is_taken, action in sorted(openings + taken):
        if not is_taken:
            waiting.setdefault(action, at)
        elif action in ACTIONS:
            yield _step(ACTIONS[action], waiting.pop(action, None), at)
    yield from (_step(ACTIONS[action], at, None) for action, at in waiting.items())


def _alarms(start: datetime, end: datetime) -> Iterator[dict[str, Any]]:
    events = AlarmEvent.objects.filter(at__gte=start, at__lt=end)
    answered = dict(events.filter(what__in=("acknowledged", "shelved")).order_by("-pk").values_list("alarm", "at"))
    for event in events.filter(what="raised"):
        yield _step(f"Acknowledge: {event.message}", event.at, answered.get(event.alarm_id))
