import re

from deployments.models import Decision
from tests.cast import scarcity_rows


def open_form(browser, path):
    """The hidden fields and prefilled values, as a browser would send them back."""
    page = browser.get(path).text
    return dict(re.findall(r'<input type="(?:hidden|number)" name="(\w+)" value="([^"]*)"', page))


def test_a_double_click_records_one_decision(cast):
    cast.send_telemetry(scarcity_rows())
    browser = cast.browser("operator")
    form = {**open_form(browser, "/rrs/"), "reason": "Margin under 200 MW"}

    first, second = (browser.post("/rrs/", form) for _ in range(2))
    assert first.url == second.url == Decision.objects.get().get_absolute_url()


def test_a_prc_that_moves_after_the_form_opens_is_judged_at_submission(cast):
    cast.send_telemetry(scarcity_rows())
    browser = cast.browser("operator")
    form = {**open_form(browser, "/rrs/"), "reason": "What I typed"}
    rows = scarcity_rows()
    cast.send_telemetry([*rows[:-1], {**rows[-1], "rrs_mw": 2420, "power_mw": 2450}])

    page = browser.post("/rrs/", form).text
    assert "PRC is 3,500.0 MW and must be &lt; 3,500.0 MW" in page
    assert "What I typed" in page
    assert not Decision.objects.exists()


def test_a_second_operator_is_stopped_and_shown_what_the_first_did(cast):
    cast.send_telemetry(scarcity_rows())
    cast.operator.post("rrs/releases/", {"mw": 500, "reason": "Scarcity"})
    cast.send_telemetry(scarcity_rows(headroom_mw=1800))
    first, second = cast.browser("operator"), cast.browser("supervisor")
    forms = [{**open_form(browser, "/rrs/recall/"), "mw": 200, "reason": "Recovered"} for browser in (first, second)]

    assert first.post("/rrs/recall/", forms[0]).status_code == 302
    page = second.post("/rrs/recall/", forms[1]).text
    assert "another decision was recorded first" in page
    assert 'name="expected_outstanding_mw" value="300.0"' in page
    assert Decision.objects.filter(kind="rrs_recall").count() == 1


def test_an_override_is_marked_wherever_it_shows_until_it_is_reviewed(cast, clock):
    cast.send_telemetry(scarcity_rows(headroom_mw=900))
    pk = cast.operator.post("rrs/releases/", {"mw": 500, "reason": "a", "override_reason": "b"}).json()["id"]
    clock.shift(1)
    browser = cast.browser("supervisor")

    assert "1 override awaits review" in browser.get("/").text
    for path in ("/decisions/", "/decisions/to-review/", f"/decisions/{pk}/"):
        assert "Override, awaits review" in browser.get(path).text
    assert cast.operator.get("monitor/trend/").json()["marks"][0]["text"] == "RRS release of 500.0 MW (override)"

    page = browser.post(f"/decisions/{pk}/review/", {"key": "k", "text": "Justified"}, follow=True).text
    assert "Override, reviewed" in page
    assert "No override awaits review" in browser.get("/decisions/to-review/").text


def test_the_non_spin_form_says_what_is_missing_and_keeps_what_was_typed(cast):
    cast.send_telemetry(scarcity_rows(non_spin_mw=90))
    browser = cast.browser("operator")
    form = {**open_form(browser, "/non-spin/"), "reason": "What I typed"}

    page = browser.post("/non-spin/", form).text
    assert "Choose at least one Resource." in page
    assert "What I typed" in page
    assert "90.0 MW" in browser.post("/non-spin/", {**form, "resources": ["PEAKER"]}, follow=True).text


def test_what_people_write_stays_text_on_pages_and_in_exports(cast):
    pk = cast.operator.post("grid-conditions/", {"level": "watch", "reason": "=1+1 <script>RRS</script>"}).json()["id"]
    browser = cast.browser("analyst")
    for path in ("/decisions/", f"/decisions/{pk}/", "/audit/"):
        assert "&lt;script&gt;RRS" in browser.get(path).text
    assert ",'=1+1 <script>" in browser.get("/decisions/?export=csv").text


def test_the_log_costs_the_same_queries_however_long_it_is(cast, django_assert_num_queries):
    cast.send_telemetry(scarcity_rows())
    for _ in range(12):
        cast.operator.post("rrs/releases/", {"mw": 10, "reason": "a", "override_reason": "b"})
    with django_assert_num_queries(6):
        assert len(cast.operator.results("decisions/")) == 12
