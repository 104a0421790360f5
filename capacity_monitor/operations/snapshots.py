"""Merges waiting frames into the fleet state, and stores the numbered snapshot that follows."""

from collections.abc import Collection
from datetime import datetime, timedelta
from uuid import uuid4

import msgspec
from django.db import transaction

from capacity_monitor import listeners
from capacity_monitor.models import FleetState, Frame, Snapshot, Source
from capacity_monitor.operations.believing import believe, believed_in
from capacity_monitor.queries.registry import active_registry
from capacity_monitor.queries.states import packed_state, remember, state_of, suspect_rows
from capacity_monitor.rules import frames, freshness, monitor
from capacity_monitor.rules.belief.changes import Backlog
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.fleet import Fleet
from capacity_monitor.rules.scan import Scan
from capacity_monitor.rules.system import SystemPoints, SystemState
from ercot_ops.core import locks
from ercot_ops.core.operations.parameters import pin_parameters
from ercot_ops.core.queries.parameters import rules_at
from ercot_ops.core.rules.market_time import from_epoch_ms, to_epoch_ms
from ercot_ops.core.rules.rulebooks import Rulebook

LOCK = "monitor"
# Beat asks every 2 s, so with this a quiet monitor is still recomputed inside the Protocols' 10 s.
RECOMPUTE_AFTER = timedelta(seconds=5)
KEY_FRAME_EVERY = 120
MOST_FRAMES_AT_ONCE = 900  # bounds the transaction after an outage
KEEP_MERGED_FRAMES = timedelta(minutes=10)

# Written out, because these run twice a second and building a query costs the ORM more than running it.
_LATEST = "SELECT * FROM capacity_monitor_snapshot WHERE source = 'live' ORDER BY sequence DESC LIMIT 1"
_WAITING = "SELECT * FROM capacity_monitor_frame WHERE source = 'live' AND NOT is_merged ORDER BY id LIMIT %s"


@transaction.atomic
def refresh(*, now: datetime) -> Snapshot | None:
    """The new live snapshot, or None when nothing has changed and the last one is recent."""
    locks.hold(LOCK)
    previous = next(iter(Snapshot.objects.raw(_LATEST)), None)
    waiting = list(Frame.objects.raw(_WAITING, [MOST_FRAMES_AT_ONCE]))
    if not waiting and (previous is None or abs(now - previous.computed_at) < RECOMPUTE_AFTER):
        return None

    state = state_of(previous) if previous else None
    registry, (rulebook, parameters) = active_registry(now), rules_at(now)
    before = believed_in(state, registry, rulebook, parameters)
    arrivals = [rows_in(frame) for frame in waiting]
    believed = believe(before, waiting, arrivals, registry, parameters)
    system = msgspec.convert(state.system, SystemState) if state else SystemState()
    for frame in waiting:
        if frame.system is not None:
            system = system.after(msgspec.convert(frame.system, SystemPoints), to_epoch_ms(frame.measured_at))
    if state is None or waiting or believed.differs_from(state):
        after = (state, packed_state(state)) if state else None
        state = store_state(believed.rows, system, after=after, suspect=believed.suspect, displaced=believed.displaced)
    Frame.objects.filter(pk__in=[frame.pk for frame in waiting]).update(is_merged=True)

    # A worker that waited for the lock holds an older `now` than the one that went before it.
    if previous and timedelta(0) < previous.computed_at - now < RECOMPUTE_AFTER:
        now = previous.computed_at
    # Nor is a snapshot older than the rows in it, which may have arrived while it waited.
    latest_arrival = max((frame.received_at for frame in waiting), default=now)
    if timedelta(0) < latest_arrival - now < RECOMPUTE_AFTER:
        now = latest_arrival
    snapshot = store_snapshot(Source.LIVE, state, frames.unpack(believed.rows), system, now)
    listeners.tell(snapshot, Backlog(before.rows, arrivals))
    return snapshot


def rows_in(frame: Frame) -> frames.Packed:
    return frames.decode(bytes(frame.content))


def store_state(
    packed: frames.Packed,
    system: SystemState,
    *,
    after: tuple[FleetState, frames.Packed] | None = None,
    suspect: frames.Packed | None = None,
    displaced: Collection[int] = (),
) -> FleetState:
    chain, position, base = uuid4(), 0, None
    if after and after[0].position + 1 < KEY_FRAME_EVERY and packed.same_shape_as(after[1]):
        chain, position, base = after[0].chain, after[0].position + 1, after[1]
    state = FleetState.objects.create(
        chain=chain,
        position=position,
        content=frames.encode(packed, previous=base),
        system=msgspec.to_builtins(system),
        suspect=frames.encode(suspect) if suspect and len(suspect.ids) else None,
        displaced=sorted(displaced),
    )
    remember(state, packed)
    return state


def store_snapshot(
    source: Source,
    state: FleetState,
    fleet: Fleet,
    system: SystemState,
    now: datetime,
    good_until: datetime | None = None,
    rulebook: Rulebook | None = None,
) -> Snapshot:
    parameters = pin_parameters(now, rulebook)
    snapshot = Snapshot(
        source=source, computed_at=now, computed_second=int(now.timestamp()), state=state, parameters=parameters
    )
    suspect = frames.unpack(suspect_rows(state))
    scan = Scan(fleet, parameters.values, EDITIONS[parameters.rulebook], suspect, state.displaced or ())
    totals = monitor.totals(scan, system, to_epoch_ms(now))
    if len(fleet):
        snapshot.measured_at = from_epoch_ms(max(int(fleet.measured_ms.max()), system.measured_ms or 0))
        snapshot.good_until = good_until or from_epoch_ms(freshness.good_until_ms(scan, system.measured_ms))
        for name in ("prc_mw", "margin_mw", "spinning_reserve_mw"):
            setattr(snapshot, name, totals.pop(name))
        snapshot.totals = totals
    else:  # no Resources is not zero MW
        snapshot.totals = {name: totals[name] for name in ("system", "suspect_count")}
    snapshot.save()
    return snapshot


def prune_frames(*, now: datetime) -> None:
    """History lives in the fleet states and the samples, so a frame is only a short-lived copy of the raw input."""
    Frame.objects.filter(
        source=Source.LIVE, is_merged=True, is_archived=True, measured_at__lt=now - KEEP_MERGED_FRAMES
    ).delete()
