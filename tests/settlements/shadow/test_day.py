import re
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ercot_ops.core.rules.market_time import hours_of, to_epoch_ms
from ercot_ops.core.rules.names import Kind
from settlements.rules.shadow.day import settle
from settlements.rules.shadow.formulas import FORMULAS, INPUTS, STAND_INS
from settlements.rules.shadow.inputs import Day, Meter, Position, Prices, ResourceDay, Runs, Telemetry
from settlements.rules.workings import written_out
from tests.settlements.shadow.days import (
    DAY,
    START,
    first_interval,
    flat,
    only,
    reasons,
    resource,
    run_prices,
    totals,
)


def hourly(mw):
    return {START: Decimal(mw)}


def test_day_ahead_awards_are_paid_and_nothing_is_charged_back():
    seller = resource(dam_energy_mw=hourly("1.6"), dam_awards_mw={"ecrs": hourly(35)}, awards={"ecrs": [35] * 3})
    buyer = resource(name="B2", dam_energy_mw=hourly(-10))
    prices = {"dam_mcpc": {"ecrs": hourly("4.20")}, "dam_spp": {"NODE": hourly("25.69")}}
    settled = first_interval(seller, buyer, **prices, real_time_mcpc={"ecrs": flat(9)})
    assert totals(settled) == {"DAESAMT": "-41.10", "PCECRAMT": "-147.00", "DAEPAMT": "256.90"}
    assert any("DARUAMT" in each.determinants for each in settled.not_shadowed)


def test_the_price_of_an_award_is_weighted_by_the_award():
    battery = resource(awards={"rrs": [30, 0, 0]}, dam_awards_mw={"rrs": hourly(4)})
    prices = {"real_time_mcpc": {"rrs": flat(6)}, "sced_mcpc": {"rrs": run_prices(1, 4, 10)}}

    line = only(first_interval(battery, **prices, sced_adders={"rrs": run_prices(1, 1, 1)}), "RTRRIMBAMT")
    weighted = Decimal("2.000400")  # (30 × 2 + 0.001 × 5 + 0.001 × 11) ÷ 30.002
    assert line.inputs == {"RTRRAWD": 10, "RTMCPCRRR": weighted, "PCRRR": 4, "RTMCPCRR": 6}
    assert (line.amount, line.stand_ins) == (1, ())

    line = only(first_interval(battery, **prices), "RTRRIMBAMT")
    assert (line.amount, line.stand_ins) == (Decimal("3.50"), ("no_adder",))

    prices["sced_mcpc"] = {"rrs": run_prices(1, 10, seconds=(0, 600))}  # a run's price is missing
    line = only(first_interval(battery, **prices), "RTRRIMBAMT")
    assert (line.amount, line.stand_ins) == (-9, ("interval_mcpc",))


def test_the_intervals_price_is_needed_only_to_buy_back_a_day_ahead_award():
    prices = {"sced_mcpc": {"rrs": run_prices(4, 4, 4)}}
    assert totals(first_interval(resource(awards={"rrs": [9] * 3}), **prices)) == {"RTRRIMBAMT": "-9.00"}
    settled = first_interval(resource(awards={"rrs": [9] * 3}, dam_awards_mw={"rrs": hourly(1)}), **prices)
    assert (totals(settled), reasons(settled)["RTRRIMBAMT"]) == ({}, "there is no real-time MCPC")


@pytest.mark.parametrize(("first_second", "amount"), [(89, "-9.00"), (90, "-9.00"), (91, None)])
def test_an_interval_needs_runs_for_nine_tenths_of_it(first_second, amount):
    battery = resource(awards={"rrs": [9] * 3}, seconds=(first_second, 300, 600))
    settled = first_interval(battery, real_time_mcpc={"rrs": flat(4)})
    assert totals(settled).get("RTRRIMBAMT") == amount
    assert ("real-time imbalance" in reasons(settled)) == (amount is None)
    assert all("part_of_interval" in line.stand_ins for line in settled.lines)


def test_an_as_only_award_is_paid_and_bought_back():
    held = Position("Q", START, "reg_up", as_only_mw=Decimal(10))
    prices = {"dam_mcpc": {"reg_up": hourly(3)}, "real_time_mcpc": {"reg_up": flat(2)}}
    assert totals(first_interval(positions=[held], **prices)) == {"DAPCRUOAMT": "-30.00", "RTRUOAMT": "5.00"}
    assert set(reasons(first_interval(positions=[held]))) == {"DAPCRUOAMT", "RTRUOAMT"}


@pytest.mark.parametrize(
    ("bought", "imbalance", "overage"), [(9, "-4.00", None), (10, "-5.00", None), (11, "-6.00", "1.00")]
)
def test_buying_more_than_is_owed_earns_nothing(bought, imbalance, overage):
    battery = resource(awards={"rrs": [5] * 3}, dam_awards_mw={"rrs": hourly(5)})
    held = Position("Q", START, "rrs", self_arranged_mw=Decimal(2), sold_mw=Decimal(3), bought_mw=Decimal(bought))
    found = totals(first_interval(battery, positions=[held], real_time_mcpc={"rrs": flat(4)}))
    assert (found["RTRRIMBAMT"], found.get("RTRRTOAMT")) == (imbalance, overage)


def test_output_and_charging_are_priced_apart_at_the_best_prices_known():
    def energy(battery, **prices):
        line = only(first_interval(battery, real_time_spp={"NODE": flat(40)}, **prices), "RTEIAMT")
        return str(line.amount), line.stand_ins

    swinging = {"power": [24, 0, -12], "dam_energy_mw": hourly(1), "traded_mw": hourly(2)}  # 2 MWh out, and 1 in
    by_run = {"sced_lmp": {"NODE": run_prices(100, 100, -300)}, "sced_adders": {"energy": run_prices(3, 0, 0)}}
    assert energy(resource(**swinging)) == ("-10.00", ("telemetry", "point_price"))
    # Output earns (24 × 100 + 0.001 × (100 − 300)) ÷ 24.002 + 1, and charging is held at −251.
    assert energy(resource(**swinging), **by_run) == ("-422.97", ("telemetry", "node_lmp"))
    meter = Meter(Decimal(3), Decimal(1), Decimal(50), Decimal(10))
    assert energy(resource(**swinging, meters={START: meter}), **by_run) == ("-110.00", ())
    assert energy(resource(**swinging, meters={START: Meter(Decimal(3))})) == ("-90.00", ("point_price",))
    assert energy(resource(**swinging, kind=Kind.GENERATION))[0] == "-50.00"  # what it draws is auxiliary load
    assert energy(resource(**swinging, dam_settlement_point="OWN"))[1][-1] == "other_point"


def test_means_that_hide_charging_are_not_netted():
    battery = resource([4] * 3, told={"charging_mw": [8] * 3})
    inputs = only(first_interval(battery, real_time_spp={"NODE": flat(40)}), "RTEIAMT").inputs
    assert (inputs["output_mwh"], inputs["charged_mwh"]) == (3, 2)


def whole_day(day):
    at_ms = [to_epoch_ms(hour) + 300_000 * run for hour in hours_of(day) for run in range(12)]
    runs, power = Runs(at_ms, {"rrs": [12] * len(at_ms)}, [4] * len(at_ms)), Telemetry(at_ms, [4] * len(at_ms))
    awards = {"rrs": dict.fromkeys(hours_of(day), Decimal(10))}
    return ResourceDay("B1", "Q", Kind.STORAGE, "NODE", dam_awards_mw=awards, runs=runs, telemetry=power)


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 23), (DAY, 24), (date(2026, 11, 1), 25)])
def test_days_of_every_length_settle(day, hours):
    prices = Prices({"rrs": flat(3, day)}, {}, {"rrs": flat(2, day)}, {"NODE": flat(25, day)})
    kept = msgspec.json.encode(Day(day, [whole_day(day)], prices))
    settled = settle(msgspec.json.decode(kept, type=Day))
    assert settled.totals == {"PCRRAMT": -30 * hours, "RTRRIMBAMT": -4 * hours, "RTEIAMT": -100 * hours}
    assert settled.not_settled == []


def test_a_missing_price_is_listed_and_stops_nothing_else():
    prices = {start: price for start, price in flat(25).items() if not 1 <= (start - START) / timedelta(hours=1) < 1.5}
    settled = settle(Day(DAY, [whole_day(DAY)], Prices(real_time_spp={"NODE": prices})))
    assert settled.totals == {"RTEIAMT": -25 * 94}
    assert list(map(str, settled.not_settled)) == [
        "B1, RTEIAMT, 2026-08-12 01:00 to 01:30 CDT: there is no real-time price for NODE",
        "B1, PCRRAMT, 2026-08-12 00:00 to 24:00 CDT: there is no day-ahead MCPC",
        "B1, RTRRIMBAMT, 2026-08-12 00:00 to 24:00 CDT: there is no real-time MCPC",
    ]


def test_unknown_day_ahead_awards_are_not_taken_for_none():
    battery = resource([4] * 3, awards={"rrs": [9] * 3}, dam_hours=[])
    settled = first_interval(battery, real_time_mcpc={"rrs": flat(4)}, real_time_spp={"NODE": flat(40)})
    assert (settled.lines, set(reasons(settled))) == ([], {"day-ahead amounts", "RTRRIMBAMT", "RTEIAMT"})


def test_a_day_that_has_not_begun_settles_only_ahead():
    assert totals(settle(Day(DAY, [whole_day(DAY)], Prices({"rrs": hourly(3)}), until=START))) == {"PCRRAMT": "-30.00"}


def evaluated(working):
    """The formula as a person would read it, in exact arithmetic."""
    text = working.translate(str.maketrans("−×÷", "-*/"))
    text = re.sub(r"\d[\d,]*\d(\.\d+)?|\d(\.\d+)?", lambda number: f"D('{number[0].replace(',', '')}')", text)
    return eval(text, {"D": Decimal})


_MW = st.lists(st.floats(-300, 300), min_size=3, max_size=3)
_AMOUNT = st.decimals(-200, 2000, places=2)


@given(_MW, _MW, _MW, _AMOUNT, _AMOUNT, st.sampled_from(Kind), st.booleans())
def test_every_line_is_what_its_formula_says(power, set_points, prices, price, mw, kind, is_intermittent):
    unit = resource(
        power,
        awards={"non_spin": list(map(abs, set_points))},
        curtailed=[True] * 3,
        told={"set_point_mw": set_points},
        kind=kind,
        is_intermittent=is_intermittent and kind == Kind.GENERATION,
        dam_energy_mw=hourly(mw),
        dam_awards_mw={"non_spin": hourly(abs(mw))},
    )
    held = Position("Q", START, "non_spin", abs(mw), Decimal(3), Decimal(1), abs(price))
    by_run, known = run_prices(*prices), {"non_spin": flat(price), "NODE": flat(price)}
    series = dict.fromkeys(("dam_mcpc", "dam_spp", "real_time_mcpc", "real_time_spp"), known)
    settled = first_interval(
        unit, positions=[held], **series, sced_mcpc={"non_spin": by_run}, sced_lmp={"NODE": by_run}
    )
    assert settled.not_settled == []
    for line in settled.lines:
        working = written_out(FORMULAS[line.formula], line.inputs, INPUTS)["numbers"]
        assert evaluated(working).quantize(Decimal("0.01"), ROUND_HALF_UP) == line.amount, working
        assert set(line.stand_ins) <= set(STAND_INS)
