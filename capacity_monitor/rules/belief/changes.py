"""What newly believed rows change in a Resource's past: how large it has been, and when it came on-line."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from capacity_monitor.rules import frames, groups
from capacity_monitor.rules.belief.suspicion import size_shown
from capacity_monitor.rules.fleet import Fleet, Mask, newest

_POINTS = ("kind", "status", "hsl_mw", "lsl_mw", "mpc_mw", "lpc_mw")
_CARRYING = ("status", "rrs_mw", "non_spin_mw", "ecrs_mw")

LONG_BACKLOG_MS = 60_000
BACKLOG_STEP_MS = 10_000


@dataclass(frozen=True)
class Timeline:
    """Each Resource's row in the last state, followed by its newer ones in order of time."""

    rows: Fleet
    is_new: Mask

    @classmethod
    def of(
        cls, before: frames.Packed, arrivals: Sequence[frames.Packed], points: Collection[str] | None = _POINTS
    ) -> "Timeline":
        rows = frames.unpack(frames.joined([before, *arrivals]), only=points)
        known_until = np.zeros(rows.ids.max(initial=0) + 1, np.int64)
        known_until[before.ids] = before.measured_ms
        order = np.lexsort((rows.measured_ms, rows.ids))  # stable, so arrival breaks ties
        order = order[rows.measured_ms[order] >= known_until[rows.ids[order]]]
        return cls(rows.where(order), order >= len(before.ids))

    @property
    def _follows_own_row(self) -> Mask:
        return np.equal(np.diff(self.rows.ids, prepend=-1), 0)

    def sizes_grown(self) -> list[tuple[int, float]]:
        """The Resource id and size of each new row that shows a larger one than the row before it."""
        sizes = size_shown(self.rows)
        is_no_larger = self._follows_own_row & (sizes <= np.roll(sizes, 1))
        grown = self.is_new & ~np.isnan(sizes) & ~is_no_larger
        return list(zip(self.rows.ids[grown].tolist(), sizes[grown].tolist(), strict=True))

    def starts(self) -> dict[int, int]:
        """By Resource id, when a unit last came on-line, at any output."""
        is_on_line = groups.on_line_generation(self.rows)
        was_on_line = self._follows_own_row & np.roll(is_on_line, 1)
        started = self.is_new & is_on_line & ~was_on_line
        return dict(zip(self.rows.ids[started].tolist(), self.rows.measured_ms[started].tolist(), strict=True))

    def changes_in_what_is_carried(self) -> Iterator[tuple[int, Fleet]]:
        """The fleet as it stood after each such change, at most once in a step."""
        differs = np.any([self.rows[point] != np.roll(self.rows[point], 1) for point in _CARRYING], axis=0)
        instants = np.unique(self.rows.measured_ms[self.is_new & differs & self._follows_own_row]).tolist()
        for at in {at // BACKLOG_STEP_MS: at for at in instants}.values():
            by_then = self.rows.where(~self.is_new | (self.rows.measured_ms <= at))
            yield at, by_then.where(newest(by_then.ids, by_then.measured_ms))


@dataclass(frozen=True)
class Backlog:
    """The rows that one snapshot takes in. After an outage they may cover hours, of which it shows only the end."""

    before: frames.Packed
    arrivals: Sequence[frames.Packed]

    def passed_through(self) -> Iterator[tuple[int, Fleet]]:
        instants = np.concatenate([np.empty(0, np.int64), *(each.measured_ms for each in self.arrivals)])
        if len(instants) and np.ptp(instants) >= LONG_BACKLOG_MS:
            yield from Timeline.of(self.before, self.arrivals, points=None).changes_in_what_is_carried()
