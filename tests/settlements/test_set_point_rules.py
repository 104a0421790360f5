from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capacity_monitor.rules.five_minutes import FiveMinutes, status_bits
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.rulebooks import RTC_2025
from settlements.rules import set_points
from settlements.rules.set_point_months import BANDS, Month, Tally
from settlements.rules.set_points import ESREDP, RENEWABLE_GREDP, Outcome, Plant

DEFAULTS = RTC_2025.defaults
UNIT, BATTERY, LOAD = Plant(Kind.GENERATION), Plant(Kind.STORAGE), Plant(Kind.CONTROLLABLE_LOAD)
WIND = Plant(Kind.GENERATION, is_renewable=True)


def scored(plant, set_point_mw, power_mw, status="ON", **series):
    series = {"high_limit_mw": 500, "low_limit_mw": 0, "statuses": status_bits("ON", status), **series}
    count = max(np.size(each) for each in (power_mw, *series.values()))
    means = FiveMinutes.of([1], range(count), set_point_mw=set_point_mw, power_mw=power_mw, **series)
    return set_points.score(plant, means, DEFAULTS).row(0)


def outcomes(*arguments, **series):
    return [Outcome(code).name.lower() for code in scored(*arguments, **series).outcomes]


@pytest.mark.parametrize(
    ("plant", "set_point_mw", "limit_mw"),
    [
        *((plant, 50, 8) for plant in (UNIT, LOAD)),
        *((plant, 210, 16.8) for plant in (UNIT, LOAD)),
        (BATTERY, 0, 3),
        (BATTERY, -50, 3),
        (BATTERY, 110, 3.3),
        (BATTERY, -200, 6),
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_an_interval_passes_strictly_under_the_greater_limit(plant, set_point_mw, limit_mw, side):
    powers = [set_point_mw + side * (limit_mw + step) for step in (-0.001, 0, 0.001)]
    assert outcomes(plant, set_point_mw, powers) == ["passed", "failed", "failed"]


def test_the_error_in_percent_is_of_the_size_of_the_set_point_and_unknown_at_zero():
    np.testing.assert_array_equal(scored(BATTERY, [-50, 0], [-44, 2]).error_percent, [12, np.nan])


def test_wind_and_solar_fail_only_by_making_too_much_while_curtailed():
    assert outcomes(WIND, 30, [0, 32.999, 33]) == ["passed", "passed", "failed"]
    assert outcomes(WIND, 0, [7.999, 8]) == ["passed", "failed"]
    assert outcomes(WIND, 30, 60, base_point_mw=[497.9, 498, 498.1]) == ["failed", "failed", "not_curtailed"]
    assert outcomes(WIND, 499, 400) == ["not_curtailed"]


@pytest.mark.parametrize(
    ("plant", "expected_mw"),
    [
        (UNIT, 210),  # 29.83 / (60 × 5% − 0.017)
        (Plant(Kind.GENERATION, is_combined_cycle=True), 208.644),  # over 60 × 5.78% − 0.017
        (Plant(Kind.GENERATION, has_governor=False), 200),
        (LOAD, 190),
    ],
)
def test_low_frequency_calls_for_more_output_and_less_consumption(plant, expected_mw):
    assert scored(plant, 200, expected_mw, response_mw_hz=29.83).error_mw == pytest.approx([0], abs=0.001)


@pytest.mark.parametrize(
    ("plant", "changes", "expected"),
    [
        (BATTERY, {"power_mw": np.nan}, ["no_data"]),
        (BATTERY, {"set_point_mw": np.nan}, ["no_data"]),
        (BATTERY, {"status": "OUT"}, ["off_line"]),
        (LOAD, {"status": "OUTL"}, ["off_line"]),
        (BATTERY, {"status": "ONTEST"}, ["on_test"]),
        (UNIT, {"status": "STARTUP"}, ["starting_up"]),
        (UNIT, {"low_limit_mw": [99.9, 100, 100.1]}, ["failed", "failed", "under_lsl"]),
        (BATTERY, {"low_limit_mw": 101}, ["failed"]),
        (LOAD, {"base_point_mw": [50, 50.05]}, ["not_dispatched", "failed"]),
        (UNIT, {"base_point_mw": 50}, ["failed"]),
        (UNIT, {"lowest_hz": [59.95, 59.949, 60, 60, 60, 60, 60.06]}, ["failed", *["after_outage"] * 5, "failed"]),
    ],
)
def test_what_is_not_scored(plant, changes, expected):
    assert outcomes(plant, **{"set_point_mw": 100, "power_mw": 50, **changes}) == expected


def month(passed, failed, left=0, measure=ESREDP, in_eea=0, under_way=None):
    counts = Counter({Outcome.PASSED: passed, Outcome.FAILED: failed, Outcome.NO_DATA: 1000})
    return Month(measure, Tally(counts, eea_failures=Counter({7: in_eea})), left, DEFAULTS, under_way)


@pytest.mark.parametrize(
    ("found", "standing", "ending"),
    [
        (month(0, 0), "not_scored", "No interval was scored."),
        (month(0, 0, left=99), "not_scored", "No interval was scored."),
        (month(850, 150), "passed", "85% of 1,000 scored intervals, and the month needs 85%."),
        (month(7588, 1340), "failed", "84.99% of 8,928 scored intervals, and the month needs 85%."),
        (month(95, 5, measure=RENEWABLE_GREDP), "passed", "needs 95%."),
        (month(94, 5, measure=RENEWABLE_GREDP), "failed", "needs 95%."),
        (month(881, 119, left=1000), "on_track", "At most 181 more may fail."),
        (month(880, 120, left=1000), "at_risk", "At most 180 more may fail."),
        (month(700, 300, left=1000), "at_risk", "At most 0 more may fail."),
        (month(699, 301, left=1000), "failed", "It can no longer reach that."),
        (month(0, 11, left=8000), "on_track", "may fail."),
        (month(0, 12, left=8000), "at_risk", "may fail."),
        (month(10, 4, left=40), "at_risk", "At most 4 more may fail."),
        (month(900, 3, in_eea=3), "passed", "needs 85%."),
        (month(900, 4, in_eea=4), "failed", "4 failed in one EEA, which allows 3."),
        (month(900, 1, left=9, in_eea=1, under_way=7), "at_risk", "1 failed in this EEA, which allows 3."),
        (month(900, 1, left=9, in_eea=1), "on_track", "may fail."),
    ],
)
def test_how_a_month_stands(found, standing, ending):
    assert (found.standing, found.sentence[-len(ending) :]) == (standing, ending)


@given(st.integers(1, 8000), st.integers(0, 2000), st.integers(1, 8000))
def test_the_failures_left_are_exactly_those_that_a_month_can_bear(passed, failed, left):
    spare = month(passed, failed, left).failures_left
    for more in {min(max(count, 0), left) for count in (0, spare, spare + 1)}:
        assert (month(passed + left - more, failed + more).standing == "passed") == (more <= spare)


def test_a_tally_counts_ercots_bands_and_the_failures_in_each_eea():
    intervals = scored(BATTERY, 50, [52.499, 52.5, 55, 55.001, np.nan])
    tally = Tally.of(intervals, range(5), [range(3), range(3, 9)])
    assert [tally.band_percent("mw", band) for band in BANDS] == [25, 50, 25]
    assert [tally.band_percent("percent", band) for band in BANDS] == [0, 50, 50]
    assert (tally.eea_failures, tally.without_frequency) == ({0: 1, 3: 1}, 4)
