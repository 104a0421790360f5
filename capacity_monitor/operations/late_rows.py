"""A QSE's late telemetry fills gaps. It cannot rewrite what was heard, which is what the QSE is scored on."""

from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np

from capacity_monitor.queries import samples
from capacity_monitor.rules.fleet import Fleet, Mask
from ercot_ops.core.rules.market_time import from_epoch_ms, to_epoch_ms
from ercot_ops.core.rules.parameters import Parameters

CLOSES_AFTER = timedelta(minutes=5)
SCORED_AFTER = timedelta(seconds=10)  # at the soonest, so a post that is on time costs no query
REFUSAL = (
    "Telemetry for that time is already stored. It closes to its QSE after five minutes, "
    "or once a failure rests on it. Only a feed corrects it."
)
# Higher apps add to these. Given a QSE's id, each gives the end of the telemetry that a failure rests on.
failed_until: set[Callable[[int], datetime | None]] = set()


def already_heard(rows: Fleet, qse_id: int, now: datetime, parameters: Parameters) -> Mask:
    """The closed rows that fall on a stored sample of their Resource, or between two with no gap."""
    closed_until = now - CLOSES_AFTER
    if (rows.measured_ms <= to_epoch_ms(now - SCORED_AFTER)).any():
        closed_until = max([closed_until, *filter(None, (source(qse_id) for source in failed_until))])
    gap_ms = parameters["score_gap_seconds"] * 1000
    is_late = rows.measured_ms <= to_epoch_ms(closed_until)
    is_heard = np.zeros(len(rows), bool)
    blocks = rows.measured_ms // samples.BLOCK_MS
    for block in np.unique(blocks[is_late]).tolist():
        places = np.flatnonzero(is_late & (blocks == block))
        times = rows.measured_ms[places]
        period = from_epoch_ms(int(times.min() - gap_ms)), from_epoch_ms(int(times.max() + gap_ms))
        stored = samples.between(*period, samples.of_resources(set(rows.ids[places].tolist())))
        for pk in np.unique(stored.ids).tolist():
            own = places[rows.ids[places] == pk]
            heard = np.concatenate([[-np.inf], stored.measured_ms[stored.ids == pk], [np.inf]])
            before = heard[np.searchsorted(heard, rows.measured_ms[own], side="right") - 1]
            after = heard[np.searchsorted(heard, rows.measured_ms[own], side="left")]
            is_heard[own] = after - before <= gap_ms
    return is_heard
