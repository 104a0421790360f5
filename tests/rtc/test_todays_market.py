import json
from contextlib import suppress
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.utils import timezone

from capacity_monitor.operations.trends import roll_up
from settlements.operations.scoring import score_due
from tests.cast import GENERATOR, NOW, faults
from tests.market.rows import HOUR, award, cop, stored
from tests.rtc.rows import BATTERY, LOAD, LOAD_FILE, PEAKER, STORAGE_FILE, UNIT
from tests.test_access import PAGES


def printed(*arguments):
    output = StringIO()
    call_command(*map(str, arguments), "--format", "json", stdout=output)
    return json.loads(output.getvalue())


def test_history_keeps_the_rulebook_that_made_it(cast, clock):
    cast.send_telemetry([GENERATOR])
    cast.admin.post("parameters/changes/", {"key": "rdf", "value": 0.9, "citation": "Ours"})
    cast.admin.post("parameters/changes/", {"key": "eea1_prc_mw", "value": 7, "citation": "Ours"})
    clock.shift(60)
    chosen = cast.browser("admin").post("/rulebook/", {"rulebook": "rtc-2025", "first_day": "2026-08-01"}, follow=True)
    assert "rtc-2025 from 2026-08-01" in chosen.text
    assert "under rtc-2025" in cast.send_telemetry([GENERATOR])["rejected"][0]["message"]
    cast.send_telemetry([UNIT])

    now, then = cast.monitor(), cast.monitor(at=NOW.isoformat())
    assert (now["rulebook"], now["prc_mw"], now["thresholds"]["eea1_prc_mw"]) == ("rtc-2025", 50, 2500)
    assert (then["rulebook"], then["prc_mw"], len(then["prc_terms"])) == ("nodal-2014", 90, 5)
    assert [cast.qse.results("limits/", **at)[0]["hasl_mw"] for at in ({}, {"at": NOW.isoformat()})] == [None, 420]
    browser = cast.browser("operator")
    assert "HASL" in browser.get(f"/resources/G1/?snapshot={then['sequence']}").text
    assert "Release 60.0 MW of" in browser.get("/replay/", {"at": NOW.isoformat()}).text
    assert cast.qse.get("rulebook/", at="2026-08-01T04:59:59Z").json()["name"] == "nodal-2014"


def test_what_does_not_exist_is_absent_and_refused_with_a_reason(today):
    today.send_telemetry([UNIT, BATTERY, LOAD, PEAKER])
    today.watch()
    decision, amount = {"mw": 10, "reason": "a", "override_reason": "b"}, {"service": "rrs", "mw": 5}
    hours = {"from_resource": "G1", "to_resource": "L1", "start": HOUR, "end": "2026-08-14T00:00:00Z"}
    for reply in (
        *(today.operator.post(f"rrs/{route}/", decision) for route in ("releases", "recalls", "frequency-deployments")),
        today.operator.get("rrs/checks/"),
        today.operator.post("grid-conditions/", {"level": "advisory", "reason": "a"}),
        today.operator.post(
            "sasms/", {"cause": "failed", "reason": "a", "needs": [{"interval_start": HOUR, **amount}]}
        ),
        today.operator.post("reductions/", {"interval_start": HOUR, "qse": "QALPHA", "cause": "failed", **amount}),
        today.qse.post("moves/", {**amount, **hours}),
    ):
        assert (reply.status_code, reply.json()["detail"][:28]) == (409, "Under the rtc-2025 rulebook,")
    for role in ("operator", "qse"):
        browser = today.browser(role)
        for route in (route for route, methods in PAGES.items() if "<" not in route and role in methods.get("GET", ())):
            reply = browser.get(f"/{route}")
            if not route.startswith(("zonal", "market/", "sufficiency/coverage")):
                assert reply.status_code == 200 or "Under the rtc-2025 rulebook" in reply.text, route
        for path in ("/", "/resources/", "/resources/G1/", "/figures/margin_mw/", "/figures/storage/"):
            assert not [word for word in ("HASL", "SASM", "Release RRS") if f">{word}" in browser.get(path).text], path


def test_loads_are_deployed_once_non_spin_is_and_then_scored(today, clock):
    rows = [{**UNIT, "non_spin_mw": 20}, LOAD, PEAKER]
    today.send_telemetry(rows)
    today.watch()
    assert today.alarms().keys() >= {"loads_permitted", "grid_condition"}
    refused = today.operator.post("rrs/load-deployments/", {"mw": 25, "reason": "Scarce"})
    assert (faults(refused), refused.json()["checks"][2]["value"]) == (["override_reason"], 90)

    today.operator.post("non-spin/deployments/", {"resources": ["PEAKER"], "reason": "Scarce"})
    assert today.operator.get("rrs/load-checks/").json()["permitted"]
    assert not today.operator.post("rrs/load-deployments/", {"mw": 25, "reason": "Scarce"}).json()["is_override"]
    assert [(row["service"], row["mw"]) for row in today.qse.results("instructions/")] == [("ecrs", 10), ("rrs", 15)]

    clock.shift(5)
    today.send_telemetry([{**LOAD, "power_mw": 55}, {**PEAKER, "status": "ON", "power_mw": 30}])
    today.watch()
    assert {row["state"] for row in today.operator.results("instructions/responses/")} == {"responded"}
    score_due(now=timezone.now() + timedelta(hours=1))
    assert {row["kind"] for row in today.analyst.results("events/")} == {"non_spin", "rrs", "ecrs"}
    assert today.operator.post("rrs/load-recalls/", {"reason": "Recovered"}).json()["mw"] == 25


@pytest.mark.parametrize("steps", [[25], [6, 19]])
@pytest.mark.parametrize(
    ("shed_mw", "state", "result"), [(25, "responded", "passed"), (15, "overdue", "failed")], ids=["all", "part"]
)
def test_a_load_owes_the_sum_of_all_that_is_out_on_it(today, clock, steps, shed_mw, state, result):
    def hold(minutes, fall_mw):
        for _ in range(2 * minutes):
            clock.shift(30)
            today.send_telemetry([{**LOAD, "power_mw": LOAD["power_mw"] - fall_mw}])
        today.watch()

    hold(6, 0)
    for mw, fall_mw in zip(steps, [*steps[:-1], shed_mw], strict=True):
        today.operator.post("rrs/load-deployments/", {"mw": mw, "reason": "Scarce", "override_reason": "A test"})
        hold(12, fall_mw)
    rows = today.operator.results("instructions/responses/")
    assert {row["service"]: (row["responded_mw"], row["state"]) for row in rows} == {
        "ecrs": (shed_mw * 10 / 25, state),
        "rrs": (shed_mw * 15 / 25, state),
    }
    today.operator.post("rrs/load-recalls/", {"reason": "Recovered"})
    hold(16, 0)
    score_due(now=timezone.now())
    assert [row["result"] for row in today.analyst.results("events/")[:2]] == [result, result]
    reported = {row["measure"]: row["is_reportable"] for row in today.analyst.results("compliance/")}
    assert reported == {"ecrs": result == "failed", "rrs": result == "failed"}


def test_low_frequency_calls_for_an_eea_whatever_prc_is(today, clock):
    for _ in range(16):
        today.send_telemetry([{**UNIT, "hsl_mw": 90_000}], system={"frequency_hz": 59.9, "load_ramp_5min_mw": 0})
        today.watch()
        alarms = [row["message"] for row in today.operator.results("alarms/")]
        assert alarms == ["Frequency has stayed low, which calls for EEA 2."] * (
            timezone.now() == NOW + timedelta(minutes=15)
        )
        clock.shift(60)


def test_a_qse_is_warned_before_its_battery_runs_short(today):
    receipt = today.send_telemetry(
        [{**BATTERY, "ecrs_mw": 40, "power_mw": 60, "soc_mwh": 70}], sender=today.qse, system=None
    )
    assert receipt["flagged"] == [{"resource": "BAT", "message": "SOC will soon not back its awards"}]
    [row] = today.qse.results("storage/")
    assert (row["sustain_minutes"], row["minutes_until_short"], today.rival.results("storage/")) == (90, 20, [])
    assert "BAT cannot back its awards in 20 minutes" in today.browser("qse").get("/portal/").text
    assert "Short in 20 minutes" in today.browser("qse").get("/resources/BAT/").text


def test_the_home_page_pictures_the_capability_that_a_qse_plans(today):
    charge = {"minimum_soc_mwh": 0, "maximum_soc_mwh": 200, "planned_soc_mwh": 100}
    stored(today.qse, "cops", [cop("G1", rrs_mw=40), cop("BAT", hsl_mw=50, lsl_mw=-50, rrs_mw=12.5, **charge)])
    home = today.browser("qse").get("/portal/").text
    assert (home.count("0.0 to 52.5 MW"), home.count("None planned")) == (1, 5 * 8 - 1)
    assert today.browser("rival").get("/portal/").text.count("None planned") == 5 * 8


def test_a_planned_charge_must_follow_from_the_stored_hour_before(today):
    planned = cop("BAT", hsl_mw=50, lsl_mw=-50, minimum_soc_mwh=0, maximum_soc_mwh=200, planned_soc_mwh=20)
    stored(today.qse, "cops", {**planned, "interval_start": "2026-08-13T10:00:00Z"})
    later = {**planned, "interval_start": "2026-08-13T11:00:00Z"}
    assert faults(today.qse.post("cops/", {**later, "planned_soc_mwh": 71})) == ["planned_soc_mwh"]
    stored(today.qse, "cops", {**later, "planned_soc_mwh": 70})
    assert 'name="planned_soc_mwh-6" value="70"' in today.browser("qse").get("/cop/BAT/?day=2026-08-13").text


def test_real_time_awards_in_telemetry_reach_the_statement(today, clock):
    hour = {"interval_start": "2026-08-12T22:00:00Z"}
    stored(today.analyst, "awards", {**award("G1", 60), **hour})
    stored(today.analyst, "mcpcs", {**hour, "service": "rrs", "mcpc": 10})
    stored(today.analyst, "load-ratio-shares", {**hour, "qse": "QBRAVO", "share": 1})
    prices = "".join(f"08/12/2026,18,{interval},N,RRS,12\n" for interval in range(1, 5))
    assert (
        today.load("DeliveryDate,DeliveryHour,DeliveryInterval,RepeatedHourFlag,ASType,MCPC\n" + prices).status_code
        == 201
    )
    clock.shift(30 * 60)
    for minute in range(0, 60, 5):
        today.send_telemetry([{**UNIT, "rrs_mw": 30 if minute == 20 else 60}])
        clock.shift(300)
    roll_up(now=timezone.now())
    assert today.analyst.post("settlement-runs/", {"day": "2026-08-12"}).json()["problems"] == []
    lines = today.analyst.results("statements/lines/", day="2026-08-12")
    assert {(line["qse"], line["determinant"]): line["amount"] for line in lines} == {
        ("QALPHA", "PCRRAMT"): "-600.00",
        ("QBRAVO", "DARRAMT"): "600.00",
        ("QALPHA", "RTRRIMBAMT"): "30.00",  # 10 MW short on average, for a quarter of an hour at $12
        ("QBRAVO", "LARTRRAMT"): "-30.00",
    }
    line = next(line for line in lines if line["determinant"] == "RTRRIMBAMT")
    assert "Real-time award, weighted by time" in today.browser("qse").get(f"/statements/lines/{line['id']}/").text


def test_todays_sced_files_load_under_their_own_rulebook(cast):
    assert cast.load(STORAGE_FILE, LOAD_FILE).status_code == 201
    found = cast.monitor(at="2026-07-08T05:01:00Z")
    assert (cast.monitor()["rulebook"], found["rulebook"]) == ("nodal-2014", "rtc-2025")
    assert {name: mw for name, mw in found["prc_terms"].items() if mw} == {
        "relay_loads": 60,
        "controllable_loads_without_services": 19.6,
        "fast_frequency_response": 4,
        "storage": 36,
    }
    assert (found["tiles"]["ecrs_award_storage_mw"], found["tiles"]["ecrs_capability_storage_mw"]) == (8, 5)


def test_a_dropped_file_shows_agreement_and_causes(cast):
    summary = cast.load(STORAGE_FILE, LOAD_FILE, sender=cast.qse, route="what-if/limits/").json()["summary"]
    assert (summary["limits_agree"], summary["limits_differ"], summary["agreement_percent"]) == (4, 2, 66.66)
    assert {(cause["outcome"], cause["limits"], cause["example"]) for cause in summary["causes"]} == {
        ("differ", 2, "MESA_ESR2"),
        ("explained", 2, "MILL_LD1"),
    }
    assert "manual override" in cast.browser("qse").post("/compare-limits/", {"file": StringIO(STORAGE_FILE)}).text
    assert faults(cast.load("a,b\n", route="what-if/limits/")) == ["file"]
    assert Client().get("/compare-limits/").status_code == 302


def test_limits_match_ercots_on_every_row_of_2026(ercot_files):
    found = printed("limits", *(ercot_files / "sced").glob("*2026*"))
    assert (found["summary"]["rulebooks"], found["summary"]["limits_agree"], len(found["rows"])) == (
        ["rtc-2025"],
        12,
        6,
    )
    for row in found["rows"]:
        assert all(abs(row[name] - row["published"][name]) <= 0.05 for name in ("hdl_mw", "ldl_mw"))


def test_check_takes_its_rulebook_from_the_file(tmp_path):
    file = tmp_path / "cop.csv"
    file.write_text(
        "Delivery Date,Hour Ending,Resource Name,Status,HSL,LSL,Reg Up,ECRS\n07/08/2026,1,G,ON,90,10,80,80\n"
    )
    assert printed("check", file)["rulebooks"] == ["rtc-2025"]
    with pytest.raises(CommandError, match="has errors"):
        printed("check", file, "--rulebook", "nodal-2014")


@pytest.mark.parametrize(
    "odd", ["", "\n", "07/08/2026 00:00:21,N\n", "{header}", "{row}", "{quoted}", "{wide}", "{wordy}"]
)
def test_a_large_file_reads_as_its_halves_do(tmp_path, odd):
    header, row, _ = STORAGE_FILE.splitlines(keepends=True)
    rows = [row.replace("ESR1", f"ESR{number}") for number in range(4000)]
    new = row.replace("ESR1", "X")
    rows[-5] += odd.format(
        header=header,
        row=rows[-5],
        quoted=new.replace(",ON,", ', "ON",'),
        wide=f"{new[:-1]},9\n",
        wordy=new.replace(",15,", ",many,"),
    )

    def read(part):
        (tmp_path / "part.csv").write_text(header + "".join(part))
        output = StringIO()
        with suppress(CommandError):
            call_command("read", str(tmp_path / "part.csv"), "--format", "json", stdout=output)
        return json.loads(output.getvalue())["tables"][0]

    whole, first, second = read(rows), read(rows[:2000]), read(rows[2000:])
    assert whole["rows"] == sorted(first["rows"] + second["rows"], key=lambda row: row["resource"])
    assert whole["problems"] == [{**problem, "line": problem["line"] + 2000} for problem in second["problems"]]
