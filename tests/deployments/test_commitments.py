"""Deployments over hours and days, through the API. The clock starts at 21:30 UTC."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from deployments.models import Checkpoint, Decision, Instruction
from deployments.queries.desk import Desk, outstanding
from ercot_ops.core.models import JobState
from ercot_ops.core.operations.parameters import pin_parameters
from ercot_ops.market.models import Resource
from settlements.operations.scoring import score_due
from tests.cast import NOW, faults
from tests.control_room import PEAKER, UNIT, hours, minutes
from tests.market.rows import stored
from tests.zonal.conftest import turn_on


def plan_rrs(room, *each_unit_mw):
    for ahead, mw in enumerate(each_unit_mw):
        for name in ("G1", "G2"):
            room.plan(name, ahead, rrs_mw=mw)


def ends(room):
    return [(i["qse"], i["mw"], i["begins_at"]) for i in room.instructions if "commitment" in i["note"]]


def test_yesterdays_non_spin_does_not_let_todays_release_through(cast, room):
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    assert room.options == [("first_block", 500)]
    room.after(hours(1), PEAKER={"status": "OFF", "non_spin_mw": 0})
    room.after(hours(23), PEAKER=PEAKER)
    assert (room.options, room.non_spin) == ([], {"PEAKER": (0, 90)})
    assert room.ask("rrs/releases", mw=500).status_code == 409
    room.decide("non-spin/deployments", resources=["PEAKER"])
    room.decide("rrs/releases", mw=500)


def test_a_release_ends_with_the_cops_and_is_logged_and_told_like_a_recall(cast, room):
    plan_rrs(room, 600, 0, 450)
    room.send()
    room.decide("rrs/releases", mw=500)
    room.after(minutes(30) - minutes(1) / 60)
    assert room.out_and_available == (500, 700)
    room.both_units(minutes(1), rrs_mw=0)
    room.both_units(hours(1), rrs_mw=450)
    assert room.out_and_available == (0, 900)

    [_, told] = cast.qse.results("instructions/")
    assert (told["action"], told["mw"], told["begins_at"]) == ("recall", 250, "2026-08-12T22:00:00Z")
    assert "DEPLOY_MW: 0.00" in told["alert"]
    [logged] = cast.operator.results("decisions/", kind="rrs_end")
    assert (logged["mw"], logged["decided_by"]) == (500, "the worker")
    assert "by the worker" in cast.browser("operator").get(f"/decisions/{logged['id']}/").text
    assert any("End of RRS release of 500.0 MW" in entry["text"] for entry in cast.operator.results("shift-log/"))
    [span] = cast.qse.results("deployments/")
    assert (span["qse"], span["mw"], span["end"], span["ended_by"]) == ("QALPHA", 250, told["begins_at"], "commitment")
    assert "Ended with its commitment" in cast.browser("qse").get("/instructions/deployments/").text


def test_a_worker_that_was_down_through_the_hour_with_no_commitment_still_ends_it_then(cast, room, clock):
    plan_rrs(room, 600, 0, 600)
    room.send()
    room.decide("rrs/releases", mw=500)
    clock.shift(hours(2))
    shown, then = room.checks(), timezone.now().isoformat()
    assert (shown["recall"]["outstanding_mw"], ends(room)) == (0, [])
    assert [span["is_out"] for span in cast.operator.results("deployments/")] == [False, False]

    room.after(60)
    assert ends(room) == [(qse, 250, "2026-08-12T22:00:00Z") for qse in ("QALPHA", "QBRAVO")]
    assert room.checks(at=then) == shown
    replayed = [room.checks(at=f"2026-08-12T{at}Z")["recall"]["outstanding_mw"] for at in ("21:59:59", "22:00:00")]
    assert replayed == [500, 0]


def test_what_is_out_falls_with_a_cop_that_is_lowered_within_the_hour(cast, room, clock):
    plan_rrs(room, 600)
    room.send()
    room.decide("rrs/releases", mw=500)
    clock.shift(60)
    room.plan("G1", 0, rrs_mw=100)
    clock.shift(1)
    room.plan("G1", 0, rrs_mw=600)
    room.after(1)
    assert (room.out_and_available[0], ends(room)) == (350, [("QALPHA", 150, "2026-08-12T21:31:00Z")])
    assert "DEPLOY_MW: 100.00" in room.instructions[-1]["alert"]


def test_a_cop_outranks_telemetry_and_relay_loads_are_no_part_of_a_release(room):
    plan_rrs(room, 600)
    room.plan("G1", 1, rrs_mw=0)
    room.plan("L1", 1, status="ONRL", rrs_mw=1500)
    room.send()
    room.decide("rrs/releases", mw=500)
    room.both_units(rrs_mw=0)
    assert room.out_and_available[0] == 500
    room.both_units(hours(1), rrs_mw=600)  # G2 has no COP for this hour
    assert [qse for qse, *_ in ends(room)] == ["QALPHA", "QBRAVO"]


def test_one_bad_scan_or_a_move_between_units_ends_nothing(cast, room):
    room.register("G4", qse="QALPHA")
    room.send()
    room.decide("rrs/releases", mw=500)
    room.after(minutes(10), G1={"rrs_mw": 0})
    shown, then = room.checks(), timezone.now().isoformat()
    assert shown["recall"]["outstanding_mw"] == 250
    room.after(59, G4=UNIT)
    room.after(minutes(5))
    assert (room.out_and_available[0], ends(room), room.checks(at=then)) == (500, [], shown)


def test_a_fall_that_lasts_a_minute_ends_it_as_of_when_it_began(room):
    room.send()
    room.decide("rrs/releases", mw=500)
    room.after(minutes(10), G1={"rrs_mw": 0})
    room.after(30, G1={"rrs_mw": 100})
    assert ends(room) == []
    room.after(30, G1={"rrs_mw": 600})
    assert (room.out_and_available[0], ends(room)) == (350, [("QALPHA", 150, "2026-08-12T21:40:00Z")])


def test_a_decision_made_during_a_dip_makes_it_final(room):
    room.send()
    room.decide("rrs/releases", mw=500)
    room.after(minutes(10), G1={"rrs_mw": 0})
    room.decide("rrs/recalls", mw=250, override_reason="All that is out")
    room.after(4, G1={"rrs_mw": 600})
    assert room.out_and_available == (0, 1200)


@pytest.mark.parametrize("fault", ["the worker is down", "the link is down"])
def test_an_end_is_found_in_a_backlog_of_telemetry_and_replay_keeps_what_was_shown(cast, room, clock, fault):
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    rows = []
    for period, mw in ((minutes(31), 0), (hours(1), 0), (hours(22), 90)):
        clock.shift(period)
        rows.append({"resource": "PEAKER", **PEAKER, "non_spin_mw": mw, "measured_at": timezone.now().isoformat()})
        if fault == "the worker is down" or mw:
            cast.feed.post("telemetry/", {"measured_at": timezone.now().isoformat(), "resources": rows})
            rows = []
    shown, then = room.checks(), timezone.now().isoformat()
    room.after(4)
    assert (room.non_spin, ends(room)) == ({"PEAKER": (0, 90)}, [("QBRAVO", 90, "2026-08-12T22:01:00Z")])
    assert room.checks(at=then) == shown


def test_a_silent_resource_is_not_released_to_the_qse_that_it_has_left(room):
    room.send(G3={**UNIT, "hsl_mw": 250, "lsl_mw": 0, "power_mw": 150, "rrs_mw": 100})
    shown, then = room.checks(), timezone.now().isoformat()
    room.clock.shift(1)
    room.change("G3", qse="QBRAVO")
    assert (room.out_and_available, room.checks(at=then)) == ((0, 1200), shown)
    room.after(4)
    assert room.out_and_available == (0, 1300)


def test_held_and_suspect_values_end_nothing(room):
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    room.after(4, PEAKER={"non_spin_mw": 0, "hsl_mw": 32767})
    room.after(hours(3), PEAKER=None)
    assert room.non_spin == {"PEAKER": (90, 0)}


def test_in_an_eea_it_stands_until_the_eea_ends(room):
    plan_rrs(room, 600, 0, 100)
    room.send()
    room.decide("rrs/releases", mw=500, declare_eea=True)
    room.both_units(hours(1), rrs_mw=0)
    room.both_units(hours(1), rrs_mw=100)
    assert room.out_and_available == (500, 0)
    room.decide("grid-conditions", level="watch")
    assert room.out_and_available == (200, 0)
    room.after(4)
    assert ends(room) == [(qse, 150, "2026-08-12T23:30:00Z") for qse in ("QALPHA", "QBRAVO")]


def test_non_spin_that_telemetry_shows_and_the_cop_does_not_can_still_be_deployed(room):
    for ahead in (0, 1):
        room.plan("PEAKER", ahead, status="OFF")
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    room.after(60)
    assert room.options == [("first_block", 500)]
    room.after(minutes(30))
    assert room.non_spin == {"PEAKER": (0, 90)}


def test_a_release_does_not_come_back_after_a_change_of_rulebook(cast, room):
    room.send()
    room.decide("rrs/releases", mw=500, declare_eea=True)
    for rulebook in ("rtc-2025", "nodal-2014"):
        cast.admin.post("rulebook/choices/", {"rulebook": rulebook, "first_day": "2026-08-12"})
        room.after(10)
    assert room.out_and_available == (0, 1200)


def test_under_todays_rules_a_deployment_ends_with_its_award(cast, room):
    cast.admin.post("rulebook/choices/", {"rulebook": "rtc-2025", "first_day": "2026-08-12"})
    room.send(L1={"status": "ONL"})
    room.decide("rrs/load-deployments", mw=300, override_reason="A local need")
    for award_mw, out_mw in ((300, 300), (120, 120), (1500, 120)):
        room.after(minutes(5), L1={"rrs_mw": award_mw})
        assert cast.operator.get("rrs/load-checks/").json()["outstanding_mw"] == out_mw


def test_a_resource_cannot_change_qse_while_it_is_deployed(room):
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    room.decide("rrs/releases", mw=500)
    assert [faults(room.change(name, qse="QCHARLIE")) for name in ("PEAKER", "G1")] == [["qse"], ["qse"]]
    assert room.change("PEAKER", qse="QBRAVO", technology="gas").status_code == 200
    assert room.change("L1", qse="QCHARLIE").status_code == 200
    room.after(4, PEAKER={"non_spin_mw": 0})
    assert room.change("PEAKER", qse="QCHARLIE").status_code == 200


def test_an_end_stops_the_clocks_and_an_expired_obligation_fails_nothing(cast, room):
    room.after(minutes(20), PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    for minute in range(1, 40):
        room.after(50, PEAKER={"non_spin_mw": 90 if minute < 12 else 0})
    score_due(now=timezone.now())
    assert {clock["state"] for clock in room.instructions[0]["clocks"]} == {"stopped"}
    assert [event["result"] for event in cast.rival.results("events/")] == ["not_scored"]


def test_a_unit_that_fails_to_start_cannot_erase_that_by_going_out(cast, room):
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    for _ in range(35):
        room.after(50, PEAKER={"status": "OUT"})
    score_due(now=timezone.now())
    assert (room.non_spin, [event["result"] for event in cast.rival.results("events/")]) == ({}, ["failed"])


def test_sce_stops_expecting_a_release_that_has_ended(cast, room):
    turn_on(cast)
    cast.admin.send("PATCH", "qses/QBRAVO/", {"is_zonal": True})
    schedule = {"interval_start": "2026-08-12T23:00:00Z", "qse": "QBRAVO", "zone": "NORTH", "mw": 4350}
    stored(cast.analyst, "zone-schedules", [{**schedule, "interval": interval} for interval in range(1, 5)])
    plan_rrs(room, 600, 0, 600)
    room.send()
    room.decide("rrs/releases", mw=500)
    room.after(minutes(90))
    for _ in range(12):
        room.after(50)
    room.after(hours(1))
    score_due(now=timezone.now())
    assert cast.rival.results("zonal/sce/QBRAVO/", minutes=10)[0]["sce_mw"] == 0


def store_as_the_first_release_did(cast, kind, *steps, resource=None, service="rrs"):
    """With no level, baseline or checkpoint."""
    for action, mw, at in steps:
        decision = Decision.objects.create(
            kind=kind, decided_at=at, decided_by=cast.users["operator"], parameters=pin_parameters(at), conditions={}
        )
        Instruction.objects.create(
            decision=decision,
            qse=cast.qses["QBRAVO"],
            resource=Resource.objects.filter(name=resource).first(),
            service=service,
            action=action,
            mw=mw,
            begins_at=at,
        )
    Checkpoint.objects.all().delete()
    JobState.objects.filter(job="commitments").delete()


def test_a_recall_that_was_forgotten_before_the_upgrade_ends_by_the_stored_telemetry(cast, room):
    room.send(PEAKER=PEAKER)
    room.after(minutes(31), PEAKER={"non_spin_mw": 0})
    room.after(hours(23), PEAKER=PEAKER)
    store_as_the_first_release_did(
        cast, "non_spin_deployment", ("deploy", 90, NOW), resource="PEAKER", service="non_spin"
    )
    before = list(Instruction.objects.values())
    assert (room.non_spin, room.options) == ({"PEAKER": (0, 90)}, [])
    room.after(4)
    assert ends(room) == [("QBRAVO", 90, "2026-08-12T23:00:00Z")]
    assert list(Instruction.objects.values())[:1] == before


def test_the_alerts_of_old_instructions_give_levels_and_the_released_names_still_answer(cast, room):
    room.send()
    store_as_the_first_release_did(cast, "rrs_release", ("deploy", 60, NOW), ("deploy", 40, NOW), ("recall", 30, NOW))
    levels = [instruction["alert"].split("DEPLOY_MW: ")[1][:6] for instruction in room.instructions]
    assert levels == ["60.00,", "100.00", "70.00,"]
    desk, out = Desk(NOW), {cast.qses["QBRAVO"].pk: 70}
    assert (outstanding("rrs", "qse"), outstanding("rrs", "qse", resource__isnull=False)) == (out, {})
    assert (desk.rrs_outstanding, desk.procedure.outstanding_mw, desk.non_spin_resources()) == (out, 70, [])


@pytest.mark.parametrize(
    "name", [name for name, member in vars(Desk.__bases__[1]).items() if isinstance(member, property)]
)
def test_each_released_member_of_the_desk_leads_somewhere(room, name):
    room.system["frequency_hz"] = 59.9
    room.send()
    assert getattr(Desk(NOW), name) is not None


def test_the_checks_read_no_instruction_that_has_ended(cast, room):
    room.send()
    for _ in range(3):
        room.decide("rrs/releases", mw=500, override_reason="Again")
        room.decide("rrs/recalls", mw=500, override_reason="Again")
    room.after(10)
    with CaptureQueriesContext(connection) as queries:
        assert room.out_and_available == (0, 1200)
    [reading] = [query["sql"] for query in queries if "deployments_instruction" in query["sql"]]
    with connection.cursor() as cursor:
        cursor.execute(reading)
        assert cursor.fetchall() == []
