"""Puts the simulated owner, and its settled week, into a database."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import msgspec
import numpy as np
from django.utils import timezone

from capacity_monitor.dashboards import keys, reading
from capacity_monitor.operations import five_minutes, published, samples
from capacity_monitor.operations.snapshots import refresh
from capacity_monitor.operations.telemetry import receive_telemetry
from capacity_monitor.operations.trends import roll_up
from capacity_monitor.rules import frames
from capacity_monitor.rules.fleet import KIND_CODES, STATUS_CODES, Fleet
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, day_bounds, hour_ending, hours_of, operating_day
from ercot_ops.core.rules.names import Kind, Service, Status
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.operations import registry
from ercot_ops.market.rules.facts import DAM, Row
from ercot_ops.simulator.market import store
from ercot_ops.simulator.owner import batteries, dashboards, market
from ercot_ops.simulator.owner.batteries import BATTERIES, QSE_CODE, QSE_NAME
from settlements.operations.runs import settle_day
from settlements.operations.set_points import review_month

DAYS_SETTLED = 7
SAMPLE_SECONDS = 30
REPLAYED = timedelta(minutes=30)  # posted as telemetry, so that the Resources' pages have trends
REPLAY_STEP = timedelta(seconds=20)


def register() -> QSE:
    (qse,) = registry.register_qses(by=None, entries=[{"code": QSE_CODE, "name": QSE_NAME}])
    alike = {"qse": qse, "kind": Kind.STORAGE.value, "technology": "battery"}
    entries = [
        {**alike, "name": battery.name, "settlement_point": battery.settlement_point}
        | dict.fromkeys(["rating_mw", "ramp_mw_per_min"], battery.rating_mw)
        for battery in BATTERIES
    ]
    registry.register_resources(by=None, entries=entries)
    return qse


def seed_week(*, feed: User, analyst: User, now: datetime) -> None:
    today = operating_day(now)
    week = [today - timedelta(days) for days in range(DAYS_SETTLED, 0, -1)]
    _store_market([*week, today], now)
    _store_samples(day_bounds(week[0])[0], now)
    five_minutes.summarise(now=timezone.now())
    review_month(now=timezone.now())
    for day in week:
        settle_day(by=analyst, now=timezone.now(), day=day)
    daily_prc = msgspec.json.encode(dashboards.daily_prc_at(timezone.now()))
    published.store(*reading.read_document(keys.DAILY_PRC, daily_prc))
    _replay(feed)  # last, so that the telemetry is still fresh when the simulator takes over


def _store_market(days: list[date], now: datetime) -> None:
    hours = [hour for day in days for hour in hours_of(day)]
    by_dataset: dict[Dataset, list[Row]] = {}
    for hour in hours:
        for dataset, row in (*_day_ahead(hour), *_real_time(hour, now)):
            by_dataset.setdefault(dataset, []).append({"interval_start": hour, **row})
    for dataset, rows in by_dataset.items():
        store(dataset, rows, hours[:1], now=now)  # each row names its own hour


def _day_ahead(hour: datetime) -> Iterator[tuple[Dataset, Row]]:
    number = hour_ending(hour)[0]
    for service in Service:
        yield datasets.PRICES, {"service": service.value, "market": DAM, "mcpc": market.mcpc(service, hour)}
    for battery in BATTERIES:
        whose, point = {"qse": QSE_CODE, "resource": battery.name}, {"settlement_point": battery.settlement_point}
        yield datasets.DAM_POINT_PRICES, {**point, "price": market.energy_price(battery, hour)}
        if mw := round(battery.rating_mw * float(batteries.ENERGY[number]), 1):
            yield datasets.ENERGY_AWARDS, {**whose, **point, "mw": mw}
        for service, shares in batteries.AWARDS.items():
            if mw := round(battery.rating_mw * float(shares[number]), 1):
                yield datasets.AWARDS, {**whose, "service": service.value, "market": DAM, "mw": mw}


def _real_time(hour: datetime, now: datetime) -> Iterator[tuple[Dataset, Row]]:
    for interval in range(1, 5):
        start = hour + SETTLEMENT_INTERVAL * (interval - 1)
        if start + SETTLEMENT_INTERVAL > now:
            return
        for service in Service:
            mcpc = market.mcpc(service, start, is_real_time=True)
            yield datasets.REAL_TIME_PRICES, {"service": service.value, "interval": interval, "mcpc": mcpc}
        for battery in BATTERIES:
            price = market.energy_price(battery, start, is_real_time=True)
            row = {"settlement_point": battery.settlement_point, "interval": interval, "price": price}
            yield datasets.POINT_PRICES, row


def _store_samples(start: datetime, end: datetime) -> None:
    seconds = np.arange(start.timestamp(), end.timestamp(), SAMPLE_SECONDS)
    resources, parts = Resource.objects.in_bulk(field_name="name"), []
    for battery in BATTERIES:
        resource = resources[battery.name]
        rows = Fleet.of(
            ids=np.full(len(seconds), resource.pk),
            measured_ms=seconds * 1000,
            qse_id=resource.qse_id,
            kind=KIND_CODES[Kind.STORAGE],
            status=STATUS_CODES[Status.ON],
            **batteries.points(battery, seconds),
        )
        rows.fill_omitted()
        parts.append(frames.pack(rows))
    samples.store(frames.unpack(frames.joined(parts)))


def _replay(feed: User) -> None:
    started_at = timezone.now()
    for steps_back in range(REPLAYED // REPLAY_STEP, -1, -1):
        then = started_at - REPLAY_STEP * steps_back if steps_back else timezone.now()
        receive_telemetry(by=feed, body=msgspec.json.encode(batteries.post_at(then)), now=then)
        refresh(now=then)
    roll_up(now=timezone.now())
