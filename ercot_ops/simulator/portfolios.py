"""A zonal QSE, which runs its own units to its schedule and its instructions. Zonal Protocols 6.10.5.3."""

from collections import defaultdict

from capacity_monitor.rules.fleet import Mask
from ercot_ops.simulator.ramps import Level

HEADROOM_MW = 50  # that each leaves above its schedule, to bid as Balancing Energy
RAMP_SECONDS = 600  # half of it before the Settlement Interval, 6.5.2(17)


class Portfolio:
    def __init__(self, units: Mask, *, schedule_mw: float) -> None:
        self.units = units
        self.schedule = Level(schedule_mw)
        self._balancing: defaultdict[str, Level] = defaultdict(Level)  # by zone

    def follow_schedule(self, mw: float, *, interval_start: float) -> None:
        self.schedule.ramp_to(mw, start=interval_start - RAMP_SECONDS / 2, seconds=RAMP_SECONDS)

    def balance(self, zone: str, mw: float, *, interval_start: float) -> None:
        self._balancing[zone].ramp_to(mw, start=interval_start - RAMP_SECONDS / 2, seconds=RAMP_SECONDS)

    def finish_ramps(self) -> None:
        for level in (self.schedule, *self._balancing.values()):
            level.finish()

    def target_mw(self, time: float) -> float:
        return self.schedule.at(time) + sum(level.at(time) for level in self._balancing.values())
