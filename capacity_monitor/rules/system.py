"""The points that describe the whole grid, and the load ramp that follows from them."""

from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np

NOMINAL_HZ = 60
LONGEST_RUN_MINUTES = 60
RAMP_WINDOW_MS = 5 * 60_000
WILD_STEP_SHARE, WILD_STEP_MW = 0.1, 1000  # no grid's load moves by more than both from one reading to the next
SHORTEST_TREND_MS = 30_000  # over less than this, a slope is mostly noise

Amount = Annotated[float, msgspec.Meta(ge=0, le=1_000_000)]
Signed = Annotated[float, msgspec.Meta(ge=-1_000_000, le=1_000_000)]


class SystemPoints(msgspec.Struct, forbid_unknown_fields=True, frozen=True):
    """Sent by a feed. Each post replaces all of these."""

    load_mw: Amount | None = None
    load_ramp_5min_mw: Signed | None = None
    frequency_hz: Annotated[float, msgspec.Meta(ge=45, le=75)] | None = None
    reg_up_deployed_mw: Amount | None = None
    reg_down_deployed_mw: Amount | None = None


class SystemState(msgspec.Struct, frozen=True):
    measured_ms: int | None = None
    points: SystemPoints = SystemPoints()
    recent_loads: Sequence[tuple[int, float]] = ()  # kept only while the feed gives no ramp
    minute_sum_hz: float = 0  # of the clock minute under way
    minute_count: int = 0
    low_minutes_hz: Sequence[float] = ()  # the means of the last unbroken run of clock minutes under 60 Hz

    def after(self, points: SystemPoints, measured_ms: int) -> "SystemState":
        if self.measured_ms is not None and measured_ms < self.measured_ms:
            return self
        known = [*self.recent_loads]
        if not known and self.measured_ms is not None and self.points.load_mw is not None:
            known = [(self.measured_ms, self.points.load_mw)]
        loads = [(at, mw) for at, mw in known if measured_ms - RAMP_WINDOW_MS <= at < measured_ms]
        if points.load_mw is not None:
            if loads and _is_wild_step(loads[-1][1], points.load_mw):
                loads = []  # one of the two is wrong, and a trend through it would be too
            loads.append((measured_ms, points.load_mw))
        recent = loads if points.load_ramp_5min_mw is None else ()
        return SystemState(measured_ms, points, recent, *self._clock_minutes(points.frequency_hz, measured_ms))

    def _clock_minutes(self, frequency_hz: float | None, measured_ms: int) -> tuple[float, int, Sequence[float]]:
        total, count, run = self.minute_sum_hz, self.minute_count, self.low_minutes_hz
        if minutes_on := measured_ms // 60_000 - (self.measured_ms or 0) // 60_000:
            is_low = minutes_on == 1 and count and total / count < NOMINAL_HZ  # a minute with no data breaks the run
            total, count, run = 0, 0, [*run, round(total / count, 4)][-LONGEST_RUN_MINUTES:] if is_low else ()
        return total + (frequency_hz or 0), count + (frequency_hz is not None), run

    @property
    def load_ramp_5min_mw(self) -> float | None:
        """The feed's own figure, or else the least-squares trend of the last five minutes of load."""
        if self.points.load_ramp_5min_mw is not None:
            return self.points.load_ramp_5min_mw
        if not self.recent_loads or self.recent_loads[-1][0] - self.recent_loads[0][0] < SHORTEST_TREND_MS:
            return None
        times, loads = np.array(self.recent_loads).T
        return float(np.polyfit((times - times[0]) / RAMP_WINDOW_MS, loads, 1)[0])


def _is_wild_step(before_mw: float, after_mw: float) -> bool:
    return abs(after_mw - before_mw) > max(WILD_STEP_SHARE * min(before_mw, after_mw), WILD_STEP_MW)
