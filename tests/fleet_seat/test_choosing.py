import re

import pytest
from django.core.management import call_command

from ercot_ops.core.models import AuditEntry
from ercot_ops.core.queries.accounts import setup_code
from ercot_ops.core.queries.parameters import seat_in_force
from tests.cast import PASSWORD, faults


def menu(browser):
    main = re.search(r'<nav aria-label="Main">(.*?)</nav>', browser.get("/").text, re.S)[1]
    return {label: url for url, label in re.findall(r'<a href="([^"]+)"[^>]*>([^<]+)</a>', main)}


def test_the_seat_is_the_grid_until_an_admin_chooses_and_only_a_change_is_recorded(cast):
    assert cast.feed.get("seat/").json() == {"seat": "grid"}
    assert faults(cast.admin.post("seat/", {"seat": "sofa"})) == ["seat"]
    for _ in range(2):
        assert cast.admin.post("seat/", {"seat": "fleet"}).json() == {"seat": "fleet"}
    assert cast.qse.get("seat/").json() == {"seat": "fleet"}
    cast.browser("admin").post("/seat/", {"seat": "grid"})
    recorded = AuditEntry.objects.filter(action="seat.chosen").order_by("pk").values_list("actor", "subject")
    assert list(recorded) == [("admin", "fleet"), ("admin", "grid")]


def test_a_fleet_follows_ercots_calendar_on_days_with_no_chosen_rulebook(cast):
    def rulebook(at):
        return cast.admin.get("rulebook/", at=at).json()["name"]

    cast.admin.post("seat/", {"seat": "fleet"})
    assert (rulebook("2025-12-05T05:59:59Z"), rulebook("2025-12-05T06:00:00Z")) == ("nodal-2014", "rtc-2025")
    cast.admin.post("rulebook/choices/", {"rulebook": "nodal-2014", "first_day": "2026-08-01"})
    assert (rulebook("2026-07-31T12:00:00Z"), rulebook("2026-08-01T12:00:00Z")) == ("rtc-2025", "nodal-2014")


@pytest.mark.parametrize(
    ("at_start", "on_the_form", "seat"), [("fleet", {}, "fleet"), ("fleet", {"seat": "grid"}, "grid")]
)
def test_the_first_admin_may_keep_or_change_the_seat_that_the_server_started_in(
    client, db, monkeypatch, at_start, on_the_form, seat
):
    monkeypatch.setattr("ercot_ops.core.management.commands.prepare_server.prepare_database", lambda: None)
    call_command("prepare_server", "--seat", at_start)
    assert re.search(rf'value="{at_start}"[^>]* checked', client.get("/first-admin/").text)
    form = {"code": setup_code(), "username": "ada", "password": PASSWORD, "password_again": PASSWORD}
    assert client.post("/first-admin/", {**form, **on_the_form}).status_code == 302
    assert seat_in_force().name == seat


@pytest.mark.parametrize("role", ["admin", "qse"])
def test_the_market_operators_pages_leave_the_menus_and_every_page_that_stays_opens(cast, role):
    browser = cast.browser(role)
    before = menu(browser)
    cast.admin.post("seat/", {"seat": "fleet"})
    after = menu(browser)
    operators = {"Overview", "RRS", "Loads", "Non-Spin", "Instructions", "Regulation", "Log", "SASMs", "Performance"}
    assert not operators & set(after)
    assert (after["Home"], "Statements" in after) == ("/", True)
    for url in after.values():
        tabs = re.search(r'<nav class="tabs".*?</nav>', browser.get(url).text)
        for tab in re.findall(r'href="([^"]+)"', tabs[0]) if tabs else [url]:
            assert browser.get(tab).status_code == 200, tab
    assert "ERCOT runs the market" in browser.get("/instructions/").text
    cast.admin.post("seat/", {"seat": "grid"})
    assert menu(browser) == before
