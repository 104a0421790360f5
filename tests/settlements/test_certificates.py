from datetime import timedelta

import pytest

from ercot_ops.core.models import AuditEntry
from ercot_ops.market.models import Qualification
from settlements.models import Event
from tests.cast import NOW, faults
from tests.market.rows import award, cop, stored
from tests.settlements.events import PEAKER, STARTED, at, schedule
from tests.zonal.conftest import turn_on

ONE_MW = {**STARTED, "power_mw": 1}


@pytest.fixture
def certificate(cast, play):
    schedule(cast, resource="PEAKER", service="non_spin", mw=1, planned_at=at(3))
    play(3, PEAKER)
    cast.rival.post(f"instructions/{cast.rival.results('instructions/')[0]['id']}/acknowledge/")
    play(61, ONE_MW)
    [held] = cast.rival.results("qualifications/")
    return held


def later_cop(name, mw):
    return cop(name, interval_start=at(210), non_spin_mw=mw)


def test_a_test_qualifies_its_resource_for_the_mw_that_were_tested(cast, certificate):
    assert (certificate["resource"], certificate["mw"]) == ("PEAKER", 1)
    assert "up to 1.0 MW" in cast.browser("rival").get(f"/performance/qualifications/{certificate['id']}/").text
    stored(cast.rival, "cops", later_cop("PEAKER", 1))
    for name, mw in (("PEAKER", 90), ("PEAKER", 1.1), ("G2", 1)):
        assert faults(cast.rival.post("cops/", later_cop(name, mw))) == ["non_spin_mw"]

    def offer(*sizes):
        blocks = [{"mw": mw, "non_spin_price": 5} for mw in sizes]
        return cast.rival.post("as-offers/", {"interval_start": at(210), "resource": "PEAKER", "blocks": blocks})

    assert (offer(0.5, 0.5).status_code, offer(0.5, 0.6).status_code) == (201, 400)

    Qualification.objects.update(resource=None, mw=None)  # as release 1.0.0 stored it
    stored(cast.rival, "cops", [later_cop("PEAKER", 90), later_cop("G2", 90)])


def test_a_certificate_and_its_renewal_fall_with_their_test_and_come_back_with_it(cast, play, certificate):
    def correct(row):
        cast.send_telemetry([{**row, "measured_at": at(minute)} for minute in (40, 40.5)], system=None)
        play(1)
        return [held["revoked_date"] for held in cast.rival.results("qualifications/")]

    for day in range(1, 7):
        Event.objects.create(kind="non_spin", qse=cast.qses["QBRAVO"], started_at=NOW - timedelta(day), result="passed")
    assert cast.rival.post(f"qualifications/{certificate['id']}/requalify/").json()["mw"] == 1

    assert correct(PEAKER) == ["2026-08-12"] * 2
    assert faults(cast.rival.post("cops/", later_cop("PEAKER", 1))) == ["non_spin_mw"]
    assert correct(ONE_MW) == [None, None]
    stored(cast.rival, "cops", later_cop("PEAKER", 1))
    actions = AuditEntry.objects.filter(subject__startswith=f"{certificate['id']}: Non-Spin qual").order_by("pk")
    assert [entry.action for entry in actions] == [
        "qualification.granted",
        "qualification.fell",
        "qualification.restored",
    ]

    correct(PEAKER)
    cast.supervisor.post(f"qualifications/{certificate['id']}/revoke/", {"reason": "For good"})
    assert correct(ONE_MW) == ["2026-08-12"] * 2


def test_a_requalification_falls_when_a_second_of_its_six_results_is_rescored_as_failed(cast, play, failed):
    Event.objects.update(result="passed")
    for day, result in enumerate(["passed"] * 4 + ["failed"], start=1):
        Event.objects.create(kind="non_spin", qse=cast.qses["QBRAVO"], started_at=NOW - timedelta(day), result=result)
    body = {"qse": "QBRAVO", "service": "non_spin", "start_date": "2022-01-01"}
    cast.rival.post(f"qualifications/{cast.analyst.post('qualifications/', body).json()['id']}/requalify/")
    cast.analyst.post(f"events/{failed}/rescore/", {"reason": "Disputed"})
    play(1)
    assert [held["has_fallen"] for held in cast.rival.results("qualifications/")] == [True, False]


def test_a_requalification_for_regulation_follows_corrections_to_the_sce_of_its_months(cast, play):
    def send_sce(month, mw):
        for name, qse, value in (("sce_mw", "QBRAVO", mw), ("frequency_hz", "", 60)):
            body = {"name": name, "qse": qse, "step_seconds": 60, "values": [value] * 10}
            assert cast.feed.post("zonal/series/", {**body, "starts_at": f"2026-0{month}-10T12:00:00Z"}).json()

    def has_fallen():
        play(1)
        return cast.rival.results("qualifications/")[0]["has_fallen"]

    turn_on(cast)
    for month, mw in zip(range(2, 8), (0, 0, 0, 0, 0, 500), strict=True):
        send_sce(month, mw)
    body = {"qse": "QBRAVO", "service": "reg_up", "start_date": "2022-01-01"}
    held = cast.analyst.post("qualifications/", body).json()
    assert cast.rival.post(f"qualifications/{held['id']}/requalify/").status_code == 201

    send_sce(1, 500)
    assert not has_fallen()
    send_sce(2, 500)
    assert has_fallen()
    period = {"starts_at": "2026-02-10T12:00:00Z", "ends_at": "2026-02-10T12:15:00Z"}
    assert cast.supervisor.post("exclusions/", {"kind": "abnormal", "explanation": "Ice", **period}).status_code == 201
    assert not has_fallen()

    send_sce(3, 50)  # its bound is 0.81 × 131.05 MW × √PF, so 10.6 MW with no Regulation and 106 MW with all of it
    assert has_fallen()
    stored(cast.analyst, "awards", award("G2", 10, service="reg_up", interval_start="2026-03-10T12:00:00Z"))
    assert not has_fallen()
