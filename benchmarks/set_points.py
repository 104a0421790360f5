"""Fifty batteries: an hour of four-second samples made into means, and a month of means read and scored."""

import time
from collections.abc import Callable
from datetime import date

import numpy as np

from benchmarks.results import Result
from capacity_monitor.models import IntervalMeans
from capacity_monitor.operations import five_minutes, samples
from capacity_monitor.queries.five_minutes import between
from capacity_monitor.rules.five_minutes import INTERVAL_MS, FiveMinutes, number_of, numbers_between
from capacity_monitor.rules.fleet import KIND_CODES, STATUS_CODES, Fleet
from ercot_ops.core.management.base import prepare_database
from ercot_ops.core.rules.market_time import HOUR, day_bounds, to_epoch_ms
from ercot_ops.core.rules.names import Kind, Status
from ercot_ops.market.operations import registry
from settlements.queries.set_points import Scoring

FIRST_DAY, LAST_DAY = date(2026, 1, 1), date(2026, 1, 31)
BATTERIES = 50


def measure() -> list[Result]:
    prepare_database()
    start, end = day_bounds(FIRST_DAY)[0], day_bounds(LAST_DAY)[1]
    [qse] = registry.register_qses(by=None, entries=[{"code": "FOLLOWER", "name": "Follower"}])
    entries = [{"name": f"FOLLOWER_{number}", "qse": qse, "kind": Kind.STORAGE} for number in range(BATTERIES)]
    batteries = registry.register_resources(by=None, entries=entries)
    ids, now = [battery.pk for battery in batteries], end + HOUR

    five_minutes.summarise(now=now)  # what other benchmarks left
    _store_an_hour(ids, qse.pk, to_epoch_ms(start))
    summarising = _seconds(lambda: five_minutes.summarise(now=now))
    hour, month = between(start, start + HOUR, ids), numbers_between(start, end)
    five_minutes.store(FiveMinutes(hour.ids, month, np.tile(hour.values, len(month) // 12)), now=now)

    def score() -> None:
        cards = Scoring(FIRST_DAY, now, is_own_only=True).scorecards(batteries)
        if sum(card.month.tally.scored for card in cards) != BATTERIES * len(month):
            raise SystemExit("the month was not scored whole")

    stored = IntervalMeans.objects.filter(interval__range=(number_of(start), month[-1]))
    return [
        Result("Five-minute means of an hour of 50 Resources", summarising * 1000, "ms"),
        Result("  a month of them, read", _seconds(lambda: between(start, end, ids)), "s", under=2),
        Result("  scored", _seconds(score), "s", under=3),
        Result("  stored", sum(map(len, stored.values_list("content", flat=True))) / 1e6, "MB"),
    ]


def _store_an_hour(ids: list[int], qse_id: int, start_ms: int) -> None:
    chance, times = np.random.default_rng(16), start_ms + np.arange(0, 12 * INTERVAL_MS, 4000)
    set_points = chance.normal(0, 1, (len(ids), len(times))).cumsum(axis=1).ravel().round(1)
    rows = Fleet.of(
        ids=np.repeat(ids, len(times)),
        measured_ms=np.tile(times, len(ids)),
        qse_id=qse_id,
        kind=KIND_CODES[Kind.STORAGE],
        status=STATUS_CODES[Status.ON],
        set_point_mw=set_points,
        power_mw=set_points + chance.normal(0, 2, len(set_points)).round(1),
        hsl_mw=100,
        lsl_mw=-100,
    )
    rows.fill_omitted()
    samples.store(rows, [[at, round(chance.normal(60, 0.01), 3), None, None] for at in times.tolist()])


def _seconds(do: Callable[[], object]) -> float:
    started = time.perf_counter()
    do()
    return time.perf_counter() - started
