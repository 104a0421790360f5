"""The criteria where a dispute would look: at deadlines, in each Settlement Interval, and after partial ends."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from ercot_ops.core.rules.names import Kind
from settlements.rules import non_spin, obligations, rrs, rrs_portfolio, together
from settlements.rules.cards import Deployment
from settlements.rules.instructed import Order
from settlements.rules.obligations import Planned
from settlements.rules.portfolio import Portfolio
from settlements.rules.window import Excuse
from tests.settlements.test_scoring_rules import CARRIER, LOAD, PEAKER, RECALLED
from tests.settlements.traces import SECOND, results, trace, unit, window_to


@pytest.mark.parametrize(
    ("changes", "name", "result"),
    [
        ({"status": {-9: "OFFNS", 10: "ON", 10.1: "OFFNS"}}, "on_line", "failed"),
        ({"status": {-9: "OFFNS", 10: "ON", 25: "OFFNS"}}, "on_line", "failed"),
        ({"status": {-9: "OFFNS", 10: "ON", 25 + SECOND: "OFFNS"}}, "on_line", "passed"),
        ({"status": {-9: "OFFNS", 10: "ON", 12: "OFFNS", 25: "ON"}}, "on_line", "passed"),
        ({"non_spin_schedule_mw": {-9: 100, 5: 0, 20: 100}}, "schedule", "failed"),
        ({"status": "OFFNS", "gap": (23, 27)}, "on_line", "failed"),  # off on both sides of a short silence
        ({"status": "OFFNS", "gap": (23, 27.5)}, "on_line", "not_scored"),
        ({"status": "OFFNS", "gap": (22.5, 26)}, "on_line", "not_scored"),
        ({"status": {-9: "OFFNS", 26: "ON"}, "gap": (24, 26)}, "on_line", "not_scored"),
        ({"gap": (24, 26)}, "on_line", "not_scored"),
    ],
)
def test_a_deadline_is_judged_when_the_time_is_up(changes, name, result):
    window = window_to(40)
    peaker = unit(window, **PEAKER | changes)
    card = non_spin.score_in_sced(window, peaker, Deployment(100), kind=Kind.GENERATION, was_off_line=True)
    assert results(card)[name] == result


def load_results(deployment, changes, *, until=300, second_of_hour=0, others=(), obligation=None):
    window = replace(window_to(until), second_of_hour=second_of_hour)
    if obligation is not None:
        deployment = replace(deployment, obligation=trace(window, obligation))
    window, load = together.without_other_services(window, unit(window, **LOAD | changes), others)
    return results(non_spin.score_load(window, load, deployment, by_baseline=False, portfolio=[]))


@pytest.mark.parametrize("second_of_hour", [0, 450, 840])
def test_a_surplus_in_one_settlement_interval_does_not_make_up_for_another(second_of_hour):
    uneven = {"power_mw": {-9: 20, 30: 6, 45: 14}}  # 140% and then 60%, which is 100% in all
    assert load_results(RECALLED, uneven, second_of_hour=second_of_hour)["response"] == "failed"


def test_within_one_settlement_interval_it_is_the_mean_that_counts():
    uneven = {"power_mw": {-9: 20, 30: 10, 45: 6, 52.5: 14}}
    assert load_results(RECALLED, uneven)["response"] == "passed"
    assert load_results(RECALLED, uneven, second_of_hour=450)["response"] == "failed"


def test_a_failed_interval_is_final_whatever_is_sent_or_withheld_afterwards():
    idle = {"power_mw": 20}
    assert [load_results(Deployment(10), idle, until=minute)["response"] for minute in (45, 46)] == [
        "pending",
        "failed",
    ]
    assert load_results(RECALLED, {**idle, "gap": (45, 300)})["response"] == "failed"


@pytest.mark.parametrize("seed", range(20))
def test_a_response_passes_exactly_when_every_settlement_interval_is_in_the_band(seed):
    random = np.random.default_rng(seed)
    minute_of_hour, percents = (
        int(random.integers(15)),
        random.choice([94, 95, 120, 150, 151], 5, p=[0.1, *[0.8 / 3] * 3, 0.1]),
    )
    starts = [30, *range(45 - minute_of_hour, 90, 15)]
    steps = {start: 20 - share / 10 for start, share in zip(starts, percents, strict=False)}
    found = load_results(Deployment(10, 5400, 0), {"power_mw": {-9: 20, **steps}}, second_of_hour=60 * minute_of_hour)
    assert (found["response"] == "passed") == all(95 <= share <= 150 for share in percents[: len(starts)])


@pytest.mark.parametrize(
    ("left_at", "schedule_mw", "result"),
    [(30, 100, "failed"), (30, 43.1, "failed"), (30, 43, "passed"), (39, 40, "passed")],
)
def test_what_stays_out_after_a_partial_recall_is_still_scored(left_at, schedule_mw, result):
    window, rest = window_to(120), Deployment(60, ends=5400, mw_after_recall=0)
    carrier = unit(window, **CARRIER | {"rrs_schedule_mw": {-9: 100, 1: 0, left_at: schedule_mw, 91: 100}})
    card = rrs.score_release(window, [carrier], Deployment(100, ends=1800, mw_after_recall=60, rest=rest))
    assert results(card)["response"] == result


@pytest.mark.parametrize(("schedule_mw", "result"), [(43, "passed"), (43.1, "failed")])
def test_a_recall_before_the_deadline_leaves_the_rest_due(schedule_mw, result):
    window = window_to(12)
    carrier = unit(window, **CARRIER | {"rrs_schedule_mw": {-9: 100, 9: schedule_mw}})
    deployment = Deployment(100, ends=300, mw_after_recall=60, rest=Deployment(60))
    assert results(rrs.score_release(window, [carrier], deployment))["arrival"] == result


@pytest.mark.parametrize(
    ("obligation", "again", "back_to_mw", "result"),
    [
        ({-999: 10, 60: 0}, None, 9, "passed"),
        ({-999: 10, 235: 0}, None, 9, "passed"),
        ({-999: 10, 235 + SECOND: 0}, None, 9, "failed"),
        ({-999: 10, 60: 4}, None, 3.8, "passed"),
        ({-999: 10, 60: 4}, None, 3.7, "failed"),
        (10, 235 * 60, 9, "passed"),
        (10, 235 * 60 + 1, 9, "failed"),
    ],
)
def test_a_return_is_owed_only_to_an_obligation_that_stands(obligation, again, back_to_mw, result):
    recalled = Deployment(10, ends=55 * 60, mw_after_recall=0, deployed_again=again)
    stays_down = {"power_mw": {-9: 20, 5: 9, 56: back_to_mw}}
    assert load_results(recalled, stays_down, obligation=obligation)["return"] == result


@pytest.mark.parametrize(("expires", "result"), [(31 * 60, "failed"), (30 * 60, "not_scored")])
def test_a_responsibility_that_is_dropped_within_the_hour_still_owes_its_deadline(expires, result):
    dropped = {"power_mw": 20, "non_spin_mw": {-9: 10, 5: 0}}
    assert load_results(Deployment(10, ends=300, expires=expires), dropped, obligation=10)["response"] == result


def test_what_a_load_sheds_for_another_service_is_no_part_of_its_response():
    both = {"power_mw": {-9: 20, 5: 10, 21: 0}}
    assert load_results(RECALLED, both, others=[Order(10, 1200, inf, 600)])["response"] == "passed"
    assert load_results(RECALLED, both)["response"] == "failed"


@pytest.mark.parametrize(
    ("base", "others_mw", "output_mw", "result"),
    [
        ({-999: 600, 15: 650}, 0, 690, "passed"),  # 225% of 40 MW, if the schedule is forgotten
        ({-999: 600, 15: 650}, 0, 687.9, "failed"),
        ({-999: 600, 15: 650}, 0, 650, "failed"),
        (600, 60, 695, "passed"),
        (600, 60, 694.9, "failed"),
        (600, 60, 800, "passed"),
        (600, 60, 800.1, "failed"),
        (600, -40, 598, "passed"),
        (600, -40, 597.9, "failed"),
        ({-999: 600, 45: None}, 0, 640, "not_scored"),
    ],
)
def test_a_portfolio_is_measured_from_its_base_power_against_all_its_instructions(base, others_mw, output_mw, result):
    window = window_to(100)
    generator = unit(window, **PEAKER | {"power_mw": {-999: 600, 20: output_mw}})
    portfolio = Portfolio(trace(window, base), others_mw)
    assert (
        results(non_spin.score_portfolio(window, [generator], Deployment(40, 3600, 0), portfolio))["response"] == result
    )


@pytest.mark.parametrize(
    ("mw", "base", "output", "expected"),
    [
        (60, 600, {10: 657}, ("passed", "passed", "passed")),
        (60, 600, {10: 656.9}, ("failed", "failed", "passed")),
        (60, 600, {11: 690, 70: 660}, ("failed", "passed", "passed")),
        (60, 600, {10: 690.1, 70: 660.1}, ("passed", "failed", "failed")),
        (60, {-999: 600, 30: 500}, {10: 660, 30.5: 560, 70: 500}, ("passed", "passed", "passed")),
        (60, {-999: 600, 5: 540}, {}, ("passed", "passed", "passed")),
        (60, 600, {10: 660, 30: None}, ("passed", "not_scored", "not_scored")),
        (12, 600, {}, ("failed", "failed", "passed")),
        (11.9, 600, {}, ("excluded", "excluded", "passed")),
    ],
)
def test_a_portfolio_gives_its_rrs_on_top_of_its_base_power(mw, base, output, expected):
    window = window_to(100)
    generator = unit(window, **CARRIER | {"power_mw": {-999: 600, **output}})
    card = rrs_portfolio.score(window, [generator], Deployment(mw, 3600, 0), Portfolio(trace(window, base)))
    assert tuple(results(card).values()) == expected


@pytest.mark.parametrize(("output_mw", "result"), [(57, "passed"), (56.9, "failed")])
def test_an_excused_unit_leaves_the_rest_of_its_portfolio_owing_their_own(output_mw, result):
    window = window_to(100)
    units = {
        1: unit(window, **PEAKER | {"power_mw": 0}),
        2: unit(window, **PEAKER | {"power_mw": {-999: 0, 9: output_mw}}),
    }
    orders = {1: [Order(40, 0, 3600, 1800)], 2: [Order(60, 0, 3600, 1800)]}
    relieved = together.as_if_delivered(window, units, orders, {1: [Excuse(0, inf, "its start")]}, since=0)
    assert results(non_spin.score_portfolio(window, relieved, Deployment(100, 3600, 0)))["response"] == result


@pytest.mark.parametrize(
    ("versions", "sent", "expected"),
    [
        ([], {-999: 10, 2: 0}, [10, 0, 0]),
        ([], {-999: 10, 6: 0}, [10, 10, 10]),
        ([], None, [np.nan] * 3),
        ([Planned(10, -9000)], 0, [10] * 3),
        ([Planned(10, -9000, -1), Planned(0, -1)], 10, [0] * 3),
        ([Planned(10, -9000, 1), Planned(0, 1)], 0, [10] * 3),
        ([Planned(0, 600)], 10, [10] * 3),
        ([Planned(10, -9000, 9000), Planned(0, 9000)], 10, [0] * 3),  # staff corrected it afterwards
        ([Planned(10, -9000, 9000)], 0, [0] * 3),  # or withdrew it
    ],
)
def test_an_obligation_runs_by_the_hour(versions, sent, expected):
    window = window_to(59)
    found = window.part(obligations.obligation(window, trace(window, sent), {0: versions}), 0, 3600)
    np.testing.assert_array_equal(found[[60, 240, 3000]], expected)
