"""What the erratic plants really do, and the rows that their gateways make of it."""

from dataclasses import dataclass

from tests.soak.fleet import ERRATIC, NODAL, OUTPUT_SCHEDULE_MW, TRAIN, Unit, status_under

FILL_VALUES = (32767, -32768, 65535, 9999, -9999, 99999)
REGULATION_MW = 40


@dataclass
class Plant:
    unit: Unit
    carried_mw: float = 0
    deployed_mw: float = 0
    is_running: bool = True  # false for the configuration that a train is not in


class Grid:
    def __init__(self, random, rulebook):
        self.random, self.rulebook = random, rulebook
        self.plants = {name: Plant(unit) for name, unit in ERRATIC.items()}
        self.plants[TRAIN[0]].is_running = False
        self.former_configuration = None
        self.spare_share = 0.1  # of each unit's HSL, beyond its reserves
        self._troubles = {}

    def afflict(self, trouble, subject, *, steps):
        """Troubles last for steps and not for minutes, or most would be over before anything saw them."""
        self._troubles[trouble, subject] = steps

    def has(self, trouble, subject="grid"):
        return (trouble, subject) in self._troubles

    def heal(self):
        self._troubles = {key: steps - 1 for key, steps in self._troubles.items() if steps > 1}

    def system(self):
        frequency_hz = 60.0
        if self.has("frequency 0"):
            frequency_hz = 0
        elif self.has("low frequency"):
            frequency_hz = 59.68
        return {"load_mw": 60_000, "load_ramp_5min_mw": 600, "frequency_hz": frequency_hz}

    def row(self, name):
        plant = self.plants[name]
        unit = plant.unit
        points = self._generator(plant) if unit.is_generator else self._load(plant)
        points[f"{unit.service}_mw"] = plant.carried_mw if plant.is_running else 0
        if self.rulebook == NODAL:
            points[f"{unit.service}_schedule_mw"] = max(points[f"{unit.service}_mw"] - plant.deployed_mw, 0)
        status = status_under(self.rulebook, points.pop("status"))
        points = {point: round(mw, 1) for point, mw in points.items()}
        if self.has("kW for MW", name):
            points = {point: mw * 1000 for point, mw in points.items()}
        if self.has("fill value", name):
            limit = "hsl_mw" if unit.is_generator else "mpc_mw"
            points[self.random.choice(["power_mw", limit])] = self.random.choice(FILL_VALUES)
        if unit.kind == "load":
            points["breaker_closed"] = not self.has("relay trip", name)
            points["relay_armed"] = unit.service == "rrs" and not self.has("disarmed", name)
        return {"resource": name, "status": status, **points}

    def _generator(self, plant):
        unit = plant.unit
        limits = {"hsl_mw": unit.high_mw, "lsl_mw": unit.low_mw}
        if self.has("trip", unit.name):  # its services stay in the row, as nobody has yet taken them out
            return {"status": "OUT", "power_mw": 0, **limits}
        if not plant.is_running:
            return {"status": "OFF", "power_mw": 0, **limits}
        if unit.status == "OFFNS" and plant.deployed_mw:
            return {"status": "ON", "power_mw": max(plant.deployed_mw, unit.low_mw), **limits}
        if unit.status == "OFFNS":
            return {"status": "OFFNS", "power_mw": 0, **limits}
        if unit.status == "ONOS":
            return {"status": "ONOS", "power_mw": OUTPUT_SCHEDULE_MW + plant.deployed_mw, **limits}
        regulation_mw = REGULATION_MW if unit.status == "ONREG" else 0
        held_back_mw = max(plant.carried_mw - plant.deployed_mw, 0) + regulation_mw
        power_mw = unit.high_mw * (1 - self.spare_share) - held_back_mw
        return {"status": unit.status, "power_mw": power_mw, "reg_up_mw": regulation_mw, **limits}

    def _load(self, plant):
        unit = plant.unit
        limits = {"mpc_mw": unit.high_mw, "lpc_mw": unit.low_mw}
        if self.has("trip", unit.name):
            return {"status": "OUTL", "power_mw": 0, **limits}
        if self.has("relay trip", unit.name):
            return {"status": unit.status, "power_mw": 0, **limits}
        share = 0.5 if self.has("slack", unit.name) else 0.95
        power_mw = max(unit.high_mw * share - plant.deployed_mw, unit.low_mw)
        return {"status": unit.status, "power_mw": power_mw, **limits}
