"""What a portfolio owes beyond its schedule, when a month is scored, and what Replacement Reserve earns."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deployments.rules import regulation
from ercot_ops.core.rules.rulebooks import NODAL_2014
from settlements.rules import instructed, replacement, sce
from settlements.rules.instructed import Order
from settlements.rules.replacement import Presence
from settlements.rules.window import Window
from tests.capacity_monitor.fleets import fleet_of
from tests.settlements.traces import trace, unit

DEFAULTS = NODAL_2014.defaults
WINDOW = Window(0, 3599, DEFAULTS)


def test_orders_add_up_and_each_ramps_in_and_out():
    total = instructed.ordered_mw(WINDOW, [Order(40, 0, 1200, 600), Order(60, 600, inf, 1800)])
    assert total[[0, 300, 600, 1200, 1500, 2400]] == pytest.approx([0, 20, 40, 60, 50, 60])


@pytest.mark.parametrize(
    ("frequency_hz", "changes", "expected_mw"),
    [
        (59.964, {}, 0),
        (59.963, {}, 0.2),  # 600 MW for 3 Hz
        (60.036, {}, 0),
        (59.814, {}, 30),
        (60.186, {}, -30),
        (None, {}, 0),
        (59.814, {"power_mw": {0: 590, 10: 600}}, 10),
        (59.814, {"power_mw": 600}, 0),
        (60.186, {"power_mw": {0: 160, 10: 150}}, -10),
        (59.814, {"status": "OFFNS"}, 0),
        (59.814, {"status": "STARTUP"}, 0),
    ],
)
def test_a_governor_owes_its_droop_past_the_deadband_within_the_room_it_had(frequency_hz, changes, expected_mw):
    generator = unit(WINDOW, **{"status": "ON", "power_mw": 400, "hsl_mw": 600, "lsl_mw": 150, **changes})
    owed = instructed.governor_mw(WINDOW, [generator], trace(WINDOW, {0: 60, 10: frequency_hz}))
    assert owed[[599, 900]] == pytest.approx([0, expected_mw])


@pytest.mark.parametrize(("sent_mw", "limited_mw"), [(4.9, 4.9), (5, 5), (5.1, 5), (-1, -1), (-1.1, -1)])
def test_regulation_is_scored_at_125_percent_over_the_cycles_of_ten_minutes(sent_mw, limited_mw):
    """600 MW × 125% ÷ 150 cycles is 5 MW, and 120 MW of Reg-Down gives 1 MW."""
    row = {"status": "ONREG", "power_mw": 900, "hsl_mw": 2000, "lsl_mw": 100, "reg_up_mw": 300, "reg_down_mw": 60}
    sent = np.array([0.75, 0.25]) * sent_mw
    limited = regulation.limited_for_scoring(
        fleet_of(row, row), previous=np.zeros(2), sent=sent, seconds=4, parameters=DEFAULTS
    )
    assert limited == pytest.approx([0.75 * limited_mw, 0.25 * limited_mw])


@pytest.mark.parametrize("sign", [1, -1])
def test_output_between_the_limited_and_the_sent_regulation_is_no_error(sign):
    errors = instructed.less_lead(sign * np.array([-3.0, 0, 7, 10, 12]), np.full(5, sign * 10.0))
    assert errors.tolist() == [sign * mw for mw in (-3, 0, 0, 0, 2)]


@pytest.mark.parametrize(
    ("periods_known", "periods_excused", "result"),
    [(90, 0, "passed"), (89, 0, "not_scored"), (81, 10, "passed"), (80, 10, "not_scored")],
)
def test_a_month_needs_data_for_90_percent_of_its_scheduled_periods(periods_known, periods_excused, result):
    minutes = np.arange(1000)
    error, excused = np.where(minutes < periods_known * 10, 0, np.nan), minutes >= 1000 - periods_excused * 10
    covered = sce.coverage(error, np.ones(1000, bool), excused, DEFAULTS)
    assert sce.Month(scps2=sce.Tally(1, 1), with_sce=covered).scps2_result == result


@pytest.mark.parametrize(
    ("levels_mw", "bid_mw", "provided_mw"),
    [
        ((inf, 0), 50, [50, 0]),
        ((inf, 0), 49, [49, 0]),
        ((inf, inf), 50, [25, 25]),
        ((inf, inf), 101, [50, 50]),
        ((inf, 30), 80, [50, 30]),
        ((None, 0), 100, [50, 0]),
        ((inf, inf), 0, [0, 0]),
    ],
)
def test_a_bid_serves_the_awards_that_are_on_line_first(levels_mw, bid_mw, provided_mw):
    served = replacement.serve([50, 50], [Presence([level] * 4) for level in levels_mw], bid_mw)
    assert [each.provided_mw for each in served] == pytest.approx(provided_mw)


@given(
    st.lists(st.tuples(st.integers(0, 200), st.lists(st.integers(0, 300), min_size=4, max_size=4)), min_size=1),
    st.integers(0, 600),
)
def test_what_is_provided_is_the_lesser_of_what_was_there_and_what_was_bid(awards, bid_mw):
    served = replacement.serve([mw for mw, _ in awards], [Presence(levels) for _, levels in awards], bid_mw)
    there = [sum(min(mw, levels[n]) for mw, levels in awards) for n in range(4)]
    assert sum(each.provided_mw for each in served) == pytest.approx(sum(min(mw, bid_mw) for mw in there) / 4)
    assert sum(each.bid_mw for each in served) == pytest.approx(min(bid_mw, sum(mw for mw, _ in awards)))
