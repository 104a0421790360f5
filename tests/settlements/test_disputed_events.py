"""Scores through the API, as a QSE that disputes one would check them."""

from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from deployments.models import Decision, Instruction
from ercot_ops.core.operations.parameters import pin_parameters
from ercot_ops.market.models import Resource
from settlements.models import Event
from tests.cast import GENERATOR, NOW, RELAY_LOAD
from tests.market.rows import cop, curve, stored
from tests.settlements.events import PEAKER, STARTED, at, deploy, findings, schedule, scores
from tests.zonal.conftest import turn_on

LOAD = {**RELAY_LOAD, "rrs_mw": 0, "non_spin_mw": 50}
SHED = {**LOAD, "power_mw": 30, "non_spin_schedule_mw": 0}
ANYWAY = {"reason": "Reserves", "override_reason": "A local need"}


def recall(cast, *names):
    assert cast.operator.post("non-spin/recalls/", {"resources": names, "reason": "Over"}).status_code == 201


def latest(api, kind):
    return api.results("events/", kind=kind)[0]


def test_a_unit_that_is_on_line_for_one_sample_fails_for_every_role(cast, play):
    play(6, PEAKER)
    deploy(cast)
    lowered = {**PEAKER, "non_spin_schedule_mw": 0}
    for minutes, row in ((10, lowered), (0.5, STARTED), (16, lowered)):
        play(minutes, row)
    seen = [api.results("events/") for api in (cast.rival, cast.operator, cast.supervisor, cast.analyst, cast.admin)]
    assert [criterion["result"] for criterion in seen[0][0]["criteria"]] == ["passed", "failed"]
    assert seen == [seen[0]] * 5


def test_a_verbal_instruction_excuses_only_the_resource_that_it_names(cast, play, failed):
    for name, result in (("G2", "failed"), ("PEAKER", "excluded")):
        for minute in (26, 31):
            body = {"qse": "QBRAVO", "resource": name, "text": "Hold", "given_at": at(minute)}
            cast.operator.post("instructions/verbal/", body)
        play(1)
        assert (scores(cast.rival), findings(cast.rival)["non_spin"]["is_reportable"]) == ([result], name == "G2")
    [change] = cast.rival.get(f"events/{failed}/").json()["rescorings"]
    assert (change["result_before"], change["result"]) == ("failed", "excluded")
    assert "A verbal instruction" in change["cause"]
    page = cast.browser("rival").get(f"/performance/events/{failed}/").text
    assert change["cause"] in page
    assert change["summary_before"] in page


def test_a_curve_that_is_missing_for_the_hour_fails_a_start_until_staff_load_it(cast, play):
    def offer(api, minute, price=200):
        stored(api, "energy-offer-curves", curve("PEAKER", (20, price), (90, 250), interval_start=at(minute)))

    offer(cast.rival, 90)
    play(1, PEAKER)
    deploy(cast)
    play(26, STARTED)
    offer(cast.rival, -30)
    play(10, STARTED)
    assert scores(cast.rival) == ["failed"]
    offer(cast.analyst, -30, price=210)
    play(1)
    assert scores(cast.rival) == ["passed"]


def test_a_qse_cannot_rewrite_a_deadline_that_it_has_just_missed(cast, play):
    play(2)
    play(4, PEAKER)
    deploy(cast)
    play(25.5, {**PEAKER, "non_spin_schedule_mw": 0})
    assert scores(cast.rival) == ["failed"]
    rewritten = [{**STARTED, "measured_at": at(minute)} for minute in (30.5, 30.9, 31)]
    in_a_gap = [{**STARTED, "resource": name, "measured_at": at(1)} for name in ("PEAKER", "G2")]
    rejected = cast.send_telemetry([*rewritten, *in_a_gap], system=None, sender=cast.rival)["rejected"]
    assert [(note["resource"], "A failed score" in note["message"]) for note in rejected] == [("PEAKER", True)] * 4
    play(1)
    assert scores(cast.rival) == ["failed"]
    cast.send_telemetry(rewritten, system=None)
    play(1)
    assert scores(cast.rival) == ["passed"]


@pytest.mark.parametrize("by_cop", [False, True])
def test_a_load_that_drops_its_responsibility_and_never_responds_fails(cast, play, by_cop):
    play(31, LOAD)
    deploy(cast, "L1")
    play(5, LOAD)
    if by_cop:
        stored(cast.qse, "cops", cop("L1", status="ONRL", interval_start=at(30)))
    play(30, {**LOAD, "non_spin_mw": 50 if by_cop else 0, "non_spin_schedule_mw": 0})
    assert latest(cast.qse, "non_spin")["criteria"][1]["result"] == "failed"


@pytest.mark.parametrize(("minute", "result"), [(29, "not_scored"), (31, "failed")])
def test_a_cop_that_is_taken_down_just_after_its_hour_begins_still_owes_the_start(cast, play, minute, result):
    stored(cast.rival, "cops", [cop("PEAKER", status="OFFNS", non_spin_mw=90, interval_start=at(m)) for m in (-30, 30)])
    play(15, PEAKER)
    deploy(cast)
    play(minute - 15, PEAKER)
    stored(cast.rival, "cops", cop("PEAKER", status="OFF", interval_start=at(30)))
    play(12, PEAKER)
    assert scores(cast.rival) == [result]


@pytest.mark.parametrize(("then_mw", "result"), [(0, "passed"), (50, "failed")])
def test_a_load_owes_no_return_once_its_non_spin_has_ended_until_its_cop_is_corrected(cast, play, then_mw, result):
    play(31, LOAD)
    deploy(cast, "L1")
    play(54, SHED)
    recall(cast, "L1")
    play(5, SHED)
    play(180, {**SHED, "non_spin_mw": then_mw})
    assert scores(cast.qse) == [result]

    hours = [cop("L1", status="ONRL", interval_start=at(minute), non_spin_mw=50 - then_mw) for minute in (90, 150, 210)]
    stored(cast.analyst, "cops", [{**hour, "qse": "QALPHA"} for hour in hours])
    play(1)
    change = latest(cast.qse, "non_spin")["rescorings"][-1]
    assert ({change["result_before"], change["result"]}, change["cause"]) == (
        {"passed", "failed"},
        "A COP was changed.",
    )


@pytest.mark.parametrize(("schedule_mw", "result"), [(100, "failed"), (40, "passed")])
def test_the_rrs_that_is_not_recalled_must_stay_released(cast, play, schedule_mw, result):
    carrier = {**GENERATOR, "rrs_mw": 100, "power_mw": 300}
    play(2, carrier)
    assert cast.operator.post("rrs/releases/", {"mw": 100, **ANYWAY}).status_code == 201
    play(20, {**carrier, "rrs_schedule_mw": 0})
    assert cast.operator.post("rrs/recalls/", {"mw": 40, **ANYWAY}).status_code == 201
    play(10, {**carrier, "rrs_schedule_mw": 40})
    play(60, {**carrier, "rrs_schedule_mw": schedule_mw})
    assert scores(cast.qse) == ["failed" if result == "failed" else "pending"]
    assert cast.operator.post("rrs/recalls/", {"mw": 60, **ANYWAY}).status_code == 201
    play(11, carrier)
    assert scores(cast.qse) == [result]


@pytest.mark.parametrize(
    ("more_at", "before_mw", "then_mw", "result"),
    [(9, 0, 0, "failed"), (20, 20, 0, "failed"), (20, 20, 19, "passed"), (20, 20, 100, "passed")],
)
def test_what_was_out_is_still_owed_while_more_ramps_in(cast, play, more_at, before_mw, then_mw, result):
    carrier = {**GENERATOR, "rrs_mw": 100, "power_mw": 300}
    play(1, carrier)
    cast.operator.post("rrs/releases/", {"mw": 20, **ANYWAY})
    play(more_at, {**carrier, "rrs_schedule_mw": 100 - before_mw})
    cast.operator.post("rrs/releases/", {"mw": 80, **ANYWAY})
    play(11, {**carrier, "rrs_schedule_mw": 100 - then_mw})
    assert scores(cast.qse)[-1] == result


def test_a_release_is_unknown_while_one_of_its_carriers_is_silent(cast, play):
    carriers = [{**GENERATOR, "resource": name} for name in ("G2", "PEAKER")]
    play(1, *carriers)
    play(12, carriers[0])
    cast.operator.post("rrs/releases/", {"mw": 120, **ANYWAY})
    play(15, {**carriers[0], "rrs_schedule_mw": 0})
    assert latest(cast.rival, "rrs")["criteria"][0]["result"] == "not_scored"


def units(g2_mw, peaker_mw, *, deployed=()):
    """G2 runs at 300 MW with 60 MW of Non-Spin, and the peaker has 40."""
    g2 = {"resource": "G2", "status": "ON", "power_mw": g2_mw, "hsl_mw": 500, "lsl_mw": 100, "non_spin_mw": 60}
    peaker = {**PEAKER, "status": "ON" if peaker_mw else "OFFNS", "power_mw": peaker_mw, "non_spin_mw": 40}
    return [{**row, "non_spin_schedule_mw": 0} if row["resource"] in deployed else row for row in (g2, peaker)]


@pytest.fixture
def zonal(cast, play):
    cast.admin.send("PATCH", "qses/QBRAVO/", {"is_zonal": True})
    play(6, *units(300, 0))


def post_schedule(cast, *levels_mw, qse="QBRAVO"):
    """For the hours from 21:00 UTC."""
    rows = [
        {"interval_start": at(60 * hour - 30), "qse": qse, "zone": "NORTH", "interval": interval, "mw": mw}
        for hour, mw in enumerate(levels_mw)
        for interval in range(1, 5)
    ]
    stored(cast.analyst, "zone-schedules", rows)


def portfolio_scores(cast):
    return [event["result"] for event in cast.rival.results("events/", kind="non_spin_portfolio")]


@pytest.mark.parametrize("has_schedule", [False, True])
def test_a_portfolio_that_delivers_40_mw_and_then_60_more_passes(cast, play, zonal, has_schedule):
    turn_on(cast)
    if has_schedule:
        post_schedule(cast, 300, 300, 300)
    deploy(cast)
    play(45, *units(300, 40, deployed=["PEAKER"]))
    deploy(cast, "G2")
    play(45, *units(360, 40, deployed=["PEAKER", "G2"]))
    recall(cast, "PEAKER", "G2")
    play(2, *units(300, 0))
    assert portfolio_scores(cast) == ["passed", "passed"]


def test_a_portfolio_follows_its_schedule_and_a_corrected_one_rescores_it(cast, play, zonal):
    turn_on(cast)
    post_schedule(cast, 300, 350, 350)
    deploy(cast)
    play(24, *units(300, 40, deployed=["PEAKER"]))
    play(36, *units(350, 40, deployed=["PEAKER"]))
    recall(cast, "PEAKER")
    play(2, *units(350, 0))
    assert portfolio_scores(cast) == ["passed"]
    post_schedule(cast, 300, 300, 300)
    play(1, *units(350, 0))
    event = latest(cast.rival, "non_spin_portfolio")
    assert (event["result"], "225% of 40.0 MW" in event["summary"]) == ("failed", True)
    assert "A zonal schedule was corrected." in event["rescorings"][0]["cause"]


@pytest.mark.parametrize("route", ["releases", "frequency-deployments"])
def test_a_portfolio_that_lowers_its_rrs_schedules_and_makes_no_energy_fails(cast, play, route):
    cast.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": True})
    turn_on(cast)
    carrier = {**GENERATOR, "rrs_mw": 100, "power_mw": 300}
    post_schedule(cast, 300, 300, qse="QALPHA")
    play(6, carrier)
    assert cast.operator.post(f"rrs/{route}/", {"mw": 60, **ANYWAY}).status_code == 201
    play(20, {**carrier, "rrs_schedule_mw": 40})
    cast.operator.post("rrs/recalls/", {"mw": 60, **ANYWAY})
    play(1, carrier)
    failures = [each["name"] for each in latest(cast.qse, "rrs")["criteria"] if each["result"] == "failed"]
    assert failures == ["portfolio_arrival", "portfolio_response"]
    cast.operator.post("instructions/verbal/", {"qse": "QALPHA", "resource": "G1", "text": "Hold", "given_at": at(16)})
    play(1, carrier)
    assert scores(cast.qse) == ["excluded"]
    post_schedule(cast, 240, 240, qse="QALPHA")
    play(11, {**carrier, "power_mw": 240})
    assert scores(cast.qse) == ["passed"]


def test_a_portfolio_may_choose_its_own_way_down_from_a_qualification_test(cast, play, zonal):
    deploy(cast)
    assert schedule(cast, resource="G2", mw=100, planned_at=at(7)).status_code == 201
    play(1, *units(300, 40, deployed=["PEAKER"]))
    play(30, *units(400, 40, deployed=["PEAKER"]))
    play(23, *units(300, 40, deployed=["PEAKER"]))
    recall(cast, "PEAKER")
    play(2, *units(300, 0))
    event = latest(cast.rival, "non_spin_portfolio")
    assert (event["result"], "the ramp of a qualification test" in event["summary"]) == ("excluded", True)


@pytest.mark.parametrize(("g2_mw", "result"), [(357, "excluded"), (356.9, "failed")])
def test_a_startup_loading_failure_excuses_the_portfolio_for_those_mw_alone(cast, play, zonal, g2_mw, result):
    cast.operator.post("non-spin/deployments/", {"resources": ["PEAKER", "G2"], "reason": "Reserves"})
    play(50, *units(g2_mw, 0, deployed=["PEAKER", "G2"]))
    recall(cast, "PEAKER", "G2")
    play(2, *units(300, 0))
    [start] = cast.rival.results("events/", kind="non_spin", result="failed")
    documents = [SimpleUploadedFile(f"{name}.txt", b"x") for name in ("log", "order")]
    body = {"kind": "startup_failure", "event": start["id"], "explanation": "The motor", "documents": documents}
    claim = cast.rival.client.post("/api/v1/exclusions/claims/", body).json()
    assert portfolio_scores(cast) == ["failed"]
    cast.supervisor.post(f"exclusions/{claim['id']}/decision/", {"approve": True, "finding": "Seen"})
    play(1)
    assert portfolio_scores(cast) == [result]


def test_a_load_that_an_earlier_release_let_move_while_deployed_is_still_scored(cast, play):
    load = Resource.objects.get(name="L1")

    def instruct(action, qse):
        now = timezone.now()
        kind = "non_spin_deployment" if action == "deploy" else "non_spin_recall"
        decision = Decision.objects.create(kind=kind, decided_at=now, parameters=pin_parameters(now), conditions={})
        Instruction.objects.create(
            decision=decision,
            qse=cast.qses[qse],
            resource=load,
            service="non_spin",
            action=action,
            mw=50,
            begins_at=now,
        )

    play(6, LOAD)
    instruct("deploy", "QALPHA")
    play(40, SHED)
    assert cast.admin.send("PATCH", "resources/L1/", {"qse": "QBRAVO"}).status_code == 409
    instruct("recall", "QBRAVO")
    assert cast.admin.send("PATCH", "resources/L1/", {"qse": "QBRAVO"}).status_code == 200
    play(6, LOAD)
    instruct("deploy", "QBRAVO")
    play(47, {**LOAD, "non_spin_schedule_mw": 0})
    assert (scores(cast.qse), scores(cast.rival)) == (["passed"], ["failed"])
    assert (latest(cast.rival, "non_spin")["mw"], cast.analyst.results("scoring-faults/")) == (50, [])


def test_an_earlier_score_stands_until_staff_ask_for_a_rescoring(cast, clock, play, failed):
    Event.objects.update(result="passed", summary="By an earlier rule.")
    clock.move_to(NOW + timedelta(days=2))
    play(1, PEAKER)
    assert scores(cast.rival) == ["passed"]
    assert (
        cast.browser("analyst").post(f"/performance/events/{failed}/rescore/", {"reason": "Disputed"}).status_code
        == 302
    )
    play(1)
    assert cast.analyst.post(f"events/{failed}/rescore/", {"reason": "Once more"}).status_code == 202
    play(1)
    changes = latest(cast.rival, "non_spin")["rescorings"]
    assert [(each["result_before"], each["result"], each["cause"], each["asked_by"]) for each in changes] == [
        ("passed", "failed", "Disputed", "analyst"),
        ("failed", "failed", "Once more", "analyst"),
    ]
    assert changes[0]["summary_before"] == "By an earlier rule."
