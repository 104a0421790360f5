"""The console's one socket, on the real stack."""

import json

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.cast import PASSWORD
from tests.journeys.browsing import follow, press, sign_in
from tests.journeys.processes import eventually
from tests.journeys.test_desk import fed_stack

MARGINS_SHOWN = """() => {
  window.margins = [];
  const cells = ["#strip [data-live=margin_mw]", ".headline [data-live=margin_mw]", "[data-check=margin_low] .number"];
  const note = () => window.margins.push(cells.map((cell) => document.querySelector(cell).textContent));
  new MutationObserver(note).observe(document.body, { subtree: true, childList: true, characterData: true });
}"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with fed_stack(tmp_path_factory.mktemp("console")) as server:
        server.operator = server.api(server.token("operator"))
        yield server


def test_an_open_overview_asks_for_nothing_and_shows_one_snapshot_at_a_time(page, stack):
    sockets, requests = [], []
    page.on("websocket", sockets.append)
    sign_in(page, stack, "operator", PASSWORD)
    page.wait_for_load_state("networkidle")
    page.on("request", lambda request: requests.append(request.url))
    page.evaluate(MARGINS_SHOWN)
    page.locator("#go-release").focus()
    for margin_mw in (900, 150, 800):
        stack.feed.margin_mw = margin_mw
        expect(page.locator("[data-check=margin_low]")).to_contain_text(f"{margin_mw}.0")
        if margin_mw == 150:  # alarms have a round of their own, which a short dip could slip between
            expect(page.locator("#alarm-summary")).to_contain_text("to acknowledge")
    stack.operator.post("grid-conditions/", json={"level": "advisory", "reason": "Low"}).raise_for_status()
    expect(page.locator("#condition")).to_contain_text("Advisory")

    assert ([url for url in requests if not url.endswith("icon.svg")], len(sockets)) == ([], 1)
    assert {len(set(shown)) for shown in page.evaluate("window.margins")} == {1}
    expect(page.locator("#go-release")).to_be_focused()


def test_an_acknowledgement_shows_on_another_screen(page, stack):
    other = page.context.browser.new_page()
    sign_in(other, stack, "bravo", PASSWORD)
    sign_in(page, stack, "bravo", PASSWORD)
    follow(page, "Overview")
    stack.operator.post("instructions/verbal/", json={"qse": "QBRAVO", "text": "<b>Hold</b>"}).raise_for_status()
    expect(other.locator("#own-instructions")).to_contain_text("<b>Hold</b>")
    press(page, "Acknowledge")
    expect(other.locator("#own-instructions")).not_to_contain_text("New Dispatch Instruction")


def test_a_qses_socket_carries_only_its_own_even_with_the_worker_stopped(stack):
    headers = {"Authorization": f"Bearer {stack.token('qse', 'QALPHA')}"}
    worker, heard = stack.child("ercot-ops.live"), []
    with connect(f"ws://127.0.0.1:{stack.port}/ws/console/", additional_headers=headers, proxy=None) as pushes:

        def hear_of(words):
            stack.operator.post("instructions/verbal/", json={"qse": "QCHARLIE", "text": "A secret"})
            stack.operator.post("instructions/verbal/", json={"qse": "QALPHA", "text": words})
            return eventually(lambda: heard.append(pushes.recv(60)) or words in heard[-1])

        hear_of("With the worker")
        worker.suspend()
        try:
            hear_of("Without it")
        finally:
            worker.resume()
    assert set(json.loads(heard[0])["parts"]) == {"monitor", "projections", "condition", "own_instructions"}
    assert not any("A secret" in message or "QCHARLIE" in message for message in heard)
