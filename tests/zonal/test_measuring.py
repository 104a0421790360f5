"""SCE from telemetry: what is instructed power, what is unknown, and what late data changes."""

from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from settlements.operations import series
from settlements.operations.scoring import score_due
from tests.cast import GENERATOR, NOW, SYSTEM
from tests.market.rows import DAY, HOUR, cop, stored
from tests.zonal.test_corrections import charges, errors, price_regulation, send_series
from tests.zonal.test_zonal_services import bid, schedule

START = NOW + timedelta(minutes=150)  # of HOUR
UNIT = {**GENERATOR, "hsl_mw": 1200, "power_mw": 600}


@pytest.fixture
def portfolio(zonal):
    zonal.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": True})
    zonal.admin.post("resources/", {"name": "G4", "qse": "QALPHA", "kind": "generation"})
    stored(zonal.analyst, "zone-schedules", schedule(600, qse="QALPHA"))
    return zonal


def at(minute):
    return START + timedelta(minutes=minute)


def rows_over(first, last, row=UNIT):
    return [{**row, "measured_at": at(half / 2).isoformat()} for half in range(first * 2, last * 2)]


def hear(cast, rows, **options):
    reply = cast.send_telemetry(rows, **options)
    score_due(now=timezone.now())
    return reply


def by_minute(cast):
    return {
        int(row["interval_start"][14:16]): row["sce_mw"]
        for row in cast.qse.results("zonal/sce/QALPHA/", day=DAY, minutes=1)
    }


def audited(cast, action):
    return [entry["details"] for entry in cast.admin.results("audit/") if entry["action"] == action]


def test_a_qse_cannot_send_its_output_as_its_schedule_at_minute_59(portfolio, clock):
    clock.move_to(at(59))
    assert portfolio.qse.post("zone-schedules/", schedule(540)).status_code == 400
    clock.move_to(at(61))
    hear(portfolio, rows_over(0, 60, {**UNIT, "power_mw": 540}))
    assert errors(portfolio) == {-60}


def test_a_unit_that_loses_its_telemetry_leaves_its_qse_not_scored(portfolio, clock):
    lost = {**UNIT, "resource": "G4", "power_mw": 250}
    clock.move_to(at(65))
    hear(
        portfolio,
        [*rows_over(-60, 60, {**UNIT, "power_mw": 350}), *rows_over(-60, -30, lost), *rows_over(62, 63, lost)],
    )

    assert errors(portfolio) == set()
    [score] = portfolio.qse.results("zonal/sce/")
    assert (score["result"], score["coverage_percent"], score["scps2_percent"]) == ("not_scored", 0, None)
    assert {row["result"] for row in portfolio.analyst.results("compliance/")} == {"not_scored"}

    hear(portfolio, rows_over(0, 60, lost))
    assert (errors(portfolio), portfolio.qse.results("zonal/sce/")[0]["scps2_result"]) == ({0}, "passed")


def test_a_unit_that_was_never_heard_is_silent_while_its_cop_has_it_on_line(portfolio, clock):
    stored(portfolio.qse, "cops", cop(resource="G4"))
    clock.move_to(at(61))
    hear(portfolio, rows_over(0, 60, {**UNIT, "power_mw": 350}))
    assert errors(portfolio) == set()

    stored(portfolio.analyst, "cops", cop(resource="G4", status="OFF"))
    score_due(now=at(61))
    assert errors(portfolio) == {-250}


@pytest.mark.parametrize(("corrected_mw", "error_mw"), [(0, 0), (40, -40)])
def test_a_corrected_cop_ends_a_release_in_sce_and_in_the_next_run(portfolio, clock, corrected_mw, error_mw):
    price_regulation(portfolio)
    unit = {**UNIT, "rrs_mw": 100}
    stored(portfolio.qse, "cops", [cop(interval_start=at(minute).isoformat(), rrs_mw=100) for minute in (-60, 0)])
    clock.move_to(at(-30))
    hear(portfolio, [unit])
    release = {"mw": 100, "reason": "Scarcity", "override_reason": "A drill"}
    assert portfolio.operator.post("rrs/releases/", release).status_code == 201
    clock.move_to(at(61))
    hear(portfolio, rows_over(0, 60, unit))
    send_series(portfolio, "net_regulation_mw", 150)
    assert (errors(portfolio), charges(portfolio)) == ({-100}, ["2400.00"])  # an hour of 100 MW at $24

    stored(portfolio.analyst, "cops", cop(rrs_mw=corrected_mw))

    assert charges(portfolio) == (["800.00"] if error_mw else [])  # the ten minutes of its ramp are excluded
    assert by_minute(portfolio)[10] == error_mw


def test_a_feeds_correction_reaches_a_run_at_once_even_if_the_qse_is_no_longer_zonal(portfolio, clock):
    price_regulation(portfolio)
    clock.move_to(at(61))
    hear(portfolio, rows_over(0, 60, {**UNIT, "power_mw": 540}))
    send_series(portfolio, "net_regulation_mw", 150)
    portfolio.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": False})

    portfolio.send_telemetry(rows_over(0, 30))

    assert charges(portfolio) == ["720.00"]  # 30 minutes of 60 MW at $24


def test_ten_minutes_of_sce_do_not_score_48_scheduled_hours(portfolio, clock):
    hours = [at(60 * number).isoformat() for number in range(48)]
    stored(portfolio.qse, "zone-schedules", [row for hour in hours for row in schedule(600, hour)])
    assert portfolio.qse.results("zonal/sce/") == []
    clock.move_to(at(48 * 60))
    for name, qse, value in (("sce_mw", "QALPHA", 0), ("frequency_hz", "", 60)):
        body = {"name": name, "qse": qse, "starts_at": HOUR, "step_seconds": 60, "values": [value] * 10}
        portfolio.feed.post("zonal/series/", body)

    [score] = portfolio.qse.results("zonal/sce/")

    assert (score["scps1_result"], score["scps2_result"], score["coverage_percent"]) == (
        "not_scored",
        "not_scored",
        0.3,
    )
    assert portfolio.analyst.results("zonal/sce/") == [score]


@pytest.mark.parametrize(("output_mw", "error_mw", "charged"), [(650, 0, []), (600, -50, ["400.00"])])
def test_the_50_mw_of_a_qualification_test_are_instructed_power(portfolio, clock, output_mw, error_mw, charged):
    price_regulation(portfolio)
    test = {"resource": "G1", "service": "rrs", "mw": 50, "window_starts_at": HOUR, "planned_at": HOUR, "reason": "New"}
    assert portfolio.operator.post("qualification-tests/", test).status_code == 201
    clock.move_to(START)
    score_due(now=START)
    clock.move_to(at(61))
    hear(portfolio, [*rows_over(0, 30, {**UNIT, "power_mw": output_mw}), *rows_over(30, 60)])
    send_series(portfolio, "net_regulation_mw", 150)

    assert [by_minute(portfolio)[minute] for minute in (10, 29, 40)] == [error_mw, error_mw, 0]
    assert charges(portfolio) == charged  # 20 minutes of 50 MW at $24


@pytest.mark.parametrize(("lacks_response", "error_mw"), [(False, 0), (True, 60)])
def test_expected_governor_response_is_no_error(portfolio, clock, lacks_response, error_mw):
    portfolio.admin.send("PATCH", "resources/G1/", {"lacks_frequency_response": lacks_response})
    clock.move_to(at(61))
    portfolio.send_telemetry([], system={**SYSTEM, "frequency_hz": 59.814}, measured_at=at(5))
    hear(portfolio, [*rows_over(0, 5), *rows_over(5, 6, {**UNIT, "power_mw": 660}), *rows_over(6, 10)])
    assert [by_minute(portfolio)[minute] for minute in (4, 5, 6)] == [0, error_mw, 0]


def test_regulation_is_owed_at_the_limited_rate_and_may_be_given_as_sent(portfolio, clock):
    for step in range(9):
        clock.move_to(at(step / 4))
        portfolio.send_telemetry([{**UNIT, "reg_up_mw": 100}], system={**SYSTEM, "reg_up_deployed_mw": 100})
        portfolio.watch()
    clock.move_to(at(61))
    score_due(now=at(61))

    # In its second minute, 28.8 MW were sent at 20 MW a minute, and 18 MW were owed at 12.5.
    for scheduled_mw, error_mw in ((600, -18.02), (582, -0.02), (575, 0), (560, 11.17)):
        stored(portfolio.analyst, "zone-schedules", schedule(scheduled_mw, qse="QALPHA"))
        assert by_minute(portfolio)[1] == pytest.approx(error_mw, abs=0.01)


def test_a_schedule_that_first_comes_after_its_hour_was_measured_gives_sce_until_it_is_withdrawn(zonal, clock):
    zonal.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": True})
    clock.move_to(at(61))
    hear(zonal, rows_over(0, 60))
    assert errors(zonal) == set()

    header = "Delivery Date,Hour Ending,QSE Name,Zone,Delivery Interval,Scheduled MW\n"
    [loaded] = zonal.load(header + "".join(f"08/12/2026,20:00,QALPHA,NORTH,{n},900\n" for n in range(1, 5))).json()[
        "loaded"
    ]
    assert errors(zonal) == {-300}

    assert zonal.analyst.post(f"imports/{loaded['id']}/withdrawal/", {"reason": "Wrong day"}).status_code == 201
    assert (errors(zonal), zonal.qse.results("zonal/sce/")) == (set(), [])


def test_late_telemetry_can_make_a_measured_minute_unknown(portfolio, clock):
    clock.move_to(at(61))
    hear(portfolio, rows_over(0, 60))
    assert (errors(portfolio), audited(portfolio, "sce.remeasured")) == ({0}, [])

    hear(portfolio, rows_over(50, 60, {**UNIT, "resource": "G4", "power_mw": 200}))

    assert by_minute(portfolio) == dict.fromkeys(range(50, 60), 200)
    assert audited(portfolio, "sce.remeasured") == [{"minutes": 60, "net_output_mw": {"from": 600, "to": 800}}]


def test_a_qse_fills_a_gap_in_its_telemetry_and_only_a_feed_rewrites_it(portfolio, clock):
    short = {**UNIT, "power_mw": 540}
    clock.move_to(at(65))
    hear(portfolio, [*rows_over(0, 20, short), *rows_over(30, 60, short)])
    between = {**UNIT, "measured_at": at(10.1).isoformat()}

    reply = hear(portfolio, [*rows_over(0, 60), between], sender=portfolio.qse, system=None)

    assert (reply["accepted"], len(reply["rejected"])) == (20, 101)
    assert [by_minute(portfolio)[minute] for minute in (10, 19, 20, 29, 30)] == [-60, -60, 0, 0, -60]
    hear(portfolio, rows_over(0, 60))
    assert errors(portfolio) == {0}


def refusals(cast, rows):
    return [note["message"] for note in hear(cast, rows, sender=cast.qse, system=None)["rejected"]]


def test_a_qse_fills_a_gap_for_twelve_hours_and_only_since_the_resource_was_its_own(portfolio, clock):
    clock.move_to(at(30))
    portfolio.admin.send("PATCH", "resources/G2/", {"qse": "QALPHA"})
    portfolio.admin.post("resources/", {"name": "G5", "qse": "QALPHA", "kind": "generation"})
    clock.move_to(at(12 * 60 + 1))
    rows = [("G1", 0.9), ("G1", 1), ("G2", 29.9), ("G2", 30), ("G5", 29.9), ("G5", 30)]

    too_old, moved, registered = refusals(
        portfolio, [{**UNIT, "resource": name, "measured_at": at(minute).isoformat()} for name, minute in rows]
    )

    assert "within 720 minutes. Only a feed" in too_old
    assert "before the Resource was registered to your QSE" in moved
    assert registered == moved


def test_a_qses_late_rows_never_touch_a_charge(portfolio, clock):
    short = {**UNIT, "power_mw": 540}
    clock.move_to(at(61))
    hear(portfolio, [*rows_over(0, 10, short), {**short, "measured_at": at(10.55).isoformat()}])
    hear(portfolio, rows_over(11, 60, short))

    [in_a_gap] = refusals(portfolio, [{**UNIT, "power_mw": 1200, "measured_at": at(9.6).isoformat()}])
    never_heard = refusals(portfolio, rows_over(-90, -89, {**UNIT, "resource": "G4"}))

    assert "a charge rests" in in_a_gap
    assert ["measured without this Resource" in message for message in never_heard] == [True, True]
    assert errors(portfolio) == {-60}


def test_a_unit_seen_off_line_earns_nothing_whatever_it_leaves_out_or_sends_later(portfolio, clock):
    award = {"interval_start": HOUR, "product": "rprs", "zone": "NORTH", "mw": 50, "capacity_price": 10}
    stored(portfolio.operator, "capacity-awards", {**award, "resource": "G1"})
    stored(portfolio.qse, "balancing-bids", bid("up", (50, 30)))
    portfolio.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": False})
    clock.move_to(at(61))
    off = {**UNIT, "status": "OFF", "power_mw": 0}
    hear(portfolio, [row for start in (0, 15, 30) for row in rows_over(start, start + 5, off)])

    assert ["withheld" in message for message in refusals(portfolio, rows_over(8, 9))] == [True, True]
    assert charges(portfolio) == ["375.00"]  # nothing at all is known of the last interval


def test_sce_that_an_earlier_release_measured_stands_until_its_day_is_settled_again(portfolio, clock, monkeypatch):
    price_regulation(portfolio)
    clock.move_to(at(61))
    with monkeypatch.context() as patch:
        patch.setattr("settlements.operations.sce.measure", lambda hour: None)
        hear(portfolio, rows_over(0, 60))
    series.store("sce_mw", "QALPHA", START, np.full(60, -300.0), is_imported=False)
    send_series(portfolio, "net_regulation_mw", 150)

    assert errors(portfolio) == {-300}
    assert (charges(portfolio), errors(portfolio)) == ([], {0})
    assert audited(portfolio, "sce.remeasured") == [{"sce_mw_before": -300, "net_output_mw": 600}]


def test_what_is_withheld_is_a_labelled_line_until_staff_correct_it(portfolio, clock):
    award = {"interval_start": HOUR, "product": "rprs", "zone": "NORTH", "mw": 50, "capacity_price": 10}
    stored(portfolio.operator, "capacity-awards", [{**award, "resource": name} for name in ("G1", "G4")])
    stored(portfolio.qse, "balancing-bids", bid("up", (50, 30)))
    clock.move_to(at(61))
    hear(portfolio, [*rows_over(0, 60), *rows_over(0, 60, {**UNIT, "resource": "G4", "status": "OFF", "power_mw": 0})])

    assert charges(portfolio) == ["500.00"]
    [line] = portfolio.qse.results("statements/lines/")
    assert (line["determinant"], line["detail"], line["is_shadow"]) == ("RPRSWITHHELD", "G4", True)
    page = portfolio.browser("qse").get(f"/statements/lines/{line['id']}/").text
    assert ["MW not available" in page, "withheld from QALPHA" in page, "rejected" in page] == [True, True, False]
    assert "Replacement Reserve payment withheld" in portfolio.browser("qse").get("/statements/").text

    stored(portfolio.operator, "capacity-awards", {**award, "resource": "G4", "mw": 0})
    assert charges(portfolio) == []  # a run with no line still replaces the one before
    assert [row["difference"] for row in portfolio.qse.results("statements/changes/")] == ["-500.00"]
