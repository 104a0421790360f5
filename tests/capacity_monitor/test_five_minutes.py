from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from capacity_monitor.models import IntervalMeans, SampleBlock
from capacity_monitor.operations import five_minutes as summaries
from capacity_monitor.operations.retention import drop_samples
from capacity_monitor.operations.samples import archive
from capacity_monitor.queries import five_minutes as stored
from capacity_monitor.rules import five_minutes, frames, samples
from capacity_monitor.rules.five_minutes import INTERVAL, FiveMinutes
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.rules.quantities import known
from ercot_ops.core.rules.rulebooks import RTC_2025
from ercot_ops.market.models import Resource
from tests.capacity_monitor.fleets import fleet_of
from tests.cast import NOW

UNIT = {"id": 1, "status": "ON", "power_mw": 100, "hsl_mw": 500, "lsl_mw": 50}


def means_of(by_second, frequency=None, count=1, **parameters):
    rows = fleet_of(*({**UNIT, "measured_ms": second * 1000, **row} for second, row in by_second.items()))
    frequency = frequency or {}
    system = {
        "measured_ms": np.array([*frequency], float) * 1000,
        "frequency_hz": np.array([*frequency.values()], float),
    }
    return five_minutes.means_of(rows, system, range(count), {**RTC_2025.defaults, **parameters})


def steady(start, end, **row):
    return dict.fromkeys(range(start, end, 30), row)


def first(means, *names):
    return [known(means[name][0, 0], 4) for name in names]


def test_a_mean_is_weighted_by_time_and_a_sample_holds_into_the_next_interval():
    burst = {second: {"power_mw": -40} for second in range(20, 50)}
    means = means_of({-10: {"power_mw": 70}, **burst, **steady(50, 600, power_mw=10)}, count=2)
    assert first(means, "power_mw", "output_mw", "charging_mw") == [9, 13, 4]  # 20 s at 70, 30 at -40, 250 at 10
    assert means["power_mw"][0, 1] == 10
    assert first(means, "set_point_mw", "frequency_hz", "response_mw_hz") == [None] * 3


@pytest.mark.parametrize(("heard_from", "mean"), [(29, 100), (30, 100), (31, None)])
def test_a_mean_needs_nine_tenths_of_its_interval(heard_from, mean):
    assert first(means_of(steady(heard_from, 300)), "power_mw", "heard_seconds") == [mean, 300 - heard_from]


def test_seconds_with_no_set_point_add_no_error():
    means = means_of({**steady(0, 276, power_mw=103, set_point_mw=100), 276: {"power_mw": 303}})
    assert first(means, "power_mw", "set_point_mw") == [119, 116]


def test_a_status_counts_if_it_held_at_any_moment():
    means = means_of({**steady(0, 600), 599: {"status": "ONSC"}, 600: {"status": "ONTEST"}}, count=4)
    assert means.had_status("ONSC").tolist() == [[False, True, False, False]]
    assert means.had_only("ON", "ONTEST").tolist() == [[True, False, True, False]]


@pytest.mark.parametrize(
    ("row", "frequency_hz", "response_mw_hz"),
    [
        ({}, 59.983, 0),
        ({}, 59.982, 0.25),  # 0.001 Hz past the dead-band, of 500 MW, for half of the time
        ({}, 60.117, -25),
        ({"kind": "storage", "hsl_mw": 100, "lsl_mw": -100}, 59.883, 10),
        ({"kind": "controllable_load", "mpc_mw": 80}, 59.883, 4),
    ],
)
def test_governor_response_is_summed_moment_by_moment(row, frequency_hz, response_mw_hz):
    frequency = {second: frequency_hz if second < 150 else 60 for second in range(0, 300, 10)}
    means = means_of(steady(0, 300, **row), frequency)
    assert first(means, "response_mw_hz") == [response_mw_hz]
    assert first(means, "lowest_hz", "highest_hz") == sorted([frequency_hz, 60])


@given(st.dictionaries(st.integers(-400, 1000), st.integers(-99, 99), min_size=1), st.sampled_from([20, 60, 700]))
def test_means_match_those_taken_second_by_second(sent, gap):
    held = np.full(900, np.nan)
    for second, mw in sorted(sent.items()):
        held[max(second, 0) : max(second + gap, 0)] = mw
    rows = {second: {"power_mw": mw} for second, mw in sorted(sent.items())}
    means = means_of(rows, count=3, score_gap_seconds=gap, score_coverage_percent=10)
    expected = [np.nanmean(part) if np.isfinite(part).sum() >= 30 else np.nan for part in held.reshape(3, 300)]
    np.testing.assert_allclose(means["power_mw"][0], expected, atol=1e-9)


def test_stored_means_come_back_for_those_asked_for():
    power = [[1.2345, np.nan], [-2, 3], [7, 8]]
    means = FiveMinutes.of([5, 6, 300], range(10, 12), heard_seconds=300, power_mw=power, statuses=2**32 + 1)
    contents = [(number, content) for number, _, content in five_minutes.encode(means)]
    back = five_minutes.decode(contents, [300, 5, 4], range(10, 13))
    np.testing.assert_array_equal(back["power_mw"], [[np.nan] * 3, [1.2345, np.nan, np.nan], [7, 8, np.nan]])
    assert back["statuses"][1, 0] == 2**32 + 1
    with pytest.raises(frames.DamagedFrame):
        five_minutes.decode([(10, b"\x02" + contents[0][1][1:])], [5], range(10, 11))


def post(cast, name, start, seconds=range(0, 300, 30), **points):
    unit = {"resource": name, "status": "ON", "power_mw": 100, "hsl_mw": 500, "lsl_mw": 50, "reg_up_mw": 7, **points}
    rows = [{**unit, "measured_at": (start + timedelta(seconds=second)).isoformat()} for second in seconds]
    assert cast.send_telemetry(rows, system=None)["rejected"] == []
    archive()
    summaries.summarise(now=timezone.now())


def mean_of(name, series, start):
    pk = Resource.objects.get(name=name).pk
    return known(stored.between(start, start + INTERVAL, [pk])[series][0, 0])


def test_of_a_market_only_what_sends_a_set_point_is_kept_and_of_a_fleet_everything(cast):
    start = NOW - 6 * INTERVAL
    post(cast, "G2", start)
    assert not samples.may_hold_set_points(bytes(SampleBlock.objects.get().content))
    assert not IntervalMeans.objects.exists()
    post(cast, "G1", start, set_point_mw=90)
    assert [mean_of("G1", "reg_up_mw", start), mean_of("G2", "power_mw", start)] == [7, None]

    choose_seat(by=None, seat="fleet", now=NOW)
    post(cast, "G3", start + 2 * INTERVAL)
    assert [mean_of("G2", "power_mw", start), mean_of("G3", "reg_up_mw", start + 2 * INTERVAL)] == [100, 7]


def test_means_wait_for_the_interval_to_end_follow_late_rows_and_outlast_the_samples(cast, clock):
    start = NOW - INTERVAL
    post(cast, "G1", start, set_point_mw=90)
    assert stored.last_changed(start, NOW) is None
    clock.shift(10)
    summaries.summarise(now=timezone.now())
    assert mean_of("G1", "set_point_mw", start) == 90

    clock.shift(3600)
    post(cast, "G1", start, [15], set_point_mw=190)
    assert (mean_of("G1", "set_point_mw", start), stored.last_changed(start, NOW)) == (95, timezone.now())

    drop_samples(before=NOW, now=timezone.now(), cited=lambda span: [])
    post(cast, "G1", start, [45], set_point_mw=0)
    assert mean_of("G1", "set_point_mw", start) == 95
