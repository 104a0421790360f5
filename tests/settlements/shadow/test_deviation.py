from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.rulebooks import RTC_2025
from settlements.rules.shadow.deviation import INTERMITTENT, RULES, Deviation
from settlements.rules.shadow.inputs import Exemption, GridInterval
from tests.cast import faults
from tests.settlements.shadow.days import START, first_interval, flat, only, reasons, resource, run_prices, totals

GENERATION, STORAGE, LOAD = RULES[Kind.GENERATION], RULES[Kind.STORAGE], RULES[Kind.CONTROLLABLE_LOAD]
PRICED = {"real_time_spp": {"NODE": flat(40)}}


def charge(rule, set_point, power, price=40, circumstances=(), **figures):
    figures = {name: Decimal(str(value)) for name, value in figures.items()}
    mw = Decimal(str(set_point)), Decimal(str(power))
    return Deviation(rule, *mw, RTC_2025.defaults, circumstances=circumstances, **figures).charge(Decimal(str(price)))


def deviation_of(*resources, **options):
    return totals(first_interval(*resources, **PRICED, **options)).get("SPDAMT")


@pytest.mark.parametrize(
    ("rule", "set_point", "power", "price", "expected"),
    [
        (STORAGE, -50, -44, 45, "33.75"),
        (STORAGE, -200, -210, 45, "20"),
        (STORAGE, -200, -210, -80, "80"),
        (GENERATION, 200, 185, 900, "25"),
    ],
)
def test_the_worked_cases(rule, set_point, power, price, expected):
    assert charge(rule, set_point, power, price) == Decimal(expected)


@pytest.mark.parametrize(
    ("rule", "set_point", "band", "over_rate", "under_rate"),
    [
        *((GENERATION, set_point, band, 40, 20) for set_point, band in ((99, 5), (100, 5), (101, "5.05"), (200, 10))),
        *((STORAGE, set_point, band, 40, 20) for set_point, band in ((0, 3), (99, 3), (100, 3), (101, "3.03"))),
        *((STORAGE, set_point, band, 40, 20) for set_point, band in ((-99, 3), (-100, 3), (-101, "3.03"))),
        *((LOAD, set_point, band, 20, 40) for set_point, band in ((13, 2), (14, "2.1"), (100, 15))),
        *((INTERMITTENT, set_point, band, 40, 0) for set_point, band in ((20, 1), (200, 10))),
    ],
)
def test_each_band_at_and_either_side_of_its_edges(rule, set_point, band, over_rate, under_rate):
    step = Decimal("0.01")
    for side, rate in ((1, over_rate), (-1, under_rate)):
        charges = [charge(rule, set_point, set_point + side * (Decimal(band) + past)) for past in (-step, 0, step)]
        assert charges == [0, 0, rate * step / 4]


@pytest.mark.parametrize(("price", "rate"), [("19.99", "20"), ("20", "20"), ("20.01", "20.01"), ("-500", "20")])
def test_a_megawatt_hour_costs_at_least_twenty_dollars(price, rate):
    surpluses = [charge(STORAGE, 0, 7, price), charge(LOAD, 10, 4, price)]
    shortfalls = [charge(STORAGE, 0, -7, -Decimal(price)), charge(LOAD, 10, 16, -Decimal(price))]
    assert set(surpluses + shortfalls) == {Decimal(rate)}


@pytest.mark.parametrize(
    ("names", "excused"),
    [
        ("rrs_deployed ecrs_deployed rmr emergency_base_point constant_frequency_control", "gen esr clr irr"),
        ("on_test", "gen esr irr"),
        ("startup qualifying_facility_without_offer quick_start_first_interval", "gen irr"),
        ("load_out base_point_is_consumption", "clr"),
        ("not_curtailed", "irr"),
    ],
)
def test_each_exemption_excuses_only_its_own_classes(names, excused):
    rules = {"gen": GENERATION, "esr": STORAGE, "clr": LOAD, "irr": INTERMITTENT}
    for exemption in map(Exemption, names.split()):
        assert [name for name, rule in rules.items() if not charge(rule, 50, 80, 40, [exemption])] == excused.split()


@pytest.mark.parametrize(
    ("lowest", "highest", "surplus_pays", "shortfall_pays"),
    [
        (59.95, 60.05, True, True),
        (59.949, 60.05, False, True),
        (59.95, 60.051, True, False),
        (59.949, 60.051, False, False),
    ],
)
def test_frequency_excuses_what_helps_it(lowest, highest, surplus_pays, shortfall_pays):
    for rule, surplus, shortfall in ((STORAGE, 80, 20), (GENERATION, 80, 20), (LOAD, 20, 80)):
        pays = [charge(rule, 50, power, lowest_hz=lowest, highest_hz=highest) > 0 for power in (surplus, shortfall)]
        assert pays == [surplus_pays, shortfall_pays]


def test_a_set_point_under_the_lsl_is_excused():
    for rule in (GENERATION, STORAGE):
        assert [charge(rule, 50, 80, lsl_mw=lsl) > 0 for lsl in (49.9, 50, 50.1)] == [True, True, False]


def test_a_day_charges_the_means_of_set_point_and_power():
    settled = first_interval(resource([-40, -44, -48], told={"set_point_mw": [-60, -50, -40]}), **PRICED)
    line = only(settled, "SPDAMT")
    assert (line.amount, line.inputs["AASP"], line.inputs["OPESR"]) == (30, -50, Decimal("0.75"))
    assert line.stand_ins == ("no_frequency",)


def test_a_day_finds_its_exemptions():
    def straying(exemptions=(), **told):
        return resource([7] * 3, told={"set_point_mw": [0] * 3, **told}, exemptions={START: list(exemptions)})

    assert deviation_of(straying(status=["ON", "STARTUP", "ON"], lsl_mw=[-3, 0, 3])) == "40.00"
    assert deviation_of(straying(status=["ON", "ONTEST", "ON"])) is None
    assert deviation_of(straying(lsl_mw=[-3, 0, 4])) is None
    assert deviation_of(straying([Exemption.EMERGENCY_BASE_POINT])) is None
    assert deviation_of(straying(), grid={START: GridInterval(exemptions=[Exemption.ECRS_DEPLOYED])}) is None
    assert deviation_of(straying(), grid={START: GridInterval(Decimal("59.94"), Decimal(60))}) is None


def test_a_load_is_excused_only_if_every_base_point_is_its_consumption():
    def load(base_points, kind=Kind.CONTROLLABLE_LOAD):
        return resource([16] * 3, base_points=base_points, told={"set_point_mw": [10] * 3}, kind=kind)

    assert deviation_of(load([16, 16, 16])) is None
    assert deviation_of(load([16, 15, 16])) == "20.00"
    assert deviation_of(load([16, 15, 16], Kind.LOAD)) is None


def test_wind_pays_only_if_always_curtailed_and_a_group_splits_its_charge():
    def wind(name, power, curtailed=(True, True, True), group=""):
        kind = {"kind": Kind.GENERATION, "is_intermittent": True, "group": group}
        return resource([power] * 3, name=name, curtailed=list(curtailed), told={"set_point_mw": [100] * 3}, **kind)

    assert deviation_of(wind("W1", 109)) == "40.00"
    assert deviation_of(wind("W1", 109, [True, False, True])) is None
    assert "curtailed" in reasons(first_interval(wind("W1", 109, [True, None, True]), **PRICED))["SPDAMT"]
    settled = first_interval(wind("W1", 120, group="G"), wind("W2", 98, [False] * 3, group="G"), **PRICED)
    shares = {line.resource: line.amount for line in settled.lines if line.determinant == "SPDAMT"}
    assert shares == {"W1": 40, "W2": 40}  # 218 MW against 210


@given(st.lists(st.integers(-200, 200), min_size=6, max_size=6), st.lists(st.integers(5, 40), min_size=5, max_size=5))
def test_output_that_lags_its_base_point_by_a_run_is_never_charged(base_points, delays):
    seconds = [300 * run + delay for run, delay in enumerate(delays, start=-2)]
    lagging = resource(base_points[:-1], base_points=base_points[1:], seconds=seconds)
    settled = first_interval(lagging, **PRICED)
    assert "SPDAMT" not in {*totals(settled), *reasons(settled)}


def test_a_missing_row_gives_no_deviation_and_a_run_that_the_prices_show_is_named():
    """The row that is missing had a Base Point of 80 MW."""
    battery = resource([0, 80, 0], base_points=[0] * 3, seconds=(-300, 300, 600), awards={"rrs": [5] * 3})
    assert deviation_of(battery) is None
    for seconds, is_named in (((-300, 0, 300, 600), True), ((-298, 302, 602), False)):
        by_run = {"rrs": run_prices(*[1] * len(seconds), seconds=seconds)}
        settled = first_interval(battery, sced_mcpc=by_run, real_time_mcpc={"rrs": flat(1)}, **PRICED)
        named = {line.determinant: "missing_run" in line.stand_ins for line in settled.lines}
        assert named == {"RTEIAMT": is_named, "RTRRIMBAMT": is_named}


def test_an_estimate_charges_only_what_regulation_cannot_explain():
    def ignoring(**awards):
        awards = {service: [mw] * 4 for service, mw in awards.items()}
        return resource([27] * 4, base_points=[20] * 4, seconds=(-300, 0, 300, 600), awards=awards)

    line = only(first_interval(ignoring(), **PRICED), "SPDAMT")
    assert (line.amount, line.stand_ins[0]) == (40, "estimated_set_point")
    assert [deviation_of(ignoring(reg_up=mw)) for mw in (3, 4)] == ["10.00", None]
    assert deviation_of(ignoring(reg_down=9)) == "40.00"


def test_a_deviation_that_lacks_an_input_is_not_settled():
    assert reasons(first_interval(resource([7] * 3, told={"set_point_mw": [0] * 3})))["SPDAMT"] == (
        "there is no real-time price for NODE"
    )
    assert "set point" in reasons(first_interval(resource([7] * 3, base_points=[None] * 3), **PRICED))["SPDAMT"]


def test_the_calculator_gives_the_charge_and_its_working(cast):
    def ask(**changes):
        case = {"kind": "storage", "set_point_mw": -50, "power_mw": -44, "price": 45, **changes}
        return cast.qse.post("what-if/set-point-deviation/", case)

    reply = ask().json()
    assert (reply["charge"], reply["band_mw"], reply["direction"], reply["outside_mwh"]) == ("33.75", 3, "over", 0.75)
    assert reply["working"] == "max(20, 45.00) × ((−44) − (−50) − 3) ÷ 4"
    assert (ask(power_mw=-47).json()["charge"], ask(power_mw=-47).json()["working"]) == ("0.00", None)
    for name, case in {
        "on_test": {"status": "ONTEST"},
        "under_lsl": {"lsl_mw": -49},
        "helped_frequency": {"lowest_frequency_hz": 59.9},
        "rmr": {"exemptions": ["rmr"]},
        "not_curtailed": {"kind": "wind"},
    }.items():
        reply = ask(**case).json()
        assert (reply["charge"], [each["name"] for each in reply["exemptions"]]) == ("0.00", [name])
    assert ask(kind="solar", set_point_mw=20, power_mw=25, curtailed=True).json()["charge"] == "45.00"
    assert faults(ask(kind="load")) == ["kind"]
    assert faults(ask(lowest_frequency_hz=60.1, highest_frequency_hz=60)) == ["lowest_frequency_hz"]

    case = {"kind": "generation", "set_point_mw": 200, "power_mw": 185, "price": 900}
    browser = cast.browser("qse")
    assert "$25.00" in browser.get("/statements/what-if/", case).text
    assert (
        "ECRS</abbr> was deployed." in browser.get("/statements/what-if/", {**case, "exemptions": "ecrs_deployed"}).text
    )
