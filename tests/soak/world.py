"""The simulated week's clock, gateways and worker. The product and the model are told the same things."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from random import Random
from zoneinfo import ZoneInfo

from capacity_monitor.operations.snapshots import prune_frames, refresh
from capacity_monitor.operations.trends import roll_up
from deployments.operations.regulation import run_cycle
from deployments.operations.watch import watch
from ercot_ops.core.operations import accounts
from ercot_ops.market.models import QSE
from settlements.operations.retention import thin_history
from settlements.operations.scoring import score_due
from tests.cast import Api
from tests.soak import fleet
from tests.soak.fleet import HOUR, QSES, UNITS, hour_of
from tests.soak.model_ledger import Ledger
from tests.soak.model_monitor import Monitor, Sample
from tests.soak.plants import Grid

CENTRAL = ZoneInfo("America/Chicago")
CHANGES_OF_CLOCKS = (datetime(2027, 3, 14, 8, tzinfo=UTC), datetime(2026, 11, 1, 7, tzinfo=UTC))
WEEK = timedelta(days=7)
HISTORY_KEPT = timedelta(days=3)  # so that retention has work to do within the week
SCAN = timedelta(seconds=30)
LONGEST_CATCH_UP = timedelta(minutes=45)


def day_of(instant):
    return instant.astimezone(CENTRAL).date().isoformat()


class World:
    def __init__(self, seed, clock):
        self.random, self.clock = Random(seed), clock
        self.rulebook = fleet.RTC if seed % 5 == 4 else fleet.NODAL
        self.change_of_clocks = CHANGES_OF_CLOCKS[seed % 2]
        self.now = self.start = self.change_of_clocks - timedelta(minutes=self.random.randrange(2 * 1440, 5 * 1440))
        self.grid = Grid(self.random, self.rulebook)
        self.monitor = Monitor(self.rulebook)
        self.ledger = Ledger(self.monitor, self.now)
        self.plan = {}  # the MW that each plant will really carry, by name and hour
        self.planned_until = hour_of(self.now)
        self.levels = {}  # what must stand after each of the operator's instructions, by its id
        self.deployment_ids = []
        self.cop_changed_at = {}
        self.relay_trips = set()  # each load and instant at which it was off on its relay
        self.diary, self.met = [], Counter()
        self._last_sent, self._fell_at = {}, None
        clock.move_to(self.now)
        self._register()

    def note(self, kind, detail=""):
        self.met[kind] += 1
        self.diary.append(f"{self.now:%m-%d %H:%M:%S}Z {kind} {detail}")

    def get(self, route, **query):
        reply = self.operator.get(route, **query)
        assert reply.status_code == 200, (route, reply.content)
        return reply.json()

    def rows(self, route, **query):
        page = self.get(route, limit=5000, **query)
        assert page["next"] is None, route
        return page["results"]

    def submit(self, api, route, body):
        reply = api.post(route, body)
        assert reply.status_code == 201, (route, reply.content)

    def _register(self):
        def client(name, role, **fields):
            return Api(accounts.create_user(by=None, username=name, password=None, role=role, **fields))

        self.admin, self.operator, self.feed = (client(role, role) for role in ("admin", "operator", "feed"))
        self.submit(self.admin, "rulebook/choices/", {"rulebook": self.rulebook, "first_day": day_of(self.now)})
        kept_days = HISTORY_KEPT.days
        for key, value in {
            "zonal_services": 1,
            "keep_snapshots_days": kept_days,
            "keep_samples_days": kept_days,
        }.items():
            self.submit(self.admin, "parameters/changes/", {"key": key, "value": value, "citation": "A test"})
        self.submit(self.admin, "zonal/zones/", {"code": "NORTH"})
        self.submit(
            self.admin, "qses/", [{"code": code, "name": code, "is_zonal": code == fleet.ZONAL} for code in QSES]
        )
        resources = [
            {"name": name, "qse": unit.first_qse, "kind": unit.kind, "ramp_mw_per_min": 20, **unit.registered}
            for name, unit in UNITS.items()
        ]
        self.submit(self.admin, "resources/", resources)
        self.qses = {qse.code: client(qse.code, "qse", qse=qse) for qse in QSE.objects.filter(code__in=QSES)}

    def pass_time(self, length):
        if not self.has_worker and hour_of(self.now + length) > self.now and self.ledger.standing():
            self.met["hour turned with no worker"] += 1
        self.now += length
        self.clock.move_to(self.now)
        self.ledger.advance(self.now)

    def plan_ahead(self):
        """Each QSE plans a day or so at a time, and submits what it is in the habit of submitting."""
        if self.planned_until > self.now + 12 * HOUR:
            return
        hours = [self.planned_until + count * HOUR for count in range(24)]
        self.planned_until += 24 * HOUR
        for name, unit in UNITS.items():
            for hour in hours:
                before_mw = self.plan.get((name, hour - HOUR), unit.service_mw)
                self.plan[name, hour] = self.some_of(unit) if self.random.random() < 0.25 else before_mw
        for qse in fleet.WITH_COPS:
            names = [name for name in UNITS if self.ledger.qse_of[name] == qse]
            self.submit_cops(qse, {(name, hour): self.plan[name, hour] for name in names for hour in hours})
        starts = [{"interval_start": hour.isoformat()} for hour in hours]
        schedule = {"qse": fleet.ZONAL, "zone": "NORTH", "mw": fleet.ZONAL_SCHEDULE_MW}
        quarters = [schedule | {"interval": number} for number in (1, 2, 3, 4)]
        # By staff, because the first hours have closed to the QSE.
        self.submit(self.admin, "zone-schedules/", [start | each for start in starts for each in quarters])
        level = {"resource": "COGEN", "points": [{"minute": 0, "mw": fleet.OUTPUT_SCHEDULE_MW}]}
        self.submit(self.qses["QALPHA"], "output-schedules/", [start | level for start in starts])

    def some_of(self, unit):
        return unit.service_mw * self.random.choice([1, 1, 1, 0.5, 0.5, 0])

    def submit_cops(self, qse, amounts):
        rows = []
        for (name, hour), mw in amounts.items():
            unit = UNITS[name]
            row = {"interval_start": hour.isoformat(), "resource": name, f"{unit.service}_mw": mw}
            row |= {"status": fleet.status_under(self.rulebook, unit.status)}
            rows.append(row | {"hsl_mw": unit.high_mw, "lsl_mw": unit.low_mw})
            self.ledger.cops[qse, name, hour] = mw
        self.submit(self.qses[qse], "cops/", rows)
        self.ledger.hold_to_commitments()

    def run_plants(self):
        """They carry what they planned and do as they were told, unless they are deaf."""
        for name, plant in self.grid.plants.items():
            plant.carried_mw = self.plan[name, hour_of(self.now)]
            # Nothing tells a load that falls for its own reasons while frequency is low from one on its relay.
            has_fallen = self.grid.has("slack", name) or self.grid.has("trip", name)
            if self.grid.has("relay trip", name) or (has_fallen and self.grid.has("low frequency")):
                self.relay_trips.add((name, self.now))
            if not self.grid.has("deaf", name):
                plant.deployed_mw = self.ledger.out_on(name)
        for qse in QSES:
            left_mw = self.ledger.released_to(qse)
            for name in self.ledger.carriers(qse):
                plant = self.grid.plants[name]
                if plant.unit.service == "rrs" and plant.is_running and not self.grid.has("deaf", name):
                    plant.deployed_mw = min(left_mw, plant.carried_mw)
                    left_mw -= plant.deployed_mw

    def send_telemetry(self):
        samples, sent = [], {}
        for name in UNITS:
            if self.grid.has("dead link", name) or self.grid.has("dead link", self.ledger.qse_of[name]):
                continue
            sample = Sample(self.now, self.grid.row(name), self.ledger.qse_of[name])
            if not self.has_worker:
                # The model does not go back through a backlog, so no commitment may change in one.
                held = self.monitor.believed[name]
                if held.qse != sample.qse:
                    continue
                sample.row = held.row
            if self.grid.has("dated ahead", name):
                sample.at += timedelta(seconds=self.random.choice([5, 45, 60, 300]))
            elif self.grid.has("late row", name):
                sample.at -= timedelta(seconds=self.random.choice([7, 25, 200, 4000]))
                held = self.monitor.believed.get(name)
                if held and held.at <= sample.at:
                    sample.row = held.row  # a fall would date from the row's own time, and the model never goes back
            else:
                samples += self._catch_up(name)
                sent[name] = sample
            samples.append(sample)
        self._last_sent = sent
        system = None if self.grid.has("dead link", "system") else self.grid.system()
        rows = [{**sample.row, "measured_at": sample.at.isoformat()} for sample in samples]
        if not rows and not system:
            return
        reply = self.feed.post("telemetry/", {"measured_at": self.now.isoformat(), "resources": rows, "system": system})
        assert reply.status_code == 202, reply.content
        rejected, suspect = self.monitor.receive(samples, system, self.now)
        assert {note["resource"] for note in reply.json()["rejected"]} - {"system"} == rejected, reply.json()
        assert {note["resource"] for note in reply.json()["flagged"]} >= suspect, reply.json()

    def _catch_up(self, name):
        """The scans since the last step, in which nothing changed. Scores and SCE need them."""
        last = self._last_sent.get(name)
        if last is None or self.now - last.at > LONGEST_CATCH_UP:
            return []
        instants = [last.at + count * SCAN for count in range(1, (self.now - last.at) // SCAN + 1)]
        return [Sample(instant, last.row, self.ledger.qse_of[name]) for instant in instants if instant < self.now]

    @property
    def has_worker(self):
        return not self.grid.has("worker down")

    def take_snapshot(self):
        refresh(now=self.now)
        self.monitor.merge()
        changes_before = len(self.ledger.changes)
        self.ledger.hold_to_commitments()
        if len(self.ledger.changes) > changes_before:
            self._fell_at = self.now

    @property
    def has_fresh_fall(self):
        """A fall in telemetry is final after a minute. The model knows no other kind, so that minute is left quiet."""
        return self._fell_at == self.now

    def work(self):
        """Beat keeps no order among its tasks, so neither does this."""
        rounds = [watch, run_cycle, score_due, roll_up, prune_frames, thin_history]
        self.random.shuffle(rounds)
        for each in rounds:
            each(now=self.now)
