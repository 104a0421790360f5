from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capacity_monitor.rules import freshness, monitor
from capacity_monitor.rules.belief import suspicion
from capacity_monitor.rules.belief.system import believable_points
from capacity_monitor.rules.fleet import Fleet
from capacity_monitor.rules.system import SystemPoints, SystemState
from ercot_ops.core.rules.rulebooks import NODAL_2014, RTC_2025, RULEBOOKS
from tests.capacity_monitor.fleets import fleet_of, scan_of

UNIT = {"status": "ON", "power_mw": 200, "hsl_mw": 250, "lsl_mw": 50}
LOAD = {"status": "ONRL", "power_mw": 20, "mpc_mw": 25, "lpc_mw": 0, "rrs_mw": 20}
BATTERY = {"kind": "storage", "status": "ON", "power_mw": -100, "hsl_mw": 100, "lsl_mw": -100}


def reasons(*rows, rating=nan, largest=None, accepted=nan, rulebook=NODAL_2014, **registered):
    fleet = fleet_of(*rows)
    sizes = suspicion.Sizes(
        np.full(len(fleet), rating), np.full(len(fleet), accepted), lambda ids: {1: largest} if largest else {}
    )
    return suspicion.suspicions(
        fleet,
        registered=Fleet.of(ids=fleet.ids, **registered),
        sizes=sizes,
        rulebook=rulebook,
        parameters=rulebook.defaults,
    )


@pytest.mark.parametrize("rulebook", [NODAL_2014, RTC_2025], ids=str)
@pytest.mark.parametrize("value", [32767, -32768, 65535, 9999, -9999, 99999, -99999])
@pytest.mark.parametrize("point", ["power_mw", "hsl_mw", "lsl_mw", "rrs_mw", "ramp_mw_per_min", "soc_mwh"])
def test_a_fill_value_in_any_point_is_suspect(point, value, rulebook):
    assert reasons({**UNIT, point: value}, rulebook=rulebook)[0].startswith(f"{point} is {value},")


def test_a_registered_ramp_rate_is_no_fill_value():
    assert reasons({**UNIT, "ramp_mw_per_min": 9999}, ramp_mw_per_min=9999) == {}


@pytest.mark.parametrize(
    ("row", "known", "words"),
    [
        ({**UNIT, "hsl_mw": 9998}, {}, None),  # a first row of any size
        ({**UNIT, "hsl_mw": -1, "power_mw": 0, "lsl_mw": -5}, {}, "negative"),
        ({**BATTERY, "hsl_mw": -20}, {}, None),
        # 250 × 1.5 is 375, and 25 + 50 is 75.
        ({**UNIT, "power_mw": 375}, {}, None),
        ({**UNIT, "power_mw": 375.1}, {}, "far beyond its HSL of 250 MW"),
        ({**LOAD, "power_mw": 75}, {}, None),
        ({**LOAD, "power_mw": 75.1}, {}, "far beyond its MPC of 25 MW"),
        ({**UNIT, "power_mw": -125}, {}, None),
        ({**UNIT, "power_mw": -125.1}, {}, "far below"),
        ({**BATTERY, "lsl_mw": 0}, {}, None),
        ({**BATTERY, "set_point_mw": -150}, {}, None),
        ({**BATTERY, "set_point_mw": -150.1}, {}, "A set point of"),
        ({**UNIT, "hsl_mw": 0, "lsl_mw": 0, "power_mw": 0, "set_point_mw": 200}, {"largest": 250}, None),
        # Output lags a derate, but not a limit that has dropped to nothing.
        ({**UNIT, "hsl_mw": 80, "power_mw": 240}, {"largest": 250}, None),
        ({**UNIT, "hsl_mw": 80, "power_mw": 240}, {"rating": 250}, None),
        ({**UNIT, "hsl_mw": 79.9, "power_mw": 240}, {"largest": 250}, "far beyond"),
        ({**UNIT, "hsl_mw": 0, "lsl_mw": 0}, {"largest": 250}, "far beyond"),
        ({**UNIT, "hsl_mw": 0, "lsl_mw": 0, "status": "SHUTDOWN"}, {"largest": 250}, None),
        ({**UNIT, "rrs_mw": 150, "non_spin_mw": 100}, {}, None),
        ({**UNIT, "rrs_mw": 150, "non_spin_mw": 100.1}, {}, "Services of 250.1 MW are above its HSL"),
        ({**UNIT, "rrs_mw": 50, "rrs_schedule_mw": 5000}, {}, "Services"),
        ({**LOAD, "rrs_mw": 25.1}, {}, "above its MPC"),
        ({**BATTERY, "rrs_mw": 200}, {}, None),
        ({**LOAD, "mpc_mw": 0.4, "power_mw": 0.4}, {"largest": 25}, None),
        ({**LOAD, "mpc_mw": 0.4, "power_mw": 0.4, "rrs_mw": 25.1}, {"largest": 25}, "above its MPC"),
        ({**BATTERY, "ffr_capability_mw": 1100}, {}, None),
        ({**BATTERY, "ffr_capability_mw": 1100.1}, {}, "ffr_capability_mw is out of all scale"),
        # A trip, however it is telemetered.
        ({**UNIT, "status": "OUT", "hsl_mw": 0, "lsl_mw": 0}, {"largest": 250}, None),
        ({**UNIT, "power_mw": 0, "rrs_mw": 50}, {"largest": 250}, None),
        ({"status": "OUT", "power_mw": 0, "hsl_mw": 0, "lsl_mw": 0, "rrs_mw": 50}, {"largest": 250}, None),
        ({"status": "ON", "power_mw": -2, "hsl_mw": 0, "lsl_mw": 0, "rrs_mw": 50}, {"largest": 250}, None),
        ({**UNIT, "hsl_mw": 375}, {"rating": 250}, None),
        ({**UNIT, "hsl_mw": 375.1}, {"rating": 250}, "far over its rating of 250 MW"),
        ({**UNIT, "lsl_mw": 50_000}, {"rating": 250}, "far over its rating"),
        ({**UNIT, "hsl_mw": 3000}, {"rating": 3000, "largest": 250}, None),  # the rating alone decides
        ({**UNIT, "hsl_mw": 2500}, {"largest": 250}, None),
        ({**UNIT, "hsl_mw": 2500.1}, {"largest": 250}, "far over its largest so far, 250 MW"),
        ({**LOAD, "mpc_mw": 1025}, {"largest": 25}, None),
        ({**LOAD, "mpc_mw": 1025.1}, {"largest": 25}, "far over its largest"),
        ({**UNIT, "hsl_mw": 3000}, {"largest": 250, "accepted": 3000}, None),
        ({**UNIT, "hsl_mw": 3000}, {"rating": 250, "accepted": 3000}, None),
        ({**UNIT, "hsl_mw": 4500.1}, {"rating": 250, "accepted": 3000}, "far over its rating"),
    ],
)
def test_what_no_working_plant_could_send(row, known, words):
    found = reasons(row, **known)
    assert words in found[0] if words else found == {}


def test_the_rows_of_a_backlog_are_each_judged_by_those_before_them():
    sizes = {3: 250_000, 1: 250, 4: 2400, 2: 32767, 5: 20_000}
    rows = [{**UNIT, "id": 1, "measured_ms": at, "hsl_mw": mw} for at, mw in sizes.items()]
    assert sorted(rows[place]["measured_ms"] for place in reasons(*rows)) == [2, 3]


@pytest.mark.parametrize(
    ("changes", "unknown"),
    [
        ({}, set()),
        ({"load_ramp_5min_mw": 32767}, {"load_ramp_5min_mw"}),
        ({"load_ramp_5min_mw": -68_001}, {"load_ramp_5min_mw"}),
        ({"load_mw": 65535}, {"load_mw"}),
        ({"load_mw": 0}, {"load_mw"}),
        ({"reg_up_deployed_mw": 9999}, {"reg_up_deployed_mw"}),
    ],
)
def test_each_system_point_is_judged_alone(changes, unknown):
    sent = {"load_mw": 68_000, "load_ramp_5min_mw": 150, "frequency_hz": 60, "reg_up_deployed_mw": 5, **changes}
    points, suspect = believable_points(SystemPoints(**sent))
    assert (points, set(suspect)) == (SystemPoints(**{**sent, **dict.fromkeys(unknown)}), unknown)


def totals(*rows, **options):
    return monitor.totals(scan_of(*rows, **options), SystemState(), 0)


@pytest.mark.parametrize(("power_mw", "prc_mw"), [(0, 0), (10, 0), (30, 20), (60, 50), (60.1, 50), (100, 50)])
def test_a_relay_load_adds_what_it_consumes_above_its_lpc(power_mw, prc_mw):
    found = totals({"status": "ONRL", "power_mw": power_mw, "mpc_mw": 100, "lpc_mw": 10, "rrs_mw": 50})
    tiles = found["tiles"]
    assert (found["prc_mw"], tiles["rrs_capacity_load_mw"], tiles["rrs_responsibility_load_mw"]) == (prc_mw, prc_mw, 50)


def test_a_controllable_load_that_consumes_little_has_not_thereby_deployed():
    tiles = totals({**LOAD, "kind": "controllable_load", "status": "ONCLR", "power_mw": 5})["tiles"]
    assert (tiles["rrs_capacity_controllable_load_mw"], tiles["rrs_deployed_mw"]) == (5, 0)


@pytest.mark.parametrize(
    ("changes", "carried"),
    [
        ({}, (30, 10, 20)),
        ({"status": "ON"}, (30, 0, 20)),
        ({"status": "ONTEST"}, (0, 0, 0)),
        ({"status": "ONEMR"}, (0, 0, 0)),
        ({"is_quick_start": 1, "breaker_closed": 1}, (30, 10, 20)),
        ({"is_quick_start": 1, "breaker_closed": 0}, (0, 0, 20)),
        ({"hsl_mw": 0, "lsl_mw": 0, "power_mw": 0}, (0, 0, 0)),
        ({"hsl_mw": 25, "lsl_mw": 0, "power_mw": 0}, (25, 10, 20)),
        ({"hsl_mw": 5, "lsl_mw": 0, "power_mw": 5, "status": "STARTUP"}, (30, 10, 20)),
        ({"breaker_closed": 0}, (30, 10, 20)),  # it is the breaker point that is wrong
        ({"breaker_closed": 0, "power_mw": 0}, (0, 0, 0)),
        ({"breaker_closed": 0, "power_mw": 0, "status": "STARTUP"}, (30, 10, 20)),
    ],
)
def test_only_what_a_unit_is_in_a_state_to_give_is_capacity(changes, carried):
    row = {**UNIT, "status": "ONREG", "rrs_mw": 30, "reg_up_mw": 10, "non_spin_mw": 20, **changes}
    keys = ("rrs_capacity_generation_mw", "reg_up_responsibility_mw", "non_spin_available_on_line_mw")
    assert tuple(totals(row)["tiles"][key] for key in keys) == carried


@given(
    st.sampled_from(list(RULEBOOKS)),
    st.sampled_from(["generation", "storage", "load", "controllable_load"]),
    st.fixed_dictionaries(
        dict.fromkeys(["power_mw", "rrs_mw", "ecrs_mw", "soc_mwh"], st.integers(0, 500)),
        optional=dict.fromkeys(["ffr_mw", "ffr_capability_mw", "frchl_mw"], st.integers(0, 5000)),
    ),
)
def test_no_resource_adds_more_prc_than_it_has_room_for(name, kind, points):
    rulebook = RULEBOOKS[name]
    if kind.endswith("load"):
        limits = {"status": "ONRL" if rulebook is NODAL_2014 else "ONL", "mpc_mw": 500, "lpc_mw": 100}
        room_mw = max(points["power_mw"] - 100, 0)
    else:
        limits, room_mw = {"status": "ON", "hsl_mw": 500, "lsl_mw": 0}, 500 - points["power_mw"]
    assert 0 <= totals({"kind": kind, **limits, **points}, rulebook=rulebook)["prc_mw"] <= room_mw + 1e-6


@pytest.mark.parametrize(("stale_mw", "is_good"), [(100, True), (100.1, False)])
def test_a_snapshot_is_stale_when_over_a_tenth_of_prc_is_held(stale_mw, is_good):
    load = {"status": "ONRL", "power_mw": 1000, "mpc_mw": 1000, "lpc_mw": 0}
    scan = scan_of({**load, "rrs_mw": stale_mw}, {**load, "rrs_mw": 1000 - stale_mw, "measured_ms": 60_000})
    assert (freshness.good_until_ms(scan, None) >= 60_000) == is_good
