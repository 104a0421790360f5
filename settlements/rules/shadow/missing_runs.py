"""SCED runs for which a Resource has no row, so that the row before stands in for them."""

import numpy as np
from numpy.typing import NDArray

from settlements.rules.shadow.inputs import Runs
from settlements.rules.shadow.market import Market
from settlements.rules.shadow.steps import SCED_RUN_MS, Instants, Pieces, Steps, picked

SAME_RUN_MS = 30_000  # two reports may stamp one run a little apart
LONGEST_RUN_MS = SCED_RUN_MS * 3 // 2


def _priced_without_a_row(given: Runs, runs: Steps, market: Market) -> Instants:
    """The runs that the prices show, in the time of a row from SCED's file that is not theirs."""
    priced = market.priced_runs_ms
    earlier, later = (np.searchsorted(runs.starts, priced + slack) for slack in (-SAME_RUN_MS, SAME_RUN_MS))
    rows = runs.rows_at(priced)
    missing: Instants = priced[(earlier == later) & (rows >= 0) & (picked(given.is_telemetered, rows) != 1)]
    return missing


def stand_ins(given: Runs, market: Market) -> list[tuple[str, ...]]:
    """For each interval, what its lines say of runs that are known to be missing."""
    runs = Steps(given.at_ms)
    missing = _priced_without_a_row(given, runs, market)
    if not missing.size:
        return [()] * len(market.starts)
    every = Steps(np.union1d(runs.starts, missing).tolist())
    pieces = Pieces(market.edges, every)
    shares = pieces.share(np.isin(picked(every.starts, every.rows_at(pieces.starts)), missing))
    return [("missing_run",) if share else () for share in shares.tolist()]


def is_beside_a_hole(given: Runs, market: Market) -> NDArray[np.bool_]:
    """For each row, whether a run may be missing just before or after it, by the prices or by the time between."""
    runs = Steps(given.at_ms)
    is_before = np.diff(runs.starts, append=runs.starts[-1:]) > LONGEST_RUN_MS
    is_before[runs.rows_at(_priced_without_a_row(given, runs, market))] = True
    is_beside = is_before.copy()
    is_beside[1:] |= is_before[:-1]
    return is_beside
