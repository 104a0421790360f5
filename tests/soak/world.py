"""The simulated week's clock, gateways and worker. The product and the model are told the same things."""

from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import product
from random import Random
from typing import NamedTuple

from capacity_monitor.operations.snapshots import prune_frames, refresh
from capacity_monitor.operations.trends import roll_up
from deployments.operations.regulation import run_cycle
from deployments.operations.watch import watch
from ercot_ops.core.operations import accounts
from ercot_ops.market.models import QSE
from settlements.operations.retention import thin_history
from settlements.operations.scoring import score_due
from tests.soak import fleet
from tests.soak.fleet import ERRATIC, HOUR, OBEYING, QSES, QUARTER, UNITS, day_of, hour_of
from tests.soak.journal import Journal, JournalledApi
from tests.soak.market import Market
from tests.soak.model_ledger import Ledger
from tests.soak.model_monitor import Monitor, Sample
from tests.soak.plants import Grid
from tests.soak.portfolios import SCAN, Ignoring, Obeying

CHANGES_OF_CLOCKS = (datetime(2027, 3, 14, 8, tzinfo=UTC), datetime(2026, 11, 1, 7, tzinfo=UTC))
WEEK = timedelta(days=7)
HISTORY_KEPT = timedelta(days=3)  # so that retention has work to do within the week
LONGEST_CATCH_UP = timedelta(minutes=45)


class Tested(NamedTuple):
    service: str
    mw: float
    start: datetime
    end: datetime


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
        self.portfolios = {each.qse: each for each in (Obeying(self), Ignoring(self))}
        self.market, self.journal = Market(self), Journal()
        self.tests = defaultdict(list)  # those that have started, by QSE
        self.next_test_at = dict.fromkeys(self.portfolios, self.now + HOUR)
        self.balancing = defaultdict(list)  # by QSE, the start and the MW of each change
        self.frequencies = []  # each instant and value that was sent
        self.grid_level, self._last_instruction, self._quiet_steps = "normal", 0, []
        self.diary, self.met = [], Counter()
        self._last_sent, self._fell_at = {}, None
        clock.move_to(self.now)
        self._register()
        self.journal.forget()

    def note(self, kind, detail=""):
        self.met[kind] += 1
        self.diary.append(f"{self.now:%m-%d %H:%M:%S}Z {kind} {detail}")

    def get(self, route, *, by=None, **query):
        reply = (by or self.operator).get(route, **query)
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
            user = accounts.create_user(by=None, username=name, password=None, role=role, **fields)
            return JournalledApi(user, self.journal)

        for role in ("admin", "supervisor", "operator", "analyst", "feed"):
            setattr(self, role, client(role, role))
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
            self.admin, "qses/", [{"code": code, "name": code, "is_zonal": code in fleet.PORTFOLIOS} for code in QSES]
        )
        resources = [
            {"name": name, "qse": unit.first_qse, "kind": unit.kind, "ramp_mw_per_min": 20, **unit.registered}
            for name, unit in UNITS.items()
        ]
        self.submit(self.admin, "resources/", resources)
        for qse, service in product(self.portfolios, ("rrs", "non_spin")):  # a test would qualify only its own unit
            self.submit(self.admin, "qualifications/", {"qse": qse, "service": service, "start_date": "2026-01-01"})
        self.qses = {qse.code: client(qse.code, "qse", qse=qse) for qse in QSE.objects.filter(code__in=QSES)}

    def pass_time(self, length):
        if not self.has_worker and hour_of(self.now + length) > self.now and self.ledger.standing():
            self.met["hour turned with no worker"] += 1
        self.now += length
        self.clock.move_to(self.now)
        self.ledger.advance(self.now)

    def plan_ahead(self):
        """Each QSE plans a day or so at a time, and submits what it is in the habit of submitting."""
        self.market.post_days_ahead()
        if self.planned_until > self.now + 14 * HOUR:
            return
        hours = [self.planned_until + count * HOUR for count in range(24)]
        self.planned_until += 24 * HOUR
        for name, unit in UNITS.items():
            # With no COP to go by, a fall would date from a row in a backlog, and the model never goes back.
            may_change = name in ERRATIC or self.rulebook == fleet.NODAL
            for hour in hours:
                before_mw = self.plan.get((name, hour - HOUR), unit.service_mw)
                self.plan[name, hour] = self.some_of(unit) if may_change and self.random.random() < 0.25 else before_mw
        for qse in fleet.WITH_COPS:
            names = [name for name in UNITS if self.ledger.qse_of[name] == qse]
            self.submit_cops(qse, {(name, hour): self.plan[name, hour] for name in names for hour in hours})
        starts = [{"interval_start": hour.isoformat()} for hour in hours]
        quarters = [hour + count * QUARTER for hour in hours for count in range(4)]
        self.market.post_schedule(fleet.ZONAL, dict.fromkeys(quarters, fleet.ZONAL_SCHEDULE_MW))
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
            if qse in self.portfolios:
                continue
            left_mw = self.ledger.released_to(qse)
            for name in self.ledger.carriers(qse):
                plant = self.grid.plants[name]
                if plant.unit.service == "rrs" and plant.is_running and not self.grid.has("deaf", name):
                    plant.deployed_mw = min(left_mw, plant.carried_mw)
                    left_mw -= plant.deployed_mw

    def send_telemetry(self):
        samples, sent = [], {}
        for name in ERRATIC:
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
        if system:
            self.frequencies.append((self.now, system["frequency_hz"]))
        for qse, portfolio in self.portfolios.items():
            if not self.grid.has("dead link", qse):
                samples += [Sample(instant, row, qse) for instant, rows in portfolio.scans() for row in rows]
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
        self.journal.do(partial(refresh, now=self.now))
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
            self.journal.do(partial(each, now=self.now))
        if self.is_quiet:
            self._quiet_steps.append(self.now)

    @property
    def is_quiet(self):
        """Whether the worker has seen every row of the two portfolios."""
        return self.has_worker and not any(self.grid.has("dead link", qse) for qse in self.portfolios)

    def first_quiet_step_after(self, instant):
        return next((step for step in self._quiet_steps if step > instant), self.now)

    def take_instructions(self):
        """Tests and Balancing Energy, of which the ledger knows nothing."""
        for instruction in self.rows("instructions/", after=self._last_instruction):
            self._last_instruction = instruction["id"]
            qse, start = instruction["qse"], datetime.fromisoformat(instruction["begins_at"])
            if instruction["action"] == "balance":
                before_mw = sum(mw for _, mw in self.balancing[qse])
                self.balancing[qse].append((start, instruction["level_mw"] - before_mw))
            if instruction["action"] == "test":
                end = start + timedelta(minutes=instruction["duration_minutes"])
                self.tests[qse].append(Tested(instruction["service"], instruction["mw"], start, end))
                if qse == OBEYING:
                    self.journal.do(partial(self._acknowledge_test, start))

    def _acknowledge_test(self, start):
        obeying = self.qses[OBEYING]
        for instruction in self.rows("instructions/", by=obeying, start=start.isoformat()):
            if instruction["action"] == "test":
                assert obeying.post(f"instructions/{instruction['id']}/acknowledge/").status_code == 200
