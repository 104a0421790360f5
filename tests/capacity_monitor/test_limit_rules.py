import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capacity_monitor.rules import formulas
from capacity_monitor.rules.doubts import doubts
from capacity_monitor.rules.nodal_2014.limits import resource_limits
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind
from tests.capacity_monitor.fleets import fleet_of, scan_of
from tests.cast import GENERATOR, RELAY_LOAD


def limits(row, **changes):
    """LASL, HASL, SURAMP, SDRAMP, HDL and LDL."""
    found = resource_limits(fleet_of({**row, **changes}))
    order = ("lasl_mw", "hasl_mw", "suramp_mw_per_min", "sdramp_mw_per_min", "hdl_mw", "ldl_mw")
    return tuple(None if math.isnan(value := getattr(found, name)[0]) else round(value, 3) for name in order)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (165, 420, 6, 7, 420, 365)),
        ({"rrs_schedule_mw": 35}, (165, 445, 11, 7, 445, 365)),
        ({"rrs_schedule_mw": 59.9}, (165, 420.1, 11, 7, 420.1, 365)),
        ({"kind": "storage"}, (165, 420, 6, 7, 420, 365)),
        ({"non_spin_mw": 50, "non_spin_schedule_mw": 10}, (165, 410, 6, 7, 410, 365)),
        ({"ecrs_mw": 30}, (165, 390, 6, 7, 390, 365)),
        ({"power_mw": 200}, (165, 420, 6, 7, 230, 165)),
        ({"rrs_mw": 400}, (165, 165, 6, 7, 165, 365)),
        ({"lsl_mw": 490}, (500, 500, 6, 7, 430, 500)),
        ({"power_mw": 600}, (165, 420, 6, 7, 420, 500)),
        ({"reg_up_mw": 60}, (165, 380, -2, 7, 380, 365)),
        ({"ramp_mw_per_min": None}, (165, 420, None, None, None, None)),
        ({"status": "OFFNS", "power_mw": 0}, (165, 420, 6, 7, 0, 0)),
        ({"status": "OUT", "ramp_mw_per_min": None}, (165, 420, None, None, 0, 0)),
        ({"status": "OFFQS", "power_mw": 0}, (165, 420, 6, 7, 30, 165)),
    ],
)
def test_generation_limits(changes, expected):
    assert limits(GENERATOR, **changes) == expected


@pytest.mark.parametrize(
    ("changes", "lasl", "hasl"),
    [
        ({}, 60, 100),
        ({"rrs_schedule_mw": 20}, 30, 100),
        ({"reg_up_mw": 5, "reg_down_mw": 8, "non_spin_mw": 7}, 72, 92),
        ({"rrs_mw": 95}, 100, 100),
        ({"reg_down_mw": 95}, 10, 10),
    ],
)
def test_load_limits(changes, lasl, hasl):
    assert limits(RELAY_LOAD, **changes) == (lasl, hasl, None, None, None, None)


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        (GENERATOR, None),
        (RELAY_LOAD, None),
        ({**GENERATOR, "rrs_mw": 315, "power_mw": 165}, None),
        ({**GENERATOR, "rrs_mw": 315.1, "power_mw": 165}, "Services exceed HSL − LSL"),
        ({**GENERATOR, "reg_up_mw": 50, "power_mw": 300}, None),
        ({**GENERATOR, "reg_up_mw": 50.1, "power_mw": 300}, "SURAMP is negative"),
        ({**GENERATOR, "power_mw": 455}, None),
        ({**GENERATOR, "power_mw": 455.1}, "LDL is above HDL"),
        ({**GENERATOR, "rrs_schedule_mw": 61}, "The RRS schedule is above its responsibility"),
        ({**GENERATOR, "status": "ONRR", "reg_down_mw": 0}, "This status cannot carry Reg-Up"),
        ({"status": "ON", "is_wind": 1, "power_mw": 50, "hsl_mw": 50, "lsl_mw": 0}, None),
        ({"status": "ON", "is_wind": 1, "power_mw": 50.1, "hsl_mw": 50, "lsl_mw": 0}, "Wind HSL is under its output"),
        ({"status": "ON", "power_mw": 50, "hsl_mw": 50, "lsl_mw": 60}, "LSL is above HSL"),
        ({"status": "OFFNS", "power_mw": 0, "hsl_mw": 50, "lsl_mw": 20, "non_spin_mw": 50}, None),
        ({"status": "OFFNS", "power_mw": 0, "hsl_mw": 50, "lsl_mw": 20, "non_spin_mw": 50.1}, "Services exceed HSL"),
        ({**RELAY_LOAD, "rrs_mw": 90.1}, "Services exceed MPC − LPC"),
        ({**RELAY_LOAD, "power_mw": -3}, "Consumption is negative"),
        ({**RELAY_LOAD, "status": "ONHOLD", "reg_up_mw": 5}, "Only a controllable load may carry Regulation"),
    ],
)
def test_doubtful_rows_are_flagged(row, doubt):
    found = doubts(scan_of(row)).get(1, [])
    assert [message[: len(doubt or "")] for message in found] == [doubt] * bool(doubt)


mw = st.integers(0, 9000).map(lambda tenths: tenths / 10)


@st.composite
def rows(draw):
    kind = draw(st.sampled_from(list(Kind)))
    points = ["power_mw", "reg_up_mw", "reg_down_mw", "ramp_mw_per_min", "emergency_ramp_mw_per_min"]
    points += [f"{service}{part}_mw" for service in ("rrs", "non_spin", "ecrs") for part in ("", "_schedule")]
    points += ["mpc_mw", "lpc_mw"] if kind.is_load else ["hsl_mw", "lsl_mw", "condenser_qualified_mw"]
    status = draw(st.sampled_from(sorted(statuses.BY_KIND_2014[kind])))
    return {"kind": kind, "status": status, **{point: draw(mw) for point in points}}


@given(rows())
def test_service_limits_stay_in_order_and_dispatch_stays_under_them(row):
    lasl, hasl, _, _, hdl, ldl = limits(row)
    assert lasl <= hasl
    if not row["kind"].is_load:
        assert hdl <= hasl <= row["hsl_mw"]
        assert ldl <= row["hsl_mw"]


def evaluated(text):
    return eval(text.replace("−", "-").replace("×", "*"), {"min": min, "max": max})


@given(rows())
def test_every_formula_shown_gives_the_number_shown_beside_it(row):
    scan = scan_of(row)
    values = scan.values_at(0)
    for working in scan.edition.workings(values, row["kind"]):
        assert evaluated(working.numbers) == pytest.approx(working.value, abs=0.01), working.name
    for figure in scan.edition.sums.values():
        if scan.group(figure.members)[0]:
            shown = formulas.filled_in(figure.formula.text, scan.usable_values_at(0))
            assert evaluated(shown) == pytest.approx(figure.parts(scan)[0], abs=0.01), figure.key
