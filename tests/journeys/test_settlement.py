"""From a reported failure, through a SASM that outlives a restart, to the charge on the statement."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from ercot_ops.core.rules.market_time import CENTRAL, hour_start, operating_day
from tests.cast import PASSWORD
from tests.journeys.browsing import follow, press, sign_in
from tests.journeys.processes import Stack, eventually, register_cast
from tests.market.rows import award, cop


def test_a_failure_is_replaced_in_a_sasm_and_charged_on_the_statement(page, tmp_path):
    day = operating_day(datetime.now(UTC) + timedelta(hours=5))  # tomorrow only once its Adjustment Period is open
    start = hour_start(day, 24)
    with Stack(tmp_path / "data", "serve") as server:
        admin = register_cast(server)
        for step, minutes in (("arrange", 0.15), ("clear", 0.16), ("post", 0.17), ("cop", 0.18)):
            admin.post(
                "parameters/changes/", json={"key": f"sasm_{step}_minutes", "value": minutes, "citation": "A test"}
            ).raise_for_status()
        for route, row in (
            ("awards", award("G2", 60)),
            ("mcpcs", {"service": "rrs", "mcpc": "10.00"}),
            ("load-ratio-shares", {"qse": "QCHARLIE", "share": 1}),
            ("cops", cop("G1")),
            ("as-offers", {"resource": "G1", "market": "sasm", "blocks": [{"mw": 50, "rrs_price": "17.25"}]}),
        ):
            admin.post(f"{route}/", json={**row, "interval_start": start.isoformat()}).raise_for_status()

        portal = page.context.browser.new_page()
        sign_in(portal, server, "bravo", PASSWORD)
        follow(portal, "Report that you cannot provide")
        portal.get_by_label("Service").select_option("rrs")
        portal.get_by_label("MW").fill("40")
        portal.locator("[name=starts_at]").fill(f"{start.astimezone(CENTRAL):%Y-%m-%dT%H:%M}")
        portal.locator("[name=duration_minutes]").fill("60")
        portal.get_by_label("Reason").fill("A tube leak")
        press(portal, "Tell the operator")

        sign_in(page, server, "operator", PASSWORD)
        follow(page, "Sufficiency")
        follow(page, "Cannot provide")
        follow(page, "Record as failed")
        press(page, "Submit")
        follow(page, "SASMs")
        follow(page, "Buy it")
        page.get_by_label("Reason").fill("To replace G2")
        press(page, "Open it")
        expect(page.locator("#stage")).to_have_text("Open")
        server.child("celery.*worker").kill()
        expect(page.locator("#stage")).to_have_text("Finished")
        expect(page.locator("#listing")).to_contain_text("Cleared 40 MW of RRS at $17.25")
        eventually(lambda: page.evaluate("document.querySelector('[data-chart]').data?.[0].y[0] === 17.25"))

        press(page, "Sign out")
        sign_in(page, server, "admin", PASSWORD)
        follow(page, "Statements")
        follow(page, "Runs")
        page.get_by_label("Operating Day").fill(day.isoformat())
        press(page, "Settle")
        expect(page.get_by_role("heading", level=1)).to_contain_text("version 1")

        follow(portal, "Statements")
        expect(portal.locator("#total")).to_contain_text("90.00")  # −60 × $10.00 + 40 × $17.25
        portal.locator("#listing").get_by_role("link", name="RRFQAMT").click()
        expect(portal.locator(".formula")).to_have_text("17.25 × 40")
        expect(portal.locator(".figure")).to_contain_text("690.00")
    assert "Traceback" not in server.output
