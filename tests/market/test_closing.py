"""A dataset closes to its QSE, and staff's corrections after that are audited."""

from datetime import timedelta

import pytest

from tests.cast import faults
from tests.market.rows import DAY, HOUR, NEXT_HOUR, award, cop, stored
from tests.market.sasms import opened

TOMORROW = "2026-08-13T05:00:00Z"  # its first hour
STAYS = "so this stays at 80.0 MW"


def arranged(mw, hour=HOUR, **changes):
    return {"interval_start": hour, "service": "rrs", "mw": mw, **changes}


def post_price(cast, hour=HOUR, **changes):
    stored(cast.analyst, "mcpcs", {"interval_start": hour, "service": "reg_up", "mcpc": 5, **changes})


def responsibility(cast):
    return cast.qse.results("positions/", day=DAY)[0]["responsibility_mw"]


def corrections(cast):
    return [entry for entry in cast.admin.results("audit/") if entry["action"].endswith(".corrected")]


def by_api(cast, mw):
    return cast.qse.post("self-arranged/", arranged(mw)).text


def by_form(cast, mw):
    form = {"day": DAY, "first_hour": 20, "last_hour": 20, "service": "rrs", "mw": mw, "key": f"k{mw}"}
    return cast.browser("qse").post("/market/self-arranged/new/", form).text


def file_of(mw):
    return f"Delivery Date,Hour Ending,Service,Self-Arranged MW\n08/12/2026,20:00,rrs,{mw}\n"


def by_upload(cast, mw):
    upload = cast.load(file_of(mw), sender=cast.qse, route="uploads/")
    cast.qse.post(f"uploads/{upload.json()['id']}/confirm/")
    return upload.text


def by_xml(cast, mw):
    document = cast.qse.get("self-arranged/export/", day=DAY, file_type="xml").text
    assert document.count(">80") == 1
    return cast.qse.post("bid-sets/", document.replace(">80.0<", ">80<").replace(">80<", f">{mw}<").encode()).text


each_door = pytest.mark.parametrize("send", [by_api, by_form, by_upload, by_xml])


@pytest.fixture
def eighty(cast):
    stored(cast.qse, "self-arranged", arranged(80))
    return cast


@each_door
def test_self_arranged_mw_is_open_until_the_dam_results(eighty, send):
    send(eighty, 10)
    assert responsibility(eighty) == 10


@each_door
def test_self_arranged_mw_is_fixed_by_the_dam_results(eighty, send):
    post_price(eighty)
    for mw in (10, 79.9, 80.1, 0):
        assert STAYS in send(eighty, mw)
    assert STAYS not in send(eighty, 80)
    assert responsibility(eighty) == 80
    assert len(eighty.qse.results("self-arranged/", with_superseded=True)) == 1


def test_an_upload_previewed_before_the_results_is_refused_after_them(eighty):
    upload = eighty.load(file_of(10), sender=eighty.qse, route="uploads/").json()
    post_price(eighty)
    assert eighty.qse.post(f"uploads/{upload['id']}/confirm/").json()["state"] == "refused"


@pytest.mark.parametrize(
    ("result_hour", "status"),
    [("2026-08-12T04:00:00Z", 201), ("2026-08-12T05:00:00Z", 400), ("2026-08-13T04:00:00Z", 400), (TOMORROW, 201)],
)
def test_a_result_for_any_hour_closes_its_operating_day_and_no_other(eighty, result_hour, status):
    stored(eighty.analyst, "awards", award("G2", interval_start=result_hour))
    assert eighty.qse.post("self-arranged/", arranged(10)).status_code == status


def test_the_results_of_a_sasm_close_nothing(eighty):
    post_price(eighty, market="sasm-20260812090000")
    stored(eighty.qse, "self-arranged", arranged(10))


def test_an_hour_with_nothing_self_arranged_stays_at_zero(eighty):
    post_price(eighty)
    rows = [arranged(80), arranged(5, TOMORROW), arranged(0.1, NEXT_HOUR)]
    assert faults(eighty.qse.post("self-arranged/", rows)) == ["[2].mw"]
    assert stored(eighty.qse, "self-arranged", [*rows[:2], arranged(0, NEXT_HOUR)])["unchanged"] == 1


def test_a_sasms_added_obligation_is_still_self_arranged(market):
    stored(market.qse, "self-arranged", arranged(20))
    post_price(market)
    route = opened(market, cause="increased_need")
    assert market.qse.post(f"{route}obligations/", [arranged(25)]).status_code == 200
    assert responsibility(market) == 45


def test_staff_correct_what_has_closed_and_the_audit_trail_says_what_changed(eighty):
    stored(eighty.analyst, "self-arranged", arranged(70, qse="QALPHA"))
    assert corrections(eighty) == []
    post_price(eighty)
    stored(eighty.analyst, "self-arranged", arranged(10, qse="QALPHA"))
    assert responsibility(eighty) == 10
    eighty.load(file_of(15), qse="QALPHA")
    eighty.load(file_of(15), qse="QBRAVO")  # new history corrects nothing
    assert [(entry["actor"], entry["action"], entry["details"]["changes"]) for entry in corrections(eighty)] == [
        ("analyst", "self_arranged.corrected", [f"QALPHA rrs, 2026-08-12 HE 20: Self-Arranged MW {step}"])
        for step in ("10 → 15", "70 → 10")
    ]


@pytest.mark.parametrize(("seconds", "is_open"), [(1799, True), (1800, False), (1801, False)])
def test_a_cop_stays_open_until_its_hour_is_over(cast, clock, seconds, is_open):
    running = "2026-08-12T21:00:00Z"
    post_price(cast)
    stored(cast.qse, "cops", cop(interval_start=running))
    clock.shift(timedelta(seconds=seconds))
    assert (cast.qse.post("cops/", cop(interval_start=running, hsl_mw=400)).status_code == 201) == is_open
    stored(cast.analyst, "cops", cop(interval_start=running, hsl_mw=300))
    assert len(corrections(cast)) == (0 if is_open else 1)
