import re
from datetime import timedelta

import pytest

from tests.cast import faults
from tests.market.rows import DAY, HOUR, NEXT_HOUR, award, cop, stored
from tests.market.sasms import offer, opened, opening, results


@pytest.mark.parametrize(("seconds", "status"), [(1799, 201), (1800, 201), (1801, 409)])
def test_a_sasm_opens_at_least_two_hours_ahead(market, seconds, status):
    market.wait(seconds=seconds)
    assert market.operator.post("sasms/", opening()).status_code == status


def test_the_timeline_runs_from_notice_to_cop_validation(market, client):
    stored(market.qse, "as-offers", [offer("G1", 60, 5), offer("L1", 50, 4, block="fixed")])
    stored(market.rival, "as-offers", offer("G2", 80, 9))
    route = opened(market)
    assert market.operator.post("sasms/", opening()).status_code == 409
    assert "sasm_open" in [item["kind"] for item in market.qse.results("attention/")]
    for minutes, before, after in (
        (30, "open", "arranged"),
        (5, "arranged", "cleared"),
        (10, "cleared", "posted"),
        (15, "posted", "finished"),
    ):
        market.wait(minutes=minutes, seconds=-1)
        seen = market.qse.get(route).json()
        assert (seen["stage"], seen["needs"][0]["mcpc"]) == (before, "5.00" if before == "posted" else None)
        assert bool(market.qse.results("awards/")) == bool(results(market.qse, route)) == (before == "posted")
        market.wait(seconds=1)
        assert market.qse.get(route).json()["stage"] == after

    assert {row["resource"]: row["mw"] for row in market.qse.results("awards/")} == {"G1": 50, "L1": 50}
    assert results(market.rival, route) == {("G2", HOUR): (None, "Its $9.00 for RRS was above the MCPC of $5.00.")}
    assert [(gap["qse"], gap["short_mw"]) for gap in market.operator.results(f"{route}cop-gaps/")] == [("QALPHA", 100)]
    assert "bought 100.0 MW of RRS at $5.00" in client.get("/api/v1/public/").text
    assert [step["price"] for step in market.operator.get(route).json()["needs"][0]["curve"]] == [
        "4.00",
        "5.00",
        "9.00",
    ]
    for path in (f"/{route}", f"/api/v1/{route}", f"/api/v1/{route}offers/", f"/api/v1/{route}cop-gaps/"):
        assert not re.findall(r"\b(QALPHA|QCHARLIE|G1|4\.00)\b", market.browser("rival").get(path).text)


def test_a_late_worker_takes_every_step_with_the_offers_of_the_clearing_time(market, clock):
    stored(market.rival, "as-offers", offer("G2", 80, 9))
    route = opened(market)
    clock.shift(timedelta(minutes=35, seconds=1))
    stored(market.rival, "as-offers", offer("G2", 200, 1))
    market.wait(minutes=40)
    sasm = market.operator.get(route).json()
    assert (sasm["stage"], sasm["needs"][0]["mcpc"], sasm["needs"][0]["shortfall_mw"]) == ("finished", "9.00", 20)
    market.watch()
    assert "sasm_short" in market.alarms()


def test_an_increased_need_adds_obligations_that_may_be_self_arranged_for_thirty_minutes(market, clock):
    route = opened(market, cause="increased_need")
    assert [(row["qse"], row["mw"]) for row in market.operator.results(f"{route}obligations/")] == [
        ("QALPHA", 25),
        ("QBRAVO", 75),
    ]

    def arrange(mw):
        return market.qse.post(f"{route}obligations/", [{"interval_start": HOUR, "service": "rrs", "mw": mw}])

    assert (faults(arrange(25.1)), arrange(25).status_code) == (["mw"], 200)
    assert market.qse.results("positions/", day=DAY)[0]["responsibility_mw"] == 25
    clock.shift(timedelta(minutes=30))
    assert arrange(10).status_code == 409
    market.wait(seconds=0)
    assert market.operator.get(route).json()["needs"][0]["procure_mw"] == 75

    assert market.operator.post(f"{route}cancel/", {"reason": "The forecast fell"}).json()["stage"] == "cancelled"
    market.wait(minutes=60)
    assert market.qse.results("positions/", day=DAY)[0]["responsibility_mw"] == 0


def test_a_sasm_that_has_cleared_cannot_be_cancelled(market):
    route = opened(market)
    market.wait(minutes=35)
    assert market.operator.post(f"{route}cancel/", {"reason": "Too late"}).status_code == 409


def test_offers_are_held_to_cop_room_earlier_awards_and_the_cap_on_loads(market):
    stored(market.analyst, "cops", [cop("G1", hsl_mw=170), cop("L1", status="ONRL", rrs_mw=0.1)])
    stored(market.analyst, "awards", award("G2", 70))
    stored(
        market.analyst,
        "as-offers",
        [offer("G1", 60, 5), offer("L1", 50, 4, block="fixed"), offer("G2", 80, 9, market="dam"), offer("G3", 9, 1)],
    )
    route = opened(market)
    market.wait(minutes=45)
    assert {name: result for (name, _), result in results(market.operator, route).items()} == {
        "G1": (20, "Cleared 20 MW of RRS at $9.00, and no more. Its COP leaves no more room."),
        "G2": (10, "Cleared 10 MW of RRS at $9.00. Its price was at or under the MCPC."),
        "L1": (None, "It would take loads on relays past their share of RRS."),
        "G3": (None, "The Resource has no COP for the hour."),
    }


def test_a_multi_hour_block_clears_in_all_its_hours_or_none(market):
    both = (HOUR, NEXT_HOUR)
    stored(market.qse, "as-offers", [offer("L1", 40, 5, hour=hour, block="fixed", is_multi_hour=True) for hour in both])
    stored(market.rival, "as-offers", [offer("G2", 40, 8), offer("G2", 40, 3, hour=NEXT_HOUR)])
    one_hour, two_hours = opened(market, mw=1), opened(market, mw=40, hours=both)
    market.wait(minutes=45)
    assert "has hours that the SASM does not buy" in results(market.qse, one_hour)["L1", HOUR][1]
    assert [mw for mw, _ in results(market.qse, two_hours).values()] == [40, 40]


def test_a_recorded_failure_is_a_shortfall_until_a_sasm_is_buying_it(market):
    for hour in (HOUR, NEXT_HOUR):
        stored(market.analyst, "awards", award(mw=100, interval_start=hour))
        stored(
            market.operator,
            "reductions",
            {"interval_start": hour, "qse": "QALPHA", "service": "rrs", "cause": "failed", "mw": 30},
        )
    assert market.operator.results("sasms/shortfalls/") == [
        {"service": "rrs", "mw": 30, "start": HOUR, "end": "2026-08-13T02:00:00Z", "opens_at": "2026-08-11T23:00:00Z"}
    ]
    opened(market, mw=30, hours=(HOUR, NEXT_HOUR))
    assert market.operator.results("sasms/shortfalls/") == []
