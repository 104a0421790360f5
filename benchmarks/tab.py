"""One real tab on the overview, in Chromium. The other screens copy what it does."""

import shutil
import time
from dataclasses import dataclass
from multiprocessing.connection import Connection
from types import SimpleNamespace
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from tests.cast import PASSWORD
from tests.journeys.browsing import sign_in
from tests.journeys.conftest import QUIET

COUNTING_TILE = "non_spin_responsibility_on_line_mw"

_NOTE_EACH_CHANGE = """(key) => {
  const tile = document.querySelector(`[data-live="tiles.${key}"]`);
  window.shown = [];
  const note = () => window.shown.push([Date.now() / 1000, Number(tile.textContent.replaceAll(",", ""))]);
  new MutationObserver(() => /\\d/.test(tile.textContent) && note()).observe(tile, { childList: true });
}"""


@dataclass
class Watched:
    shown: list[tuple[float, float]]  # when the tile changed, and to what
    requests_a_minute: float


def watch(address: str, username: str, parent: Connection) -> None:
    """Sends its socket's path, starts counting requests when told, and sends what it saw when told again."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        with page.expect_websocket() as opened:
            sign_in(page, SimpleNamespace(address=address), username, PASSWORD)
        socket = urlsplit(opened.value.url)
        page.wait_for_load_state()
        page.evaluate(_NOTE_EACH_CHANGE, COUNTING_TILE)
        parent.send(f"{socket.path}?{socket.query}")

        parent.recv()
        page.evaluate("performance.clearResourceTimings(); performance.setResourceTimingBufferSize(1e6)")
        started = time.monotonic()
        while not parent.poll():
            page.wait_for_timeout(1000)
        requests = page.evaluate("performance.getEntriesByType('resource').length")
        parent.send(Watched(page.evaluate("window.shown"), requests / (time.monotonic() - started) * 60))
        browser.close()
