"""Rebuilds a stored fleet state from its chain of deltas."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

from capacity_monitor.models import FleetState, Frame, Snapshot
from capacity_monitor.rules import frames
from capacity_monitor.rules.fleet import Fleet

_NO_ROWS = frames.pack(Fleet.of())


class _Known(NamedTuple):
    state: FleetState
    packed: frames.Packed


# Nearly every read is of the newest state, which is at most a few deltas on from the last one seen.
_last: _Known | None = None


def remember(state: FleetState, packed: frames.Packed) -> frames.Packed:
    global _last
    _last = _Known(state, packed)
    return packed


def state_of(snapshot: Snapshot) -> FleetState:
    return FleetState.objects.raw("SELECT * FROM capacity_monitor_fleetstate WHERE id = %s", [snapshot.state_id])[0]


def suspect_rows(holder: FleetState | Frame) -> frames.Packed:
    return frames.decode(bytes(holder.suspect)) if holder.suspect else _NO_ROWS


def packed_state(state: FleetState) -> frames.Packed:
    last = _last
    if last and last.state.chain == state.chain:
        if last.state.position == state.position and bytes(last.state.content) == bytes(state.content):
            return last.packed
        if last.state.position < state.position:
            with suppress(frames.DamagedFrame):  # the checksum tells when the remembered state was rolled back
                return remember(state, _replay(state, after=last))
    return remember(state, _replay(state, after=None))


def _replay(state: FleetState, *, after: _Known | None) -> frames.Packed:
    start, packed = (after.state.position + 1, after.packed) if after else (0, None)
    if start < state.position and frames.is_delta(bytes(state.content)):
        links = FleetState.objects.filter(chain=state.chain, position__gte=start, position__lt=state.position)
        for content in links.order_by("position").values_list("content", flat=True):
            packed = frames.decode(bytes(content), previous=packed)
    return frames.decode(bytes(state.content), previous=packed)


def packed_aside(state: FleetState) -> frames.Packed:
    """An earlier state, leaving what is remembered for the live path alone."""
    return _replay(state, after=None)


def each_packed(ids: Collection[int]) -> Iterator[frames.Packed]:
    """Some states in order, leaving what is remembered for the live path alone."""
    known = None
    for state in FleetState.objects.filter(pk__in=ids).order_by("pk"):
        known = _Known(state, _replay(state, after=known if known and known.state.chain == state.chain else None))
        yield known.packed
