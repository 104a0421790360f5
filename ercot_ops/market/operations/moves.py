"""Finds the moves between Resources that a batch of COPs makes. Protocols 6.4.8.1(3)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime

from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market import datasets
from ercot_ops.market.models import Move
from ercot_ops.market.operations.batches import Batch, Entry
from ercot_ops.market.queries import hourly
from ercot_ops.market.queries.positions import positions
from ercot_ops.market.rules.cop import SERVICE_FIELDS
from ercot_ops.market.rules.facts import NOISE_MW, Finding
from ercot_ops.market.rules.positions import Changes, Position, is_move, move_changes_total, since_last_balanced

Key = tuple[str, datetime, Service]


def find_moves(batch: Batch) -> None:
    if not batch.current:
        return
    altered, last_entry = _alterations(batch)
    held = positions(batch.period, batch.qses)
    rejected = Move.objects.filter(qse__code__in=batch.qses, is_approved=False, interval_start__gte=batch.period[0])
    undoings = [
        (move.interval_start, move.service, {name: (after, before) for name, (before, after) in move.changes.items()})
        for move in rejected
    ]
    for key, changes in altered.items():
        position, (qse, hour, service) = held[key], key
        if position.responsibility_mw <= 0:
            continue
        if is_move(changes) and move_changes_total(changes, position):
            message = (
                f"Moving {service.label} between Resources cannot change its total, and your responsibility is "
                f"{show_mw(position.responsibility_mw)} MW (6.4.8.1(3))."
            )
            batch.note(last_entry[key], [Finding(SERVICE_FIELDS[service], message)])
            continue
        if _restores_balance(changes, position):  # it may be the second half of a move made in two steps
            changes = since_last_balanced(_earlier_states(key), changes, position.responsibility_mw)
        if changes and is_move(changes) and (hour, service, changes) not in undoings:
            batch.moves.append(Move(qse_id=qse, interval_start=hour, service=service, changes=changes))


def _alterations(batch: Batch) -> tuple[Mapping[Key, Changes], Mapping[Key, Entry]]:
    altered: defaultdict[Key, Changes] = defaultdict(dict)
    last_entry = {}
    for entry in batch.changed:
        row, before = entry.row, batch.replaced(entry.row) or {}
        for service, field in SERVICE_FIELDS.items():
            if row[field] != before.get(field, 0):
                key = row["qse"], row["interval_start"], service
                altered[key][row["resource"]], last_entry[key] = (before.get(field, 0), row[field]), entry
    return altered, last_entry


def _restores_balance(changes: Changes, position: Position) -> bool:
    step = sum(after - before for before, after in changes.values())
    return position.size_mw >= NOISE_MW > abs(position.gap_mw + step)


def _earlier_states(key: Key) -> Iterator[dict[str, float]]:
    """What each Resource carried after each past submission, oldest first."""
    qse, hour, service = key
    versions = hourly.versions(datasets.COPS, (hour, hour + HOUR)).filter(qse=qse).order_by("submission_id")
    fields = ("submission", hourly.unless_in_force("superseded_by"), "resource", SERVICE_FIELDS[service])
    changes: defaultdict[int, dict[str, float]] = defaultdict(dict)
    for submission, superseded_by, name, mw in versions.values_list(*fields):
        changes[submission][name] = mw
        if superseded_by:  # a withdrawn row may have no successor
            changes[superseded_by][name] = 0
    state: dict[str, float] = {}
    for submission in sorted(changes):
        state = state | changes[submission]
        yield state
