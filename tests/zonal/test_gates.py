"""Bids, trades, meter readings and imported SCE close to a QSE, or were never open to it."""

from datetime import timedelta

import pytest

from ercot_ops.core.roles import Role
from ercot_ops.market import datasets
from ercot_ops.market.queries.closing import Closing
from tests.cast import NOW, faults
from tests.market.rows import HOUR, stored
from tests.market.test_closing import corrections
from tests.zonal.test_zonal_services import bid, deploy

START = NOW + timedelta(minutes=150)  # of HOUR
TRADE = {"interval_start": HOUR, "service": "reg_up", "buyer": "QBRAVO", "seller": "QALPHA"}


def reading(mwh, days_back=0, **more):
    hour = (START - timedelta(days_back)).isoformat()
    return {"interval_start": hour, "zone": "NORTH", "interval": 1, "metered_mwh": mwh, **more}


def test_every_dataset_that_is_not_after_the_fact_has_closed_when_its_hour_is_over(db):
    period = START, START + timedelta(hours=1)
    ahead = [each for each in datasets.ALL if Role.QSE in each.writers and not each.is_after_the_fact]
    assert len(ahead) == 9
    assert all(Closing(each, period, period[1]).objection({"interval_start": START}, None) for each in ahead)


@pytest.mark.parametrize(
    ("route", "minutes_before", "row_of"),
    [("balancing-bids", 60, lambda mw: bid("up", (mw, 30))), ("trades", 0, lambda mw: {**TRADE, "mw": mw})],
)
def test_after_its_gate_only_staff_correct_a_row(zonal, clock, route, minutes_before, row_of):
    clock.move_to(START - timedelta(minutes=minutes_before, seconds=1))
    stored(zonal.qse, route, row_of(10))
    clock.shift(timedelta(seconds=1))

    assert faults(zonal.qse.post(f"{route}/", row_of(20))) == ["interval_start"]
    stored(zonal.analyst, route, {**row_of(20), "qse": "QALPHA"})
    assert len(corrections(zonal)) == 1


@pytest.mark.parametrize("posted", [7, 8])
@pytest.mark.parametrize(
    ("route", "row_of"),
    [
        ("load-readings", reading),
        ("billed-amounts", lambda amount: {"interval_start": HOUR, "determinant": "PCRRAMT", "amount": amount}),
    ],
)
def test_what_comes_after_the_fact_closes_once_staff_post_it(zonal, route, row_of, posted):
    stored(zonal.qse, route, [row_of(6)])
    stored(zonal.qse, route, [row_of(7)])
    stored(zonal.analyst, route, {**row_of(posted), "qse": "QALPHA"})

    assert zonal.qse.post(f"{route}/", row_of(5)).status_code == 400
    assert stored(zonal.qse, route, row_of(posted))["unchanged"] == 1


def test_a_reading_opens_again_when_the_import_that_posted_it_is_withdrawn(zonal):
    stored(zonal.qse, "load-readings", reading(7))
    file = "Delivery Date,Hour Ending,QSE Name,Zone,Delivery Interval,Metered MWh\n08/12/2026,20:00,QALPHA,NORTH,1,{}\n"
    [loaded] = zonal.load(file.format(8)).json()["loaded"]
    assert zonal.load(file.format(5), sender=zonal.qse, route="uploads/").json()["state"] == "refused"

    zonal.analyst.post(f"imports/{loaded['id']}/withdrawal/", {"reason": "Another QSE's meter"})

    stored(zonal.qse, "load-readings", reading(5))


def test_a_reading_closes_once_it_is_judged_and_so_do_those_of_its_base_load(zonal, clock):
    zonal.admin.post("zonal/loads/", {"qse": "QALPHA", "zone": "NORTH"})
    stored(zonal.qse, "balancing-bids", bid("load", (40, 30)))
    clock.move_to(START - timedelta(minutes=10))
    deploy(zonal, 40)
    clock.shift(timedelta(minutes=15))
    deploy(zonal, 0)
    clock.shift(timedelta(hours=2))

    def results():
        return [row["result"] for row in zonal.qse.results("zonal/loads/results/")]

    stored(zonal.qse, "load-readings", reading(16))
    stored(zonal.qse, "load-readings", reading(15))  # with no base load, it is not yet judged
    stored(zonal.qse, "load-readings", [reading(20, days_back) for days_back in range(1, 16)])
    assert results() == ["failed"]

    # It is a Wednesday, so its ten working days reach 14 days back, and 3 days back is a Sunday.
    statuses = [zonal.qse.post("load-readings/", reading(10, back)).status_code for back in (0, 1, 3, 14, 15)]
    assert (statuses, results()) == ([400, 400, 201, 400, 201], ["failed"])
    stored(zonal.analyst, "load-readings", reading(10, qse="QALPHA"))
    assert (results(), len(corrections(zonal))) == (["passed"], 1)


def test_a_qse_cannot_import_sce(zonal):
    body = {"name": "sce_mw", "qse": "QALPHA", "starts_at": HOUR, "step_seconds": 60, "values": [0]}
    file = "Time,QSE,SCE\n08/12/2026 19:00,QALPHA,0\n"
    assert zonal.qse.post("zonal/series/", body).status_code == 403
    assert zonal.load(file, sender=zonal.qse).status_code == 403
    assert zonal.load(file, sender=zonal.qse, route="uploads/").json()["state"] == "refused"
