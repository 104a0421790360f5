"""Levels that move by straight ramps. Times are the simulated grid's, in seconds."""

from typing import NamedTuple


class _Ramp(NamedTuple):
    mw: float
    start: float
    seconds: float


class Level:
    """Ramps that overlap add up, as instructions do. Zonal Protocols 6.10.5.6."""

    def __init__(self, mw: float = 0) -> None:
        self.final_mw = mw
        self._ramps: list[_Ramp] = []

    def ramp_to(self, mw: float, *, start: float, seconds: float) -> None:
        if mw != self.final_mw:
            self._ramps.append(_Ramp(mw - self.final_mw, start, seconds))
            self.final_mw = mw

    def at(self, time: float) -> float:
        still_to_come = 0.0
        for ramp in self._ramps:
            done = min(max((time - ramp.start) / ramp.seconds, 0), 1)
            still_to_come += ramp.mw * (1 - done)
        return self.final_mw - still_to_come

    def finish(self) -> None:
        self._ramps.clear()
