from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from deployments.models import Decision
from ercot_ops.core.operations.parameters import pin_parameters
from ercot_ops.market.models import Resource
from settlements.models import Event, LoadHour
from tests.cast import GENERATOR, NOW, RELAY_LOAD, SYSTEM, faults
from tests.market.rows import cop, stored
from tests.settlements.events import PEAKER, STARTED, at, deploy, findings, schedule, scores


def test_a_deployment_is_scored_when_its_window_closes_and_again_when_late_data_arrives(cast, play):
    play(6, PEAKER)
    deploy(cast)
    cast.rival.post(f"instructions/{cast.rival.results('instructions/')[0]['id']}/acknowledge/")
    play(5, PEAKER)
    assert (scores(cast.rival), scores(cast.qse)) == (["pending"], [])
    assert "data-countdown" in cast.browser("rival").get("/portal/").text
    play(25)
    play(1, STARTED)
    assert scores(cast.rival) == ["not_scored"]

    cast.send_telemetry([{**STARTED, "measured_at": at(18 + step / 2)} for step in range(30)])
    play(1, STARTED)
    [event] = cast.rival.results("events/")
    assert (event["result"], "after 12 of the 25 minutes" in event["summary"]) == ("passed", True)
    assert [cast.browser(name).get(f"/performance/events/{event['id']}/").status_code for name in ("rival", "qse")] == [
        200,
        404,
    ]


def test_a_failure_is_reportable_until_a_documented_startup_failure_is_approved(cast, play, failed):
    report = findings(cast.rival)["non_spin"]
    assert (report["is_reportable"], "within 25 minutes" in report["failures"][0]["why"]) == (True, True)
    assert "within 25 minutes" in cast.rival.get("compliance/export/").text

    def claim(api, count):
        documents = [SimpleUploadedFile('log "1".html', b"<script>") for _ in range(count)]
        return api.client.post(
            "/api/v1/exclusions/claims/",
            {"kind": "startup_failure", "event": failed, "explanation": "The motor", "documents": documents},
        )

    assert (faults(claim(cast.rival, 1)), faults(claim(cast.qse, 2))) == (["documents"], ["event"])
    made = claim(cast.rival, 2).json()
    route = f"exclusions/documents/{made['documents'][0]['id']}/"
    download = cast.supervisor.get(route)
    assert (download.content, download["Content-Disposition"][:11], cast.qse.get(route).status_code) == (
        b"<script>",
        "attachment;",
        404,
    )
    play(1)
    assert scores(cast.rival) == ["failed"]
    assert [
        cast.supervisor.post(f"exclusions/{made['id']}/decision/", {"approve": a, "finding": "Seen"}).status_code
        for a in (True, False)
    ] == [200, 409]
    play(1)
    assert (scores(cast.rival), findings(cast.rival)["non_spin"]["is_reportable"]) == (["excluded"], False)


@pytest.mark.parametrize(("minute", "result"), [(-88.9, "excluded"), (-89, "failed")])
def test_a_forced_outage_excuses_two_hours(cast, play, failed, minute, result):
    body = {
        "kind": "forced_outage",
        "starts_at": at(minute),
        "explanation": "A trip",
        "documents": SimpleUploadedFile("log.txt", b"x"),
    }
    made = cast.rival.client.post("/api/v1/exclusions/claims/", body).json()  # the last deadline was at minute 31
    cast.supervisor.post(f"exclusions/{made['id']}/decision/", {"approve": True, "finding": "Seen"})
    play(1)
    assert scores(cast.rival) == [result]


def test_a_verbal_instruction_and_an_unusual_event_each_excuse_their_settlement_interval(cast, play, failed):
    cast.operator.post("instructions/verbal/", {"qse": "QBRAVO", "text": "Hold", "given_at": at(15)})
    play(1)
    assert [criterion["result"] for criterion in cast.rival.results("events/")[0]["criteria"]] == ["excluded", "failed"]
    cast.supervisor.post(
        "exclusions/", {"kind": "unusual_event", "starts_at": at(34), "ends_at": at(35), "explanation": "A storm"}
    )
    play(1)
    assert scores(cast.rival) == ["excluded"]


def test_a_frequency_event_is_captured_for_each_qse_with_rrs_and_counted_by_the_quarter(cast, play):
    for power in (430, 430, 430, 400):
        play(2, GENERATOR, system=SYSTEM)
        play(2, {**GENERATOR, "power_mw": power}, system={**SYSTEM, "frequency_hz": 59.803})
        play(9, GENERATOR, system=SYSTEM)
    assert scores(cast.qse) == ["failed", "passed", "passed", "passed"]
    assert findings(cast.qse)["frequency"]["result"] == "passed"
    drawn = cast.qse.get(f"events/{cast.qse.results('events/')[0]['id']}/").json()["chart"]["series"][0]["x"]
    assert drawn[-1] - drawn[0] == 11 * 60_000
    Event.objects.filter(pk=cast.qse.results("events/")[1]["id"]).update(result="not_scored")
    assert [findings(cast.qse, month=month)["frequency"]["is_reportable"] for month in ("2026-08", "2026-09")] == [
        False,
        True,
    ]


def test_a_load_is_measured_hour_by_hour_and_its_lrnedp_counts_only_over_the_price_floor(cast, play):
    load = {**RELAY_LOAD, "rrs_mw": 0, "non_spin_mw": 50, "scheduled_power_2h_mw": 80}
    play(150, load)
    deploy(cast, "L1")
    play(61, {**load, "power_mw": 30, "non_spin_schedule_mw": 0})
    assert findings(cast.qse)["capacity"]["sentence"].startswith(
        "Its mean consumption covered its Non-Spin in 2 of 2 (100%) hours"
    )
    assert "6 more lacked data or a price" in findings(cast.qse)["lrnedp"]["sentence"]
    prices = [
        {"interval_start": at(150), "settlement_point": "L1", "interval": n, "price": price}
        for n, price in ((3, "180.00"), (4, "180.01"))
    ]
    stored(cast.analyst, "settlement-point-prices", prices)
    assert findings(cast.qse)["lrnedp"]["sentence"].startswith("3 of 3 (100%) intervals passed")


@pytest.mark.parametrize(
    ("failures", "month", "eea"), [(2, "passed", "passed"), (3, "passed", "failed"), (4, "failed", "failed")]
)
def test_lrnedp_needs_85_percent_of_a_month_and_under_three_failures_in_an_eea(cast, failures, month, eea):
    load = Resource.objects.get(name="L1")
    for number in range(2):
        hour = NOW + timedelta(minutes=30 + 60 * number)
        deviations = [[300 * n, 9 if number and n < failures else 0, 50] for n in range(10)]
        LoadHour.objects.create(
            resource=load, qse=load.qse, interval_start=hour, intervals_on_relay=12, deviations=deviations
        )
        stored(
            cast.analyst,
            "settlement-point-prices",
            [
                {"interval_start": hour.isoformat(), "settlement_point": "L1", "interval": n, "price": 900}
                for n in range(1, 5)
            ],
        )
    Decision.objects.create(
        kind="grid_condition",
        level="eea1",
        decided_at=hour,
        decided_by=cast.users["operator"],
        parameters=pin_parameters(NOW),
        conditions={},
    )
    found = findings(cast.qse)
    assert (found["lrnedp"]["result"], found["lrnedp_eea"]["result"]) == (month, eea)


def test_a_test_starts_at_a_time_the_qse_cannot_see_and_a_load_qualifies_loads_only(cast, play):
    assert schedule(cast).json()["planned_at"] == "2026-08-12T21:37:00Z"
    play(6.5, RELAY_LOAD)
    assert (cast.qse.results("qualification-tests/")[0]["planned_at"], cast.qse.results("instructions/")) == (None, [])
    assert (
        "16:37"
        not in cast.browser("qse").get("/performance/tests/?export=csv").text + cast.browser("qse").get("/portal/").text
    )
    play(0.5, RELAY_LOAD)
    [instruction] = cast.qse.results("instructions/")
    cast.qse.post(f"instructions/{instruction['id']}/acknowledge/")
    assert cast.operator.results("instructions/responses/") == []
    play(31, {**RELAY_LOAD, "power_mw": 30})

    [held] = cast.qse.results("qualifications/")
    assert (held["is_load_only"], held["expiry_date"], scores(cast.qse)) == (True, "2031-08-12", ["passed"])
    assert "loads only" in cast.browser("qse").get(f"/performance/qualifications/{held['id']}/").text
    assert "with loads only" in cast.qse.post("cops/", cop(rrs_mw=5)).text
    stored(cast.qse, "cops", cop("L1", status="ONRL", rrs_mw=5))


def test_a_test_waits_out_a_grid_condition_and_lapses_with_its_window(cast, play):
    schedule(cast)
    cast.operator.post("grid-conditions/", {"level": "watch", "reason": "Tight"})
    play(60)
    assert cast.qse.results("qualification-tests/")[0]["state"] == "scheduled"
    play(370)
    assert cast.qse.results("qualification-tests/")[0]["state"] == "called_off"


def test_at_most_two_tests_a_year_are_unannounced(cast):
    assert [schedule(cast, is_unannounced=True).status_code for _ in range(3)] == [201, 201, 409]
    assert cast.qse.results("qualification-tests/") == []
    assert (
        schedule(
            cast, is_unannounced=True, window_starts_at="2027-01-01T06:00:00Z", planned_at="2027-01-01T07:00:00Z"
        ).status_code
        == 201
    )


def test_a_failed_test_may_be_followed_by_up_to_90_provisional_days(cast, play):
    route = f"qualification-tests/{schedule(cast).json()['id']}/provisional/"
    assert cast.supervisor.post(route, {"days": 90, "terms": "Too soon"}).status_code == 409
    play(7, RELAY_LOAD)
    play(31, RELAY_LOAD)
    assert faults(cast.supervisor.post(route, {"days": 91, "terms": "Fix the link"})) == ["days"]
    assert cast.supervisor.post(route, {"days": 90, "terms": "Fix the link"}).json()["expiry_date"] == "2026-11-10"


def test_imported_qualifications_bind_cops_and_offers_until_they_expire(cast):
    assert "line 2, column 'QSE'" in cast.load("QSE,Service,Qualified On\nQZULU,RRS,08/13/2021\n").text
    assert cast.load("QSE,Service,Qualified On\nQALPHA,RRS,08/13/2021\n").status_code == 201
    last, expired = "2026-08-13T04:00:00Z", "2026-08-13T05:00:00Z"
    stored(cast.qse, "cops", [cop(rrs_mw=5, interval_start=last), cop(non_spin_mw=5, interval_start=expired)])
    assert faults(cast.qse.post("cops/", cop(rrs_mw=5, interval_start=expired))) == ["rrs_mw"]
    offer = {"interval_start": expired, "resource": "G1", "blocks": [{"mw": 5, "rrs_price": 1}]}
    assert faults(cast.qse.post("as-offers/", offer)) == ["blocks[0].rrs_price"]
    cast.admin.post("parameters/changes/", {"key": "qualification_required", "value": 1, "citation": "Policy"})
    assert faults(cast.rival.post("cops/", cop("G2", rrs_mw=5))) == ["rrs_mw"]


def test_five_of_six_results_requalify_once_in_twelve_months(cast):
    held = cast.analyst.post("qualifications/", {"qse": "QALPHA", "service": "rrs", "start_date": "2022-01-01"}).json()
    statuses = []
    for day, result in enumerate(["passed"] * 4 + ["failed", "excluded", "passed", "passed"]):
        Event.objects.create(kind="rrs", qse=cast.qses["QALPHA"], started_at=NOW - timedelta(9 - day), result=result)
        statuses.append(cast.qse.post(f"qualifications/{held['id']}/requalify/").status_code)
    assert statuses == [409] * 6 + [201, 409]
    assert cast.qse.results("qualifications/")[0]["expiry_date"] == "2031-08-12"


@pytest.mark.parametrize(
    ("service", "samples", "expected"),
    [
        ("non_spin", {-5: 20, 30: 9.5}, (20, 10.5, 105, True)),
        ("non_spin", {-5: 10, -1: 60, 30: 11, 31: 10}, (20, 9.967, 99.667, True)),
        ("non_spin", {-5: 20, 10: 20, 30: 10}, (20, 10, 100, True)),
        ("rrs", {-5: 20, 10: 20, 30: 10}, (20, 6, 60, False)),
        ("non_spin", {-5: 20}, (20, None, None, None)),
        ("non_spin", {30: 10}, (None, None, None, None)),
        ("non_spin", {}, (None, None, None, None)),
        ("non_spin", dict.fromkeys(range(-5, 12), 20), (20, None, None, None)),
    ],
)
def test_the_load_response_calculator(cast, service, samples, expected):
    body = {
        "service": service,
        "requested_mw": 10,
        "instructed_at": at(0),
        "recalled_at": at(60),
        "samples": [{"at": at(m), "power_mw": mw} for m, mw in samples.items()],
    }
    reply = cast.feed.post("what-if/load-response/", body).json()
    assert tuple(reply[name] for name in ("baseline_mw", "response_mw", "response_percent", "passed")) == expected


def test_a_meter_file_gets_a_scorecard_or_its_problem_by_line(cast):
    def upload(text):
        form = {
            "service": "non_spin",
            "requested_mw": 10,
            "instructed_at": "2026-08-12T16:30",
            "recalled_at": "2026-08-12T17:30",
        }
        return (
            cast.browser("qse")
            .post("/performance/meter/", {**form, "file": SimpleUploadedFile("meter.csv", text.encode())})
            .text
        )

    assert "105% of 10.0 MW" in upload("Time;MW\n08/12/2026 16:25;20\n08/12/2026 17:00;9,5\n")
    assert "meter.csv: line 2, column &#x27;MW&#x27;" in upload("Time,MW\n08/12/2026 16:25,lots\n")
