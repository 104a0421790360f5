"""An owner's way from the first run to a line's formula, and the demo of that seat."""

import json
import re
from datetime import date

from playwright.sync_api import expect

from tests.cast import PASSWORD
from tests.journeys.browsing import follow, press, sign_in
from tests.journeys.processes import Stack, eventually
from tests.journeys.test_pages import faults_of
from tests.journeys.test_serving import monitor_socket
from tests.settlements.test_fleet_runs import dam_file

DAY = date(2026, 8, 10)


def fill_in(page, **by_name):
    for name, text in by_name.items():
        page.locator(f"main [name={name}]").fill(text)


def test_an_owner_goes_from_the_first_run_through_loading_files_to_a_lines_formula(page, tmp_path):
    awards, prices = tmp_path / "60d_DAM_ESR_Data.csv", tmp_path / "DAMCPCNP4188.csv"
    strangers = dam_file(DAY, resource="OTHER", qse="QOTHER", ecrs_mcpc="4.00").partition("\n")[2]
    awards.write_text(dam_file(DAY, ecrs_mcpc="4.00") + strangers)
    prices.write_text(f"DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n{DAY:%m/%d/%Y},17:00,ECRS,4.20,N\n")
    with Stack(tmp_path / "data", "serve", is_first_run=True, ERCOT_OPS_ERCOT_URL="unset:") as server:
        page.goto(re.search(r"http\S+first-admin\S+", server.output)[0])
        fill_in(page, username="ada", password=PASSWORD, password_again=PASSWORD)
        page.get_by_label("fleet: one owner").check()
        press(page, "Create admin")
        expect(page.locator("#condition")).to_have_text("Grid: not known")
        expect(page.locator("#earned")).to_contain_text("Not settled")
        expect(page.locator("#banner")).to_be_hidden()

        follow(page, "Register it")
        fill_in(page, code="QALPHA", name="Alpha Storage")
        press(page, "Save")
        follow(page, "Home")
        follow(page, "Register one")
        fill_in(page, name="BAT", rating_mw="50", settlement_point="BAT_RN")
        page.locator("[name=qse]").select_option(label="QALPHA")
        page.locator("[name=kind]").select_option("storage")
        press(page, "Save")

        follow(page, "Upload")
        page.get_by_label("Files").set_input_files([awards, prices])
        press(page, "Check and preview")
        expect(page.locator("#upload")).to_contain_text("Others left out: 1, such as OTHER")
        press(page, "Save these changes")
        expect(page.locator("#upload [role=status]")).to_have_text("Saved")

        follow(page, "Statements")
        follow(page, "Runs")
        page.get_by_label("Operating Day").fill(DAY.isoformat())
        press(page, "Settle")
        expect(page.get_by_role("heading", level=1)).to_contain_text("version 1")
        follow(page, "Statements")
        expect(page.locator("#total")).to_contain_text("9,127.00")  # 24 × 8 × $30 + 23 × 35 × $4.00 + 35 × $4.20
        page.locator("#listing tr", has_text="147.00").get_by_role("link", name="PCECRAMT").click()
        expect(page.locator(".formula")).to_have_text("−4.20 × 35")
        expect(page.locator(".figure")).to_contain_text("−$147.00")
    assert "Traceback" not in server.output


def test_the_fleets_demo_has_a_settled_week_and_scores_and_is_labelled_simulated(page, tmp_path):
    with Stack(tmp_path / "data", "demo", "--seat", "fleet") as demo:
        token = re.findall(r"eo_\S+", demo.output)[0]
        operator = demo.api(token)
        eventually(lambda: (live := operator.get("monitor/").json())["quality"] == "good" and live["prc_mw"])
        with monitor_socket(demo, Authorization=f"Bearer {token}") as pushes:
            for pushed in (json.loads(pushes.recv(60)) for _ in range(2)):  # on connecting, then from the worker
                assert pushed["fleet"]["prc_mw"] < 200 < 5000 < pushed["prc_mw"]
        runs = operator.get("settlement-runs/").json()["results"]
        assert [run["problems"] for run in runs] == [[]] * 7
        statement = operator.get("statements/", params={"day": runs[0]["day"]}).json()
        assert {"DAESAMT", "RTEIAMT", "RTRRIMBAMT", "SPDAMT"} <= {
            row["determinant"] for row in statement["determinants"]
        }
        home = operator.get("fleet/").json()
        assert float(home["earned"]["amount"]) == -float(statement["total"]) > 0
        assert [row["backing"] for row in home["resources"]] == ["backed"] * 4
        scores = operator.get("set-point-scores/", params={"month": runs[0]["day"][:7]}).json()["results"]
        assert [score["resource"] for score in scores if score["failed"]] == ["DRYCREEK_ESR1"]

        sign_in(page, demo, "operator")
        expect(page.get_by_text("Demo: all data is simulated")).to_be_visible()
        expect(page.locator("#condition")).to_have_text("Grid: Normal, says ERCOT")
        assert faults_of(page, None) == []
    assert "Traceback" not in demo.output
