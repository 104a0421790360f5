from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ercot_ops.core.rules.market_time import hours_of
from ercot_ops.core.rules.names import Service
from settlements.rules.capacity import Holding, ServiceHour, settle
from settlements.rules.charges import Unsettled, in_cents, share_cents
from tests.cast import NOW

D = Decimal


def amounts(holdings, prices, service="reg_up"):
    return {(c.qse, c.determinant): c.amount_cents / 100 for c in settle(ServiceHour(NOW, service, prices, holdings))}


def test_a_failure_is_replaced_charged_and_the_rest_adjusted():
    holdings = {
        "GEN": Holding(obligation=D(0), failed=D(20), undeliverable=D(5), awards={"dam": {"G1": D(50), "G2": D(30)}}),
        "PEAK": Holding(obligation=D(0), awards={"sasm-1": {"G3": D(25)}}),
        "CITY": Holding(share=D("0.5"), obligation=D(60), self_arranged=D(20)),
        "COOP": Holding(share=D("0.5"), obligation=D(40)),
    }
    # Net cost: 800 + 375 − 300 − 50 = 825, over 100 MW provided: CITY 50 − 20, and COOP 50.
    assert amounts(holdings, {"dam": D(10), "sasm-1": D(15)}) == {
        ("GEN", "PCRUAMT"): -800,
        ("GEN", "RUFQAMT"): 300,
        ("GEN", "RUINFQAMT"): 50,
        ("PEAK", "RTPCRUAMT"): -375,
        ("CITY", "DARUAMT"): 400,
        ("COOP", "DARUAMT"): 400,
        ("CITY", "RTRUAMT"): -90.62,
        ("COOP", "RTRUAMT"): 115.62,
    }


def test_a_gap_in_the_shares_is_not_magnified_by_self_arranged_mw():
    holdings = {
        "CITY": Holding(share=D("0.5"), self_arranged=D(490)),
        "COOP": Holding(share=D("0.493"), self_arranged=D("502.8")),
        "GEN": Holding(awards={"dam": {"G1": D("7.2")}}),
    }
    # CITY owes 1,000 × 0.5 ÷ 0.993 − 490 = 13.5247 MW, at $40.
    assert amounts(holdings, {"dam": D(40)}) == {
        ("GEN", "PCRUAMT"): -288,
        ("CITY", "DARUAMT"): 540.99,
        ("COOP", "DARUAMT"): -252.99,
    }


@pytest.mark.parametrize(
    ("service", "name"), [("reg_down", "PCRDAMT"), ("rrs", "PCRRAMT"), ("non_spin", "PCNSAMT"), ("ecrs", "PCECRAMT")]
)
def test_each_service_has_ercots_names(service, name):
    assert amounts({"Q": Holding(share=D(1), awards={"dam": {"G": D(1)}})}, {"dam": D(2)}, service)["Q", name] == -2


@pytest.mark.parametrize(("dollars", "cents"), [("0.004", 0), ("0.005", 1), ("-0.005", -1), ("2.675", 268)])
def test_a_line_rounds_half_up(dollars, cents):
    assert in_cents(D(dollars)) == cents


@pytest.mark.parametrize(
    ("share", "prices", "message"),
    [
        (1, {}, "no MCPC for the DAM"),
        (0, {"dam": D(1)}, "no load ratio share"),
        ("0.989", {"dam": D(1)}, "add to 0.989"),
    ],
)
def test_a_missing_price_or_share_is_never_zero(share, prices, message):
    with pytest.raises(Unsettled, match=message):
        amounts({"Q": Holding(share=D(share), awards={"dam": {"G": D(1)}})}, prices)


@given(st.integers(-(10**9), 10**9), st.lists(st.decimals(-50, 500, places=3), min_size=1, max_size=8).filter(sum))
def test_shares_add_up_and_are_each_within_a_cent(total, weights):
    shares = share_cents(total, dict(enumerate(weights)))
    assert sum(shares.values()) == total
    assert all(abs(shares[n] - total * weight / sum(weights)) < 1 for n, weight in enumerate(weights))


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 8), 23), (date(2026, 8, 12), 24), (date(2026, 11, 1), 25)])
@settings(max_examples=15)
@given(chance=st.randoms(use_true_random=True))
def test_every_hour_and_service_adds_to_exactly_zero(day, count, chance):
    def mw(most, likelihood=0.5):
        return D(chance.randint(1, most * 10)) / 10 * (chance.random() < likelihood)

    assert len(hours_of(day)) == count
    for hour in hours_of(day):
        for service in Service:
            loads = [chance.randint(1, 999) for _ in range(chance.randint(1, 7))]
            holdings = {
                f"Q{number}": Holding(
                    share=round(D(load) / sum(loads), 6),
                    obligation=mw(300, 1) + 40,
                    self_arranged=mw(40) - mw(5),
                    sasm_self_arranged=mw(5),
                    failed=mw(90, 0.2),
                    undeliverable=mw(30, 0.1),
                    awards={"dam": {"A": mw(200, 1), "B": mw(9)}, "sasm-1": {"A": mw(50, 0.3)}},
                )
                for number, load in enumerate(loads)
            }
            charges = settle(ServiceHour(hour, service, {"dam": mw(900, 1) / 10, "sasm-1": mw(5000, 1) / 10}, holdings))
            assert sum(charge.amount_cents for charge in charges) == 0
            assert {charge.qse for charge in charges} == set(holdings)
