"""Who is on the simulated grid. Each QSE but QBRAVO submits COPs."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

CENTRAL = ZoneInfo("America/Chicago")
HOUR, QUARTER = timedelta(hours=1), timedelta(minutes=15)
NODAL, RTC = "nodal-2014", "rtc-2025"

ZONAL, OBEYING, IGNORING = "QZONAL", "QOBEYS", "QIGNORES"
PORTFOLIOS = (ZONAL, OBEYING, IGNORING)
QSES = ("QALPHA", "QBRAVO", *PORTFOLIOS)
WITH_COPS = ("QALPHA", *PORTFOLIOS)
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


_UNGOVERNED = {"lacks_frequency_response": True}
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
    Unit("SWING_O", OBEYING, "generation", "ON", 500, 100, "rrs", 0),
    Unit("STEAM_O", OBEYING, "generation", "ON", 300, 50, "rrs", 100),
    Unit("PEAKER_O", OBEYING, "generation", "OFFNS", 60, 10, "non_spin", 60, _UNGOVERNED),
    Unit("HYDRO_O", OBEYING, "generation", "ON", 130, 10, "rrs", 0, _UNGOVERNED),
    Unit("STEAM_I", IGNORING, "generation", "ON", 300, 50, "rrs", 80),
    Unit("PEAKER_I", IGNORING, "generation", "OFFNS", 50, 10, "non_spin", 50),
]
UNITS = {unit.name: unit for unit in _FLEET}
ERRATIC = {name: unit for name, unit in UNITS.items() if unit.first_qse not in (OBEYING, IGNORING)}
TRAIN = [unit.name for unit in _FLEET if unit.train]


def hour_of(instant):
    return instant.replace(minute=0, second=0, microsecond=0)


def quarter_of(instant):
    return instant.replace(minute=instant.minute // 15 * 15, second=0, microsecond=0)


def day_of(instant):
    return instant.astimezone(CENTRAL).date().isoformat()


def hours_of(day):
    first = datetime.combine(date.fromisoformat(day), time(), CENTRAL).astimezone(UTC)
    return [first + count * HOUR for count in range(25) if day_of(first + count * HOUR) == day]


def status_under(rulebook, status):
    if rulebook == NODAL:
        return status
    return {"ONREG": "ON", "OFFNS": "OFF", "ONRL": "ONL", "ONCLR": "ONL"}.get(status, status)
