"""A large SASM from stored offers to stored results, and a large day from stored awards to stored lines."""

import random
import time
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal

from django.utils import timezone

from benchmarks.results import Result
from deployments.models import RegulationInterval
from ercot_ops.core.operations.accounts import create_user
from ercot_ops.core.rules.market_time import hours_of, operating_day
from ercot_ops.market import datasets
from ercot_ops.market.models import Resource
from ercot_ops.market.operations import registry, sasm_timeline, sasms
from ercot_ops.market.operations.batches import Entry
from ercot_ops.market.operations.submissions import submit
from ercot_ops.market.rules.cop import SERVICE_FIELDS, adjustment_period_start
from settlements.operations.runs import settle_day

SERVICES = ("reg_up", "reg_down", "rrs", "non_spin")


def measure() -> list[Result]:
    now, chance = timezone.now(), random.Random(5)
    day = operating_day(now) + timedelta(2)
    hours, user = hours_of(day)[:24], create_user(by=None, username="settler", role="analyst")
    qses = registry.register_qses(by=None, entries=[{"code": f"S{n}", "name": f"S{n}"} for n in range(300)])
    entries = [
        {"name": f"S_{n}", "qse": qses[n % 300], "kind": "load" if n % 5 == 0 else "generation"} for n in range(2000)
    ]
    registry.register_resources(by=None, entries=entries)
    units = [{"qse": entry["qse"].code, "resource": entry["name"]} for entry in entries]

    def store(dataset: datasets.Dataset, rows: Iterable[dict]) -> None:
        hourly = [Entry(0, {"interval_start": hour, **row}) for row in rows for hour in hours]
        submit(dataset, hourly, by=None, now=now, source="A benchmark", is_history=True)

    def price() -> str:
        return f"{chance.uniform(2, 60):.2f}"

    def offer(number: int) -> dict:
        """A fifth are loads' fixed blocks, and a quarter of those span all the hours."""
        is_load = number % 5 == 0
        priced = (
            ["rrs"]
            if is_load
            else ["reg_down"]
            if number % 10 == 1
            else chance.sample(["reg_up", "rrs", "non_spin"], 2)
        )
        block = {
            "block": "fixed" if is_load else "variable",
            "mw": chance.randint(20, 400) / 10,
            **{f"{s}_price": price() for s in priced},
        }
        return {
            "market": "sasm",
            "offer_type": "reg_down" if priced == ["reg_down"] else "on_line",
            "is_multi_hour": number % 20 == 0,
            "blocks": [block],
        }

    planned = {
        "hsl_mw": 200.0,
        "lsl_mw": 50.0,
        "hel_mw": 200.0,
        "lel_mw": 50.0,
        **dict.fromkeys(SERVICE_FIELDS.values(), 0.0),
    }
    planned |= dict.fromkeys(["minimum_soc_mwh", "maximum_soc_mwh", "planned_soc_mwh"])
    store(datasets.COPS, ({**unit, **planned, "status": "ON" if n % 5 else "ONRL"} for n, unit in enumerate(units)))
    store(datasets.OFFERS, ({**unit, **offer(n)} for n, unit in enumerate(units)))
    store(
        datasets.AWARDS,
        (
            {**unit, "market": "dam", "service": SERVICES[n % 4] if n % 5 else "rrs", "mw": chance.randint(5, 50) / 10}
            for n, unit in enumerate(units)
        ),
    )
    store(datasets.PRICES, ({"market": "dam", "service": service, "mcpc": Decimal(price())} for service in SERVICES))
    store(datasets.PLAN, ({"service": service, "mw": 3000.0} for service in SERVICES))
    store(datasets.SHARES, ({"qse": qse.code, "share": round((n + 1) / 45_150, 7)} for n, qse in enumerate(qses)))
    store(datasets.REDUCTIONS, ({"qse": qse.code, "service": "rrs", "cause": "failed", "mw": 0.3} for qse in qses[:20]))
    regulating = list(Resource.objects.filter(name__startswith="S_", kind="generation")[:100])
    store(
        datasets.POINT_PRICES,
        (
            {"settlement_point": unit.name, "interval": n, "price": Decimal(price())}
            for unit in regulating
            for n in range(1, 5)
        ),
    )
    RegulationInterval.objects.bulk_create(
        RegulationInterval(
            interval_start=hours[0] + timedelta(minutes=minute),
            resource=unit,
            qse_id=unit.qse_id,
            seconds=300,
            reg_up_mwh=round(chance.random(), 6),
            reg_down_mwh=0.25,
            expected_regulation_mw=0,
            power_mw=0,
        )
        for unit in regulating
        for minute in range(0, 1440, 5)
    )

    needs = [
        {"interval_start": hour, "service": service, "mw": chance.randint(3000, 9000) / 10}
        for hour in hours
        for service in SERVICES
    ]
    opened_at = adjustment_period_start(hours[0])
    sasm = sasms.open_sasm(by=user, now=opened_at, cause="failed", reason="A benchmark", needs=needs)
    started = time.perf_counter()
    sasm_timeline.advance_all(now=sasm.clears_at)
    clearing = time.perf_counter() - started
    sasm_timeline.advance_all(now=sasm.cops_due_at)
    if sasm.needs.filter(shortfall_mw=0).count() != len(needs):
        raise SystemExit("the SASM did not meet its needs")
    started = time.perf_counter()
    run = settle_day(by=user, now=now, day=day)
    settling = time.perf_counter() - started
    if run.problems:
        raise SystemExit(f"the day was not settled whole: {run.problems[0]}")
    return [
        Result("A SASM of 2,000 offers in each of 24 hours", clearing, "s", under=10),
        Result(f"A day of 300 QSEs and 2,000 Resources, {run.line_count:,} lines", settling, "s", under=10),
    ]
