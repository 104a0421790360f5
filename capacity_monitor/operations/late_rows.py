"""A QSE's late telemetry fills recent gaps. It cannot rewrite what was heard, or what it has been judged on."""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from capacity_monitor.queries import samples
from capacity_monitor.rules.fleet import Fleet, Mask
from capacity_monitor.rules.intake import Registry
from capacity_monitor.rules.messages import RowNote
from ercot_ops.core.rules.market_time import from_epoch_ms, to_epoch_ms
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.market.queries.representation import taken_on_since

CLOSES_AFTER = timedelta(minutes=5)
SCORED_AFTER = timedelta(seconds=10)  # at the soonest, so a post that is on time costs no query

_TOO_OLD = "A QSE's telemetry counts only if it arrives within {minutes:g} minutes."
_NOT_ITS_OWN = "This is from before the Resource was registered to your QSE."
_HEARD = "Telemetry for that time is already stored, and closed to its QSE after five minutes."


class Closed(NamedTuple):
    """A period whose telemetry a result rests on."""

    start: datetime
    end: datetime
    why: str  # a sentence, which the QSE reads
    resource_ids: Collection[int] | None = None  # None is all of the QSE's


# Higher apps add to these. Given a QSE's id, its late rows and the time, each gives the periods that may bear on them.
closed_periods: list[Callable[[int, Fleet, datetime], Iterable[Closed]]] = []


def screen(
    rows: Fleet, qse_id: int, registry: Registry, now: datetime, parameters: Parameters
) -> tuple[Fleet, list[RowNote]]:
    """The rows that count, and why each of the others does not."""
    late = np.flatnonzero(rows.measured_ms <= to_epoch_ms(now - SCORED_AFTER))
    if not late.size:
        return rows, []
    minutes = parameters["late_telemetry_minutes"]
    is_too_old = rows.measured_ms[late] < to_epoch_ms(now) - minutes * 60_000
    reasons = dict.fromkeys(late[is_too_old].tolist(), _TOO_OLD.format(minutes=minutes))
    recent = late[~is_too_old]
    if recent.size:
        for is_refused, why in _objections(rows.where(recent), qse_id, registry, now, parameters):
            for place in recent[is_refused].tolist():
                reasons.setdefault(place, why)
    refused = sorted(reasons)
    notes = [
        RowNote(registry.names[pk], f"measured_at: {reasons[place]} Only a feed may send it now.")
        for place, pk in zip(refused, rows.ids[refused].tolist(), strict=True)
    ]
    return rows.where(np.setdiff1d(np.arange(len(rows)), refused)), notes


def _objections(
    rows: Fleet, qse_id: int, registry: Registry, now: datetime, parameters: Parameters
) -> Iterator[tuple[Mask, str]]:
    times, gap_ms = rows.measured_ms, parameters["score_gap_seconds"] * 1000
    taken_on = taken_on_since(from_epoch_ms(int(times.min())))
    for pk in np.unique(rows.ids).tolist():
        if registry.names[pk] in taken_on:
            yield (rows.ids == pk) & (times < to_epoch_ms(taken_on[registry.names[pk]])), _NOT_ITS_OWN

    before, after = _stored_around(rows, gap_ms)
    is_in_no_gap = (before == times) | (after - before <= gap_ms)
    yield is_in_no_gap & (times <= to_epoch_ms(now - CLOSES_AFTER)), _HEARD

    holds_until = np.minimum(after, times + gap_ms)
    for source in closed_periods:
        for closed in source(qse_id, rows, now):
            reaches_it = (times <= to_epoch_ms(closed.end)) & (holds_until > to_epoch_ms(closed.start))
            if closed.resource_ids is not None:
                reaches_it &= np.isin(rows.ids, list(closed.resource_ids))
            yield reaches_it, closed.why


def _stored_around(rows: Fleet, gap_ms: float) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the times of its Resource's last sample until then and of the next. Infinite if none is near."""
    before, after = np.empty(len(rows)), np.empty(len(rows))
    blocks = rows.measured_ms // samples.BLOCK_MS
    for block in np.unique(blocks).tolist():
        places = np.flatnonzero(blocks == block)
        times, ids = rows.measured_ms[places], np.unique(rows.ids[places]).tolist()
        period = from_epoch_ms(int(times.min() - gap_ms)), from_epoch_ms(int(times.max() + gap_ms))
        stored = samples.between(*period, samples.of_resources(ids))
        for pk in ids:
            own = places[rows.ids[places] == pk]
            heard = np.concatenate([[-np.inf], stored.measured_ms[stored.ids == pk], [np.inf]])
            following = np.searchsorted(heard, rows.measured_ms[own], side="right")
            before[own], after[own] = heard[following - 1], heard[following]
    return before, after
