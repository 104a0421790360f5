"""Decides which rows are believed, and remembers what later rows will be judged against."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from django.db import connection, transaction

from capacity_monitor.models import AcceptedSize, FleetState, Frame
from capacity_monitor.queries import belief
from capacity_monitor.queries.states import packed_state, suspect_rows
from capacity_monitor.rules import frames, freshness
from capacity_monitor.rules.belief import giving, suspicion, trains
from capacity_monitor.rules.belief.changes import Timeline
from capacity_monitor.rules.fleet import Fleet
from capacity_monitor.rules.intake import Registry
from ercot_ops.core import audit, idempotency, locks
from ercot_ops.core.errors import Conflict
from ercot_ops.core.models import User
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import show_mw, to_tenth
from ercot_ops.core.rules.rulebooks import Rulebook
from ercot_ops.market.models import Resource
from ercot_ops.market.operations import registry as registering

_NOTE_SIZE = (
    "INSERT INTO capacity_monitor_resourcepast AS past (resource_id, largest_mw) VALUES (%s, %s) "
    "ON CONFLICT (resource_id) DO UPDATE SET largest_mw = excluded.largest_mw "
    "WHERE past.largest_mw IS NULL OR past.largest_mw < excluded.largest_mw"
)
_NOTE_START = (
    "INSERT INTO capacity_monitor_resourcepast (resource_id, came_on_line_ms) VALUES (%s, %s) "
    "ON CONFLICT (resource_id) DO UPDATE SET came_on_line_ms = excluded.came_on_line_ms"
)


def judge_rows(fleet: Fleet, registry: Registry, rulebook: Rulebook, parameters: Parameters) -> tuple[Fleet, Fleet]:
    """The believable rows, and the suspect ones."""
    sizes = _sizes(fleet, registry)
    reasons = suspicion.suspicions(
        fleet, registered=registry.registered(fleet.ids), sizes=sizes, rulebook=rulebook, parameters=parameters
    )
    return suspicion.parted(fleet, reasons)


def _sizes(fleet: Fleet, registry: Registry) -> suspicion.Sizes:
    return suspicion.Sizes(registry.ratings_mw(fleet.ids), registry.accepted_mw(fleet.ids), belief.largest_sizes)


@dataclass(frozen=True)
class Believed:
    rows: frames.Packed
    suspect: frames.Packed
    displaced: Collection[int]

    def differs_from(self, state: FleetState) -> bool:
        """As when the registry changes, with no new telemetry."""
        is_alike = self.rows.same_shape_as(packed_state(state)) and self.suspect.same_shape_as(suspect_rows(state))
        return not is_alike or sorted(self.displaced) != state.displaced


def believed_in(state: FleetState | None, registry: Registry, rulebook: Rulebook, parameters: Parameters) -> Believed:
    """Rows are judged again if they never were, or are over a rating set since. Or they would be held for good."""
    if state is None:
        nothing = frames.pack(Fleet.of())
        return Believed(nothing, nothing, ())
    if state.displaced is not None and not _has_rows_over_rating(packed_state(state), registry, parameters):
        return Believed(packed_state(state), suspect_rows(state), state.displaced)
    active = frames.unpack(frames.merge([packed_state(state)], only=registry.ids))
    rows, suspect = map(frames.pack, judge_rows(active, registry, rulebook, parameters))
    _write(_NOTE_SIZE, Timeline.of(frames.pack(Fleet.of()), [rows]).sizes_grown())
    return Believed(rows, frames.merge([suspect, suspect_rows(state)]), state.displaced or ())


def _has_rows_over_rating(rows: frames.Packed, registry: Registry, parameters: Parameters) -> bool:
    if not registry.has_ratings:
        return False
    limits = frames.unpack(rows, only=("kind", "hsl_mw", "lsl_mw", "mpc_mw", "lpc_mw"))
    active = limits.where(np.isin(limits.ids, registry.ids))
    return bool(suspicion.is_over_rating(active, _sizes(active, registry), parameters).any())


def believe(
    before: Believed,
    waiting: Sequence[Frame],
    arrivals: Sequence[frames.Packed],
    registry: Registry,
    parameters: Parameters,
) -> Believed:
    """What is believed once the waiting frames are taken in. `arrivals` are their believable rows."""
    timeline = Timeline.of(before.rows, arrivals)
    _write(_NOTE_SIZE, timeline.sizes_grown())
    _write(_NOTE_START, timeline.starts().items())
    displaced: set[int] = set()
    if registry.trains:
        lifetime_ms = freshness.lifetime_ms(parameters)
        displaced = trains.displaced_after(
            timeline, registry.trains, displaced=before.displaced, lifetime_ms=lifetime_ms
        )
        _stand_down(waiting, arrivals, displaced)
    return Believed(
        frames.merge([before.rows, *arrivals], only=registry.ids),
        _still_suspect(before, waiting, arrivals, registry),
        displaced,
    )


def _still_suspect(
    before: Believed, waiting: Sequence[Frame], arrivals: Sequence[frames.Packed], registry: Registry
) -> frames.Packed:
    """A suspect row stands until a row that is no older arrives."""
    if not len(before.suspect.ids) and not any(frame.suspect for frame in waiting):
        return before.suspect
    in_turn = [before.rows, before.suspect]
    for frame, believed in zip(waiting, arrivals, strict=True):
        in_turn += [believed, suspect_rows(frame)]
    latest = frames.merge(in_turn, only=registry.ids)
    suspect_ids = [pk for pk, extra in latest.extras.items() if suspicion.REASON in extra]
    return frames.merge([latest], only=np.array(suspect_ids, np.int64))


def _stand_down(waiting: Sequence[Frame], arrivals: Sequence[frames.Packed], displaced: Collection[int]) -> None:
    """A merged frame goes on to be samples for scores, in which a train's output must not count twice either."""
    for frame, packed in zip(waiting, arrivals, strict=True):
        is_displaced = np.isin(packed.ids, list(displaced))
        if is_displaced.any():
            counted = giving.stood_down(frames.unpack(packed), is_displaced)
            Frame.objects.filter(pk=frame.pk).update(content=frames.encode(frames.pack(counted)))


def _write(statement: str, rows: Collection[tuple[int, float]]) -> None:
    if rows:
        with connection.cursor() as cursor:
            cursor.executemany(statement, list(rows))


@transaction.atomic
def accept_size(*, by: User, resource: Resource, mw: float, reason: str, now: datetime, key: str = "") -> AcceptedSize:
    """From its next row, limits of about `mw` are believed. `mw` is the size that the operator was shown."""

    def create() -> AcceptedSize:
        sent_mw = belief.size_in_doubt(resource.pk)
        if sent_mw is None:
            raise Conflict(f"The size that {resource} is sending is not in doubt.")
        if abs(to_tenth(mw) - to_tenth(sent_mw)) > to_tenth(sent_mw) / 10:
            raise Conflict(f"{resource} is now sending {show_mw(sent_mw)} MW, not {show_mw(mw)} MW.", field="mw")
        audit.record(by=by, action="resource.size_accepted", subject=resource, mw=mw, reason=reason)
        return AcceptedSize.objects.create(
            resource=resource, mw=mw, rating_mw=resource.rating_mw, reason=reason, accepted_by=by, accepted_at=now
        )

    locks.hold(registering.LOCK)  # its new revision tells every process
    resource.refresh_from_db()
    return idempotency.once(AcceptedSize, create, by=by, key=key, request={"size": [resource.name, mw, reason]})
