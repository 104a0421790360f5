"""What a COP is warned of, given the QSE's other data."""

import pytest

from tests.market.rows import HOUR, award, cop, curve, stored

RRS = {"interval_start": HOUR, "service": "rrs"}
LIMIT = "6.5.7.6.2.2(14)"


def load(mw, name="L1"):
    return cop(name, status="ONRL", rrs_mw=mw)


def warned(api, route, rows):
    return " ".join(warning["message"] for warning in stored(api, route, rows)["warnings"])


def attention(cast):
    return {item["kind"]: item for item in cast.qse.results("attention/")}


@pytest.mark.parametrize(("extra_mw", "is_over"), [(-0.1, False), (0, False), (0.04, False), (0.1, True)])
@pytest.mark.parametrize(
    ("obligation_mw", "awarded_mw", "most_mw"), [(None, 0, 40), (80, 0, 40), (120, 0, 60), (80, 100, 140)]
)
def test_self_arranged_rrs_on_relay_loads_is_limited(cast, obligation_mw, awarded_mw, most_mw, extra_mw, is_over):
    stored(cast.qse, "self-arranged", {**RRS, "mw": 80})
    stored(cast.analyst, "awards", award("L1", awarded_mw))
    if obligation_mw:
        stored(cast.analyst, "obligations", {**RRS, "qse": "QALPHA", "mw": obligation_mw})
    assert (LIMIT in warned(cast.qse, "cops", load(most_mw + extra_mw))) == is_over
    assert ("relay_load_limit" in attention(cast)) == is_over


def test_the_limit_is_on_all_a_qses_relay_loads_together_and_on_nothing_else(cast):
    kinds = {"L2": "load", "FLEX": "controllable_load"}
    cast.admin.post("resources/", [{"name": name, "qse": "QALPHA", "kind": kind} for name, kind in kinds.items()])
    stored(cast.qse, "self-arranged", {**RRS, "mw": 80})
    assert not warned(cast.qse, "cops", [load(30), cop(rrs_mw=50), cop("FLEX", status="ONCLR", rrs_mw=50)])
    assert warned(cast.qse, "cops", load(20, "L2")) == (
        "The COPs put 50.0 MW of self-arranged RRS on relay loads. "
        f"The limit is 40.0 MW, 50% of the 80.0 MW self-arranged ({LIMIT})."
    )
    assert not warned(cast.qse, "cops", [load(0), load(40, "L2")])


def test_the_limit_is_judged_whichever_comes_last(cast):
    assert not warned(cast.qse, "cops", load(60))
    assert LIMIT in warned(cast.qse, "self-arranged", {**RRS, "mw": 80})
    assert not warned(cast.qse, "self-arranged", {**RRS, "mw": 120})
    assert not warned(cast.qse, "self-arranged", {**RRS, "mw": -5})


def test_rrs_that_was_sold_in_a_trade_is_not_self_arranged(cast):
    stored(cast.qse, "self-arranged", {**RRS, "mw": 80})
    stored(cast.analyst, "trades", {**RRS, "buyer": "QBRAVO", "seller": "QALPHA", "mw": 20})
    assert not warned(cast.qse, "cops", load(60))
    assert LIMIT in warned(cast.qse, "cops", load(60.1))


@pytest.mark.parametrize("non_spin_mw", [0, 50])
def test_an_offns_hour_needs_a_curve_and_an_output_schedule_does_not_serve(cast, non_spin_mw):
    stored(cast.qse, "output-schedules", {"interval_start": HOUR, "resource": "G1", "points": [{"mw": 200}]})
    planned = cop(status="OFFNS", non_spin_mw=non_spin_mw)
    assert warned(cast.qse, "cops", planned) == "An OFFNS hour needs an Energy Offer Curve (6.5.7.6.2.3(3))."
    assert "energy-offer-curves" in attention(cast)["curve"]["url"]
    stored(cast.qse, "energy-offer-curves", curve("G1", (150, 180), (500, 900)))
    assert "curve" not in attention(cast)
    assert not warned(cast.qse, "cops", {**planned, "hsl_mw": 499})


def test_non_spin_on_an_output_schedule_status_needs_the_schedule(cast):
    stored(cast.qse, "energy-offer-curves", curve("G1", (150, 180), (500, 900)))
    assert "needs an Output Schedule" in warned(cast.qse, "cops", cop(status="ONOS", non_spin_mw=50))
    assert "output-schedules" in attention(cast)["curve"]["url"]
    stored(cast.qse, "output-schedules", {"interval_start": HOUR, "resource": "G1", "points": [{"mw": 200}]})
    assert "curve" not in attention(cast)
