"""Set point scores through HTTP, from telemetry to the warning."""

from datetime import date, timedelta

import pytest
from django.utils import timezone

from capacity_monitor.models import PublishedCondition
from capacity_monitor.operations import five_minutes
from capacity_monitor.rules.five_minutes import INTERVAL, FiveMinutes, numbers_between, status_bits
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.rules.market_time import HOUR, day_bounds
from ercot_ops.market.models import Resource
from settlements.operations.scoring import score_due
from tests.cast import NOW, faults

START = NOW - 3 * HOUR
BATTERY = {"resource": "BAT", "status": "ON", "hsl_mw": 100, "lsl_mw": -100, "set_point_mw": -50}


@pytest.fixture
def owner(cast):
    choose_seat(by=None, seat="fleet", now=NOW)
    cast.admin.post("resources/", {"name": "BAT", "qse": "QALPHA", "kind": "storage"})
    return cast


def send(cast, powers, start=START):
    """A power for each interval in turn."""
    rows = [
        {**BATTERY, "power_mw": mw, "measured_at": (start + INTERVAL * (number + part / 10)).isoformat()}
        for number, mw in enumerate(powers)
        for part in range(10)
    ]
    assert cast.send_telemetry(rows, system=None)["rejected"] == []
    score_due(now=timezone.now())
    cast.watch()


def store(name, start, end, power_mw, **series):
    resource = Resource.objects.get(name=name)
    series |= {"heard_seconds": 300, "qse_id": resource.qse_id, "statuses": status_bits("ON"), "set_point_mw": 50}
    five_minutes.store(FiveMinutes.of([resource.pk], numbers_between(start, end), power_mw=power_mw, **series), now=NOW)


def score(api, *names, **query):
    [row] = api.results("set-point-scores/", **query)
    return [row[name] for name in names]


def warnings(api):
    return [item["message"] for item in api.results("attention/") if item["kind"].startswith("set_point")]


def test_a_battery_that_strays_is_warned_of_until_late_telemetry_mends_its_month(owner, clock):
    send(owner, [-50] * 8 + [-44] * 12)
    assert score(owner.qse, "measure", "result", "scored", "failed", "pass_percent") == [
        "ESREDP",
        "at_risk",
        20,
        12,
        40,
    ]
    assert owner.alarms()["set_point_month_at_risk"] == "unacknowledged"
    # 19 days and 91 intervals are left, and 15% of those and of the 20 scored is 837.
    assert warnings(owner.qse) == [
        "BAT is at risk of failing this month. ESREDP passed in 40% of 20 scored intervals, and the month needs 85%. "
        "At most 825 more may fail."
    ]
    assert warnings(owner.rival) == owner.rival.results("set-point-scores/") == []
    assert owner.rival.get("set-point-scores/BAT/intervals/").status_code == 404

    rows = {row["interval_start"]: row for row in owner.qse.results("set-point-scores/BAT/intervals/")}
    strayed = rows["2026-08-12T19:10:00Z"]
    assert [strayed[name] for name in ("error_mw", "error_percent", "allowed_mw", "result")] == [6, 12, 3, "failed"]
    assert rows["2026-08-12T20:10:00Z"]["result"] == "no_data"
    browser = owner.browser("qse")
    assert "At risk" in browser.get("/set-points/").text
    assert "At most 825 more may fail." in browser.get("/set-points/BAT/").text
    assert browser.get("/set-points/BAT/day/?export=csv").text.count(",Failed,") == 12

    clock.shift(30)
    send(owner, [-49] * 10, START + 10 * INTERVAL)
    assert score(owner.qse, "result", "failed") == ["on_track", 2]
    assert (owner.alarms()["set_point_month_at_risk"], warnings(owner.qse)) == ("cleared_unacknowledged", [])


def test_exclusions_corrected_limits_and_a_change_of_hands_bear_on_the_month(owner):
    store("BAT", START, START + HOUR, 54)
    period = {"starts_at": START.isoformat(), "ends_at": (START + HOUR / 4).isoformat()}
    for qse, excused in (("QBRAVO", 0), ("QALPHA", 3)):
        body = {"kind": "abnormal", "explanation": "Emergency Base Points", "qse": qse, **period}
        assert owner.supervisor.post("exclusions/", body).status_code == 201
        assert score(owner.analyst, "failed", "excused") == [12 - excused, excused]
    owner.admin.post("parameters/changes/", {"key": "esredp_mw", "value": 5, "citation": "ERCOT's notice"})
    assert score(owner.analyst, "passed", "limit_mw") == [9, 5]

    owner.admin.send("PATCH", "resources/BAT/", {"qse": "QBRAVO"})
    assert owner.qse.results("set-point-scores/") == owner.rival.results("set-point-scores/") == []
    assert {row["power_mw"] for row in owner.rival.results("set-point-scores/BAT/intervals/")} == {None}
    assert faults(owner.analyst.get("set-point-scores/", month="August")) == ["month"]


def test_a_fourth_failure_in_one_published_eea_fails_the_month(owner):
    store("BAT", START, START + HOUR, [60] * 4 + [50] * 8)
    for minutes, level in ((5, 1), (10, 2), (30, 0)):
        PublishedCondition.objects.create(at=START + timedelta(minutes=minutes), state="any", eea_level=level)
    assert score(owner.qse, "result", "most_failed_in_an_eea") == ["on_track", 3]
    PublishedCondition.objects.create(at=START - 400 * HOUR, state="any", eea_level=1)
    assert score(owner.qse, "result", "most_failed_in_an_eea") == ["failed", 4]


def test_a_declared_eea_and_a_loads_deployment_count_in_the_grid_seat(cast, clock):
    load = {"resource": "CLR", "status": "ONCLR", "power_mw": 80, "mpc_mw": 100, "lpc_mw": 10, "non_spin_mw": 30}
    cast.send_telemetry([load])
    assert cast.operator.post("non-spin/deployments/", {"resources": ["CLR"], "reason": "Local"}).status_code == 201
    assert cast.operator.post("grid-conditions/", {"level": "eea1", "reason": "Short"}).status_code == 201
    store("CLR", NOW, NOW + HOUR, [80] * 8 + [50] * 4)
    clock.shift(HOUR + timedelta(minutes=1))
    names = "measure", "excused", "failed", "most_failed_in_an_eea", "result"
    assert score(cast.rival, *names) == ["CLREDP", 6, 2, 2, "at_risk"]


def test_a_month_counts_its_long_day_and_an_outage_reaches_over_midnight(owner):
    start, end = day_bounds(date(2025, 11, 2))
    store("BAT", start, end, 50)
    store("BAT", start - INTERVAL, start, 50, lowest_hz=59.9)
    assert score(owner.qse, "result", "scored", "excused", "failures_left", month="2025-11") == ["passed", 296, 5, None]
    days = owner.qse.results("set-point-scores/BAT/days/", month="2025-11")
    assert [(day["day"], day["passed"], day["no_data"]) for day in days[1:3]] == [
        ("2025-11-02", 296, 0),
        ("2025-11-03", 0, 288),
    ]
    assert owner.qse.results("set-point-scores/", month="2027-01") == []
