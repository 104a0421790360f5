import re
from datetime import timedelta

import pytest
from django.utils import timezone

from settlements.operations.scoring import score_due
from tests.cast import GENERATOR, NOW, RELAY_LOAD, faults
from tests.market.rows import DAY, HOUR, stored
from tests.test_access import API, PAGES

CASE = {
    "scheduled_mw": 1000,
    "sce_mw": -35,
    "reg_up_deployed_mw": 150,
    "reg_up_obligation_mw": 50,
    "reg_up_mcpc": 12,
    "reg_down_mcpc": "6.00",
}


def bid(kind, *points, **changes):
    return {
        "interval_start": HOUR,
        "zone": "NORTH",
        "bid_type": kind,
        "ramp_mw_per_min": 5,
        "points": [{"mw": mw, "price": price} for mw, price in points],
        **changes,
    }


def schedule(mw, hour=HOUR, **more):
    return [{"interval_start": hour, "zone": "NORTH", "interval": n, "mw": mw, **more} for n in range(1, 5)]


def deploy(cast, need, **more):
    return cast.operator.post(
        "zonal/deployments/", {"zone": "NORTH", "need_mw": need, "reason": "The forecast", **more}
    )


@pytest.mark.parametrize(
    ("changes", "deadband", "charge"),
    [
        ({}, 20, "50.00"),
        ({"reg_up_obligation_mw": 0}, 20, "35.00"),
        ({"sce_mw": -20}, 20, "0.00"),
        ({"sce_mw": -20.1}, 20, "50.00"),
        ({"sce_mw": 35}, 20, "0.00"),
        ({"reg_down_deployed_mw": 50}, 20, "0.00"),
        ({"reg_down_deployed_mw": 49.9}, 20, "50.00"),
        ({"reg_down_deployed_mw": 250, "sce_mw": 35}, 20, "0.00"),
        ({"reg_down_deployed_mw": 250.1, "sce_mw": 35}, 20, "17.50"),
        ({"scheduled_mw": 100}, 12, "50.00"),
        ({"scheduled_mw": 9000}, 60, "0.00"),
    ],
)
def test_the_worked_cases_of_the_sce_charge(cast, changes, deadband, charge):
    assert cast.qse.post("what-if/sce-charge/", CASE | changes).json() == {"deadband_mw": deadband, "charge": charge}


def test_the_section_is_absent_until_an_admin_turns_it_on(cast):
    reply = cast.qse.post("balancing-bids/", bid("up", (10, 30)))
    assert (reply.status_code, "zonal_services" in reply.json()["detail"], deploy(cast, 5).status_code) == (
        404,
        True,
        404,
    )
    assert "/zonal/" not in cast.browser("operator").get("/market/").text


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (bid("up", (1, 1000)), None),
        (bid("up", (0.9, 30)), "points[0].mw"),
        (bid("up", (1, "1000.01")), "points[0].price"),
        (bid("up", (10, 30), (20, 29)), "points[1].price"),
        (bid("down", (10, 30), (200, 31)), "points[1].price"),
        (bid("up", (10, 30), ramp_mw_per_min=0), "ramp_mw_per_min"),
        (bid("up", (10, 30), zone="EAST"), "zone"),
        (bid("load", (10, 30)), "bid_type"),
        (bid("down", (150, 30)), None),
        (bid("down", (149.9, 30)), "points[0].mw"),
        (bid("down", (150, 30), is_withdrawn=True), "points[0].mw"),
        (bid("up", (10, 30), interval_start="2026-08-12T22:00:00Z"), "interval_start"),
    ],
)
def test_a_bid_is_checked(zonal, row, fault):
    assert "must reach 150.0 MW" in stored(zonal.qse, "zone-schedules", schedule(1000))["warnings"][0]["message"]
    reply = zonal.qse.post("balancing-bids/", row)
    assert faults(reply) == [fault] if fault else reply.status_code == 201


def test_a_deployment_gives_ten_minutes_notice_and_no_operator_page_or_route_reveals_a_price(zonal, clock):
    stored(zonal.qse, "balancing-bids", [bid("up", (30, "731.17"), (90, "846.29")), bid("down", (20, "613.43"))])
    assert deploy(zonal, 60, interval_start=HOUR).status_code == 409  # its bids are not yet firm
    clock.shift(timedelta(minutes=140))
    decision = deploy(zonal, 60).json()
    [instruction] = zonal.qse.results("instructions/")
    assert (instruction["level_mw"], instruction["begins_at"], "exhausted" in decision["warnings"][0]) == (
        50,
        HOUR,
        True,
    )
    clock.shift(timedelta(minutes=15, seconds=1))
    assert deploy(zonal, 0, interval_start="2026-08-13T00:15:00Z").status_code == 409
    assert deploy(zonal, 0).status_code == 201
    assert [row["mwh"] for row in zonal.qse.results("zonal/energy/")] == [1.0417, 11.4583, 11.4583, 1.0417]

    [_, interval] = zonal.analyst.results("zonal/intervals/")
    assert interval["mcpe"] == "846.29"
    paths = [f"/api/v1/{route}" for route in API] + [f"/{route}{end}" for route in PAGES for end in ("", "?export=csv")]
    paths = [
        p.replace("<pk>", str(interval["id"] if "zonal" in p else decision["id"]))
        .replace("<code>", "QALPHA")
        .replace("<name>", "G1")
        for p in paths
    ]
    prices = re.compile(r"846\.29|731\.17|613\.43")
    for browser in map(zonal.browser, ("operator", "supervisor")):
        assert [path for path in paths if prices.search(browser.get(path).text)] == []
    assert prices.search(zonal.browser("analyst").get("/zonal/").text)


def test_only_a_qualified_load_is_instructed_out_of_merit(zonal):
    body = {"resource": "L1", "mw": 20, "duration_minutes": 30, "reason": "Congestion"}
    assert zonal.operator.post("zonal/out-of-merit/", body).status_code == 201
    zonal.admin.send("PATCH", "resources/L1/", {"qualified_services": []})
    assert [
        faults(zonal.operator.post("zonal/out-of-merit/", {**body, "resource": name})) for name in ("L1", "G1")
    ] == [["resource"]] * 2


def test_a_sampled_load_that_fails_three_days_is_left_out_until_it_waits_and_passes_a_test(zonal, clock):
    zonal.admin.post("zonal/loads/", {"qse": "QALPHA", "zone": "NORTH", "customers_per_meter": 100})

    def day_of(metered):
        hour = (timezone.now() + timedelta(minutes=150)).isoformat()
        stored(zonal.qse, "balancing-bids", bid("load", (40, 30), interval_start=hour))
        clock.shift(timedelta(minutes=140))
        deployed = deploy(zonal, 40).json()["mw"]
        clock.shift(timedelta(minutes=15))
        deploy(zonal, 0)
        clock.shift(timedelta(days=1, minutes=-155))
        stored(
            zonal.qse,
            "load-readings",
            {"interval_start": hour, "zone": "NORTH", "interval": 1, "metered_mwh": metered, "uncontrolled_mwh": 0.3},
        )
        return deployed

    assert [day_of(metered) for metered in (0.2, 0.205, 0.25, 0.25, 0.25, 0.2)] == [40] * 5 + [0]
    assert [row["is_payment_withheld"] for row in zonal.qse.results("zonal/loads/results/")] == [True] * 4 + [False]
    assert zonal.qse.results("zonal/loads/")[0]["disqualified_date"] == "2026-08-16"

    def retest():
        clock.shift(timedelta(days=1))
        return zonal.operator.post(
            "zonal/loads/tests/", {"qse": "QALPHA", "zone": "NORTH", "mw": 40, "reason": "Requested"}
        ).status_code

    clock.shift(timedelta(days=86))
    assert [retest() for _ in range(5)] == [409, 201, 201, 201, 409]
    reading = {
        "interval_start": "2026-11-15T21:00:00Z",
        "zone": "NORTH",
        "interval": 4,
        "metered_mwh": 0.2,
        "uncontrolled_mwh": 0.3,
    }
    stored(zonal.qse, "load-readings", reading)
    assert zonal.qse.results("zonal/loads/")[0]["disqualified_date"] is None


def feed_an_hour(cast, clock, rows_at):
    clock.shift(timedelta(minutes=215))
    times = [NOW + timedelta(minutes=90, seconds=30 * step) for step in range(240)]
    cast.send_telemetry(
        [{**row, "measured_at": at.isoformat()} for step, at in enumerate(times) for row in rows_at(step / 2 - 60)]
    )
    score_due(now=timezone.now())


def test_sce_comes_from_telemetry_is_scored_and_is_a_shadow_charge_until_an_admin_bills_it(zonal, clock):
    zonal.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": True})
    stored(zonal.qse, "zone-schedules", schedule(1000))
    stored(zonal.analyst, "mcpcs", {"interval_start": HOUR, "service": "reg_up", "mcpc": 12})
    stored(zonal.analyst, "load-ratio-shares", {"interval_start": HOUR, "qse": "QBRAVO", "share": 1})
    feed_an_hour(
        zonal, clock, lambda minute: [{**GENERATOR, "hsl_mw": 2000, "power_mw": 965 if 10 <= minute < 20 else 1000}]
    )
    assert zonal.feed.post(
        "zonal/series/", {"name": "net_regulation_mw", "starts_at": HOUR, "step_seconds": 2, "values": [150] * 1800}
    ).json() == {"minutes": 60}
    assert [row["sce_mw"] for row in zonal.qse.results("zonal/sce/QALPHA/", minutes=10)] == [0, -35, 0, 0, 0, 0]
    [score] = zonal.qse.results("zonal/sce/")
    assert (score["scps2_percent"], score["scps2_result"], score["scps1_result"]) == (83.3, "failed", "not_scored")
    assert (zonal.rival.results("zonal/sce/"), zonal.rival.get("zonal/sce/QALPHA/").status_code) == ([], 404)
    assert {row["measure"]: row["result"] for row in zonal.qse.results("compliance/")}["combined"] == "failed"

    def statement(api):
        zonal.analyst.post("settlement-runs/", {"day": DAY})
        found = api.get("statements/").json()
        return found["total"], [(row["determinant"], row["amount"]) for row in found["determinants"]]

    assert statement(zonal.qse) == ("0.00", [("PCHSCE", "70.00")])
    zonal.admin.post("parameters/changes/", {"key": "sce_charge_billed", "value": 1, "citation": "A test"})
    assert statement(zonal.rival) == ("-70.00", [("PCRSCE", "-70.00")])
    zonal.operator.post("instructions/verbal/", {"qse": "QALPHA", "text": "Hold", "given_at": HOUR})
    assert statement(zonal.qse)[0] == "35.00"
    assert (
        zonal.load("Time,QSE,SCE\n" + "".join(f"08/12/2026 19:{m},QALPHA,-5\n" for m in range(15, 20))).status_code
        == 201
    )
    assert [row["sce_mw"] for row in zonal.qse.results("zonal/sce/QALPHA/")][2:4] == [-35, -5]


def test_replacement_capacity_earns_only_while_on_line_and_bid(zonal, clock):
    awards = [
        {"interval_start": HOUR, "resource": name, "product": "rprs", "zone": "NORTH", "mw": 50, "capacity_price": 10}
        for name in ("G1", "L1")
    ]
    stored(zonal.operator, "capacity-awards", awards)
    stored(zonal.qse, "balancing-bids", bid("up", (80, 30)))
    clock.shift(timedelta(minutes=150))
    zonal.operator.post(
        "zonal/out-of-merit/", {"resource": "L1", "mw": 30, "duration_minutes": 60, "reason": "Congestion"}
    )
    clock.shift(timedelta(minutes=-150))
    feed_an_hour(
        zonal,
        clock,
        lambda minute: [
            {**GENERATOR, "status": "OFF" if minute < 1 else "ON"},
            {**RELAY_LOAD, "power_mw": 35 if minute < 0 else 5},
        ],
    )
    found = [
        (row["provided_mw"], row["response_mw"], row["compensation"], row["withheld"])
        for row in zonal.qse.results("zonal/replacement/")
    ]
    # The load has its 35 MW while G1 is off. For the other three intervals they share the bid of 80 MW, 50 to 35.
    assert found == [(35.294, None, "352.94", "147.06"), (33.456, 30, "334.56", "165.44")]


def test_an_admin_moves_a_christmas_holiday(zonal):
    for day, is_holiday in (("2026-12-24", False), ("2026-12-28", True)):
        zonal.admin.post("zonal/holidays/", {"day": day, "name": "Christmas", "is_holiday": is_holiday})
    assert [row["day"][5:] for row in zonal.qse.results("zonal/holidays/")] == [
        "01-01",
        "05-25",
        "07-04",
        "09-07",
        "11-26",
        "11-27",
        "12-25",
        "12-28",
    ]
