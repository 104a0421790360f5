from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capacity_monitor.rules import levels, monitor, storage
from capacity_monitor.rules.awards import weighted_awards
from capacity_monitor.rules.doubts import doubts
from capacity_monitor.rules.system import SystemPoints, SystemState
from deployments.rules.rtc_2025 import level_by_frequency, load_checks
from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import known
from ercot_ops.core.rules.rulebooks import RTC_2025, calendar_of_file
from ercot_ops.market.rules import cop
from ercot_ops.market.rules.facts import ResourceFacts
from settlements.rules import imbalance
from settlements.rules.charges import Unsettled
from tests.capacity_monitor.fleets import scan_of
from tests.cast import NOW
from tests.rtc.rows import BATTERY, LOAD, UNIT

STORAGE, CONTROLLABLE = {**BATTERY, "kind": "storage"}, {**LOAD, "kind": "controllable_load"}
DEFAULTS = RTC_2025.defaults


def scan(*rows):
    return scan_of(*rows, rulebook=RTC_2025)


def totals(*rows):
    return monitor.totals(scan(*rows), SystemState(0, SystemPoints(load_ramp_5min_mw=150)), 0)


@pytest.mark.parametrize(
    ("row", "hdl", "ldl"),
    [
        (UNIT, 450, 300),
        ({**UNIT, "rrs_mw": 90, "reg_down_mw": 200}, 450, 300),
        ({**UNIT, "power_mw": 451}, 500, 351),
        ({**UNIT, "power_mw": 249}, 299, 150),
        ({**UNIT, "status": "SHUTDOWN", "power_mw": 120}, 20, 150),
        ({**UNIT, "status": "STARTUP", "power_mw": 20}, 70, 70),
        ({**UNIT, "status": "OFF", "power_mw": 0}, 0, 0),
        ({**UNIT, "ramp_up_mw_per_min": None}, None, 300),
        (STORAGE, 100, -100),
        ({**STORAGE, "status": "ONHOLD", "power_mw": 30}, 0, 0),
        ({**STORAGE, "status": "ONTEST", "power_mw": 30}, 30, 30),
        ({**STORAGE, "status": "ONTEST", "power_mw": -130}, -100, -100),
        ({**CONTROLLABLE, "ramp_up_mw_per_min": 3, "ramp_down_mw_per_min": 1}, 85, 65),
        ({**CONTROLLABLE, "ramp_mw_per_min": 50}, 100, 10),
    ],
)
def test_dispatch_limits(row, hdl, ldl):
    assert [known(limit[0]) for limit in scan(row).limits] == [None, None, None, None, hdl, ldl]


@pytest.mark.parametrize(
    ("row", "terms"),
    [
        (UNIT, {"generation": 90}),
        ({**UNIT, "power_mw": 300}, {"generation": 98}),
        ({**UNIT, "frchl_mw": 300, "frco_mw": 284}, {"generation": 10}),
        ({**UNIT, "power_mw": 142.5}, {}),
        ({**UNIT, "power_mw": 142.6}, {"generation": 98}),
        ({**UNIT, "is_nuclear": 1}, {}),
        *(({**UNIT, "status": status}, {}) for status in ("ONTEST", "ONHOLD", "STARTUP", "SHUTDOWN", "OFF")),
        ({**UNIT, "is_wind": 1}, {"wind": 90}),
        ({**UNIT, "is_wind": 1, "lacks_frequency_response": 1}, {}),
        ({**UNIT, "status": "ONSC", "condenser_qualified_mw": 25}, {"condensers": 25}),
        (LOAD, {"relay_loads": 45}),
        ({**LOAD, "power_mw": 54}, {"relay_loads": 44}),
        ({**LOAD, "status": "OUTL"}, {}),
        (CONTROLLABLE, {"controllable_loads_with_services": 15.68}),
        ({**CONTROLLABLE, "rrs_mw": 0, "ecrs_mw": 0}, {"controllable_loads_without_services": 15.68}),
        (STORAGE, {"storage": 40}),
        ({**STORAGE, "power_mw": 70}, {"storage": 30}),
        ({**STORAGE, "soc_mwh": 25}, {"storage": 20}),
        ({**STORAGE, "soc_mwh": None}, {}),
        ({**STORAGE, "ffr_capability_mw": 15}, {"fast_frequency_response": 15, "storage": 25}),
        ({**STORAGE, "ffr_capability_mw": 50}, {"fast_frequency_response": 50}),
    ],
)
def test_the_eight_terms_of_prc(row, terms):
    found = totals(row)["prc_terms"]
    assert (len(found), {name: mw for name, mw in found.items() if mw}) == (8, terms)


@pytest.mark.parametrize(("capability", "undeployed"), [(30, 18), (40, 28), (50, 28), (None, 28), (10, 0)])
def test_undeployed_regulation_is_capability_less_deployed(capability, undeployed):
    unit = {**UNIT, "reg_up_mw": 40, "reg_up_capability_mw": capability}
    found = monitor.totals(scan(unit), SystemState(0, SystemPoints(reg_up_deployed_mw=12)), 0)
    assert found["tiles"]["reg_up_undeployed_mw"] == undeployed


def test_tiles_and_margin():
    battery = {**STORAGE, "rrs_mw": 30, "ffr_mw": 10, "ecrs_mw": 8, "ecrs_capability_mw": 5}
    found = totals(UNIT, battery, LOAD)
    assert found["margin_mw"] == 100 + 100 - 150
    assert {name: mw for name, mw in found["tiles"].items() if mw} == {
        **dict.fromkeys(["rrs_capability_generation_mw", "rrs_award_generation_mw"], 20),
        **dict.fromkeys(["rrs_capability_load_mw", "rrs_award_load_mw"], 20),
        **dict.fromkeys(["ffr_capability_storage_mw", "ffr_award_mw"], 10),
        **dict.fromkeys(["ecrs_capability_load_mw", "ecrs_award_load_mw"], 10),
        "ecrs_capability_storage_mw": 5,
        "ecrs_award_storage_mw": 8,
        "increase_with_offer_curve_mw": 100,
        "decrease_with_offer_curve_mw": 250,
        "increase_storage_with_offer_curve_mw": 100,
        "decrease_storage_with_offer_curve_mw": 100,
        "increase_in_five_minutes_mw": 150,
        "decrease_in_five_minutes_mw": 200,
    }
    assert doubts(scan(battery)) == {1: ["The ECRS award is above its capability"]}


@pytest.mark.parametrize(
    ("changes", "required", "sustains", "short_in", "state"),
    [
        ({}, 0, None, None, "backed"),
        ({"reg_up_mw": 10, "rrs_mw": 20, "ffr_mw": 8, "ecrs_mw": 10, "non_spin_mw": 10}, 63, 120, None, "backed"),
        ({"non_spin_mw": 25}, 100, 240, None, "backed"),
        ({"non_spin_mw": 25, "soc_mwh": 109.9}, 100, 239.76, None, "short"),
        ({"ecrs_mw": 50, "power_mw": 99}, 50, 120, 30.303, "backed"),
        ({"ecrs_mw": 50, "power_mw": 100}, 50, 120, 30, "short_soon"),
        ({"reg_down_mw": 100, "power_mw": -80}, 0, None, 30, "short_soon"),
        ({"reg_down_mw": 100, "soc_mwh": 151}, 0, None, None, "short"),
        ({"non_spin_mw": 25.5, "base_point_mw": -24, "power_mw": 5}, 102, 235.294, None, "backed"),
        ({"non_spin_mw": 25.5, "base_point_mw": -23}, 102, 235.294, None, "short"),
        ({"non_spin_mw": 24, "base_point_mw": 48, "power_mw": 48}, 96, 250, None, "backed"),
        ({"non_spin_mw": 24, "base_point_mw": 49}, 96, 250, None, "short"),
        ({"reg_down_mw": 100, "soc_mwh": 151, "base_point_mw": 12}, 0, None, None, "backed"),
        ({"reg_down_mw": 100, "soc_mwh": 150, "base_point_mw": -1}, 0, None, None, "short"),
        ({"ecrs_mw": 50, "soc_mwh": None}, 50, None, None, "unknown"),
    ],
)
def test_how_long_storage_backs_its_awards(changes, required, sustains, short_in, state):
    lasts = storage.endurance(scan({**STORAGE, **changes}).fleet, DEFAULTS)
    found = [known(column[0]) for column in (lasts.required_mwh, lasts.sustain_minutes, lasts.minutes_until_short)]
    assert (found, storage.states(lasts, DEFAULTS)) == ([required, sustains, short_in], [state])


@pytest.mark.parametrize(
    ("mw", "above", "under"),
    [(3000, "normal", "watch"), (2500, "watch", "eea1"), (2000, "eea1", "eea2"), (1500, "eea2", "eea3")],
)
def test_levels_by_prc(mw, above, under):
    assert [levels.recommended_level(prc, DEFAULTS) for prc in (mw, mw - 0.1)] == [above, under]


@pytest.mark.parametrize(
    ("minutes", "level"),
    [
        ([59.909] * 14, "normal"),
        ([59.909] * 15, "eea2"),
        ([59.909] * 19, "eea2"),
        ([59.909] * 20, "eea3"),
        ([59.91] * 20, "normal"),
        ([59.9] * 14 + [59.95] + [59.9] * 14, "normal"),
        ([59.9] * 14 + [None] + [59.9] * 14, "normal"),
        ([59.8], "normal"),
        ([59.799], "eea3"),
    ],
)
def test_levels_by_clock_minute_frequency(minutes, level):
    state = SystemState()
    for minute, mean in enumerate([*minutes, 60], start=1):
        for second, swing in ((5, 0.03), (35, -0.03)) if mean else ():
            state = state.after(SystemPoints(frequency_hz=mean + swing), minute * 60_000 + second * 1000)
    assert level_by_frequency(state.low_minutes_hz, DEFAULTS) == level


@pytest.mark.parametrize(
    ("prc", "margin", "non_spin", "failed"),
    [
        (2999.9, 2000, 0, []),
        (3000, 2000, 0, ["prc_scarce"]),
        (2999.9, 2000.1, 0, ["margin_low"]),
        (1, 1, 0.1, ["non_spin_deployed"]),
    ],
)
def test_when_loads_may_be_deployed(prc, margin, non_spin, failed):
    checks = load_checks(
        prc_mw=prc, margin_mw=margin, undeployed_non_spin_mw=non_spin, is_current=True, parameters=DEFAULTS
    )
    assert [check.name for check in checks if not check.passed] == failed


PLANNED = {
    "interval_start": NOW,
    "resource": "B",
    "status": "ON",
    "hsl_mw": 50,
    "lsl_mw": -40,
    "hel_mw": 50,
    "lel_mw": -40,
}
PLANNED |= dict.fromkeys(cop.SERVICE_FIELDS.values(), 0) | {
    "minimum_soc_mwh": 10,
    "planned_soc_mwh": 100,
    "maximum_soc_mwh": 200,
}


@pytest.mark.parametrize(
    ("changes", "before", "field"),
    [
        (dict.fromkeys(cop.SERVICE_FIELDS.values(), 90), None, None),
        ({"ecrs_mw": 90.1}, None, "ecrs_mw"),
        ({"status": "ONREG"}, None, "status"),
        ({"status": "OFF", "non_spin_mw": 50}, None, None),
        ({"status": "OFF", "rrs_mw": 5}, None, "rrs_mw"),
        *(({"planned_soc_mwh": soc}, None, None) for soc in (10, 200)),
        *(({"planned_soc_mwh": soc}, None, "planned_soc_mwh") for soc in (9.9, 200.1, None)),
        *(({}, soc, None) for soc in (60, 150)),
        *(({}, soc, "planned_soc_mwh") for soc in (59.9, 150.1)),
    ],
)
def test_a_cop_gives_capability_and_a_reachable_charge(changes, before, field):
    plan = {(NOW - HOUR, "B"): {**PLANNED, "planned_soc_mwh": before}}
    found = cop.hour_findings({**PLANNED, **changes}, ResourceFacts("B", Kind.STORAGE), RTC_2025, DEFAULTS, plan)
    assert [finding.field for finding in found] == ([field] if field else [])


@pytest.mark.parametrize(
    ("shown", "year", "name"),
    [
        ({"ON"}, 2025, "nodal-2014"),
        ({"ON"}, 2026, "rtc-2025"),
        ({"ON", "ONREG"}, 2026, "nodal-2014"),
        ({"ONL"}, 2025, "rtc-2025"),
    ],
)
def test_a_file_shows_its_rulebook(shown, year, name):
    assert calendar_of_file(shown).at(NOW.replace(year=year)).name == name


def test_awards_are_weighted_by_how_long_each_stood():
    steps = [(NOW + timedelta(minutes=at), {"Q": [mw] * 5}) for at, mw in ((-4, 30), (1, 60), (6, 0), (13, 15))]
    end = NOW + timedelta(minutes=15)
    assert weighted_awards(steps, NOW, end) == {"Q": [(30 * 1 + 60 * 5 + 15 * 2) / 15] * 5}
    assert weighted_awards(steps[2:], NOW, end) == weighted_awards(steps[:1], NOW, end) == {}


def imbalance_hour(ahead, real_time, mcpc="8", shares=("0.25", "0.75")):
    return imbalance.ImbalanceHour(
        NOW,
        "rrs",
        [mcpc and Decimal(mcpc)] * 4,
        ahead,
        [real_time] * 4,
        dict(zip("AB", map(Decimal, shares), strict=True)),
    )


def test_the_imbalance_of_a_worked_case():
    ahead = {"A": imbalance.Ahead(*map(Decimal, (50, 10, 4, 1)))}  # it owes 57 MW, and is awarded 37
    charges = imbalance.settle(imbalance_hour(ahead, {"A": Decimal(37)}))
    assert [(c.qse, c.determinant, c.amount_cents) for c in charges] == [
        *[("A", "RTRRIMBAMT", 4000)] * 4,
        ("A", "LARTRRAMT", -4000),
        ("B", "LARTRRAMT", -12_000),
    ]
    for lacking, cause in ((imbalance_hour(ahead, {}), "awards of A"), (imbalance_hour(ahead, {}, None), "MCPC")):
        with pytest.raises(Unsettled, match=cause):
            imbalance.settle(lacking)


@given(st.lists(st.decimals(0, 900, places=3), min_size=4, max_size=4), st.decimals(0, 5000, places=2))
def test_the_imbalance_adds_to_zero(amounts, mcpc):
    ahead, awarded = (
        dict(zip("AB", map(imbalance.Ahead, amounts), strict=False)),
        dict(zip("AB", amounts[2:], strict=True)),
    )
    charges = imbalance.settle(imbalance_hour(ahead, awarded, str(mcpc), ("0.333333", "0.666666")))
    assert sum(charge.amount_cents for charge in charges) == 0
