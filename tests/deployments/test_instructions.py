from datetime import timedelta

import pytest

from tests.cast import GENERATOR, RELAY_LOAD, SYSTEM, faults, scarcity_rows
from tests.market.rows import stored

PEAKER = {"resource": "PEAKER", "status": "OFFNS", "power_mw": 0, "hsl_mw": 90, "lsl_mw": 20, "non_spin_mw": 90}
STARTED = {**PEAKER, "status": "ON", "power_mw": 18, "non_spin_schedule_mw": 0}
CALM = {**SYSTEM, "frequency_hz": 60}


def decide(cast, route, **body):
    reply = cast.operator.post(f"{route}/", {"reason": "Reserves", **body})
    assert reply.status_code == 201, reply.content
    return reply.json()


@pytest.fixture
def later(cast, clock):
    def after(rows, system=CALM, **period):
        clock.shift(timedelta(**period))
        cast.send_telemetry(rows, system=system)
        cast.watch()

    return after


def clocks(cast):
    return {clock["name"]: clock["state"] for clock in cast.rival.results("instructions/")[-1]["clocks"]}


def test_an_instruction_is_worded_as_ercots_and_escalated_until_its_own_qse_acknowledges(cast, later):
    later([PEAKER])
    decide(cast, "non-spin/deployments", resources=["PEAKER"], duration_minutes=90)
    [instruction] = cast.rival.results("instructions/", unacknowledged=True)
    assert instruction["alert"] == (
        "CM-ASM-NOTF AS_TYPE: NSPIN, RES_NAME:PEAKER, DEPLOY_MW: 90.00, "
        "BEGIN_TIME: 08/12/2026 16:30:00 CDT, END_TIME: 08/12/2026 18:00:00 CDT, DURATION: 1.5 Hrs"
    )
    later([PEAKER], seconds=120)
    assert "instruction_unacknowledged" not in cast.alarms()
    later([PEAKER], seconds=1)
    assert cast.alarms()["instruction_unacknowledged"] == "unacknowledged"

    route = f"instructions/{instruction['id']}/acknowledge/"
    assert cast.qse.post(route).status_code == 404
    assert cast.rival.post(route).json()["acknowledged_at"] == "2026-08-12T21:32:01Z"
    later([PEAKER], seconds=4)
    assert cast.operator.post(route).json()["acknowledged_at"] == "2026-08-12T21:32:01Z"
    assert cast.alarms()["instruction_unacknowledged"] == "cleared_unacknowledged"


def test_the_non_spin_clocks_run_and_a_recall_waits_for_the_minimum_run_time(cast, later):
    cast.admin.send("PATCH", "resources/PEAKER/", {"minimum_run_minutes": 120})
    later([PEAKER])
    assert decide(cast, "non-spin/deployments", resources=["PEAKER"])["instructions"][0]["duration_minutes"] == 120
    later([PEAKER], minutes=20)
    assert (set(clocks(cast).values()), "clock_missed" in cast.alarms()) == ({"running"}, False)
    later([PEAKER], seconds=1)
    [response] = cast.operator.results("instructions/responses/")
    assert (response["instructed_mw"], response["responded_mw"], response["state"]) == (90, 0, "overdue")
    assert "clock_missed" in cast.alarms()

    later([STARTED], seconds=299)
    assert clocks(cast) == {"schedule": "late", "on_line": "met", "dispatchable": "met"}
    assert cast.operator.results("instructions/responses/")[0]["responded_mw"] == 90
    [recall] = decide(cast, "non-spin/recalls", resources=["PEAKER"])["instructions"]
    assert (recall["begins_at"], recall["clocks"][0]["due_at"]) == ("2026-08-12T23:55:00Z", "2026-08-13T00:25:00Z")


def test_an_output_schedule_is_raised_by_a_deployment_and_lowered_by_its_recall(cast, later):
    stored(
        cast.qse,
        "output-schedules",
        {"interval_start": "2026-08-12T21:00:00Z", "resource": "G1", "points": [{"mw": 200}]},
    )
    later([{**GENERATOR, "status": "ONOSREG", "non_spin_mw": 20}])

    def schedule():
        return [(point["minute"], point["mw"]) for point in cast.qse.results("output-schedules/")[0]["points"]]

    decide(cast, "non-spin/deployments", resources=["G1"])
    assert schedule() == [(0, 200), (30, 220)]
    later([], minutes=15)
    decide(cast, "non-spin/recalls", resources=["G1"])
    assert schedule() == [(0, 200), (30, 220), (45, 200)]


def test_a_proposal_leaves_loads_until_last(cast, later):
    later([PEAKER, {**RELAY_LOAD, "non_spin_mw": 20}])
    for mw, names in ((20, ["PEAKER"]), (91, ["PEAKER", "L1"])):
        assert [row["resource"] for row in cast.operator.results("non-spin/proposal/", mw=mw)] == names
    assert cast.browser("operator").get("/non-spin/?target=20").text.count(" checked") == 1


def test_a_verbal_instruction_reaches_the_qse_and_changes_no_total(cast):
    body = {"qse": "QALPHA", "resource": "G1", "text": "Hold <b>output</b>"}
    assert faults(cast.operator.post("instructions/verbal/", {**body, "resource": "G2"})) == ["resource"]
    decision = cast.operator.post("instructions/verbal/", body).json()
    assert [(row["action"], row["note"]) for row in cast.qse.results("instructions/")] == [("verbal", body["text"])]
    for name, path in (("qse", "/portal/"), ("operator", f"/decisions/{decision['id']}/"), ("operator", "/shift-log/")):
        assert "Hold &lt;b&gt;output" in cast.browser(name).get(path).text
    assert cast.operator.results("instructions/responses/") == []


@pytest.mark.parametrize(("reg_up_mw", "status"), [(603.9, 201), (604, 409), (604.1, 409)])
def test_rrs_is_deployed_for_frequency_only_beyond_what_reg_up_can_give(cast, later, reg_up_mw, status):
    later(
        [{**GENERATOR, "hsl_mw": 2000, "reg_up_mw": reg_up_mw}],
        {**SYSTEM, "frequency_hz": 59.9, "reg_up_deployed_mw": 0},
    )
    assert cast.operator.post("rrs/frequency-deployments/", {"mw": 50, "reason": "A trip"}).status_code == status
    assert ("frequency_event" in cast.alarms()) == (status == 201)


def test_loads_are_deployed_only_in_an_eea_and_never_count_as_released(cast, later):
    cast.admin.send("PATCH", "resources/L1/", {"is_block_load": True})
    later([RELAY_LOAD])
    assert faults(cast.operator.post("rrs/load-deployments/", {"mw": 50, "reason": "Short"})) == ["override_reason"]
    decide(cast, "grid-conditions", level="eea2")
    assert faults(cast.operator.post("rrs/load-deployments/", {"mw": 49.9, "reason": "Short"})) == ["mw"]
    assert decide(cast, "rrs/load-deployments", mw=50)["instructions"][0]["resource"] == "L1"
    assert cast.operator.get("rrs/checks/").json()["recall"]["outstanding_mw"] == 0
    assert decide(cast, "rrs/load-recalls")["mw"] == 50
    assert cast.operator.post("rrs/load-recalls/", {"reason": "Again"}).status_code == 409


def test_a_controllable_load_is_recalled_at_its_ramp_rate(cast, later):
    load = {
        "resource": "CLR",
        "status": "ONCLR",
        "power_mw": 90,
        "mpc_mw": 100,
        "lpc_mw": 0,
        "rrs_mw": 60,
        "ramp_mw_per_min": 2,
    }
    later([load])
    decide(cast, "rrs/releases", mw=60, override_reason="A test")
    later([{**load, "rrs_schedule_mw": 0}], minutes=1)
    [recall] = decide(cast, "rrs/recalls", mw=60, override_reason="A test")["instructions"]
    assert recall["clocks"][0]["due_at"] == "2026-08-12T22:01:00Z"  # 60 MW at 2 MW a minute


def test_a_relay_trip_is_recorded_once_from_telemetry(cast, later):
    later([RELAY_LOAD])
    for _ in range(2):
        later([{**RELAY_LOAD, "power_mw": 28}], {**SYSTEM, "frequency_hz": 59.7}, seconds=12)
    assert [(trip["resource"], trip["mw"]) for trip in cast.qse.results("rrs/relay-trips/")] == [("L1", 52)]
    assert (cast.rival.results("rrs/relay-trips/"), "relay_trip" in cast.alarms()) == ([], True)
    assert cast.operator.post("rrs/relay-trips/", {"resource": "L1", "mw": 5}).json()["recorded_by"] == "operator"


def test_regulation_from_the_feed_is_integrated_by_interval_and_posted_after_the_day(cast, later, clock):
    for _ in range(61):  # ten minutes and one cycle
        later([{**GENERATOR, "base_point_mw": 391}], {**CALM, "reg_up_deployed_mw": 12})
        clock.shift(10)
    signal = cast.qse.get("regulation/signal/").json()
    assert (signal["source"], signal["qses"]) == ("feed", [{"qse": "QALPHA", "mw": 12}])
    steady, ramping = cast.qse.results("regulation/intervals/")
    assert (steady["expected_regulation_mw"], steady["actual_regulation_mw"], steady["reg_up_mwh"]) == (12, 9, 1)
    assert ramping["reg_up_mwh"] == pytest.approx(0.7, abs=0.02)  # three minutes' climb at 20 / 5 MW a minute
    assert cast.qse.results("regulation/energy/") == []
    clock.shift(timedelta(days=1))
    [posted] = cast.qse.results("regulation/energy/", day="2026-08-12")
    assert (posted["interval_start"], posted["reg_up_mwh"]) == ("2026-08-12T21:30:00Z", pytest.approx(1.7, abs=0.02))


def test_the_shift_log_fills_itself_and_a_handover_starts_the_next_summary(cast, later):
    later(scarcity_rows())
    later(scarcity_rows(), seconds=40)
    decide(cast, "rrs/releases", mw=500)
    cast.operator.post("shift-log/", {"text": "Called QALPHA"})
    assert {entry["kind"] for entry in cast.analyst.results("shift-log/")} == {"alarm", "decision", "note"}
    steps = {step["action"]: step["delay_seconds"] for step in cast.analyst.results("shift-log/debrief/")}
    assert (steps["Release RRS"], steps["Declare Advisory"]) == (40, None)

    later(scarcity_rows(), seconds=5)
    cast.operator.post("shift-log/", {"text": "To the night shift", "is_handover": True})
    summary = cast.operator.get("shift-log/handover/").json()
    assert [entry["text"] for entry in summary["entries"]] == ["To the night shift"]
    assert (summary["conditions"]["rrs_outstanding_mw"], summary["unacknowledged_instructions"]) == (500, 3)
    assert "Called QALPHA" in cast.browser("analyst").get("/shift-log/report/").text


def test_the_public_posting_holds_totals_of_the_last_five_minute_mark_and_notices(cast, later, client):
    later(scarcity_rows(non_spin_mw=90))
    decide(cast, "non-spin/deployments", resources=["PEAKER"], reason="A secret")
    later(scarcity_rows(headroom_mw=0, non_spin_mw=90), seconds=299)
    posting = client.get("/api/v1/public/").json()
    assert (posting["posted_at"], posting["prc_mw"]) == ("2026-08-12T21:30:00Z", 2580)
    assert [notice["text"] for notice in posting["notices"]] == [
        "Non-Spin deployment of 90.0 MW, anticipated for 60 minutes."
    ]
    for text in (str(posting), client.get("/public/").text):
        assert not [word for word in ("PEAKER", "QBRAVO", "secret", "operator") if word in text]
    later([], seconds=1)
    assert "2,280.0" in client.get("/public/").text
