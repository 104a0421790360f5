from datetime import date
from math import inf

import numpy as np
import pytest

from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.rulebooks import NODAL_2014
from settlements.rules import loads, non_spin, qualification, rrs
from settlements.rules.cards import Deployment
from settlements.rules.window import Excuse
from tests.settlements.traces import SECOND, results, trace, unit, window_to

DEFAULTS = NODAL_2014.defaults
PEAKER = {
    "kind": "generation",
    "lsl_mw": 20,
    "non_spin_mw": 100,
    "non_spin_schedule_mw": {-9: 100, 5: 0},
    "status": {-9: "OFFNS", 10: "ON"},
    "power_mw": {-9: 0, 10: 50},
}
LOAD = {
    "kind": "load",
    "status": "ONRL",
    "lpc_mw": 0,
    "non_spin_mw": 10,
    "rrs_mw": 10,
    "non_spin_schedule_mw": {-999: 10, 5: 0, 70: 10},
    "power_mw": {-999: 20, 5: 9.5, 70: 20},
}
RECALLED = Deployment(10, ends=3600, mw_after_recall=0)


@pytest.mark.parametrize(
    ("changes", "name", "result"),
    [
        ({"non_spin_schedule_mw": {-9: 100, 20: 5}}, "schedule", "passed"),
        ({"non_spin_schedule_mw": {-9: 100, 20: 5.1}}, "schedule", "failed"),
        ({"non_spin_schedule_mw": {-9: 100, 20 + SECOND: 0}}, "schedule", "failed"),
        ({"gap": (4, 21)}, "schedule", "not_scored"),
        ({"power_mw": {-9: 0, 25: 18}}, "on_line", "passed"),
        ({"power_mw": {-9: 0, 25: 17.9}}, "on_line", "failed"),
        ({"power_mw": {-9: 0, 25 + SECOND: 50}}, "on_line", "failed"),
        ({"has_curve": 0}, "on_line", "failed"),
        ({"status": "STARTUP"}, "on_line", "failed"),
        ({"gap": (9, 26)}, "on_line", "not_scored"),
    ],
)
def test_an_off_line_unit_has_20_minutes_for_its_schedule_and_25_to_start(changes, name, result):
    window = window_to(40)
    card = non_spin.score_in_sced(
        window, unit(window, **PEAKER | changes), Deployment(100), kind=Kind.GENERATION, was_off_line=True
    )
    assert results(card)[name] == result


@pytest.mark.parametrize(
    ("changes", "result"),
    [
        ({"status": {-9: "OUTL", 25: "ONCLR"}}, "passed"),
        ({"status": {-9: "OUTL", 25 + SECOND: "ONCLR"}}, "failed"),
        ({"power_mw": 9.9}, "failed"),
        ({"has_curve": 0}, "failed"),
        ({"gap": (0, 26)}, "not_scored"),
    ],
)
def test_a_controllable_load_is_open_to_sced_in_25_minutes(changes, result):
    window, points = window_to(40), {**PEAKER, "status": "ONCLR", "power_mw": 10, "lpc_mw": 10, **changes}
    assert (
        results(
            non_spin.score_in_sced(
                window, unit(window, **points), Deployment(100), kind=Kind.CONTROLLABLE_LOAD, was_off_line=False
            )
        )["in_sced"]
        == result
    )


def test_a_score_is_pending_until_its_deadline_and_void_if_recalled_before_it():
    def result(minute, deployment):
        window = window_to(minute)
        return results(
            non_spin.score_in_sced(
                window,
                unit(window, **PEAKER | {"non_spin_schedule_mw": 100}),
                deployment,
                kind=Kind.GENERATION,
                was_off_line=False,
            )
        )["schedule"]

    assert [result(20 - SECOND, Deployment(100)), result(20, Deployment(100)), result(30, Deployment(100, 600, 0))] == [
        "pending",
        "failed",
        "not_scored",
    ]


def score_load(changes, *excuses, by_baseline=False, others=()):
    window = window_to(300, *excuses)
    load = unit(window, **LOAD | changes)
    return non_spin.score_load(
        window, load, RECALLED, by_baseline=by_baseline, portfolio=[load, *(unit(window, **other) for other in others)]
    )


def test_the_worked_case_of_meter_before_and_after():
    response = score_load({}).criteria[1]
    assert (response.value, response.result) == (10.5, "passed")
    assert "105% of 10.0 MW" in response.sentence


@pytest.mark.parametrize(
    ("changes", "result"),
    [
        ({"power_mw": {-9: 20, 30: 10.5}}, "passed"),
        ({"power_mw": {-9: 20, 30: 10.51}}, "failed"),
        ({"power_mw": {-9: 20, 30: 5}}, "passed"),
        ({"power_mw": {-9: 20, 30: 4.99}}, "failed"),
        ({"power_mw": {-9: 20, 30: 10, 57: 20}}, "failed"),  # 90% by time, though only one value of two is bad
        ({"power_mw": {-9: 20, 30: 10, 45: 20}, "non_spin_mw": {-9: 10, 45: 0}}, "passed"),  # its obligation expired
        ({"gap": (40, 41.5)}, "passed"),
        ({"gap": (40, 41.5 + SECOND)}, "not_scored"),
        ({"gap": (-5, -1)}, "not_scored"),
    ],
)
def test_a_loads_response_is_95_to_150_percent_from_minute_30(changes, result):
    assert results(score_load(changes))["response"] == result


@pytest.mark.parametrize(
    ("projected", "result"), [({-999: 19, -60: 99}, "passed"), (18.9, "failed"), (None, "not_scored")]
)
def test_a_baseline_is_what_the_load_projected_two_hours_before(projected, result):
    assert results(score_load({"scheduled_power_2h_mw": projected}, by_baseline=True))["response"] == result


@pytest.mark.parametrize(
    ("changes", "others", "result"),
    [
        ({"power_mw": {-9: 20, 5: 9, 240: 9.5}}, [], "passed"),
        ({"power_mw": {-9: 20, 5: 9, 240: 9.4}}, [], "failed"),
        ({"power_mw": {-9: 20, 5: 9, 240 + SECOND: 20}}, [], "failed"),
        ({"power_mw": {-9: 20, 5: 9}}, [{"non_spin_mw": {-9: 30, 200: 39.5}}], "passed"),
        ({"power_mw": {-9: 20, 5: 9}}, [{"non_spin_mw": 30}], "failed"),
        ({"gap": (65, 250)}, [], "not_scored"),
        ({"power_mw": {-9: 20, 5: 9, 100: 20, 115: 9}}, [], "passed"),
        ({"power_mw": {-9: 20, 5: 9, 100: 20, 115 - SECOND: 9}}, [], "failed"),
        ({"power_mw": {-9: 20, 5: 9, 100: 20, 101: 9}, "gap": (101, 116)}, [], "failed"),
    ],
)
def test_a_load_returns_or_is_replaced_in_three_hours(changes, others, result):
    assert results(score_load(changes, others=others))["return"] == result


def test_an_exclusion_removes_only_the_time_that_it_covers_and_only_from_a_failure():
    lapse = {"power_mw": {-9: 20, 30: 10, 45: 20}}
    assert [
        results(score_load(changes, Excuse(start * 60, 7200, "an outage")))["response"]
        for changes, start in ((lapse, 45), (lapse, 50), ({}, 0))
    ] == ["excluded", "failed", "passed"]


@pytest.mark.parametrize(
    ("changes", "name", "result"),
    [
        *(
            ({"power_mw": {-999: 100, 30: mw, 70: 100}}, "response", result)
            for mw, result in ((109.4, "failed"), (109.5, "passed"), (120, "passed"), (120.1, "failed"))
        ),
        *(
            ({"power_mw": {-999: 100, 30: 115, at: mw}}, "return", result)
            for at, mw, result in (
                (90, 110, "passed"),
                (90, 110.1, "failed"),
                (90, 89.9, "failed"),
                (90 + SECOND, 100, "failed"),
            )
        ),
        ({"gap": (35, 95)}, "response", "not_scored"),
        ({"gap": (35, 95)}, "return", "not_scored"),
    ],
)
def test_a_zonal_portfolio_has_30_minutes_and_a_band_to_200_percent(changes, name, result):
    window = window_to(120)
    assert (
        results(non_spin.score_portfolio(window, [unit(window, **PEAKER | {"power_mw": 100} | changes)], RECALLED))[
            name
        ]
        == result
    )


CARRIER = {
    "kind": "generation",
    "hsl_mw": 500,
    "lsl_mw": 100,
    "rrs_mw": 100,
    "power_mw": 400,
    "rrs_schedule_mw": {-9: 100, 1: 90, 61: 100},
}


@pytest.mark.parametrize(
    ("changes", "name", "result"),
    [
        ({"rrs_schedule_mw": {-9: 100, 10: 90.5}}, "arrival", "passed"),
        ({"rrs_schedule_mw": {-9: 100, 10: 90.6}}, "arrival", "failed"),
        ({"rrs_schedule_mw": {-9: 100, 10 + SECOND: 90}}, "arrival", "failed"),
        ({"gap": (0, 11)}, "arrival", "not_scored"),
        ({"rrs_schedule_mw": {-9: 100, 1: 85}}, "response", "passed"),
        ({"rrs_schedule_mw": {-9: 100, 1: 84.9}}, "response", "failed"),
        ({"rrs_schedule_mw": {-9: 100, 1: 90, 50: 100}}, "response", "failed"),
        ({"gap": (20, 40)}, "response", "not_scored"),
        ({"base_point_mw": 400}, "energy", None),  # released, and not dispatched
        ({"base_point_mw": 410, "power_mw": 409.5}, "energy", "passed"),
        ({"base_point_mw": 410, "power_mw": 409.4}, "energy", "failed"),
        ({"rrs_schedule_mw": {-9: 100, 1: 85, 70: 90}}, "return", "passed"),
        ({"rrs_schedule_mw": {-9: 100, 1: 85, 70: 89.9}}, "return", "failed"),
        ({"rrs_schedule_mw": {-9: 100, 1: 85, 70 + SECOND: 100}}, "return", "failed"),
        ({"gap": (60, 75)}, "return", "not_scored"),
    ],
)
def test_released_rrs_arrives_in_ten_minutes_is_held_and_returns(changes, name, result):
    window = window_to(90)
    assert results(rrs.score_release(window, [unit(window, **CARRIER | changes)], RECALLED)).get(name) == result


@pytest.mark.parametrize(("back_to", "result"), [(18, "passed"), (17.9, "failed"), (22, "passed"), (22.1, "failed")])
def test_a_load_deployed_for_rrs_is_measured_on_its_consumption(back_to, result):
    window = window_to(300)
    card = rrs.score_load(window, unit(window, **LOAD | {"power_mw": {-9: 20, 10: 10.5, 100: back_to}}), RECALLED)
    assert results(card) == {"arrival": "passed", "response": "passed", "return": result}


def test_a_frequency_event_starts_past_0175_hz():
    frequencies = np.array([60, 59.825, 60, 59.824, 59.7, 60, 60.176])
    assert rrs.excursions(np.arange(7.0), frequencies, 0.175) == [3, 6]


@pytest.mark.parametrize(
    ("changes", "result"),
    [
        ({"power_mw": {-9: 400, 0.2: 430}}, "passed"),
        ({"power_mw": {-9: 400, 0.2: 429.9}}, "failed"),
        ({"gap": (0.3, 0.6)}, "not_scored"),
    ],
)
def test_a_governor_owes_what_its_droop_gives(changes, result):
    window = window_to(10)  # 500 MW × (0.197 − 0.017) Hz / (5% of 60 Hz) = 30 MW
    assert (
        results(rrs.score_frequency(window, [unit(window, **CARRIER | changes)], trace(window, {-9: 60, 0: 59.803})))[
            "frequency"
        ]
        == result
    )


@pytest.mark.parametrize(("hz", "result"), [(59.7, "failed"), (59.701, "not_scored")])
def test_a_relay_load_owes_its_rrs_only_at_its_relays_frequency(hz, result):
    window = window_to(10)
    assert (
        results(rrs.score_frequency(window, [unit(window, **LOAD | {"power_mw": 20})], trace(window, {-9: 60, 0: hz})))[
            "frequency"
        ]
        == result
    )


def deviations(changes, deployed=((-3600, inf),)):
    window = window_to(60)
    points = {
        **LOAD,
        "non_spin_mw": 50,
        "non_spin_schedule_mw": 0,
        "scheduled_power_2h_mw": 150,
        "power_mw": 100,
        **changes,
    }
    return list(loads.deviations(window, unit(window, **points), deployed))


def test_lrnedp_compares_consumption_with_the_projection_less_the_deployment():
    found = deviations({"power_mw": {-999: 100, 5: 108, 10: 90, 12.5: 110}, "gap": (15, 16)})
    assert found[:4] == [(0, 0, 0), (300, 8, 8), (600, 0, 0), (900, None, None)]


def test_lrnedp_leaves_out_the_ramp_the_recovery_and_other_statuses():
    assert [found.start // 60 for found in deviations({}, [(1, 3299)])] == [35, 40, 45]
    assert [found.start // 60 for found in deviations({}, [(0, 3300)])] == [30, 35, 40, 45, 50]
    assert len(deviations({"status": {-999: "ONRL", 6: "OUTL"}})) == 1


@pytest.mark.parametrize(
    ("mw", "percent", "passes"), [(7.99, 50, True), (50, 7.99, True), (8, 8, False), (8, None, False)]
)
def test_an_lrnedp_interval_passes_under_x_or_under_y(mw, percent, passes):
    assert loads.passes(mw, percent, DEFAULTS) is passes


def test_capacity_is_the_mean_load_of_an_hour_that_no_instruction_affected():
    window, points = window_to(60), LOAD | {"power_mw": {-999: 20, 45: 0}}
    assert loads.capacity(window, unit(window, **points), [(-20_000, -10_800)]) == (15, 10)
    assert loads.capacity(window, unit(window, **points), [(-20_000, -10_799)]) == (None, None)
    assert loads.capacity(window, unit(window, gap=(0, 7), **points), []) == (None, None)


@pytest.mark.parametrize(
    ("failures", "of", "reportable"), [(0, 3, False), (1, 20, True), (1, 21, False), (2, 40, True), (2, 41, False)]
)
def test_failures_are_reportable_from_the_greater_of_one_and_five_percent(failures, of, reportable):
    assert loads.is_reportable(failures, of, DEFAULTS) is reportable


@pytest.mark.parametrize(
    ("service", "changes", "result"),
    [
        # The instruction comes at 30 s past, so the 19 measured minutes start 10.5 minutes on. 18 of them are 90%.
        ("rrs", {"power_mw": {-9: 100, 11.5: 147.5}}, "passed"),
        ("rrs", {"power_mw": {-9: 100, 12.5: 150}}, "failed"),
        ("rrs", {"power_mw": {-9: 100, 5: 147.4}}, "failed"),
        ("rrs", {"gap": (15.5, 16.5)}, "passed"),
        ("rrs", {"gap": (15.5, 17.5)}, "not_scored"),
        ("non_spin", {"power_mw": {-9: 100, 30.5: 147.5, 59.5: 0}}, "passed"),
        ("non_spin", {"power_mw": {-9: 100, 30.6: 147.5}}, "failed"),
        ("non_spin", {"gap": (40.5, 41.5)}, "not_scored"),
        ("non_spin", {"gap": (-1.5, -0.5)}, "not_scored"),
    ],
)
def test_a_qualification_test_is_scored_by_clock_minute(service, changes, result):
    window = window_to(61)
    tested = unit(window, **{"kind": "generation", "power_mw": {-9: 100, 1: 150}, **changes})
    card = qualification.score_test(
        window, tested, service=Service(service), mw=50, second_of_minute=30, acknowledged=None
    )
    assert results(card) == {"acknowledged": "failed", "minutes": result}


@pytest.mark.parametrize(
    ("passes", "allowed"), [("PPPPPF", True), ("FPPPPPF", True), ("PPPPFFP", False), ("PPPPP", False)]
)
def test_requalifying_takes_five_of_the_last_six(passes, allowed):
    assert qualification.requalifies([each == "P" for each in passes]) is allowed


def test_five_years_from_a_leap_day():
    assert qualification.years_after(date(2028, 2, 29), 5) == date(2033, 2, 28)
