import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ercot_ops.market import datasets
from ercot_ops.market.ews.writing import WRITERS
from ercot_ops.market.models import CopHour, Submission
from tests.cast import GENERATOR, faults
from tests.market.rows import COP_FILE, DAY, HOUR, NEXT_HOUR, cop, curve, fill_every_dataset, stored


def test_a_cop_is_overwritten_and_every_version_is_kept(cast):
    assert stored(cast.qse, "cops", [cop(), cop(interval_start=NEXT_HOUR)])["added"] == 2
    receipt = stored(cast.qse, "cops", [cop(hsl_mw=450), cop(interval_start=NEXT_HOUR)])
    assert (receipt["changed"], receipt["unchanged"]) == (1, 1)
    assert stored(cast.qse, "cops", cast.qse.results("cops/"))["submission"] is None

    versions = cast.qse.results("cops/", with_superseded=True)
    assert [(row["hsl_mw"], row["superseded_by"]) for row in versions] == [
        (450, None),
        (500, receipt["submission"]),
        (500, None),
    ]
    assert versions[0].items() >= {"qse": "QALPHA", "hel_mw": 450, "rrs_mw": 0, "interval_start": HOUR}.items()


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"lsl_mw": 600}, "lsl_mw"),
        ({"status": "RUNNING"}, "status"),
        ({"status": "OUT", "rrs_mw": 5}, "rrs_mw"),
        ({"rrs_mw": -1}, "rrs_mw"),
        ({"hsl_mw": None}, "hsl_mw"),
        ({"hsl_mw": True}, "hsl_mw"),
        ({"hsl_mw": [5]}, "hsl_mw"),
        ({"rss_mw": 5}, "rss_mw"),
        ({"qse": "QBRAVO"}, "qse"),
        ({"resource": "\ud800"}, "resource"),
        ({"interval_start": "2026-08-13T00:30:00Z"}, "interval_start"),
        ({"interval_start": None}, "interval_start"),
        ({"interval_start": "2026-08-12T20:00:00Z"}, "interval_start"),
    ],
)
def test_one_bad_row_is_named_and_none_is_stored(cast, changes, field):
    reply = cast.qse.post("cops/", [cop(interval_start=NEXT_HOUR), cop(**changes)])
    assert (reply.status_code, faults(reply)) == (400, [f"[1].{field}"])
    assert not CopHour.objects.exists()


def test_a_change_after_the_adjustment_period_is_accepted_and_marked(cast):
    stored(cast.qse, "cops", [cop(interval_start=f"2026-08-12T{hour}:00:00Z") for hour in (21, 22, 23)])
    assert [row["in_operating_period"] for row in cast.qse.results("cops/")] == [True, True, False]


def test_a_train_is_judged_with_the_configurations_already_stored(cast):
    train = [{"name": name, "qse": "QALPHA", "kind": "generation", "combined_cycle_train": "T"} for name in "AB"]
    cast.admin.post("resources/", train)
    stored(cast.qse, "cops", cop("A"))
    assert "A and B are on-line together" in cast.qse.post("cops/", cop("B")).json()["detail"]
    stored(cast.qse, "cops", [cop("A", status="OFF"), cop("B")])


def test_a_service_needs_its_qualification(cast):
    cast.admin.send("PATCH", "resources/G1/", {"qualified_services": ["non_spin"]})
    assert "not qualified for RRS" in cast.qse.post("cops/", cop(rrs_mw=5)).json()["detail"]


def test_off_line_non_spin_needs_a_curve_at_or_above_the_floor(cast):
    [warning] = stored(cast.qse, "cops", cop(status="OFFNS", non_spin_mw=500))["warnings"]
    assert "needs an Energy Offer Curve" in warning["message"]
    assert "curve" in [item["kind"] for item in cast.qse.results("attention/")]
    assert faults(cast.qse.post("energy-offer-curves/", curve("G1", (150, "179.99"), (500, 900)))) == [
        "points[0].price"
    ]
    stored(cast.qse, "energy-offer-curves", curve("G1", (150, 180), (500, 900)))
    assert "curve" not in [item["kind"] for item in cast.qse.results("attention/")]


@pytest.mark.parametrize(
    ("points", "field"), [([], "points[0].mw"), ([{"mw": 5}], "points[0].price"), ([{}] * 11, "points"), (7, "points")]
)
def test_a_malformed_curve_is_named(cast, points, field):
    assert faults(cast.qse.post("energy-offer-curves/", {**curve("G1"), "points": points}))[0] == field


def test_the_tiles_follow_the_curves_of_a_qse_that_submits_them(cast):
    def room():
        cast.send_telemetry([{**GENERATOR, "resource": name} for name in ("G1", "G2", "PEAKER")])
        tiles = cast.monitor()["tiles"]
        return tiles["increase_with_offer_curve_mw"], tiles["increase_without_offer_curve_mw"]

    assert room() == (60, 0)
    stored(cast.rival, "energy-offer-curves", curve("G2", (150, 20), interval_start="2026-08-12T21:00:00Z"))
    assert room() == (40, 20)


def test_a_repeated_idempotency_key_does_not_undo_a_later_change(cast):
    first = cast.qse.post("cops/", cop(), **{"Idempotency-Key": "k"}).json()
    stored(cast.qse, "cops", cop(hsl_mw=450))
    assert cast.qse.post("cops/", cop(), **{"Idempotency-Key": "k"}).json()["submission"] == first["submission"]
    assert cast.qse.results("cops/")[0]["hsl_mw"] == 450


def test_ercots_history_is_loaded_as_it_is_with_its_findings_noted(cast):
    [table] = cast.load(
        COP_FILE.replace("08/12/2026,,G1", "01/02/2014,QNEW,MESA_CC1_2").replace("ONREG", "OUT")
    ).json()["loaded"]
    assert table["warnings"][0] == "line 2, column 'Reg Up': Status OUT cannot carry Reg-Up."
    assert len(cast.analyst.results("cops/", qse="QNEW")) == 2
    assert cast.analyst.get("resources/MESA_CC1_2/").json()["combined_cycle_train"] == "MESA_CC1"


@pytest.mark.parametrize("day", [DAY, "2026-11-01"])
def test_every_export_reads_back_unchanged(cast, day):
    fill_every_dataset(cast)
    stored(
        cast.rival, "trades", {"interval_start": HOUR, "buyer": "QALPHA", "seller": "QBRAVO", "service": "rrs", "mw": 2}
    )
    # Staff close what a QSE reports after the fact by giving it, even unchanged, and that is a submission.
    for dataset in (datasets.BILLED, datasets.LOAD_READINGS):
        reported = cast.rival.get(f"{dataset.slug}/export/", day=day).content
        cast.load(reported, qse="QBRAVO")
        assert cast.rival.get(f"{dataset.slug}/export/", day=day).content == reported
    before = Submission.objects.count()
    for dataset in datasets.ALL[:-1]:
        for file_type in ("csv", "xlsx", "zip", "xml"):
            reply = cast.rival.get(f"{dataset.slug}/export/", day=day, file_type=file_type)
            if reply.status_code == 400:
                assert (file_type, dataset in WRITERS) == ("xml", False)
                continue
            outcome = cast.load(reply.content, qse="QBRAVO").json()
            assert len(outcome["loaded"] + outcome["unchanged"]) == 1, (dataset.slug, file_type, outcome)
            assert Submission.objects.count() == before, (dataset.slug, file_type, outcome)


def test_a_cop_template_has_a_row_for_each_resource_and_hour_and_uploads_once_filled(cast):
    blank = cast.qse.get("cops/template/", day="2026-11-01").text
    filled = blank.replace(",G1,,,", ",G1,ON,500,150").replace(",L1,,,", ",L1,ONRL,100,10")
    upload = cast.load(filled, sender=cast.qse, route="uploads/").json()
    assert upload["result"]["loaded"][0]["notes"] == ["COPs: 50 added, 0 changed, 0 unchanged."]


@pytest.mark.one_database
def test_list_pages_run_a_fixed_number_of_queries(cast):
    fill_every_dataset(cast)
    paths = [f"/{base}{dataset.slug}/" for dataset in datasets.ALL for base in ("market/", "api/v1/")]
    paths += ["/sufficiency/now/", "/sufficiency/statuses/", "/sufficiency/moves/", "/api/v1/positions/", "/resources/"]
    visits = [(cast.browser("analyst"), path) for path in [*paths, "/sufficiency/", "/sufficiency/qses/", "/registry/"]]
    visits += [(cast.browser("qse"), path) for path in [*paths, "/portal/", "/cop/", "/sufficiency/coverage/"]]

    def counts():
        found = []
        for browser, path in visits:
            browser.get(path)
            with CaptureQueriesContext(connection) as queries:
                assert browser.get(path).status_code == 200
            found.append((path, len(queries)))
        return found

    few = counts()
    names = [f"U{number}" for number in range(30)]
    cast.admin.post("resources/", [{"name": name, "qse": "QALPHA", "kind": "generation"} for name in names])
    stored(cast.qse, "cops", [cop(name, rrs_mw=5, interval_start=hour) for name in names for hour in (HOUR, NEXT_HOUR)])
    stored(cast.qse, "energy-offer-curves", [curve(name, (150, 20)) for name in names])
    stored(
        cast.analyst,
        "awards",
        [{"interval_start": HOUR, "resource": name, "service": "rrs", "mw": 6} for name in names],
    )
    assert counts() == few
