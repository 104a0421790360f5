"""A month of a fleet of 50 batteries, from stored awards, prices and telemetry to stored lines."""

import multiprocessing
import os
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from unittest import mock

import django
import numpy as np
from django.utils import timezone

from benchmarks.results import Result
from capacity_monitor.operations import five_minutes
from capacity_monitor.rules.five_minutes import FiveMinutes, number_of, status_bits
from capacity_monitor.rules.fleet import KIND_CODES
from ercot_ops.core.management.base import prepare_database
from ercot_ops.core.operations.accounts import create_user
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.rules.market_time import day_bounds, hours_of
from ercot_ops.core.rules.names import Kind, Service, Status
from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.operations import registry
from ercot_ops.market.operations.batches import Entry
from ercot_ops.market.operations.submissions import submit
from settlements.operations.runs import settle_day
from settlements.queries.revenue import earned_between

DAYS = [date(2026, 7, 1) + timedelta(number) for number in range(31)]
FLEET_SIZE = 50
SERVICES = [service.value for service in Service]


def measure(folder: Path) -> list[Result]:
    """In a process with a database of its own, because every registered Resource is the fleet's."""
    with (
        mock.patch.dict(os.environ, ERCOT_OPS_DATA_DIR=str(folder / "fleet")),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=django.setup) as child,
    ):
        return child.submit(_measure).result()


def _measure() -> list[Result]:
    prepare_database()
    now, chance = timezone.now(), np.random.default_rng(16)
    choose_seat(by=None, seat="fleet", now=now)
    user = create_user(by=None, username="owner", role="analyst")
    [qse] = registry.register_qses(by=None, entries=[{"code": "OWNER", "name": "Owner"}])
    batteries = [
        {"name": f"B{n}", "qse": qse, "kind": "storage", "rating_mw": 100, "settlement_point": f"B{n}_RN"}
        for n in range(FLEET_SIZE)
    ]
    fleet = registry.register_resources(by=None, entries=batteries)
    for day in DAYS:
        _store_market(day, fleet, chance)
        five_minutes.store(_telemetry(day, fleet, chance), now=now)

    started, used_before = time.perf_counter(), time.process_time()
    runs = [settle_day(by=user, now=now, day=day) for day in DAYS]
    settling, used = time.perf_counter() - started, time.process_time() - used_before
    if problems := [problem for run in runs for problem in run.problems]:
        raise SystemExit(f"the month was not settled whole: {problems[0]}")
    lines = sum(run.line_count for run in runs)
    if earned_between(user, DAYS[0], DAYS[-1]).per_mw is None:
        raise SystemExit("the month has no revenue")
    return [
        Result(f"A month of {FLEET_SIZE} batteries, {lines:,} lines", settling, "s", under=30),
        Result("  its processor time", used, "s"),
    ]


def _services_of(number: int) -> list[str]:
    """Each battery carries three of the five all day."""
    return [SERVICES[(number + step) % len(SERVICES)] for step in range(3)]


def _store_market(day: date, fleet: list[Resource], chance: np.random.Generator) -> None:
    def store(dataset: datasets.Dataset, rows: Iterable[dict], **ranges: tuple[int, int]) -> None:
        """Each row is stored in every hour, with a new random value for each of `ranges`."""
        entries = [Entry(0, {"interval_start": hour, **row}) for row in rows for hour in hours_of(day)]
        for name, (least, most) in ranges.items():
            for entry, cents in zip(
                entries, chance.integers(least * 100, most * 100, len(entries)).tolist(), strict=True
            ):
                entry.row[name] = Decimal(cents) / 100 if name in ("mcpc", "price") else cents / 100
        submit(dataset, entries, by=None, now=timezone.now(), source="A benchmark", is_history=True)

    owned = [{"qse": each.qse.code, "resource": each.name} for each in fleet]
    points = [{"settlement_point": each.settlement_point} for each in fleet]
    services = [{"service": service} for service in SERVICES]
    quarters, runs = [{"interval": n} for n in range(1, 5)], [{"second": n} for n in range(19, 3600, 300)]
    awarded = [{**each, "market": "dam", "service": s} for n, each in enumerate(owned) for s in _services_of(n)]
    store(datasets.AWARDS, awarded, mw=(1, 20))
    store(datasets.ENERGY_AWARDS, ({**each, "settlement_point": ""} for each in owned), mw=(-40, 40))
    store(datasets.PRICES, ({**each, "market": "dam"} for each in services), mcpc=(1, 30))
    store(datasets.DAM_POINT_PRICES, points, price=(10, 90))
    store(datasets.REAL_TIME_PRICES, (each | when for each in services for when in quarters), mcpc=(1, 30))
    store(datasets.POINT_PRICES, (each | when for each in points for when in quarters), price=(-10, 120))
    store(datasets.RUN_MCPCS, (each | when for each in services for when in runs), mcpc=(1, 30))
    store(datasets.RUN_LMPS, (each | when for each in points for when in runs), price=(-10, 120))
    store(datasets.RUN_ADDERS, runs, **{f"{name}_adder": (0, 1) for name in ("energy", *SERVICES)})


def _telemetry(day: date, fleet: list[Resource], chance: np.random.Generator) -> FiveMinutes:
    numbers = range(*map(number_of, day_bounds(day)))
    shape = len(fleet), len(numbers)
    set_point = chance.uniform(-40, 40, shape)
    power = set_point + chance.normal(0, 2.5, shape)
    carries = {service: np.array([[service in _services_of(n)] for n in range(len(fleet))]) for service in SERVICES}
    return FiveMinutes.of(
        [each.pk for each in fleet],
        numbers,
        qse_id=fleet[0].qse_id,
        kind=KIND_CODES[Kind.STORAGE],
        statuses=status_bits(Status.ON),
        heard_seconds=300,
        power_mw=power,
        output_mw=power.clip(min=0),
        charging_mw=(-power).clip(min=0),
        set_point_mw=set_point,
        base_point_mw=set_point,
        step_seconds=20,
        step_base_point_mw=1,
        high_limit_mw=100,
        low_limit_mw=-100,
        lowest_hz=59.98,
        highest_hz=60.02,
        **{f"{service}_mw": chance.uniform(0, 20, shape) * carries[service] for service in SERVICES},
    )
