"""The Output Schedule that Protocols 3.8.3(7) sets. The cast's clock stands at 21:30 UTC."""

from datetime import timedelta

import pytest

from tests.market.rows import DAY, curve, stored

CLOSING_HOUR = "2026-08-12T23:00:00Z"  # its Adjustment Period ends at 22:00
WAITING = {"resource": "PEAKER", "status": "OFFQS", "power_mw": 0.4, "hsl_mw": 90, "lsl_mw": 0}


def watch_after(cast, clock, *rows, **time):
    clock.shift(timedelta(**time))
    cast.send_telemetry(list(rows))
    cast.watch()


def schedules(cast):
    rows = cast.rival.results("output-schedules/", day=DAY)
    return [(row["interval_start"][11:16], row["points"][0]["mw"]) for row in rows]


def test_it_is_set_to_the_output_each_hour_until_a_curve_is_submitted(cast, clock):
    watch_after(cast, clock, WAITING, minutes=29, seconds=59)
    assert schedules(cast) == []
    watch_after(cast, clock, WAITING, seconds=1)
    watch_after(cast, clock, {**WAITING, "power_mw": 3}, seconds=4)
    assert schedules(cast) == [("23:00", 0.4)]
    assert "its Output Schedule is set to its output of 0.4 MW" in cast.browser("rival").get("/portal/").text

    watch_after(cast, clock, {**WAITING, "power_mw": 0}, hours=1)
    stored(cast.rival, "energy-offer-curves", curve("PEAKER", (90, 200), interval_start="2026-08-13T01:00:00Z"))
    watch_after(cast, clock, WAITING, hours=1)
    assert schedules(cast) == [("23:00", 0.4), ("00:00", 0)]


def test_the_qses_own_schedule_stands(cast, clock):
    stored(
        cast.rival, "output-schedules", {"interval_start": CLOSING_HOUR, "resource": "PEAKER", "points": [{"mw": 20}]}
    )
    watch_after(cast, clock, WAITING, minutes=30)
    assert schedules(cast) == [("23:00", 20)]


@pytest.mark.parametrize(("then", "now", "expected"), [("OFFQS", "ON", [("23:00", 0.4)]), ("OFFNS", "OFFQS", [])])
def test_a_late_worker_goes_by_the_status_at_the_end_of_the_adjustment_period(cast, clock, then, now, expected):
    watch_after(cast, clock, {**WAITING, "status": then}, minutes=29)
    watch_after(cast, clock, {**WAITING, "status": now}, minutes=20)
    assert schedules(cast) == expected
