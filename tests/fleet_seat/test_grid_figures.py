"""In the fleet seat, what is said of the grid comes from ERCOT alone."""

import json
from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from capacity_monitor.consumers import MonitorConsumer
from capacity_monitor.operations.following import poll
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.queries.snapshots import on_screens
from deployments.models import Decision, Opening, RegulationInterval
from ercot_ops.core.queries.grants import Grant
from ercot_ops.market.models import Resource
from ercot_ops.simulator.owner import batteries
from tests.rtc.dashboard_server import DAILY, MONITOR, documents, serving
from tests.rtc.rows import BATTERY

FLEETS_PRC_MW = 40  # a fifth of the battery's 200 MW range


def load_ercots(cast, prc_mw, state="normal", names=(MONITOR, DAILY)):
    published = documents(timezone.now(), prc_mw, state)
    assert cast.load(*(json.dumps(published[name]) for name in names)).status_code < 300


def test_one_battery_runs_a_simulated_day_with_no_grid_alarm(owner, clock):
    low_grid = {"load_mw": 68_000, "load_ramp_5min_mw": 150, "frequency_hz": 59.7}
    for _ in range(24 * 4):
        clock.shift(timedelta(minutes=15))
        row = batteries.post_at(timezone.now())["resources"][0] | {"resource": "BAT"}
        assert owner.send_telemetry([row], system=low_grid) == {"accepted": 1, "rejected": [], "flagged": []}
        owner.watch()
    assert owner.alarms() == {}
    assert [model.objects.count() for model in (Decision, Opening, RegulationInterval)] == [0, 0, 0]

    owner.admin.post("rulebook/choices/", {"rulebook": "rtc-2025", "first_day": "2026-08-12"})
    owner.admin.post("seat/", {"seat": "grid"})
    clock.shift(4)
    owner.send_telemetry([BATTERY])
    owner.watch()
    assert "grid_condition" in owner.alarms()  # so the seat is what kept it quiet
    owner.admin.post("seat/", {"seat": "fleet"})
    owner.watch()
    assert owner.alarms()["grid_condition"] == "cleared_unacknowledged"


def test_the_fleets_totals_are_called_the_fleets_and_the_grids_are_unknown(owner, clock):
    owner.send_telemetry([BATTERY])
    clock.shift(1)
    monitor = owner.monitor()
    assert (monitor["seat"], monitor["quality"], monitor["fleet"]["prc_mw"]) == ("fleet", "good", FLEETS_PRC_MW)
    of_the_grid = [monitor[name] for name in ("prc_mw", "margin_mw", "headroom_mw", "spinning_reserve_mw")]
    assert {*of_the_grid, *monitor["tiles"].values(), *monitor["prc_terms"].values()} == {None}
    assert monitor["standing"]["prc"]["level"] == "unknown"
    parts = owner.operator.get("console/").json()["parts"]
    assert (parts["monitor"], parts["procedure"], parts["projections"]) == (monitor, None, [])
    assert "Grid: not known" in parts["condition"]
    [row] = owner.operator.results("monitor/history/")
    assert (row["prc_mw"], row["fleet"]["prc_mw"]) == (None, FLEETS_PRC_MW)
    assert owner.operator.get("monitor/trend/").json()["points"] == []
    assert owner.operator.get("grid-conditions/current/").status_code == 404
    metrics = owner.operator.client.get("/metrics").text
    assert ("\nercot_ops_prc_mw" in metrics, "\nercot_ops_fleet_prc_mw 40.0" in metrics) == (False, True)

    browser = owner.browser("operator")
    for path in ("/totals/", "/figures/prc_mw/", "/history/", f"/history/{monitor['sequence']}/"):
        text = browser.get(path).text.partition("<main")[2]
        assert ("The fleet’s" in text, "40.0" in text, "Under 1,500" in text) == (True, True, False), path
    assert "Nothing was known at this moment" in browser.get("/replay/").text


def test_an_owners_totals_are_not_served_to_the_public(owner, clock):
    owner.send_telemetry([BATTERY])
    clock.shift(1)
    posting = Client().get("/api/v1/public/").json()
    assert {posting["prc_mw"], posting["headroom_mw"], *posting["tiles"].values()} == {None}
    assert Client().get("/public/").status_code == 200
    assert {Client().get(f"/api/1/services/read/dashboards/{name}").status_code for name in (MONITOR, DAILY)} == {404}


@pytest.mark.parametrize(("age_seconds", "prc_mw", "level"), [(180, 2400, "eea1"), (181, None, None)])
def test_ercots_figures_are_the_grids_until_they_are_stale(owner, clock, age_seconds, prc_mw, level):
    load_ercots(owner, 2400, "eea1")
    clock.shift(age_seconds)
    owner.send_telemetry([BATTERY])
    monitor = owner.monitor()
    assert (monitor["prc_mw"], monitor["fleet"]["prc_mw"]) == (prc_mw, FLEETS_PRC_MW)
    assert monitor["standing"]["prc"]["level"] == ("alarm" if level else "unknown")
    assert owner.qse.get("grid-conditions/current/").json().get("level") == level
    assert ("says ERCOT" in owner.browser("qse").get("/").text) == bool(level)


def test_following_ercot_raises_its_alarms_and_a_failing_document_leaves_the_condition_unknown(owner, clock, settings):
    with serving() as ercot:
        settings.ERCOT_URL, settings.FOLLOW_ERCOT = ercot.url, True
        ercot.replies = documents(timezone.now(), 2900, "watch")
        poll(now=timezone.now())
        owner.send_telemetry([BATTERY])
        owner.watch()
        assert set(owner.alarms()) == {"ercot_prc_low", "ercot_condition"}
        assert owner.operator.get("grid-conditions/current/").json() == {"level": "watch"}
        clock.shift(60)
        ercot.replies = {**documents(timezone.now(), 2800), DAILY: 500}
        poll(now=timezone.now())
    assert (owner.monitor()["prc_mw"], owner.operator.get("grid-conditions/current/").status_code) == (2800, 404)


def test_nobody_declares_a_condition_from_this_seat(owner):
    owner.send_telemetry([BATTERY])
    reply = owner.operator.post("grid-conditions/", {"level": "eea3", "reason": "Our PRC is 40 MW"})
    assert (reply.status_code, "ERCOT runs the market" in reply.text) == (409, True)
    checks = owner.operator.get("rrs/load-checks/")
    assert (checks.status_code, '"pass"' in checks.text, "eea3" in checks.text) == (200, False, False)


def test_a_qse_sees_the_fleets_totals_only_if_every_resource_is_its_own(owner, clock):
    owner.send_telemetry([{**BATTERY, "ecrs_mw": 35.7}])
    clock.shift(1)

    def places_that_show_it(name):
        api, browser, socket = getattr(owner, name), owner.browser(name), MonitorConsumer()
        socket.grant = Grant(owner.users[name])
        socket.hear(outlook().message(on_screens(), timezone.now()))
        pages = [reverse("totals"), reverse("snapshot", args=[on_screens().sequence])]
        texts = [api.get("monitor/").text, api.get("console/").text, socket.take_newest()]
        found = ["35.7" in text for text in [*texts, *(browser.get(page).text for page in pages)]]
        found.append(api.results("monitor/history/")[0]["fleet"]["prc_mw"] is not None)
        found.append("reserve, MW" in browser.get(reverse("history")).text)
        return set(found)

    assert [places_that_show_it(name) for name in ("operator", "qse", "rival")] == [{True}, {False}, {False}]
    Resource.objects.update(qse=owner.users["qse"].qse)
    assert [places_that_show_it(name) for name in ("qse", "rival")] == [{True}, {False}]
