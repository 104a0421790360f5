import json
import os
import re
import subprocess

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from tests.cast import PASSWORD
from tests.journeys.browsing import sign_in
from tests.journeys.processes import GRIDSTATUS_PYTHON, Stack, eventually, register_cast
from tests.rtc.dashboard_server import documents, serving
from tests.rtc.rows import UNIT

CLIENT = """
import json, sys, gridstatus
ercot = gridstatus.Ercot()
ercot.BASE = sys.argv[1]
monitor, status = ercot.get_system_as_capacity_monitor(), ercot.get_status("latest")
print(json.dumps([json.loads(monitor.to_json(orient="records"))[0], status.status, status.reserves]))
"""


def test_the_console_follows_ercot_until_it_has_telemetry_that_gridstatus_reads(page, tmp_path):
    if not GRIDSTATUS_PYTHON.exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("`make gridstatus` has not been run")
    with serving() as ercot:
        ercot.replies = documents(timezone.now(), 2950)
        settings = {"ERCOT_OPS_ERCOT_URL": ercot.url, "NO_PROXY": "127.0.0.1"}
        with Stack(tmp_path / "data", "serve", "--follow-ercot", **settings) as server:
            admin = register_cast(server)
            sign_in(page, server, "operator", PASSWORD)
            expect(page.locator("[data-standing=prc]")).to_contain_text("2,950.0")
            expect(page.get_by_text("These are ERCOT’s published figures")).to_be_visible()
            expect(page.locator("#banner")).to_be_hidden()
            expect(page.locator("#alarms-link")).to_contain_text("ERCOT's PRC is under 3,000 MW")

            admin.post("rulebook/choices/", json={"rulebook": "rtc-2025", "first_day": "2025-12-05"}).raise_for_status()
            rows = [{**UNIT, "hsl_mw": 20_000, "rrs_mw": 60}]
            server.api(server.token("feed")).post(
                "telemetry/", json={"measured_at": timezone.now().isoformat(), "resources": rows}
            )
            expect(page.locator("[data-live='prc_terms.generation']")).to_have_text("3,920.0")
            command = [GRIDSTATUS_PYTHON, "-c", CLIENT, f"{server.address}/api/1/services/read/dashboards"]
            read = subprocess.run(command, env={**os.environ, **settings}, capture_output=True, text=True, timeout=120)
    assert read.returncode == 0, read.stderr
    monitor, status, reserves = json.loads(read.stdout)
    assert (monitor["PRC"], monitor["RRS Awards PFR Gen and ESR"], status, reserves) == (3920, 60, "Normal", 3920)


def test_todays_demo_has_batteries_and_a_settled_imbalance(tmp_path):
    with Stack(tmp_path / "data", "demo", "--rulebook", "rtc-2025") as demo:
        operator = demo.api(re.findall(r"eo_\S+", demo.output)[0])
        started = operator.get("monitor/").json()["measured_at"]
        live = eventually(lambda: (found := operator.get("monitor/").json())["measured_at"] > started and found)
        assert (live["rulebook"], live["resource_count"], live["prc_terms"]["storage"] > 0) == ("rtc-2025", 2000, True)
        assert operator.get("storage/").json()["count"] == 110
        [run] = operator.get("settlement-runs/").json()["results"]
        assert run["problems"] == []
        statement = operator.get("statements/", params={"day": run["day"], "qse": "QAGAV1"}).text
        assert [name for name in ("RTRRIMBAMT", "DAPCNSOAMT", "RTNSOAMT") if name not in statement] == []
