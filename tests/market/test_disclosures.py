"""Loading ERCOT's reports: whole bundles, corrections, names, and what they show of each Resource."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.cast import faults
from tests.core.test_recognition import OFFER_TOTALS, PRICES, spellings_of
from tests.core.test_tables import zipped
from tests.ercot_reports import LOOK_ALIKES, REPORTS
from tests.market.rows import cop

DAY = "2026-08-12"
SCED_LOADS = REPORTS["SCED loads"].ercot.splitlines()[0] + ",Base Point,HDL\n"


def loaded(cast, *contents, **options):
    reply = cast.load(*contents, **options)
    assert reply.status_code == 201, reply.content
    return reply.json()


def kind_of(cast, name):
    return cast.admin.get(f"resources/{name}/").json()["kind"]


def mcpcs(cast):
    return {row["service"]: row["mcpc"] for row in cast.analyst.results("mcpcs/", day=DAY)}


def test_a_whole_bundle_loads_with_each_member_used_or_listed(cast):
    used = {name: REPORTS[name].ercot for name in ("DAM offers", "DAM storage data", "self-arranged in the DAM")}
    others = {f"other{number}": f"{header}\n" for number, header in enumerate(LOOK_ALIKES)}

    outcome = loaded(cast, zipped(**used, **others))

    assert sorted(table["name"] for table in outcome["loaded"]) == sorted(f"0.csv/{name}" for name in used)
    assert [line.split(":")[0] for line in outcome["skipped"]] == [f"0.csv/{name}" for name in others]
    assert kind_of(cast, "MESA_ESR1") == "storage"  # though its offers, which do not say so, came first
    arranged = cast.analyst.results("self-arranged/", day=DAY)
    assert {row["service"]: row["mw"] for row in arranged} == {"reg_up": 20.1, "non_spin": 7, "rrs": 71}


def test_a_correction_is_a_new_version_and_wins_within_one_load(cast):
    loaded(cast, REPORTS["corrected DAM MCPCs"].ercot, PRICES)
    assert mcpcs(cast) == {"rrs": "1.21"}


@pytest.mark.parametrize("content", [REPORTS["real-time MCPCs"].api, REPORTS["real-time MCPCs"].gridstatus])
def test_a_real_time_price_leaves_the_dams_alone(cast, content):
    loaded(cast, PRICES.replace("RRS", "ECRS"))
    loaded(cast, content)
    assert mcpcs(cast) == {"ecrs": "1.30"}


def test_the_routes_refuse_a_header_in_doubt_and_take_its_kind(cast):
    content = OFFER_TOTALS.replace("05/02/2014", "08/12/2026")
    assert "NP4-179-CD" in cast.load(content).json()["errors"][0]["message"]
    assert faults(cast.load(content, kind="prices")) == ["kind"]
    assert cast.load(content, route="uploads/").json()["result"]["choices"] == ["as_prices", "as_plan"]
    assert mcpcs(cast) == {}

    upload = cast.load(content, route="uploads/", kind="as_plan").json()
    cast.analyst.post(f"uploads/{upload['id']}/confirm/")
    assert len(cast.analyst.results("as-plan/", day=DAY)) == 4
    loaded(cast, content, kind="as_prices")
    assert mcpcs(cast)["reg_up"] == "1900.20"


def test_the_upload_page_offers_the_kinds_that_a_file_could_be(cast):
    browser = cast.browser("analyst")

    def upload(**fields):
        file = SimpleUploadedFile("day.csv", OFFER_TOTALS.encode())
        return browser.post("/uploads/", {"file": file, **fields}, follow=True).content.decode()

    assert "?kind=as_plan" in upload()
    assert 'value="as_plan" selected' in browser.get("/uploads/?kind=as_plan").content.decode()
    assert "Save these changes" in upload(kind="as_plan")


@pytest.mark.parametrize("spelling", ["ERCOT", "API", "gridstatus"])
def test_a_dam_load_table_registers_loads(cast, spelling):
    loaded(cast, spellings_of(REPORTS["DAM load data"])[spelling])
    assert kind_of(cast, "MILL_LD1") == "load"


@pytest.mark.parametrize(
    ("bid", "ramps", "relay_award", "base_point", "kind"),
    [
        (",", ",", "40", "", "load"),
        ("0,0", "5,5", "40", "0", "load"),
        (",", "0,0", "", "", "load"),
        ("0,5000", ",", "", "", "controllable_load"),
        (",", ",", "", "80", "controllable_load"),
        (",", "5,5", "", "", "controllable_load"),
    ],
)
def test_a_load_is_controllable_when_sced_dispatches_it(cast, bid, ramps, relay_award, base_point, kind):
    row = f"07/08/2026 00:00:21,N,QALPHA,MILL_LD1,ONL,100,10,80,{bid},{ramps},{relay_award},,,,{base_point},80\n"
    loaded(cast, SCED_LOADS + row)
    assert kind_of(cast, "MILL_LD1") == kind


def test_names_in_small_letters_are_the_registered_ones(cast):
    before = len(cast.admin.results("qses/")), len(cast.admin.results("resources/"))
    sced, plan = REPORTS["SCED generation"].ercot, REPORTS["COP snapshot"].ercot.replace("BAT", "G1")

    loaded(cast, *(content.replace("QALPHA", "qalpha").replace("G1", "g1") for content in (sced, plan)), qse="qbravo")

    assert (len(cast.admin.results("qses/")), len(cast.admin.results("resources/"))) == before
    assert [(row["qse"], row["resource"]) for row in cast.analyst.results("cops/", day=DAY)] == [("QALPHA", "G1")]


def test_two_spellings_of_a_new_name_register_one(cast):
    arranged = REPORTS["self-arranged in the DAM"].ercot
    loaded(cast, arranged.replace("QALPHA", "qnew"), arranged.replace("QALPHA", "QNEW").replace(",17,", ",18,"))
    assert [qse["code"] for qse in cast.admin.results("qses/") if qse["code"].upper() == "QNEW"] == ["QNEW"]


def test_a_qse_may_write_its_own_names_small_and_learns_nothing_of_others(cast):
    assert cast.qse.post("cops/", cop("g1", qse="qalpha")).status_code == 201
    assert "No active Resource g2 " in cast.qse.post("cops/", cop("g2")).json()["errors"][0]["message"]


def test_rows_that_disagree_in_ercots_history_are_noted_and_the_rest_loads(cast):
    outcome = loaded(cast, f"{PRICES}08/12/2026,17:00,RRS,9.99,N\n08/12/2026,17:00,ECRS,2,N\n")
    assert "line 3" in outcome["loaded"][0]["warnings"][0]
    assert mcpcs(cast) == {"ecrs": "2.00"}


def test_awards_that_disagree_on_an_hours_price_leave_that_price_out(cast):
    outcome = loaded(cast, REPORTS["DAM load data"].ercot + "08/12/2026,17,MILL_LD2,24,0,0,.38,1,7.77\n")
    assert "neither is used" in outcome["loaded"][0]["warnings"][0]
    assert mcpcs(cast) == {"reg_up": "0.38"}


def test_the_latest_correction_stands_whichever_file_comes_first(cast):
    header, later, earlier = REPORTS["corrected DAM MCPCs"].ercot.splitlines(keepends=True)
    outcome = loaded(cast, header + later, header + earlier, PRICES)
    assert mcpcs(cast) == {"rrs": "1.21"}
    assert "another file corrects later" in outcome["skipped"][0]


def test_a_blank_in_a_corrected_file_ends_an_award_and_a_missing_column_does_not(cast):
    def awarded():
        return {row["service"]: row["mw"] for row in cast.analyst.results("awards/", day=DAY)}

    original = REPORTS["DAM load data"].ercot
    loaded(cast, original)
    loaded(cast, original.replace("RRSUFR Awarded", "NSPIN Awarded").replace(",2.6,", ",,"))
    assert awarded() == {"reg_up": 0, "rrs": 2.6}
    loaded(cast, original.replace(",2.6,", ",,"))
    assert awarded() == {"reg_up": 0, "rrs": 0}


@pytest.mark.parametrize("later", ["DAM storage data", "SCED storage"])
def test_a_later_file_that_shows_more_of_a_resource_warns(cast, later):
    loaded(cast, REPORTS["DAM offers"].ercot.replace("QALPHA", ""))
    [table] = loaded(cast, REPORTS[later].ercot.replace("BAT", "MESA_ESR1"))["loaded"]
    assert [warning.split(". ")[0] for warning in table["warnings"]] == [
        "MESA_ESR1 is registered as generation, but this file shows storage",
        "MESA_ESR1 is under UNASSIGNED, but this file shows QALPHA",
    ]
