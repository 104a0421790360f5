"""When a SASM may open, and what it may not buy."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from threading import Barrier

import pytest
from django.db import connection

from ercot_ops.core.rules.market_time import CENTRAL
from ercot_ops.market.models import Sasm, SasmOutcome
from ercot_ops.market.operations import sasm_timeline
from ercot_ops.market.rules.holdings import Holding, Step, committed_mw
from ercot_ops.simulator import settlement
from tests.cast import NOW, Cast, faults
from tests.market.rows import HOUR, NEXT_HOUR, award, cop, stored
from tests.market.sasms import offer, opened, opening, results

SECOND = timedelta(seconds=1)


def won(resource):
    """In all SASMs, posted or not."""
    offers = [offer for outcome in SasmOutcome.objects.all() for offer in outcome.offers]
    return round(sum(sum(offer["awards"].values()) for offer in offers if offer["resource"] == resource), 1)


def unit_with_room(room_mw, rrs_mw=0, **changes):
    return cop("G1", hsl_mw=150 + rrs_mw + room_mw, rrs_mw=rrs_mw, **changes)


@pytest.mark.parametrize("carried_mw", [0, 30, 200])
@pytest.mark.parametrize(
    "waits", [(34, 1), (35,), (44,), (90,)], ids=["in turn", "one round", "first posted", "a late worker"]
)
def test_overlapping_sasms_share_a_units_room(market, waits, carried_mw):
    stored(market.qse, "cops", unit_with_room(50, carried_mw))
    stored(market.qse, "as-offers", offer("G1", 200, 5))
    opened(market, mw=50)
    market.wait(minutes=1)
    second = opened(market, mw=60)
    for minutes in waits:
        market.wait(minutes=minutes)
    assert won("G1") == 50
    assert results(market.operator, second)["G1", HOUR] == (None, "Its COP leaves no more room.")


@pytest.mark.parametrize(("first_mw", "second_mw"), [(49.9, 0.1), (50, None), (50.1, None)])
def test_the_second_sasm_gets_exactly_what_the_first_left(market, first_mw, second_mw):
    stored(market.qse, "cops", unit_with_room(50, 100))
    stored(market.qse, "as-offers", offer("G1", 200, 5))
    opened(market, mw=first_mw)
    second = opened(market, mw=60)
    market.wait(minutes=35)
    assert results(market.operator, second)["G1", HOUR][0] == second_mw


@pytest.mark.parametrize("put_in_cop_mw", [0, 10, 19.9, 20])
def test_an_award_counts_once_however_much_of_it_is_in_the_cop(market, put_in_cop_mw):
    stored(market.qse, "cops", unit_with_room(50, 100))
    stored(market.qse, "as-offers", offer("G1", 200, 5))
    opened(market, mw=20)
    market.wait(minutes=20)
    second = opened(market, mw=60)
    market.wait(minutes=25)
    stored(market.qse, "cops", cop("G1", hsl_mw=300, rrs_mw=100 + put_in_cop_mw))
    market.wait(minutes=10)
    assert results(market.operator, second)["G1", HOUR][0] == 30


def test_an_award_of_one_service_takes_room_from_another(market):
    stored(market.qse, "cops", cop("G1", hsl_mw=250, non_spin_mw=40))
    stored(market.analyst, "awards", award("G1", 30))
    stored(market.qse, "as-offers", offer("G1", 200, 5))
    opened(market)
    market.wait(minutes=35)
    assert won("G1") == 30


@pytest.mark.parametrize(
    ("cop_steps", "is_balanced", "expected_mw"),
    [
        ([(1, 100)], False, 130),
        ([(1, 100)], True, 130),
        ([(1, 100), (3, 20)], False, 130),  # the first award went in before the second was posted
        ([(1, 100), (5, 30)], True, 130),
        ([(1, 100), (5, 45)], False, 145),
        ([(1, 100), (5, 30), (6, -30)], False, 130),  # an old COP was sent again
        ([(1, 100), (5, -60)], False, 70),
        ([(1, 100), (5, -70)], True, 30),  # both awards went in as the other MW moved away
        ([], False, 30),
    ],
)
def test_two_posted_awards_are_followed_into_the_cop(cop_steps, is_balanced, expected_mw):
    holding = Holding([Step(*step) for step in cop_steps], postings=[Step(2, 20), Step(4, 10)])
    assert committed_mw(holding, qse_is_balanced=is_balanced) == expected_mw


def test_sasms_that_clear_at_once_share_the_room(committing_db, clock, monkeypatch):
    cast = Cast()
    stored(cast.qse, "cops", unit_with_room(50))
    stored(cast.qse, "as-offers", offer("G1", 200, 5))
    opened(cast, mw=50)
    opened(cast, mw=60)
    sasm_timeline.advance_all(now=NOW + timedelta(minutes=30))
    both_have_read, solve, calls = Barrier(2, timeout=30), sasm_timeline.clear, []

    def solve_together(*arguments):
        calls.append(arguments)
        if len(calls) <= 2:
            both_have_read.wait()
        return solve(*arguments)

    def work(sasm):
        try:
            while sasm.stage == "arranged":
                sasm_timeline._step(sasm, sasm.clears_at)
        finally:
            connection.close()

    monkeypatch.setattr(sasm_timeline, "clear", solve_together)
    with ThreadPoolExecutor() as pool:
        list(pool.map(work, Sasm.objects.all()))
    assert (won("G1"), len(calls)) == (50, 3)


@pytest.mark.parametrize(("held_mw", "bought_mw"), [(0, 50), (20, 30), (49.9, 0.1), (50, 0), (50.1, 0)])
@pytest.mark.parametrize("gap_minutes", [1, 15], ids=["unposted", "posted"])
def test_overlapping_sasms_share_the_cap_on_relay_loads(market, gap_minutes, held_mw, bought_mw):
    stored(market.qse, "cops", cop("L1", status="ONRL", rrs_mw=held_mw))
    stored(market.qse, "as-offers", offer("L1", 200, 4))
    opened(market, mw=25)
    market.wait(minutes=gap_minutes)
    opened(market, mw=60)
    market.wait(minutes=35)
    assert won("L1") == bought_mw


def test_a_loads_award_that_is_put_on_another_load_counts_once(market):
    market.admin.post("resources/", {"name": "L2", "qse": "QALPHA", "kind": "load"})
    stored(market.qse, "as-offers", offer("L1", 200, 4))
    opened(market, mw=20)
    market.wait(minutes=20)
    opened(market, mw=60)
    market.wait(minutes=25)
    stored(market.qse, "cops", cop("L2", status="ONRL", rrs_mw=20))
    market.wait(minutes=10)
    assert won("L1") == 50


@pytest.fixture
def constrained(market):
    """QALPHA's G1 and G4 carry RRS and its G5 does not. All three are cheaper than QBRAVO's G2."""
    market.admin.post("resources/", [{"name": name, "qse": "QALPHA", "kind": "generation"} for name in ("G4", "G5")])
    stored(market.analyst, "awards", [award("G1", 40), award("G4", 40)])
    stored(market.qse, "cops", [cop("G1", rrs_mw=40), cop("G4", rrs_mw=40), cop("G5")])
    stored(market.qse, "as-offers", [offer(name, 10, 1) for name in ("G1", "G4", "G5")])
    stored(market.rival, "as-offers", offer("G2", 100, 9))
    return market


def reduce(cast, mw=40, cause="undeliverable"):
    row = {"interval_start": HOUR, "qse": "QALPHA", "service": "rrs", "cause": cause, "mw": mw}
    stored(cast.operator, "reductions", row)


def winners(cast):
    opened(cast, mw=40, cause="undeliverable")
    cast.wait(minutes=35)
    return [name for name in ("G1", "G2", "G4", "G5") if won(name)]


@pytest.mark.parametrize(
    ("left_on_g1_mw", "expected"), [(40, ["G2", "G5"]), (0.1, ["G2", "G5"]), (0, ["G2", "G4", "G5"])]
)
def test_undeliverable_capacity_is_not_bought_again(constrained, left_on_g1_mw, expected):
    reduce(constrained)
    stored(constrained.qse, "cops", cop("G1", rrs_mw=left_on_g1_mw))
    assert winners(constrained) == expected
    [route] = [f"sasms/{sasm.pk}/" for sasm in Sasm.objects.all()]
    assert "found undeliverable" in results(constrained.operator, route)["G1", HOUR][1]


def test_emptying_the_cop_before_the_finding_does_not_lift_the_bar(constrained):
    stored(constrained.qse, "cops", cop("G1"))
    reduce(constrained)
    assert "G1" not in winners(constrained)


def test_a_failure_or_a_withdrawn_finding_bars_nothing(constrained):
    reduce(constrained)
    reduce(constrained, mw=0)
    reduce(constrained, cause="failed")
    assert winners(constrained) == ["G1", "G2", "G4", "G5"]


def test_the_bar_covers_the_hour_and_the_services_that_raise_output(constrained):
    reduce(constrained)
    up, down = ({"mw": 10, f"{service}_price": 1} for service in ("non_spin", "reg_down"))
    offers = [offer("G1", 10, 1, hour=NEXT_HOUR), offer("G1", 0, 0, blocks=[up]), offer("G1", 0, 0, blocks=[down])]
    stored(constrained.qse, "as-offers", offers)
    slots = ((HOUR, "non_spin"), (HOUR, "reg_down"), (NEXT_HOUR, "rrs"))
    needs = [{"interval_start": hour, "service": service, "mw": 10} for hour, service in slots]
    constrained.operator.post("sasms/", {**opening(), "needs": needs})
    constrained.wait(minutes=35)
    assert [need["awarded_mw"] for need in constrained.operator.results("sasms/")[0]["needs"]] == [0, 10, 10]


@pytest.mark.parametrize(
    ("cells", "why"),
    [("variable,-0.01", "is outside $0"), ("variable,99999", "is outside $0"), ("fixed,5", "non-controllable load")],
)
def test_a_faulty_offer_that_staff_loaded_does_not_clear(market, cells, why):
    stored(market.qse, "as-offers", offer("G1", 10, 5, block="variable"))
    header, line = market.qse.get("as-offers/export/", day="2026-08-12").text.splitlines()
    block, price = cells.split(",")
    reply = market.load(f"{header}\n{line.replace('variable', block).replace('5.00', price)}\n")
    assert reply.json()["loaded"][0]["warnings"]
    route = opened(market)
    market.wait(minutes=35)
    assert why in results(market.operator, route)["G1", HOUR][1]


@pytest.mark.parametrize(("is_quick_start", "mw"), [(True, 10), (False, 0)])
def test_off_line_ecrs_is_bought_only_from_a_unit_that_can_plan_it(market, is_quick_start, mw):
    market.admin.send("PATCH", "resources/G1/", {"is_quick_start": is_quick_start})
    stored(market.qse, "cops", cop("G1", status="OFF"))
    stored(market.qse, "as-offers", offer("G1", 0, 0, blocks=[{"mw": 10, "off_line_ecrs_price": 1}]))
    market.operator.post("sasms/", {**opening(), "needs": [{"interval_start": HOUR, "service": "ecrs", "mw": 10}]})
    market.wait(minutes=35)
    assert won("G1") == mw


@pytest.mark.parametrize(
    ("hour", "opens_at"),
    [
        ("2026-08-14T00:00:00Z", "2026-08-12T23:00:00Z"),
        ("2026-08-13T05:00:00Z", "2026-08-12T23:00:00Z"),  # the day's first hour
        ("2026-08-14T04:00:00Z", "2026-08-12T23:00:00Z"),  # and its last
        ("2026-11-01T07:00:00Z", "2026-10-31T23:00:00Z"),  # the repeated hour
        ("2026-11-02T05:00:00Z", "2026-10-31T23:00:00Z"),  # the last of 25
        ("2026-11-02T06:00:00Z", "2026-11-02T00:00:00Z"),
        ("2027-03-15T04:00:00Z", "2027-03-14T00:00:00Z"),  # the last of 23
        ("2027-03-15T05:00:00Z", "2027-03-14T23:00:00Z"),
    ],
)
def test_a_sasm_opens_from_six_in_the_evening_of_the_day_before(cast, clock, hour, opens_at):
    for mw, (offset, status) in enumerate([(-SECOND, 409), (0 * SECOND, 201), (SECOND, 201)], start=1):
        clock.move_to(datetime.fromisoformat(opens_at) + offset)
        form = {"cause": "failed", "reason": "a", "needs": [{"interval_start": hour, "service": "rrs", "mw": mw}]}
        reply = cast.browser("operator").post("/api/v1/sasms/", form, content_type="application/json")
        assert reply.status_code == status, reply.content


def test_one_early_hour_refuses_the_sasm_by_either_door(cast):
    reply = cast.operator.post("sasms/", opening(hours=(HOUR, "2026-08-13T05:00:00Z")))
    assert (reply.status_code, faults(reply)) == (409, ["needs"])
    form = {"day": "2026-08-13", "first_hour": 20, "last_hour": 20, "cause": "failed", "rrs_mw": 5, "reason": "a"}
    assert (
        "starts at 2026-08-12 18:00:00 CDT" in cast.browser("operator").post("/sasms/new/", {**form, "key": "k"}).text
    )
    assert not Sasm.objects.exists()


@pytest.mark.parametrize(("seconds", "status"), [(5399, 201), (5400, 409), (5401, 409)])
def test_a_shortened_lead_still_ends_with_the_adjustment_period(market, seconds, status):
    market.admin.post("parameters/changes/", {"key": "sasm_lead_minutes", "value": 30, "citation": "A test"})
    market.wait(seconds=seconds)
    assert market.operator.post("sasms/", opening()).status_code == status


def test_tomorrows_shortfall_is_listed_and_offered_for_sale_from_six(market):
    stored(market.analyst, "as-plan", {"interval_start": "2026-08-14T00:00:00Z", "service": "rrs", "mw": 100})
    stored(market.analyst, "awards", award(interval_start="2026-08-14T00:00:00Z"))
    assert [gap["opens_at"] for gap in market.operator.results("sasms/shortfalls/")] == ["2026-08-12T23:00:00Z"]
    market.wait(minutes=90, seconds=-1)
    assert "Buy it" not in market.browser("operator").get("/sasms/").text
    market.wait(seconds=1)
    assert "Buy it" in market.browser("operator").get("/sasms/").text


@pytest.mark.parametrize("day", [(2026, 8, 12), (2026, 10, 31), (2026, 11, 1), (2027, 3, 13), (2027, 3, 14)])
def test_the_demo_opens_its_sasm_at_any_time_of_day(cast, monkeypatch, day):
    monkeypatch.setattr(settlement, "_replace_a_failure", lambda *_: None)
    midnight = datetime(*day, tzinfo=CENTRAL).astimezone(UTC)
    for hours in range(25):
        for seconds in (0, 3599):
            now = midnight + timedelta(hours=hours, seconds=seconds)
            settlement.seed_sasms([], operator=cast.users["operator"], now=now)
            assert Sasm.objects.filter(stage="open").update(stage="cancelled") == 1
