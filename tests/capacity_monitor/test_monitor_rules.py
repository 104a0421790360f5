import pytest

from capacity_monitor.rules import freshness, monitor, standing
from capacity_monitor.rules.system import SystemPoints, SystemState
from ercot_ops.core.rules.rulebooks import NODAL_2014
from tests.capacity_monitor.fleets import scan_of
from tests.cast import GENERATOR, RELAY_LOAD

CONTROLLABLE = {"kind": "controllable_load", "status": "ONCLR", "power_mw": 100, "mpc_mw": 120, "lpc_mw": 85}
CONDENSER = {"status": "ONRR", "power_mw": 1, "hsl_mw": 30, "lsl_mw": 0, "condenser_qualified_mw": 25}


def totals(*rows, now_ms=0, **system):
    points = SystemPoints(**{"load_ramp_5min_mw": 0, **system})
    return monitor.totals(scan_of(*rows), SystemState(0, points), now_ms)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (GENERATOR, {"generation": 90}),
        ({**GENERATOR, "power_mw": 392.1}, {"generation": 97.9}),
        ({**GENERATOR, "power_mw": 392}, {"generation": 98}),
        ({**GENERATOR, "power_mw": 0.1}, {"generation": 98}),
        ({**GENERATOR, "power_mw": 0}, {}),
        ({**GENERATOR, "power_mw": 495}, {}),
        ({**GENERATOR, "status": "OFFQS"}, {}),
        ({**GENERATOR, "status": "STARTUP"}, {"generation": 90}),
        (CONDENSER, {"condensers": 25}),
        ({**CONDENSER, "hsl_mw": 20}, {"condensers": 20}),
        ({**CONDENSER, "condenser_qualified_mw": None}, {}),
        (RELAY_LOAD, {"relay_loads": 50}),
        ({**RELAY_LOAD, "relay_armed": True, "rrs_schedule_mw": 20}, {"relay_loads": 20}),
        ({**RELAY_LOAD, "relay_armed": False}, {}),
        ({**RELAY_LOAD, "status": "OUTL"}, {}),
        ({**RELAY_LOAD, "kind": "controllable_load"}, {"controllable_loads_with_services": 15.68}),  # 20% of 0.98 × 80
        (CONTROLLABLE, {"controllable_loads_without_services": 13}),
        ({**CONTROLLABLE, "status": "ONRGL", "reg_down_mw": 1}, {"controllable_loads_with_services": 13}),
        ({**CONTROLLABLE, "rrs_mw": 5, "lpc_mw": 10}, {"controllable_loads_with_services": 19.6}),
        ({**CONTROLLABLE, "lpc_mw": 99}, {}),
    ],
)
def test_prc_terms(row, expected):
    found = totals(row)
    assert {term: mw for term, mw in found["prc_terms"].items() if mw} == expected
    assert found["prc_mw"] == sum(expected.values())


def test_prc_is_bounded_for_each_resource_before_it_is_summed():
    assert totals({**GENERATOR, "power_mw": 100}, {**GENERATOR, "power_mw": 500})["prc_mw"] == 98


def test_each_controllable_load_term_has_its_own_discount_factor():
    scan = scan_of(CONTROLLABLE, {**CONTROLLABLE, "rrs_mw": 5}, lrdf_1=0.9, lrdf_2=0.95)
    terms = monitor.totals(scan, SystemState(), 0)["prc_terms"]
    assert (terms["controllable_loads_with_services"], terms["controllable_loads_without_services"]) == (5, 10)


def test_every_tile_of_a_mixed_fleet():
    unit = {"power_mw": 0, "hsl_mw": 100, "lsl_mw": 20}
    found = totals(
        {**GENERATOR, "rrs_schedule_mw": 35, "non_spin_mw": 4, "non_spin_schedule_mw": 3},
        {**RELAY_LOAD, "rrs_schedule_mw": 45, "non_spin_mw": 9, "non_spin_schedule_mw": 8},
        {**CONTROLLABLE, "status": "ONRGL", "rrs_mw": 7, "rrs_schedule_mw": 5, "reg_up_mw": 1, "reg_down_mw": 2},
        {**unit, "status": "ONOS", "power_mw": 50, "non_spin_mw": 12, "non_spin_schedule_mw": 11},
        {**unit, "status": "OFFNS", "non_spin_mw": 70},
        {**unit, "status": "OFFQS", "non_spin_mw": 60},
        {**unit, "status": "OUT", "rrs_mw": 1000, "reg_up_mw": 1000, "non_spin_mw": 1000},
        reg_up_deployed_mw=6,
        reg_down_deployed_mw=0,
    )
    assert found["tiles"] == {
        "rrs_capacity_generation_mw": 35,
        "rrs_capacity_load_mw": 45,
        "rrs_capacity_controllable_load_mw": 5,
        "rrs_responsibility_generation_mw": 60,
        "rrs_responsibility_load_mw": 50,
        "rrs_responsibility_controllable_load_mw": 7,
        "rrs_deployed_mw": 25 + 2,
        "non_spin_available_load_mw": 8,
        "non_spin_available_off_line_mw": 70 + 60,
        "non_spin_available_output_schedule_mw": 11,
        "non_spin_available_on_line_mw": 3,
        "non_spin_responsibility_output_schedule_mw": 12,
        "non_spin_responsibility_load_mw": 9,
        "non_spin_responsibility_off_line_mw": 70,
        "non_spin_responsibility_quick_start_mw": 60,
        "non_spin_responsibility_on_line_mw": 4,
        "reg_up_responsibility_mw": 21,
        "reg_up_deployed_mw": 6,
        "reg_up_undeployed_mw": 15,
        "reg_down_responsibility_mw": 17,
        "reg_down_deployed_mw": 0,
        "reg_down_undeployed_mw": 17,
        "increase_with_offer_curve_mw": (500 - 35 - 20 - 3 - 400) + (100 - 60),
        "decrease_with_offer_curve_mw": 400 - 165,
        "increase_without_offer_curve_mw": 100 - 11 - 50,
        "decrease_without_offer_curve_mw": 50 - 20,
        "decrease_controllable_load_mw": 100 - (85 + 5 + 1),
        "increase_controllable_load_mw": 120 - 2 - 100,
    }


def test_deployed_regulation_is_unknown_unless_the_feed_gives_it():
    tiles = totals(GENERATOR)["tiles"]
    assert (tiles["reg_up_deployed_mw"], tiles["reg_up_undeployed_mw"]) == (None, None)


@pytest.mark.parametrize(
    ("changes", "margin", "spinning"),
    [
        ({}, 20 - 150, 100),
        ({"power_mw": 450}, -30 - 150, 50),
        ({"power_mw": 510}, -90 - 150, 0),
        *(({"status": s}, -150, 100) for s in ("STARTUP", "SHUTDOWN", "ONTEST", "ONHOLD", "ONEMR", "ONRR")),
        *(({"status": s}, -150, 0) for s in ("OFF", "OFFNS", "OUT", "EMR")),
        ({"status": "OFFQS"}, -130, 0),  # SCED may start it, but it is not spinning
    ],
)
def test_margin_and_spinning_reserve(changes, margin, spinning):
    found = totals({**GENERATOR, **changes}, RELAY_LOAD, load_ramp_5min_mw=150)
    assert (found["margin_mw"], found["spinning_reserve_mw"]) == (margin, spinning)


def ramp_after(*samples):
    state = SystemState()
    for seconds, load_mw in samples:
        state = state.after(SystemPoints(load_mw=load_mw), seconds * 1000)
    return state.load_ramp_5min_mw


def test_a_missing_load_ramp_is_estimated_from_the_last_five_minutes():
    assert ramp_after((0, 60_000), (29, 60_029)) is None
    assert ramp_after((0, 60_000), (30, 60_030)) == pytest.approx(300)
    assert ramp_after((0, 10_000), (301, 60_000), (361, 59_990)) == pytest.approx(-50)
    assert ramp_after((0, 60_000), (60, 60_060), (30, 99_999)) == pytest.approx(300)


def test_the_snapshot_says_how_much_rests_on_stale_resources():
    rows = {**GENERATOR, "measured_ms": 0}, {**GENERATOR, "measured_ms": 5000}
    assert totals(*rows, now_ms=20_000)["stale"] == {"resource_count": 0, "hsl_mw": 0, "prc_mw": 0}
    found = totals(*rows, now_ms=20_001)
    assert found["stale"] == {"resource_count": 1, "hsl_mw": 500, "prc_mw": 90}
    assert found["prc_mw"] == 180


@pytest.mark.parametrize(("old_hsl", "good_until"), [(99.9, 80_000), (100, 80_000), (100.1, 20_000)])
def test_a_snapshot_goes_stale_when_over_a_tenth_of_on_line_hsl_does(old_hsl, good_until):
    old = {**GENERATOR, "hsl_mw": old_hsl, "measured_ms": 0}
    new = {**GENERATOR, "hsl_mw": 1000 - old_hsl, "measured_ms": 60_000}
    off_line = {**GENERATOR, "status": "OFF", "measured_ms": 0}
    assert freshness.good_until_ms(scan_of(old, new, off_line), None) == good_until


def test_a_snapshot_goes_stale_with_its_system_points_or_its_last_resource():
    assert freshness.good_until_ms(scan_of({**GENERATOR, "measured_ms": 60_000}), 1000) == 21_000
    assert freshness.good_until_ms(scan_of({**RELAY_LOAD, "measured_ms": 2000}), 60_000) == 22_000


@pytest.mark.parametrize(
    ("prc", "level"), [(3500, "normal"), (3499.9, "warn"), (2000.1, "warn"), (2000, "alarm"), (None, "unknown")]
)
def test_prc_is_coloured_at_the_procedures_thresholds(prc, level):
    assert standing.standing(prc, scan_of().edition.thresholds["prc_mw"], NODAL_2014.defaults)["level"] == level


@pytest.mark.parametrize(("margin", "level"), [(200.1, "normal"), (200, "alarm"), (None, "unknown")])
def test_the_margin_is_coloured_at_the_release_threshold(margin, level):
    assert standing.standing(margin, scan_of().edition.thresholds["margin_mw"], NODAL_2014.defaults)["level"] == level
