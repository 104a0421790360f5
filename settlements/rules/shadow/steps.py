"""Values that stand from one time stamp to the next, and their means over each Settlement Interval."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Instants = NDArray[np.int64]  # milliseconds since the epoch

INTERVAL_MS = 900_000
SCED_RUN_MS = 300_000
LEAST_COVERAGE = 0.9
LEAST_WEIGHT_MW = 0.001  # so that runs with no award still have a price: Protocols 6.6.3.1 and 6.7.2
_DECIMALS = msgspec.json.Decoder(list[Decimal | None])


class Steps:
    """The times for which each row of a series stands. No next row tells when the last ends, so it lasts a SCED run."""

    def __init__(self, at_ms: Sequence[int], stands_for_ms: int = INTERVAL_MS) -> None:
        self.starts = np.array(at_ms, dtype=np.int64)
        following = np.append(self.starts[1:], self.starts[-1:] + SCED_RUN_MS)
        self.ends = np.minimum(following, self.starts + stands_for_ms)

    def rows_at(self, instants: Instants) -> Instants:
        """The row that stands at each instant, or -1 where none does."""
        rows = np.searchsorted(self.starts, instants, side="right") - 1
        return np.where(instants < np.append(self.ends, 0)[rows], rows, -1)


def picked(values: Sequence[Any] | NDArray[Any] | None, rows: Instants) -> Floats:
    """The value of each row. Row -1, and None, give NaN."""
    if values is None:
        return np.full(len(rows), np.nan)
    return np.append(np.asarray(values, dtype=float), np.nan)[rows]


class Pieces:
    """The intervals, cut wherever one of some series changes, so that all of them are flat in each piece."""

    def __init__(self, edges: Instants, *series: Steps) -> None:
        changes = [times for steps in series for times in (steps.starts, steps.ends)]
        cuts = np.unique(np.concatenate([edges, *changes]).clip(edges[0], edges[-1]))
        self.starts, self._lengths = cuts[:-1], np.diff(cuts)
        self._intervals, self._count = (self.starts - edges[0]) // INTERVAL_MS, len(edges) - 1

    def _total(self, values: NDArray[Any]) -> Floats:
        return np.bincount(self._intervals, self._lengths * values, self._count).astype(float)

    def share(self, holds: NDArray[np.bool_]) -> Floats:
        """For how much of each interval something holds, from 0 to 1."""
        return self._total(holds) / INTERVAL_MS

    def mean(self, values: Floats, *, by_mw: Floats | None = None) -> Floats:
        """For each interval, weighted by time and by `by_mw`. It is NaN where too much of the interval is unknown."""
        weights = np.ones(len(values)) if by_mw is None else np.maximum(LEAST_WEIGHT_MW, by_mw)
        is_known = ~np.isnan(values * weights)
        means = np.full(self._count, np.nan)
        sums, divisors = (self._total(np.where(is_known, each, 0)) for each in (values * weights, weights))
        np.divide(sums, divisors, out=means, where=self.share(is_known) >= LEAST_COVERAGE)
        return means


def decimals(values: Floats) -> list[Decimal | None]:
    """To six places, and None for NaN. Amounts are worked out from these, so a line's inputs give its cents exactly."""
    # JSON writes NaN as null, and is three times as fast as Decimal(repr(value)).
    return _DECIMALS.decode(msgspec.json.encode((values.round(6) + 0.0).tolist()))
