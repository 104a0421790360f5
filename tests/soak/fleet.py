"""Who is on the simulated grid. QALPHA and QZONAL submit COPs; QBRAVO submits none."""

from dataclasses import dataclass, field
from datetime import timedelta

HOUR = timedelta(hours=1)
NODAL, RTC = "nodal-2014", "rtc-2025"

QSES = ("QALPHA", "QBRAVO", "QZONAL")
WITH_COPS = ("QALPHA", "QZONAL")
ZONAL = "QZONAL"
ZONAL_SCHEDULE_MW = 1500
OUTPUT_SCHEDULE_MW = 200


@dataclass(frozen=True)
class Unit:
    name: str
    first_qse: str
    kind: str
    status: str  # when it is neither tripped nor deployed, under nodal-2014
    high_mw: float
    low_mw: float
    service: str
    service_mw: float  # the most that it ever carries
    registered: dict = field(default_factory=dict)

    @property
    def is_generator(self):
        return self.kind == "generation"

    @property
    def train(self):
        return self.registered.get("combined_cycle_train")


_FLEET = [
    Unit("STEAM_A", "QALPHA", "generation", "ONREG", 2000, 500, "rrs", 300, {"rating_mw": 2000}),
    Unit("STEAM_B", "QBRAVO", "generation", "ON", 2000, 500, "rrs", 340),
    Unit("STEAM_Z", "QZONAL", "generation", "ON", 2000, 500, "rrs", 260),
    Unit("HYDRO", "QALPHA", "generation", "ON", 400, 40, "rrs", 70),
    Unit("CC_1X1", "QBRAVO", "generation", "ON", 600, 200, "rrs", 60, {"combined_cycle_train": "CC"}),
    Unit("CC_2X1", "QBRAVO", "generation", "ON", 1200, 400, "rrs", 120, {"combined_cycle_train": "CC"}),
    Unit("PEAKER_B", "QBRAVO", "generation", "OFFNS", 90, 20, "non_spin", 90, {"minimum_run_minutes": 120}),
    Unit("PEAKER_Z", "QZONAL", "generation", "OFFNS", 120, 30, "non_spin", 110, {"minimum_run_minutes": 240}),
    Unit("COGEN", "QALPHA", "generation", "ONOS", 400, 100, "non_spin", 80, {"rating_mw": 400}),
    Unit("SMELTER", "QALPHA", "load", "ONRL", 1100, 50, "rrs", 900, {"rating_mw": 1100}),
    Unit("MILL", "QBRAVO", "load", "ONRL", 900, 20, "rrs", 700, {"is_block_load": True}),
    Unit("PUMPS", "QZONAL", "load", "ONRL", 100, 10, "non_spin", 60),
    Unit("MINER", "QBRAVO", "controllable_load", "ONCLR", 300, 30, "rrs", 100),
]
UNITS = {unit.name: unit for unit in _FLEET}
TRAIN = [unit.name for unit in _FLEET if unit.train]


def hour_of(instant):
    return instant.replace(minute=0, second=0, microsecond=0)


def status_under(rulebook, status):
    if rulebook == NODAL:
        return status
    return {"ONREG": "ON", "OFFNS": "OFF", "ONRL": "ONL", "ONCLR": "ONL"}.get(status, status)
