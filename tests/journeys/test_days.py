"""A release outlives its commitment, and an RTU fails, in a browser, on a real stack whose clock the test moves."""

import re
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.cast import NOW, PASSWORD
from tests.control_room import CALM, LOAD, SMALL_UNIT, UNIT
from tests.journeys.browsing import follow, press, sign_in
from tests.journeys.processes import Stack, eventually, register_cast


class ShiftedClock:
    def __init__(self, file):
        self.file = file
        self.move_to(NOW)

    @property
    def environment(self):
        return {"PYTHONPATH": str(Path(__file__).parent / "shifted_clock"), "CLOCK_SHIFT_FILE": str(self.file)}

    def move_to(self, instant):
        self.shift = instant - datetime.now(UTC)
        draft = self.file.with_suffix(".new")
        draft.write_text(str(self.shift.total_seconds()))
        draft.replace(self.file)

    def now(self):
        return datetime.now(UTC) + self.shift


class Feed(threading.Thread):
    def __init__(self, api, clock):
        super().__init__(daemon=True)
        self.api, self.clock, self.stopped = api, clock, threading.Event()
        self.rows = {"G1": UNIT, "G2": UNIT, "L1": LOAD, "G3": SMALL_UNIT}

    def run(self):
        while not self.stopped.wait(0.5):
            rows = [{"resource": name, **row} for name, row in self.rows.items()]
            self.api.post(
                "telemetry/", json={"measured_at": self.clock.now().isoformat(), "resources": rows, "system": CALM}
            )


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    clock = ShiftedClock(folder / "shift")
    with Stack(folder / "data", "serve", **clock.environment) as server:
        server.clock, server.admin = clock, register_cast(server)
        server.feed = Feed(server.api(server.token("feed")), clock)
        server.feed.start()
        eventually(lambda: server.admin.get("monitor/").json()["quality"] == "good")
        yield server
        server.feed.stopped.set()
        server.feed.join()
    assert "Traceback" not in server.output


def release(page):
    follow(page, "Overview")
    expect(page.locator("#procedure")).to_contain_text(re.compile(r"Release 500\.0 MW of RRS\s+First block"))
    follow(page, "Release RRS")
    page.get_by_label("Reason", exact=True).fill("Scarcity")
    press(page, "Record the release")
    expect(page.locator("h1")).to_have_text("RRS release of 500.0 MW")
    follow(page, "Overview")
    expect(page.locator("#rrs-out")).to_contain_text("500.0")


def test_a_release_ends_with_its_commitment_and_the_next_day_starts_afresh(page, stack):
    cops = [
        {"interval_start": hour, "resource": name, "status": "ON", "hsl_mw": 5000, "lsl_mw": 1000, "rrs_mw": mw}
        for hour, mw in (("2026-08-12T21:00:00Z", 600), ("2026-08-12T22:00:00Z", 0), ("2026-08-13T21:00:00Z", 600))
        for name in ("G1", "G2")
    ]
    stack.admin.post("cops/", json=cops).raise_for_status()
    portal = page.context.browser.new_page()
    sign_in(portal, stack, "bravo", PASSWORD)
    sign_in(page, stack, "operator", PASSWORD)
    release(page)
    expect(portal.locator("#own-instructions")).to_contain_text("You are instructed to deploy 250.0 MW of RRS")

    stack.clock.move_to(NOW + timedelta(minutes=30))
    expect(page.locator("#rrs-out b")).to_have_text("0.0")
    expect(portal.locator("#own-instructions")).to_contain_text("Recall 250.0 MW of RRS. Its commitment has ended.")
    expect(portal.locator("#own-instructions")).not_to_contain_text("You are instructed to deploy")
    follow(page, "Instructions")
    follow(page, "Deployments")
    expect(page.locator("tbody tr").first).to_contain_text(re.compile(r"17:00:00 CDT\s*Ended with its commitment"))

    stack.clock.move_to(NOW + timedelta(days=1))
    release(page)
    kinds = [decision["kind"] for decision in stack.admin.get("decisions/").json()["results"]]
    assert kinds == ["rrs_release", "rrs_end", "rrs_release"]


def test_the_strip_leads_to_a_suspect_resource_whose_new_size_is_then_accepted(page, stack):
    sign_in(page, stack, "operator", PASSWORD)
    stack.feed.rows = {**stack.feed.rows, "G3": {**SMALL_UNIT, "hsl_mw": 3000}}
    follow(page, "Held: 250 MW HSL, 0 MW PRC")
    expect(page.locator("tbody tr")).to_contain_text("Held: suspect")
    follow(page, "G3")
    expect(page.locator("#points")).to_contain_text(re.compile(r"HSL\s+MW\s+3,000\.0\s+250\.0"))
    follow(page, "Accept the new size")
    page.get_by_label("Reason").fill("The plant has been extended")
    press(page, "Accept the size")
    expect(page.locator("#stale-resources")).to_be_hidden()
    expect(page.locator("[data-live=margin_mw]").first).to_have_text("2,850.0")
