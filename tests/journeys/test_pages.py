"""Walks the demo by its links, checking accessibility in both themes and the width at a phone's size."""

import os
import re
import subprocess
import sys
from collections import deque
from pathlib import Path

import httpx
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.journeys.browsing import follow, press, sign_in
from tests.journeys.processes import Stack
from tests.settlements.shadow.files import published

SAMPLE = {"operator": ["/", "/rrs/", "/decisions/1/"], "qse": ["/portal/", "/statements/"]}
ADMINS_OWN = ["/users/", "/uploads/loaded/", "/registry/new-resource/", "/zonal/setup/load/", "/market/awards/new/"]
STARTS = {"operator": ["/"], "qse": SAMPLE["qse"], "admin": ADMINS_OWN}
LINKS = "[...document.querySelectorAll('a[href^=\"/\"]')].map((a) => a.getAttribute('href').split('#')[0])"


def kind_of(path):
    return re.sub(r"/(\d+|[A-Z]\w*)/|(?<=figures)/\w+|(?<=parameters)/\w+", "/*/", path.partition("?")[0])


def faults_of(page, shots):
    found = []
    for number, (theme, width) in enumerate((("dark", 1920), ("light", 390))):
        page.emulate_media(color_scheme=theme)
        page.set_viewport_size({"width": width, "height": 1080 if width > 400 else 844})
        page.wait_for_timeout(700 if page.locator(".trend, [data-chart]").count() else 100)
        for breach in Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]:
            found.append((theme, breach["id"], breach["nodes"][0]["html"][:120]))
        found += [(theme, "too wide", "")] * (page.evaluate("document.documentElement.scrollWidth") > width)
        if shots:
            page.screenshot(path=f"{shots}-{number}.png")
    return found


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Installed from a wheel, so that this also tests the packaging."""
    site, offline = tmp_path_factory.mktemp("site"), ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", site, Path(__file__).parents[2]], check=True
    )
    (site / "ercot_ops" / "static" / "from-the-wheel.txt").touch()
    options = ["--rulebook", os.environ.get("WALK_RULEBOOK", "nodal-2014")]
    with Stack(
        site.with_name("walked"), "demo", *options, program=[site / "bin" / "ercot-ops"], PYTHONPATH=str(site)
    ) as stack:
        yield stack


def test_the_demo_runs_from_a_wheel_with_its_templates_and_static_files(demo):
    assets = re.findall(r'"(/static/[^"]+)"', httpx.get(f"{demo.address}/sign-in/", trust_env=False).text)
    paths = [*assets, "/static/plotly/plotly.min.js", "/static/from-the-wheel.txt", "/api/v1/docs/"]
    assert len(assets) > 5
    assert {path: demo.status(path) for path in paths} == dict.fromkeys(paths, 200)


def test_pages_are_accessible_and_fit_a_phone(page, demo):
    """WALK_SCREENSHOTS names a folder, and makes it follow every link and keep a picture of each kind of page."""
    folder, faults, seen = os.environ.get("WALK_SCREENSHOTS"), {}, set()
    for role, paths in (STARTS if folder else SAMPLE).items():
        sign_in(page, demo, role)
        waiting = deque(paths)
        while waiting:
            path = waiting.popleft()
            if kind_of(path) in seen or path.startswith("/api/") or re.search("export|file_type", path):
                continue
            seen.add(kind_of(path))
            status = page.goto(demo.address + path).status
            shots = folder and f"{folder}/{role}{re.sub(r'[^a-z]+', '-', kind_of(path))}"
            if found := faults_of(page, shots) + [status] * (status != 200):
                faults[path] = found
            waiting += page.evaluate(LINKS) if folder else []
        page.goto(f"{demo.address}/account/")
        press(page, "Sign out")
    assert not faults, "\n".join(f"{path}: {fault}" for path, found in faults.items() for fault in found)


def test_dropped_files_settle_and_a_line_opens_to_its_formula(page, demo):
    dam = {"name": "dam.zip", "mimeType": "application/zip", "buffer": published()["dam.zip"]}
    sign_in(page, demo, "qse")
    follow(page, "Statements")
    follow(page, "From files")
    page.get_by_label("files").set_input_files(dam)
    page.locator("[name=resource]").fill("SIM_ESR1")
    press(page, "Settle")
    expect(page.locator("#total")).to_contain_text("−$3,528.00")
    expect(page.locator("#not-settled")).to_contain_text("its real-time awards are not known")
    page.get_by_text("−4.20 × 35").first.click()
    expect(page.get_by_text("Protocols 4.6.4.1").first).to_be_visible()

    follow(page, "What if")
    for label, value in (("Real-time price", "45"), ("Mean set point", "-50"), ("Mean power", "-44")):
        page.get_by_label(label).fill(value)
    press(page, "Work it out")
    expect(page.locator("#charge")).to_contain_text("$33.75")
