"""The demo's zonal section: a yesterday in which one QSE drifts, and two portfolios that run today. All simulated."""

from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from deployments.models import Acknowledgement, Instruction
from deployments.operations.balancing import deploy_balancing
from ercot_ops.core.models import User
from ercot_ops.core.operations.parameters import change_parameter
from ercot_ops.core.rules.market_time import hours_of, operating_day, start_of_hour, to_epoch_ms
from ercot_ops.core.rules.names import Status
from ercot_ops.core.switches import ZONAL
from ercot_ops.market import datasets
from ercot_ops.market.models import QSE
from ercot_ops.market.operations import registry, zonal
from ercot_ops.market.rules.facts import Row
from ercot_ops.simulator.fleet import PORTAL_QSE, Unit
from ercot_ops.simulator.grid import Grid
from ercot_ops.simulator.market import store
from ercot_ops.simulator.scenario import HISTORY_SECONDS
from settlements.operations.sce import import_samples

ZONES = ("HOUSTON", "NORTH", "SOUTH", "WEST")
QSES = (PORTAL_QSE, "QCALI1", "QCENI1", "QCHER1", "QDOVE1")


def seed_zonal(units: list[Unit], people: dict[str, User], now: datetime) -> None:
    days = [hours_of(operating_day(now) + timedelta(offset)) for offset in range(-30, 2)]
    yesterday = days[-3]
    change_parameter(by=people["admin"], key=ZONAL, value=1, citation="The demo", now=now)
    for code in ZONES:
        zonal.add_zone(by=None, code=code)
    zonal.register_balancing_load(by=None, qse=PORTAL_QSE, zone="NORTH")
    store(
        datasets.ZONE_SCHEDULES,
        ({"qse": qse, "zone": "NORTH", "interval": n, "mw": 900.0} for qse in QSES for n in range(1, 5)),
        yesterday,
        now=now,
    )
    store(
        datasets.BALANCING_BIDS,
        (bid for zone in ZONES for number, qse in enumerate(QSES) for bid in _bids(qse, zone, number)),
        yesterday,
        now=now,
    )
    reading = {"qse": PORTAL_QSE, "zone": "NORTH", "uncontrolled_mwh": None}
    store(
        datasets.LOAD_READINGS,
        ({**reading, "interval": n, "metered_mwh": 20.0} for n in range(1, 5)),
        [day[16] for day in days[:-3]],
        now=now,
    )
    store(
        datasets.LOAD_READINGS,
        ({**reading, "interval": n, "metered_mwh": 13.5} for n in range(1, 5)),
        [yesterday[16]],
        now=now,
    )
    peaker = next(unit for unit in units if unit.qse == PORTAL_QSE and unit.batch.status == Status.OFFNS)
    award = {
        "qse": PORTAL_QSE,
        "resource": peaker.name,
        "product": "rprs",
        "zone": "NORTH",
        "mw": 30.0,
        "capacity_price": Decimal("14.00"),
    }
    store(datasets.CAPACITY_AWARDS, [award], [yesterday[19]], now=now)

    for minutes, need in ((0, 180), (15, 320), (30, 240), (45, 60), (60, -90), (75, 0)):
        start = yesterday[16] + timedelta(minutes=minutes)
        deploy_balancing(
            by=people["operator"],
            clock=_stopped_at(start - timedelta(minutes=12)),
            zone="NORTH",
            need_mw=need,
            interval_start=start,
            reason="The load forecast (simulated)",
        )
    for instruction in Instruction.objects.filter(acknowledgement=None):
        Acknowledgement.objects.create(
            instruction=instruction, by=people["operator"], at=instruction.decision.decided_at
        )
    _import_sce(yesterday)


def seed_portfolios(grid: Grid, *, admin: User, now: datetime) -> None:
    """Their schedules, from the first telemetry to the end of tomorrow, and bids that their units can deliver."""
    first = start_of_hour(now - timedelta(seconds=HISTORY_SECONDS))
    days = [operating_day(now) + timedelta(offset) for offset in (-1, 0, 1)]
    hours = [hour for day in days for hour in hours_of(day) if hour >= first]
    for number, (qse, portfolio) in enumerate(grid.portfolios.items()):
        registry.update_entry(by=admin, entry=QSE.objects.get(code=qse), is_zonal=True)
        mw = float(portfolio.schedule.final_mw)
        quarters = [{"qse": qse, "zone": "NORTH", "interval": interval, "mw": mw} for interval in range(1, 5)]
        store(datasets.ZONE_SCHEDULES, quarters, hours, now=now)
        curves = {"up": [(20, 42 + number), (40, 61 + number)], "down": [(round(mw / 6), 22 - number)]}
        store(datasets.BALANCING_BIDS, _as_bids(qse, "NORTH", curves), hours, now=now)


def _bids(qse: str, zone: str, number: int) -> list[Row]:
    curves = {
        "up": [(40, 41 + 3 * number), (90, 58 + 4 * number), (160, 95 + 9 * number)],
        "down": [(60, 27 - 2 * number), (150, 14 - 3 * number)],
    }
    curves |= {"load": [(25, 46)]} if (qse, zone) == (PORTAL_QSE, "NORTH") else {}
    return _as_bids(qse, zone, curves)


def _as_bids(qse: str, zone: str, curves: dict[str, list[tuple[int, int]]]) -> list[Row]:
    return [
        {
            "qse": qse,
            "zone": zone,
            "bid_type": kind,
            "ramp_mw_per_min": None if kind == "load" else 6.0,
            "is_withdrawn": False,
            "points": [{"mw": float(mw), "price": f"{price}.00"} for mw, price in points],
        }
        for kind, points in curves.items()
    ]


def _import_sce(day: tuple[datetime, ...]) -> None:
    chance, hours = np.random.default_rng(7), np.arange(len(day) * 60) / 60
    times = to_epoch_ms(day[0]) + np.arange(len(hours)) * 60_000
    drift = -85 * np.exp(-(((hours - 17) / 3.5) ** 2))  # the portal's QSE runs short through the afternoon
    regulation = 90 * np.sin(hours * 5) - 2.2 * drift
    import_samples(by=None, name="net_regulation_mw", qse="", times_ms=times, values=regulation)
    import_samples(by=None, name="frequency_hz", qse="", times_ms=times, values=60 - regulation / 20_000)
    for qse in QSES:
        import_samples(
            by=None,
            name="sce_mw",
            qse=qse,
            times_ms=times,
            values=chance.normal(0, 7, len(hours)) + drift * (qse == PORTAL_QSE),
        )


def _stopped_at(at: datetime) -> Callable[[], datetime]:
    return lambda: at
