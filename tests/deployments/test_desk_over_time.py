"""What the desk permits once earlier instructions, and what Resources can really give, are counted."""

import pytest
from django.utils import timezone

from tests.cast import faults
from tests.control_room import PEAKER, SMALL_UNIT, hours, minutes
from tests.market.rows import stored

SMALL_LOAD = {"status": "ONRL", "power_mw": 100, "mpc_mw": 100, "lpc_mw": 0, "rrs_mw": 100}


def check(room, name):
    found = [each for option in room.checks()["release"]["bases"] for each in option["checks"] if each["name"] == name]
    return found[0]["state"], found[0]["value"]


def instructed(decision):
    return {
        instruction["resource"] or instruction["qse"]: instruction["mw"] for instruction in decision["instructions"]
    }


def test_a_frequency_deployment_opens_no_further_block_and_excuses_no_non_spin(room):
    room.system["frequency_hz"] = 59.9
    room.send(PEAKER=PEAKER)
    room.decide("rrs/frequency-deployments", mw=100)
    room.both_units(rrs_schedule_mw=550)
    assert room.options == []
    room.decide("non-spin/deployments", resources=["PEAKER"])
    assert room.options == [("first_block", 500)]


def test_a_second_frequency_deployment_is_held_to_what_is_still_needed(room):
    room.system["frequency_hz"] = 59.9
    room.send()
    room.decide("rrs/frequency-deployments", mw=400)
    room.after(4)
    assert "needs only 204.0 MW more" in room.ask("rrs/frequency-deployments", mw=400).json()["detail"]
    assert room.ask("rrs/frequency-deployments", mw=204.1).status_code == 409
    assert room.decide("rrs/frequency-deployments", mw=204)["is_override"] is False
    assert room.checks()["frequency_needed_mw"] == 0
    room.both_units(rrs_schedule_mw=500)
    assert room.checks()["frequency_needed_mw"] == 200  # that much has arrived, and frequency is no better


def test_what_is_out_for_frequency_is_recalled_only_once_frequency_is_back(room):
    room.system["frequency_hz"] = 59.9
    room.send()
    room.decide("rrs/releases", mw=500)
    room.decide("rrs/frequency-deployments", mw=100)
    room.system["frequency_hz"] = 59.979
    room.both_units(power_mw=3000)
    assert (room.checks()["recall"]["permitted_mw"], faults(room.ask("rrs/recalls", mw=500.1))) == (500, ["mw"])
    room.decide("rrs/recalls", mw=500)
    assert "which is not back" in room.ask("rrs/recalls", mw=100).json()["detail"]
    room.system["frequency_hz"] = 59.98
    room.after(4)
    assert room.decide("rrs/recalls", mw=100)["is_override"] is False


def test_a_fall_that_was_there_before_the_release_is_no_response(cast, room):
    room.system["load_ramp_5min_mw"] = 1500
    room.both_units(rrs_schedule_mw=300)
    room.decide("rrs/releases", mw=500)
    room.after(4)
    assert (check(room, "resources_responded"), room.options) == (("fail", 0), [])
    assert [row["responded_mw"] for row in cast.operator.results("instructions/responses/")] == [0, 0]
    assert room.instructions[0]["clocks"][0]["state"] == "running"
    room.both_units(rrs_schedule_mw=62.55)
    assert check(room, "resources_responded") == ("fail", 474.9)
    room.both_units(rrs_schedule_mw=62.5)
    assert (room.options, room.instructions[0]["clocks"][0]["state"]) == ([("further_block", 125)], "met")


def test_a_schedule_kept_down_from_a_recall_counts_once_its_return_was_due(room):
    room.system["load_ramp_5min_mw"] = 500
    room.send()
    room.decide("rrs/releases", mw=500)
    room.both_units(rrs_schedule_mw=350)
    room.decide("rrs/recalls", mw=500, override_reason="Too soon")
    room.after(60)
    room.decide("rrs/releases", mw=500)
    room.after(minutes(8))
    assert check(room, "resources_responded") == ("fail", 0)
    room.after(minutes(1))
    assert check(room, "resources_responded") == ("pass", 500)


@pytest.mark.parametrize("status", ["OUT", "OFF", "ONTEST"])
def test_non_spin_on_a_status_that_cannot_carry_it_neither_blocks_nor_is_proposed(cast, room, status):
    room.send(PEAKER={**PEAKER, "status": status})
    assert (room.options, cast.operator.results("non-spin/proposal/", mw=50)) == ([("first_block", 500)], [])
    assert room.ask("non-spin/deployments", resources=["PEAKER"]).status_code == 409


@pytest.mark.parametrize(
    ("name", "row", "available_mw"),
    [
        ("G3", {**SMALL_UNIT, "status": "ONTEST", "rrs_mw": 50}, 1200),
        ("G3", {**SMALL_UNIT, "rrs_mw": 50, "breaker_closed": False}, 1200),
        ("G3", {**SMALL_UNIT, "rrs_mw": 50, "breaker_closed": True}, 1250),
        ("CLR", {**SMALL_LOAD, "status": "ONCLR", "power_mw": 30}, 1230),
    ],
)
def test_rrs_that_cannot_be_given_is_not_available(room, name, row, available_mw):
    room.change("G3", is_quick_start=True)
    room.send(**{name: row})
    assert room.out_and_available == (0, available_mw)


def test_live_loads_are_deployed_before_stale_ones_and_a_stale_one_is_named(room):
    room.register("L2", "load")
    room.send(L2=SMALL_LOAD)
    room.after(minutes(10), L1=None)
    room.decide("grid-conditions", level="eea2")
    first = room.decide("rrs/load-deployments", mw=60)
    assert (instructed(first), first["warnings"]) == ({"L2": 60}, [])
    second = room.decide("rrs/load-deployments", mw=140)
    assert (instructed(second), second["warnings"][0].endswith(": L1.")) == ({"L1": 100, "L2": 40}, True)


def test_live_rrs_is_released_before_stale_and_stale_non_spin_is_named(room):
    room.send(G3={**SMALL_UNIT, "power_mw": 200, "rrs_mw": 50}, PEAKER=PEAKER)
    room.after(60, G3=None, PEAKER=None)
    assert "PEAKER" in room.decide("non-spin/deployments", resources=["PEAKER"])["warnings"][0]
    first = room.decide("rrs/releases", mw=500)
    assert (instructed(first), first["warnings"]) == ({"QALPHA": 250, "QBRAVO": 250}, [])
    second = room.decide("rrs/releases", mw=720, override_reason="More", declare_eea=True)
    assert instructed(second) == {"QALPHA": 350, "QBRAVO": 350, "QCHARLIE": 20}
    assert second["warnings"][0].endswith(": G3.")


@pytest.mark.parametrize("power_mw", [100, 70, 40])
def test_a_load_is_deployed_in_steps_and_each_alert_gives_its_level(cast, room, power_mw):
    room.send(L1=SMALL_LOAD)
    room.decide("grid-conditions", level="eea2")
    room.decide("rrs/load-deployments", mw=60)
    room.after(60, L1={"power_mw": power_mw})
    assert cast.operator.get("rrs/load-checks/").json()["available_mw"] == 40
    room.decide("rrs/load-deployments", mw=40)
    room.decide("rrs/load-recalls")
    levels = [instruction["alert"].split("DEPLOY_MW: ")[1].split(",")[0] for instruction in room.instructions]
    assert levels == ["60.00", "100.00", "0.00"]


def test_a_load_is_not_asked_for_the_same_consumption_twice(cast, room):
    cast.admin.post("rulebook/choices/", {"rulebook": "rtc-2025", "first_day": "2026-08-12"})
    room.send(L1={**SMALL_LOAD, "status": "ONL", "power_mw": 70, "rrs_mw": 50, "ecrs_mw": 50})
    assert cast.operator.get("rrs/load-checks/").json()["available_mw"] == 70
    room.decide("rrs/load-deployments", mw=60, override_reason="A local need")
    assert cast.operator.get("rrs/load-checks/").json()["available_mw"] == 10


def test_a_minimum_run_time_counts_from_coming_on_line_at_any_output(cast, room, client):
    room.change("PEAKER", minimum_run_minutes=180)
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    assert client.get("/api/v1/public/").json()["notices"][0]["duration_minutes"] == 180
    room.after(minutes(12), PEAKER={"status": "STARTUP", "power_mw": 1, "non_spin_schedule_mw": 0})
    room.after(minutes(4), PEAKER={"status": "ON", "power_mw": 5})
    [recall] = room.decide("non-spin/recalls", resources=["PEAKER"])["instructions"]
    assert recall["begins_at"] == "2026-08-13T00:42:00Z"

    assert (room.non_spin, room.ask("non-spin/recalls", resources=["PEAKER"]).status_code) == ({"PEAKER": (90, 0)}, 409)
    assert "out until the minimum run time" in cast.browser("operator").get("/non-spin/recall/").text
    room.after(minutes(176))
    assert room.non_spin == {}


def test_a_unit_that_has_not_started_is_recalled_at_once(room):
    room.change("PEAKER", minimum_run_minutes=180)
    room.send(PEAKER={**PEAKER, "status": "ON", "power_mw": 30})
    room.after(4, PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    assert room.decide("non-spin/recalls", resources=["PEAKER"])["warnings"] == []


SCHEDULED = {"status": "ONOS", "power_mw": 200, "hsl_mw": 500, "lsl_mw": 50, "non_spin_mw": 100}


def schedule(cast, hour, mw):
    row = {"interval_start": f"2026-08-{hour}:00:00Z", "resource": "PEAKER", "points": [{"minute": 0, "mw": mw}]}
    stored(cast.rival, "output-schedules", row)


def last_levels(cast):
    return [row["points"][-1]["mw"] for row in cast.rival.results("output-schedules/", day="2026-08-12")]


@pytest.fixture
def deployed_twice(cast, room):
    for hour in ("12T21", "12T22", "12T23", "13T00"):
        schedule(cast, hour, 200)
    room.send(PEAKER=SCHEDULED)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    room.after(hours(1), PEAKER={"non_spin_mw": 200, "non_spin_schedule_mw": 100})
    room.decide("non-spin/deployments", resources=["PEAKER"])
    assert last_levels(cast) == [300, 400, 300, 200]
    return room


def test_a_recall_undoes_in_each_hour_what_was_done_to_it(cast, deployed_twice):
    deployed_twice.decide("non-spin/recalls", resources=["PEAKER"])
    assert last_levels(cast) == [300, 200, 200, 200]  # the first hour is over, and stays as it was run


def test_a_recall_leaves_an_hour_that_the_qse_has_replaced(cast, deployed_twice):
    schedule(cast, "12T23", 350)
    deployed_twice.decide("non-spin/recalls", resources=["PEAKER"])
    assert last_levels(cast) == [300, 200, 350, 200]


def test_a_falling_commitment_lowers_the_output_schedule_too(cast, deployed_twice):
    deployed_twice.after(minutes(5), PEAKER={"non_spin_mw": 150, "non_spin_schedule_mw": 0})
    deployed_twice.after(60)
    assert last_levels(cast) == [300, 350, 300, 200]
    deployed_twice.after(minutes(5), PEAKER={"non_spin_mw": 0})
    deployed_twice.after(60)
    assert last_levels(cast) == [300, 200, 200, 200]


def test_a_dynamically_scheduled_resource_is_told_to_undo_its_own(room):
    room.send(PEAKER={**SCHEDULED, "status": "ONDSR"})
    room.decide("non-spin/deployments", resources=["PEAKER"])
    [recall] = room.decide("non-spin/recalls", resources=["PEAKER"])["instructions"]
    assert recall["note"] == "Lower this Resource's Output Schedule by 100.0 MW."


@pytest.fixture
def regulating(room):
    room.system["frequency_hz"] = 59.97
    for _ in range(30):
        room.both_units(status="ONREG", reg_up_mw=250)
    return room


def signal(cast):
    return cast.operator.get("regulation/signal/").json()["signal_mw"]


@pytest.mark.parametrize(("gap_seconds", "is_worker_up"), [(28, True), (28, False), (120, True), (120, False)])
def test_the_regulation_signal_is_held_through_a_gap(cast, clock, regulating, gap_seconds, is_worker_up):
    before = signal(cast)
    assert before == pytest.approx(300, abs=1)  # 906 × (1 − (1 − 4 / 300) ** 30)
    for _ in range(gap_seconds // 4):
        clock.shift(4)
        if is_worker_up:
            cast.watch()
    regulating.after(4)
    leaked = before * (1 - 4 / 300) ** (gap_seconds / 4 + 1)
    assert leaked + 12 <= signal(cast) <= leaked + 12.1 * 6  # it steers for the 20 s that the last reading lasts


def test_a_replay_counts_the_reg_up_that_the_controller_had_deployed(regulating):
    shown, then = regulating.checks(), timezone.now().isoformat()
    assert shown["frequency"]["threshold"] == pytest.approx(500 - 292, abs=1)
    regulating.after(60)
    assert regulating.checks(at=then) == shown
