"""A grid at the edge of a release, steered through the API over hours and days.

Two 5,000 MW units with 600 MW of RRS each, and a relay load with 1,500 MW, give a margin of 100 MW and a PRC of
2 × (0.98 × 5,000 − 4,350) + 1,500 = 2,600 MW.
"""

from datetime import timedelta

from django.utils import timezone

from ercot_ops.core.rules.market_time import start_of_hour
from tests.market.rows import stored

UNIT = {"status": "ON", "power_mw": 4350, "hsl_mw": 5000, "lsl_mw": 1000, "rrs_mw": 600}
LOAD = {"status": "ONRL", "power_mw": 1600, "mpc_mw": 1700, "lpc_mw": 0, "rrs_mw": 1500}
SMALL_UNIT = {"status": "ON", "power_mw": 250, "hsl_mw": 250, "lsl_mw": 50}
PEAKER = {"status": "OFFNS", "power_mw": 0, "hsl_mw": 90, "lsl_mw": 20, "non_spin_mw": 90}
CALM = {"load_mw": 68_000, "load_ramp_5min_mw": 0, "frequency_hz": 60}


class ControlRoom:
    def __init__(self, cast, clock):
        self.cast, self.clock, self.system = cast, clock, dict(CALM)
        self.rows = {"G1": dict(UNIT), "G2": dict(UNIT), "L1": dict(LOAD)}

    def send(self, **changes):
        """Changes the named Resources for good, and posts every row. None silences one."""
        for name, change in changes.items():
            self.rows[name] = None if change is None else {**(self.rows.get(name) or {}), **change}
        rows = [{"resource": name, **row} for name, row in self.rows.items() if row]
        receipt = self.cast.send_telemetry(rows, system=self.system)
        self.cast.watch()
        return receipt

    def after(self, period, **changes):
        self.clock.shift(period if isinstance(period, timedelta) else timedelta(seconds=period))
        return self.send(**changes)

    def both_units(self, period=4, **change):
        return self.after(period, G1=change, G2=change)

    def register(self, name, kind="generation", qse="QCHARLIE", **fields):
        reply = self.cast.admin.post("resources/", {"name": name, "qse": qse, "kind": kind, **fields})
        assert reply.status_code == 201, reply.content

    def change(self, name, **fields):
        return self.cast.admin.send("PATCH", f"resources/{name}/", fields)

    def plan(self, name, hours_ahead, **fields):
        hour = start_of_hour(timezone.now()) + timedelta(hours=hours_ahead)
        limits = {"status": "ON", "hsl_mw": 5000, "lsl_mw": 0}
        stored(self.cast.analyst, "cops", {"interval_start": hour.isoformat(), "resource": name, **limits, **fields})

    def ask(self, route, **body):
        return self.cast.operator.post(f"{route}/", {"reason": "Reserves", **body})

    def decide(self, route, **body):
        reply = self.ask(route, **body)
        assert reply.status_code == 201, reply.content
        return reply.json()

    def checks(self, **query):
        return self.cast.operator.get("rrs/checks/", **query).json()

    @property
    def options(self):
        return [(option["basis"], option["mw"]) for option in self.checks()["release"]["options"]]

    @property
    def out_and_available(self):
        checks = self.checks()
        return checks["recall"]["outstanding_mw"], checks["release"]["available_mw"]

    @property
    def totals(self):
        monitor = self.cast.monitor()
        return monitor["prc_mw"], monitor["margin_mw"], monitor["quality"]

    @property
    def non_spin(self):
        rows = self.cast.operator.results("non-spin/resources/")
        return {row["resource"]: (row["deployed_mw"], row["undeployed_mw"]) for row in rows}

    @property
    def instructions(self):
        return self.cast.operator.results("instructions/")


def minutes(count):
    return timedelta(minutes=count)


def hours(count):
    return timedelta(hours=count)
