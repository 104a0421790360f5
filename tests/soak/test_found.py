"""Faults that a simulated week found, each in its smallest form."""

from datetime import timedelta

import pytest
from django.utils import timezone

from settlements.operations.scoring import score_due
from tests.cast import GENERATOR, NOW
from tests.market.rows import cop, stored
from tests.zonal.conftest import turn_on

NEXT_HOUR = "2026-08-12T22:00:00Z"
INSISTING = {"reason": "A test", "override_reason": "A test"}


def test_a_commitment_that_ends_before_a_waiting_recall_is_seen_though_the_worker_misses_both(cast, clock):
    peaker = {"resource": "PEAKER", "status": "OFFNS", "power_mw": 0, "hsl_mw": 90, "lsl_mw": 20, "non_spin_mw": 90}
    cast.admin.send("PATCH", "resources/PEAKER/", {"minimum_run_minutes": 120})
    stored(cast.rival, "cops", cop("PEAKER", interval_start=NEXT_HOUR, status="OFF"))
    cast.send_telemetry([peaker])
    cast.operator.post("non-spin/deployments/", {"resources": ["PEAKER"], "reason": "A test"})
    clock.shift(timedelta(minutes=10))
    cast.send_telemetry([{**peaker, "status": "ON", "power_mw": 90, "non_spin_schedule_mw": 0}])
    assert cast.operator.post("non-spin/recalls/", {"resources": ["PEAKER"], "reason": "A test"}).status_code == 201

    clock.shift(timedelta(hours=3))
    cast.watch()

    [span] = cast.operator.results("deployments/")
    assert (span["end"], span["ended_by"]) == (NEXT_HOUR, "commitment")


def test_a_fall_before_a_waiting_recall_tells_the_qse_what_it_still_owes(cast, clock):
    peaker = {"resource": "PEAKER", "status": "OFFNS", "power_mw": 0, "hsl_mw": 90, "lsl_mw": 20, "non_spin_mw": 90}
    cast.admin.send("PATCH", "resources/PEAKER/", {"minimum_run_minutes": 120})
    stored(cast.rival, "cops", cop("PEAKER", interval_start=NEXT_HOUR, status="ON", non_spin_mw=40))
    cast.send_telemetry([peaker])
    cast.operator.post("non-spin/deployments/", {"resources": ["PEAKER"], "reason": "A test"})
    clock.shift(timedelta(minutes=10))
    cast.send_telemetry([{**peaker, "status": "ON", "power_mw": 90, "non_spin_schedule_mw": 0}])
    cast.operator.post("non-spin/recalls/", {"resources": ["PEAKER"], "reason": "A test"})

    clock.shift(timedelta(minutes=30))
    cast.watch()

    [end] = [each for each in cast.operator.results("instructions/") if each["begins_at"] == NEXT_HOUR]
    assert end["mw"] == 50
    assert "DEPLOY_MW: 40.00" in end["alert"]


def test_a_former_qses_cop_neither_commits_it_nor_ends_the_new_qses_release(cast, clock):
    stored(cast.qse, "cops", cop("G1", interval_start=NEXT_HOUR, rrs_mw=60))
    cast.admin.send("PATCH", "resources/G1/", {"qse": "QBRAVO"})
    cast.admin.send("PATCH", "resources/G2/", {"qse": "QALPHA"})
    cast.send_telemetry([GENERATOR, {**GENERATOR, "resource": "G2"}])
    cast.operator.post("rrs/releases/", {"mw": 120, **INSISTING})

    clock.shift(timedelta(hours=1))
    cast.send_telemetry([GENERATOR, {**GENERATOR, "resource": "G2", "rrs_mw": 0}])

    out = {span["qse"]: span["mw"] for span in cast.operator.results("deployments/") if span["is_out"]}
    assert out == {"QBRAVO": 60}


def test_a_former_qses_cop_does_not_end_a_deployment_on_the_resource(cast, clock):
    stored(cast.qse, "cops", cop("G1", interval_start=NEXT_HOUR))
    cast.admin.send("PATCH", "resources/G1/", {"qse": "QBRAVO"})
    cast.send_telemetry([{**GENERATOR, "non_spin_mw": 40}])
    cast.operator.post("non-spin/deployments/", {"resources": ["G1"], "reason": "A test"})

    clock.shift(timedelta(hours=1))
    cast.watch()

    assert [span["is_out"] for span in cast.operator.results("deployments/")] == [True]


@pytest.mark.parametrize("last_heard_at_minute", [30, 57])
def test_a_unit_that_is_silent_for_a_whole_hour_makes_sce_unknown(cast, clock, last_heard_at_minute):
    turn_on(cast)
    cast.admin.send("PATCH", "qses/QBRAVO/", {"is_zonal": True})
    hours = ["2026-08-13T00:00:00Z", "2026-08-13T01:00:00Z"]
    quarters = [{"zone": "NORTH", "interval": number, "mw": 800} for number in (1, 2, 3, 4)]
    stored(cast.rival, "zone-schedules", [{"interval_start": hour, **each} for hour in hours for each in quarters])

    last_heard = 3 * 60 + last_heard_at_minute - 30
    for minutes_on, names in ((last_heard, ["G2", "PEAKER"]), (4 * 60, ["G2"]), (5 * 60, ["G2"])):
        clock.move_to(NOW + timedelta(minutes=minutes_on))
        cast.send_telemetry([{**GENERATOR, "resource": name} for name in names])
    score_due(now=timezone.now())

    minutes = cast.rival.results("zonal/sce/QBRAVO/", day="2026-08-12", minutes=1)
    assert [(row["interval_start"], row["sce_mw"]) for row in minutes] == [
        (f"2026-08-13T00:{last_heard_at_minute}:00Z", 0)
    ]
