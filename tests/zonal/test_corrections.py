"""A QSE cannot erase its own error, and a correction by staff reaches what rests on it."""

from datetime import date, timedelta

import pytest

from settlements.queries.inputs import inputs_for
from tests.cast import GENERATOR, NOW
from tests.market.rows import DAY, HOUR, award, stored
from tests.zonal.conftest import turn_on
from tests.zonal.test_zonal_services import feed_an_hour, schedule

LAST_MOMENT = timedelta(minutes=90, seconds=-1)  # of the hour's Adjustment Period


def send_series(cast, name, value, **more):
    body = {"name": name, "starts_at": HOUR, "step_seconds": 60, "values": [value] * 60, **more}
    assert cast.feed.post("zonal/series/", body).json() == {"minutes": 60}


def price_regulation(cast):
    stored(cast.analyst, "mcpcs", {"interval_start": HOUR, "service": "reg_up", "mcpc": 24})
    stored(cast.analyst, "load-ratio-shares", {"interval_start": HOUR, "qse": "QBRAVO", "share": 1})
    stored(cast.analyst, "awards", award("G2", 1, service="reg_up"))


@pytest.fixture
def short_of_its_schedule(zonal, clock):
    """600 MW made against 900, while 150 MW of Reg-Up is deployed at $24."""
    zonal.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": True})
    stored(zonal.qse, "zone-schedules", schedule(900))
    price_regulation(zonal)
    feed_an_hour(zonal, clock, lambda minute: [{**GENERATOR, "hsl_mw": 2000, "power_mw": 600}])
    send_series(zonal, "net_regulation_mw", 150)
    return zonal


def errors(cast):
    return {row["sce_mw"] for row in cast.qse.results("zonal/sce/QALPHA/", day=DAY, minutes=1)}


def statement(cast):
    assert cast.analyst.post("settlement-runs/", {"day": DAY}).status_code == 201
    return cast.qse.get("statements/", day=DAY).json()


def charges(cast):
    return [row["amount"] for row in statement(cast).get("determinants", [])]


def test_a_schedule_closes_to_its_qse_with_the_adjustment_period(zonal, clock):
    clock.shift(LAST_MOMENT)
    stored(zonal.qse, "zone-schedules", schedule(600))
    clock.shift(timedelta(seconds=1))

    assert zonal.qse.post("zone-schedules/", schedule(540)).status_code == 400
    stored(zonal.qse, "zone-schedules", schedule(600))
    stored(zonal.analyst, "zone-schedules", schedule(540, qse="QALPHA"))
    assert "zone_schedules.corrected" in [entry["action"] for entry in zonal.admin.results("audit/")]


def test_a_corrected_schedule_reaches_sce_and_the_next_run(short_of_its_schedule):
    cast = short_of_its_schedule
    assert (errors(cast), charges(cast)) == ({-300}, ["7200.00"])

    stored(cast.analyst, "zone-schedules", schedule(600, qse="QALPHA"))

    assert (errors(cast), charges(cast)) == ({0}, [])
    assert cast.qse.results("zonal/sce/")[0]["scps2_result"] == "passed"


def test_imported_sce_does_not_move_with_the_schedule(short_of_its_schedule):
    send_series(short_of_its_schedule, "sce_mw", -5, qse="QALPHA")
    stored(short_of_its_schedule.analyst, "zone-schedules", schedule(600, qse="QALPHA"))
    assert errors(short_of_its_schedule) == {-5}


def test_a_run_uses_the_parameters_of_its_operating_day(short_of_its_schedule, clock):
    clock.shift(timedelta(days=1))
    change = {"key": "sce_charge_billed", "value": 1, "citation": "A test"}
    assert short_of_its_schedule.admin.post("parameters/changes/", change).status_code == 201
    found = statement(short_of_its_schedule)
    assert (found["total"], found["determinants"][0]["amount"]) == ("0.00", "7200.00")


def test_a_day_loaded_from_before_the_services_were_turned_on_is_charged(cast, clock):
    clock.shift(timedelta(days=3))
    turn_on(cast)
    stored(cast.analyst, "zone-schedules", schedule(900, qse="QALPHA"))
    price_regulation(cast)
    send_series(cast, "sce_mw", -300, qse="QALPHA")
    send_series(cast, "net_regulation_mw", 150)
    assert charges(cast) == ["7200.00"]


def test_turning_the_services_off_changes_no_earlier_day(short_of_its_schedule, clock):
    clock.shift(timedelta(days=1))
    change = {"key": "zonal_services", "value": 0, "citation": "A test"}
    assert short_of_its_schedule.admin.post("parameters/changes/", change).status_code == 201
    assert charges(short_of_its_schedule) == ["7200.00"]


def test_a_qse_and_staff_see_one_score(zonal):
    stored(zonal.analyst, "awards", [award("G1", 10, service="reg_up"), award("G2", 490, service="reg_up")])
    for qse in ("QALPHA", "QBRAVO"):
        send_series(zonal, "sce_mw", 40, qse=qse)

    [own] = zonal.qse.results("zonal/sce/")

    assert own["scps2_result"] == "failed"  # its bound is 0.81 × 131.05 × √0.02 = 15 MW
    assert own == zonal.analyst.results("zonal/sce/")[0]


@pytest.mark.parametrize(("other_share", "obligation_mw"), [(0.49, 500), (0.489, 495), (0.51, 490.099), (0.511, 495)])
def test_an_obligation_is_settled_on_shares_that_add_to_one(cast, other_share, obligation_mw):
    stored(cast.analyst, "as-plan", {"interval_start": HOUR, "service": "rrs", "mw": 990})
    shares = {"QALPHA": 0.5, "QBRAVO": other_share}
    stored(
        cast.analyst, "load-ratio-shares", [{"interval_start": HOUR, "qse": q, "share": s} for q, s in shares.items()]
    )
    [hour] = inputs_for(date.fromisoformat(DAY), NOW).capacity
    assert float(hour.holdings["QALPHA"].obligation) == pytest.approx(obligation_mw, abs=0.001)
    assert [position["obligation_mw"] for position in cast.qse.results("positions/", day=DAY)] == [495]
