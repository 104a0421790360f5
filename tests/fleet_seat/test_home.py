import pytest

from capacity_monitor.rules.backing import backing
from ercot_ops.core.rules.rulebooks import RTC_2025
from tests.capacity_monitor.fleets import scan_of
from tests.rtc.rows import BATTERY, LOAD, UNIT

STORED = {**BATTERY, "kind": "storage"}  # 100 MWh above its minimum


@pytest.mark.parametrize(
    ("row", "state"),
    [
        (STORED, "no_awards"),
        ({**STORED, "non_spin_mw": 25}, "backed"),  # four hours of it
        ({**STORED, "non_spin_mw": 25.1}, "short"),
        ({**STORED, "rrs_mw": 20, "soc_mwh": None}, "unknown"),
        ({**STORED, "rrs_mw": 20, "status": "OUT"}, "short"),
        ({**STORED, "rrs_mw": 20, "base_point_mw": 80}, "backed"),
        ({**STORED, "rrs_mw": 20.1, "base_point_mw": 80}, "short"),
        ({**STORED, "reg_down_mw": 20, "base_point_mw": -80}, "backed"),
        ({**STORED, "reg_down_mw": 20.1, "base_point_mw": -80}, "short"),
        ({**UNIT, "reg_up_mw": 100, "base_point_mw": 400, "power_mw": 500}, "backed"),  # it is delivering
        ({**LOAD, "rrs_mw": 70, "ecrs_mw": 0}, "backed"),
        ({**LOAD, "rrs_mw": 70.1, "ecrs_mw": 0}, "short"),
    ],
)
def test_an_award_is_backed_by_status_room_and_charge(row, state):
    assert backing(scan_of(row, rulebook=RTC_2025)) == [state]


def battery_on(home):
    return next(row for row in home["resources"] if row["resource"] == "BAT")


def test_a_battery_follows_within_three_mw_and_nothing_is_known_once_it_is_silent(owner, clock):
    for power_mw, following in ((52.9, "following"), (53, "off"), (47, "off")):
        clock.shift(4)
        owner.send_telemetry([{**BATTERY, "set_point_mw": 50, "power_mw": power_mw, "rrs_mw": 10}], system=None)
        row = battery_on(owner.qse.get("fleet/").json())
        assert (row["following"], row["allowed_mw"], row["backing"]) == (following, 3, "backed")
    assert "Off it now: BAT." in owner.browser("qse").get("/").text
    clock.shift(21)
    home = owner.operator.get("fleet/").json()
    assert [battery_on(home)[name] for name in ("following", "backing", "power_mw")] == ["unknown", "unknown", None]
    assert [item["kind"] for item in home["to_do"] if "telemetry" in item["kind"]] == ["telemetry_stale"]


def test_the_home_page_puts_an_unbacked_award_first_and_never_shows_an_unsettled_day_as_nothing(owner):
    owner.send_telemetry([{**BATTERY, "status": "OUT", "rrs_mw": 10}], system=None)
    home = owner.operator.get("fleet/").json()
    assert (home["to_do"][0]["kind"], home["earned"]) == ("awards_unbacked", None)
    text = owner.browser("operator").get("/").text
    assert ("Short: BAT." in text, "Not settled" in text, "$0.00" in text) == (True, True, False)
    assert "BAT" not in owner.browser("rival").get("/").text
