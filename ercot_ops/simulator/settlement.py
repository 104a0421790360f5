"""The demo's SASMs, one finished and one open, and a settled yesterday. All of it is simulated."""

import math
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import chain

import numpy as np
from django.db.models import F, Value
from django.db.models.functions import Greatest

from capacity_monitor.models import AwardStep, Source
from deployments.models import RegulationInterval
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import HOUR, hours_of, operating_day, start_of_hour
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market import datasets
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.models.sasm import STAGE_ENDS
from ercot_ops.market.operations import sasm_timeline, sasms
from ercot_ops.market.queries import sasms as queries
from ercot_ops.market.rules.sasm import STANDING
from ercot_ops.simulator import fleet
from ercot_ops.simulator.fleet import HUB, PORTAL_QSE, Unit
from ercot_ops.simulator.market import USUAL_PRICES, cop_of, store
from settlements.operations.runs import settle_day


def _days_around(now: datetime) -> list[tuple[datetime, ...]]:
    return [hours_of(operating_day(now) + timedelta(offset)) for offset in (-1, 0, 1)]


def settle_yesterday(units: list[Unit], *, analyst: User, now: datetime) -> None:
    yesterday = _days_around(now)[0]
    _regulate(units, yesterday)
    for hour in chain(*_days_around(now)):
        price = Decimal(f"{32 + 18 * math.sin(hour.timestamp() / 13_751):.2f}")
        prices = [{"settlement_point": HUB, "interval": n, "price": price + n} for n in range(1, 5)]
        store(datasets.POINT_PRICES, prices, [hour], now=now)
    settle_day(by=analyst, now=now, day=operating_day(yesterday[0]))


def seed_real_time(units: list[Unit], *, now: datetime) -> None:
    """Yesterday's real-time awards and prices. In the evening the portal's QSE loses RRS, and has AS-only awards."""
    ids, ahead = dict(QSE.objects.values_list("code", "pk")), {code: np.zeros(len(Service)) for code in fleet.qses()}
    for unit in units:
        ahead[unit.qse] += [unit.points.get(f"{service}_mw", 0) for service in Service]
    for number, hour in enumerate(_days_around(now)[0]):
        for minute in range(0, 60, 5):
            kept = [1, 1, 1 - minute / 100 * (number in range(17, 20)), 1, 1]
            awards = {
                ids[code]: (mw * kept if code == PORTAL_QSE else mw).round(1).tolist() for code, mw in ahead.items()
            }
            AwardStep.objects.create(source=Source.LIVE, at=hour + timedelta(minutes=minute), awards=awards)
        prices = (
            {"service": service.value, "interval": n, "mcpc": Decimal(usual + n + number)}
            for service, usual in USUAL_PRICES.items()
            for n in range(1, 5)
        )
        store(datasets.REAL_TIME_PRICES, prices, [hour], now=now)
    as_only = {"qse": PORTAL_QSE, "service": Service.NON_SPIN.value, "offer_id": "EVENING", "mw": 15.0}
    store(datasets.AS_ONLY_AWARDS, [as_only], [hour for day in _days_around(now) for hour in day[16:20]], now=now)


def seed_sasms(units: list[Unit], *, operator: User, now: datetime) -> None:
    yesterday, today, tomorrow = _days_around(now)
    sellers = [
        unit
        for unit in units
        if unit.batch.suffix == "CC" and unit.batch.services and unit.batch.kind == Kind.GENERATION
    ]
    offers = [
        {
            "qse": unit.qse,
            "resource": unit.name,
            "market": STANDING,
            "offer_type": "on_line",
            "is_multi_hour": False,
            "blocks": [
                {
                    "block": "variable",
                    "mw": 8.0,
                    "rrs_price": f"{31 + number * 7 % 40}.00",
                    "non_spin_price": f"{12 + number * 3 % 25}.00",
                }
            ],
        }
        for number, unit in enumerate(sellers)
    ]
    store(datasets.OFFERS, offers, [*yesterday[15:18], *today, *tomorrow], now=yesterday[0])
    _replace_a_failure(units, yesterday, operator)
    # These reach tomorrow only from 18:00, so all are in their Adjustment Period at any time of day.
    hours = [start_of_hour(now) + HOUR * ahead for ahead in range(3, 7)]
    needs = [{"interval_start": hour, "service": "non_spin", "mw": 150} for hour in hours]
    sasms.open_sasm(
        by=operator, now=now, cause="increased_need", reason="A higher load forecast (simulated)", needs=needs
    )


def _replace_a_failure(units: list[Unit], day: tuple[datetime, ...], operator: User) -> None:
    hours, opened_at = list(day[15:18]), day[10]
    cops = {unit.name: cop_of(unit) for unit in units if unit.batch.services}
    store(datasets.COPS, cops.values(), hours, now=day[0])
    store(
        datasets.REDUCTIONS,
        [{"qse": PORTAL_QSE, "service": "rrs", "cause": "failed", "mw": 40.0}],
        hours,
        now=opened_at,
    )
    needs = [{"interval_start": hour, "service": "rrs", "mw": 40} for hour in hours]
    sasm = sasms.open_sasm(by=operator, now=opened_at, cause="failed", reason="A tube leak (simulated)", needs=needs)
    sasm_timeline.advance_all(now=sasm.posts_at)
    for offer in queries.offers_for(operator, sasm):
        if offer["awards"]:
            cop = cops[offer["resource"]]
            store(
                datasets.COPS,
                [{**cop, "rrs_mw": round(cop["rrs_mw"] + offer["awards"]["rrs"], 1)}],
                [offer["interval_start"]],
                now=sasm.posts_at,
            )
    sasm_timeline.advance_all(now=sasm.cops_due_at)


def _regulate(units: list[Unit], day: tuple[datetime, ...]) -> None:
    """One unit's Regulation, so that the portal's statement has energy on it."""
    unit = next(
        unit
        for unit in units
        if unit.qse == PORTAL_QSE and unit.batch.kind == Kind.GENERATION and "reg_up_mw" in unit.points
    )
    resource, rows = Resource.objects.get(name=unit.name), []
    for second in range(int(day[15].timestamp()), int(day[18].timestamp()), 300):
        mw = round(0.5 * unit.points["reg_down_mw"] * math.sin(second / 500), 3)
        energy = {"reg_up_mwh": round(max(mw, 0) / 12, 6), "reg_down_mwh": round(max(-mw, 0) / 12, 6)}
        rows.append(
            RegulationInterval(
                interval_start=datetime.fromtimestamp(second, UTC),
                resource=resource,
                qse_id=resource.qse_id,
                seconds=300,
                expected_regulation_mw=mw,
                power_mw=round(unit.high_mw * 0.8 + mw, 1),
                **energy,
            )
        )
    RegulationInterval.objects.bulk_create(rows)


def hurry_sasms(by: timedelta, now: datetime) -> None:
    """Brings each step that is still to come nearer, as the simulated grid skips ahead."""
    for field in STAGE_ENDS.values():
        under_way = queries.sasms().filter(stage__in=list(STAGE_ENDS), **{f"{field}__gt": now})
        under_way.update(**{field: Greatest(F(field) - by, Value(now))})
