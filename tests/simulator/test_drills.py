"""Each drill on the whole simulated fleet, through the product's own operations, on a simulated clock."""

import re
from datetime import timedelta

import msgspec
import pytest
from django.utils import timezone

from capacity_monitor.models import Alarm
from capacity_monitor.operations.snapshots import refresh
from capacity_monitor.operations.telemetry import receive_telemetry
from deployments.operations.watch import watch
from ercot_ops.core.operations.accounts import create_user
from ercot_ops.core.operations.parameters import choose_rulebook
from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.simulator import market, scenario, seeding, zonal
from ercot_ops.simulator.drills import DRILLS
from ercot_ops.simulator.fleet import PORTAL_QSE, PORTFOLIO_QSES
from settlements.operations.scoring import score_due
from tests.cast import NOW, Api
from tests.zonal.conftest import turn_on

pytestmark = pytest.mark.one_database


class Room:
    def __init__(self, clock, drill, rulebook="nodal-2014"):
        choose_rulebook(by=None, rulebook=rulebook, first_day=NOW.date(), now=NOW)
        self.clock, self.grid, self.last_instruction = clock, scenario.new_grid(rulebook), 0
        self.qses = seeding.register_fleet(self.grid)
        self.feed = create_user(by=None, username="feed", role="feed")
        self.operator = Api(create_user(by=None, username="operator", role="operator"))
        DRILLS[drill].begin(self.grid)

    def run(self, minutes, step=12):
        for instruction in self.operator.results("instructions/", after=self.last_instruction):
            self.grid.obey(instruction, now=timezone.now())
            self.last_instruction = instruction["id"]
            if instruction["qse"] not in self.grid.deaf_qses:
                self.operator.post(f"instructions/{instruction['id']}/acknowledge/")
        for _ in range(int(minutes * 60 / step)):
            self.clock.shift(step)
            self.grid.advance(step)
            now = timezone.now()
            receive_telemetry(by=self.feed, body=msgspec.json.encode(seeding.whole_scan(self.grid, now)), now=now)
            refresh(now=now)
            watch(now=now)

    def open_the_zonal_section(self):
        admin = create_user(by=None, username="admin", role="admin")
        self.admin = Api(admin)
        self.clock.shift(-HOUR)  # an hour is measured if the section was on when it began
        turn_on(self)
        self.clock.shift(HOUR)
        zonal.seed_portfolios(self.grid, admin=admin, now=NOW)

    def run_unwatched(self, minutes, qses):
        """Only these QSEs report, and only the scoring runs, which is many times quicker."""
        self.run(0)
        for _ in range(minutes * 3):
            self.clock.shift(20)
            self.grid.advance(20)
            by_qse = self.grid.rows_by_qse()
            rows = [row for qse in qses for row in by_qse[qse]]
            scan = {"measured_at": timezone.now(), "system": self.grid.system_points(), "resources": rows}
            receive_telemetry(by=self.feed, body=msgspec.json.encode(scan), now=timezone.now())
        refresh(now=timezone.now())
        score_due(now=timezone.now())

    def sce(self, qse):
        rows = self.operator.results(f"zonal/sce/{qse}/", day="2026-08-12")
        return {row["interval_start"][11:16]: row["sce_mw"] for row in rows}

    def decide(self, route, **body):
        reply = self.operator.post(f"{route}/", {"reason": "A drill", **body})
        assert reply.status_code == 201, reply.content

    def work_the_peak(self):
        self.run(2)
        self.decide(
            "non-spin/deployments", resources=[r["resource"] for r in self.operator.results("non-spin/resources/")]
        )
        self.run(0.2)
        self.decide("rrs/releases", mw=500)
        self.run(11, step=20)

    @property
    def raised(self):
        return sorted(Alarm.objects.filter(is_pending=False).values_list("kind", flat=True))

    @property
    def debrief(self):
        return {step["action"]: step for step in self.operator.results("shift-log/debrief/")}


@pytest.fixture
def room(db, clock):
    return lambda drill: Room(clock, drill)


def test_a_normal_hour_raises_no_alarm(room):
    quiet = room("quiet")
    market.seed_market(quiet.grid.units, portal_qse=PORTAL_QSE, now=NOW)
    quiet.run(60, step=20)
    assert (timezone.now() - NOW, quiet.raised) == (timedelta(hours=1), [])


def test_the_summer_peak_is_worked_and_debriefed(room):
    peak = room("summer-peak")
    peak.work_the_peak()
    assert "margin_low" in peak.raised
    assert not {"clock_missed", "instruction_unacknowledged"} & set(peak.raised)
    assert 0 < peak.debrief["Deploy Non-Spin"]["delay_seconds"] < 90
    assert peak.debrief["Release RRS"]["delay_seconds"] == 0
    assert peak.debrief["Declare Advisory"]["taken_at"] is None


def test_a_large_unit_trip_raises_fewer_than_ten_alarms_in_ten_minutes(room):
    trip = room("unit-trip")
    trip.run(10.5, step=4)
    assert {"frequency_event", "relay_trip"} <= set(trip.raised)
    assert len(trip.raised) < 10


def test_the_winter_storm_calls_for_an_eea_and_for_loads(room):
    storm = room("winter-storm")
    storm.run(19)
    assert {"Declare Advisory", "Declare Watch", "Declare EEA 1", "Deploy Non-Spin"} <= set(storm.debrief)
    storm.decide("grid-conditions", level="eea1")
    storm.decide("rrs/load-deployments", mw=600)
    storm.run(8, step=20)
    responses = storm.operator.results("instructions/responses/")
    assert sum(row["responded_mw"] for row in responses) == pytest.approx(600, abs=1)


def test_a_lost_link_is_one_alarm_that_clears_when_it_returns(room):
    link = room("lost-link")
    link.run(6)
    assert [(a["kind"], a["subject"], a["state"]) for a in link.operator.results("alarms/")] == [
        ("telemetry_stale", link.grid.largest_rrs_qse, "cleared_unacknowledged")
    ]


def test_a_faulty_rtu_is_one_alarm_and_does_not_stop_the_release_that_is_due(room):
    faulty = room("faulty-rtu")
    faulty.run(2)
    monitor = faulty.operator.get("monitor/").json()
    assert (monitor["quality"], monitor["suspect_count"], monitor["stale"]["resource_count"]) == ("good", 2, 2)
    assert monitor["margin_mw"] <= 200

    faulty.work_the_peak()
    about_telemetry = [alarm for alarm in faulty.operator.results("alarms/") if "telemetry" in alarm["kind"]]
    assert [(alarm["kind"], alarm["subject"], alarm["state"]) for alarm in about_telemetry] == [
        ("telemetry_suspect", faulty.grid.largest_rrs_qse, "cleared_unacknowledged")
    ]


def test_a_qse_that_does_not_respond_is_named_and_alone_fails(room):
    deaf = room("no-response")
    deaf.work_the_peak()
    assert {"clock_missed", "instruction_unacknowledged"} <= set(deaf.raised)
    overdue = {row["qse"] for row in deaf.operator.results("instructions/responses/") if row["state"] == "overdue"}
    assert overdue == deaf.grid.deaf_qses

    deaf.run(15, step=20)
    score_due(now=timezone.now())
    assert {event["qse"] for event in deaf.operator.results("events/", result="failed")} == overdue
    assert len(deaf.operator.results("events/", result="passed")) > 20
    reportable = [finding for finding in deaf.operator.results("compliance/") if finding["is_reportable"]]
    assert {finding["qse"] for finding in reportable} == overdue
    assert "did not show its schedules lowered by" in str(reportable)


def test_a_qse_that_obeys_its_test_passes_with_no_sce_and_one_that_ignores_it_fails(room):
    drill = room("qualification-test")
    drill.open_the_zonal_section()
    drill.run_unwatched(3, PORTFOLIO_QSES)
    for name in re.findall(r"\w+_\w+", DRILLS["qualification-test"].brief):
        now = timezone.now().isoformat()
        drill.decide("qualification-tests", resource=name, service="rrs", mw=10, window_starts_at=now, planned_at=now)
    score_due(now=timezone.now())
    drill.run_unwatched(32, PORTFOLIO_QSES)

    results = {test["qse"]: test["state"] for test in drill.operator.results("qualification-tests/")}
    assert results == {"QCALI2": "passed", "QCENI2": "failed"}
    assert max(map(abs, drill.sce("QCALI2").values())) < 2
    assert drill.sce("QCENI2")["21:50"] == pytest.approx(-10, abs=2)


def test_a_qse_that_obeys_balancing_energy_has_no_sce_and_one_that_ignores_it_is_short(room):
    drill = room("balancing")
    drill.open_the_zonal_section()
    drill.decide("zonal/deployments", zone="NORTH", need_mw=80)
    drill.run_unwatched(31, PORTFOLIO_QSES)

    obeying, deaf = drill.sce("QCALI2"), drill.sce("QCENI2")
    assert len(obeying) == 5  # the first minute has too little telemetry
    assert max(map(abs, obeying.values())) < 2
    # Its 40 MW ramp in from 21:40 to 21:50.
    assert [deaf[time] for time in ("21:35", "21:40", "21:45", "21:50")] == pytest.approx([0, -10, -30, -40], abs=2)


def test_there_are_no_drills_outside_the_demo(cast):
    assert cast.browser("operator").post("/demo/drills/", {"drill": "unit-trip"}).status_code == 404


def test_todays_peak_calls_for_non_spin_and_then_loads(db, clock):
    peak = Room(clock, "summer-peak", "rtc-2025")
    peak.grid.wanted_shift_mw = 500
    peak.run(10, step=20)
    assert "loads_permitted" in peak.raised
    peak.decide("non-spin/deployments", resources=[r["resource"] for r in peak.operator.results("non-spin/resources/")])
    peak.decide("rrs/load-deployments", mw=300)
    peak.run(8, step=20)
    rows = [row for row in peak.operator.results("instructions/responses/") if row["is_from_loads"]]
    assert ({row["service"] for row in rows}, {row["state"] for row in rows}) == ({"ecrs", "rrs"}, {"responded"})
