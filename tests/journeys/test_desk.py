"""Instructions, alarms and replay, in a browser, on a real server that the test feeds."""

import json
import re
import threading
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.cast import PASSWORD, SYSTEM, easy_rows
from tests.journeys.browsing import follow, press, sign_in
from tests.journeys.processes import Stack, eventually, register_cast

COUNT_TONES = "{ const start = OscillatorNode.prototype.start; window.tones = 0; OscillatorNode.prototype.start = function (...a) { window.tones++; start.apply(this, a); }; }"  # noqa: E501


class Feed(threading.Thread):
    def __init__(self, api):
        super().__init__(daemon=True)
        self.api, self.margin_mw, self.changes, self.stopped = api, 1000, {}, threading.Event()

    def run(self):
        while not self.stopped.wait(0.5):
            rows = [{**row, **self.changes.get(row["resource"], {})} for row in easy_rows(non_spin_mw=90)]
            system = {**SYSTEM, "frequency_hz": 60, "load_ramp_5min_mw": 1200 - self.margin_mw}
            self.api.post(
                "telemetry/", json={"measured_at": datetime.now(UTC).isoformat(), "resources": rows, "system": system}
            )


@contextmanager
def fed_stack(folder):
    with Stack(folder / "data", "serve") as server:
        admin = register_cast(server)
        server.feed = Feed(server.api(server.token("feed")))
        server.feed.start()
        eventually(lambda: admin.get("monitor/").json()["quality"] == "good")
        yield server
        server.feed.stopped.set()
        server.feed.join()
    assert "Traceback" not in server.output


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with fed_stack(tmp_path_factory.mktemp("desk")) as server:
        yield server


def test_an_instruction_goes_from_the_operator_to_the_qse_and_back(page, desk):
    portal = page.context.browser.new_page()
    sign_in(portal, desk, "bravo", PASSWORD)
    sign_in(page, desk, "operator", PASSWORD)
    follow(page, "Non-Spin")
    page.get_by_label("Target, MW").fill("50")
    press(page, "Propose a list")
    page.get_by_label("Reason").fill("Local congestion")
    press(page, "Record the deployment")
    follow(page, "Instructions")
    expect(page.locator("tbody")).to_contain_text("Not yet")

    expect(portal.locator("#own-instructions")).to_contain_text("Deploy 90.0 MW of Non-Spin on PEAKER")
    press(portal, "Acknowledge")
    expect(portal.locator("#own-instructions")).not_to_contain_text("New Dispatch Instruction")
    expect(page.locator("tbody")).not_to_contain_text("Not yet")

    follow(page, "Response")
    expect(page.locator("tbody")).to_contain_text("Responding")
    desk.feed.changes = {"PEAKER": {"status": "ON", "power_mw": 90, "non_spin_schedule_mw": 0}}
    expect(page.locator("tbody tr")).to_contain_text(re.compile(r"90\.0\s*90\.0\s*Responded"))


def test_the_socket_delivers_what_a_qse_missed_and_never_anothers(desk):
    operator = desk.api(desk.token("operator"))

    def instruct(qse, text):
        operator.post("instructions/verbal/", json={"qse": qse, "text": text}).raise_for_status()

    def socket(token):
        headers = {"Authorization": f"Bearer {token}"}
        return connect(f"ws://127.0.0.1:{desk.port}/ws/instructions/", additional_headers=headers, proxy=None)

    instruct("QALPHA", "While away")
    with socket(desk.token("qse", "QALPHA")) as alpha:
        assert json.loads(alpha.recv(30))["note"] == "While away"
        instruct("QCHARLIE", "For another")
        instruct("QALPHA", "Live")
        assert json.loads(alpha.recv(30))["note"] == "Live"
    for role in ("admin", "analyst", "supervisor", "operator"):
        with socket(desk.token(role)) as staff:
            assert json.loads(staff.recv(30))["id"]
    for token in (desk.token("feed"), "eo_guess"):
        with pytest.raises(InvalidStatus):
            socket(token)


def test_an_alarm_goes_through_all_its_states_and_is_then_replayed(page, desk):
    page.add_init_script(COUNT_TONES)
    sign_in(page, desk, "operator", PASSWORD)
    follow(page, "Alarms")
    row = page.locator("tr[data-kind=margin_low]")
    page.get_by_role("heading", level=1).click()

    desk.feed.margin_mw = 123
    expect(row).to_contain_text("Unacknowledged")
    eventually(lambda: page.evaluate("window.tones >= 4"))  # twice over
    during = int(datetime.now(UTC).timestamp())
    row.get_by_role("button", name="Acknowledge").click()
    expect(row).to_contain_text("Acknowledged")

    row.get_by_role("link", name="Shelve").click()
    page.get_by_label("Reason").fill("The ramp is being checked")
    press(page, "Shelve")
    expect(row).to_contain_text("Shelved until")
    row.get_by_role("link", name="Change").click()
    page.get_by_label("Minutes").fill("0")
    press(page, "Shelve")
    expect(row).to_contain_text("Unacknowledged")

    page.context.set_offline(True)
    desk.feed.margin_mw = 987
    operator = desk.api(desk.token("operator"))
    eventually(lambda: "cleared_unacknowledged" in operator.get("alarms/").text)
    page.context.set_offline(False)
    expect(row).to_contain_text("Cleared, unacknowledged")
    page.get_by_role("heading", level=1).click()
    before = page.evaluate("window.tones")
    eventually(lambda: page.evaluate("window.tones") > before)
    row.get_by_role("button", name="Acknowledge").click()
    expect(row).to_have_count(0)
    expect(page.locator("#listing")).to_contain_text("The margin has fallen")

    page.goto(f"{desk.address}/replay/?at={datetime.fromtimestamp(during + 1, UTC):%FT%TZ}")
    page.get_by_label("Time of day").fill(str(during))
    replayed = page.locator("#replayed")
    expect(page).to_have_url(re.compile(f"{datetime.fromtimestamp(during, UTC):%T}Z"))
    expect(replayed.locator("[data-standing=margin]")).to_contain_text("123.0")
    expect(replayed).to_contain_text("The margin has fallen")
    follow(page, "Link to this moment")
    expect(page.get_by_text("REPLAY, NOT LIVE")).to_be_visible()
    expect(replayed.locator("[data-standing=margin]")).to_contain_text("123.0")
    page.get_by_label("Time of day").press("End")
    expect(replayed.locator("[data-standing=margin]")).to_contain_text("987.0")


def test_the_console_says_when_the_browser_blocks_its_sound(page, desk):
    page.add_init_script("Object.defineProperty(BaseAudioContext.prototype, 'state', { get: () => 'suspended' })")
    sign_in(page, desk, "operator", PASSWORD)
    expect(page.get_by_role("button", name="Sound is blocked")).to_be_visible()
