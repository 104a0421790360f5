"""Responsibility against COPs, for each QSE, hour and service. A fixed number of queries for any period."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import Q, QuerySet, Sum

from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import calendar
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import AddedObligation, SasmCause, SasmNeed, SasmStage
from ercot_ops.market.queries.hourly import Period, current
from ercot_ops.market.rules import shares
from ercot_ops.market.rules.cop import SERVICE_FIELDS
from ercot_ops.market.rules.facts import DAM, Row
from ercot_ops.market.rules.positions import Position

Key = tuple[str, datetime, str]  # QSE, hour, service


class Positions(dict[Key, Position]):
    """One that nothing is known of is made on demand, with every term at zero."""

    def __init__(self, cleared_hours: Collection[datetime]) -> None:
        super().__init__()
        self.cleared_hours, days = cleared_hours, calendar()
        self.binds = cache(lambda hour: days.at(hour).has(RESPONSIBILITIES))

    def __missing__(self, key: Key) -> Position:
        self[key] = Position(key[0], key[1], Service(key[2]), key[1] in self.cleared_hours, self.binds(key[1]))
        return self[key]

    def in_order(self) -> list[Position]:
        services = list(Service)
        return sorted(self.values(), key=lambda p: (p.interval_start, p.qse, services.index(p.service)))


def positions(period: Period, qses: Collection[str] | None = None, *, scales_shares: bool = False) -> Positions:
    """An obligation is shown at its share as posted, and settled at shares that are scaled to add to 1."""

    def rows(dataset: Dataset) -> QuerySet[Any]:
        return current(dataset, period) if qses is None else current(dataset, period).filter(qse__in=qses)

    found = Positions(hours_with_dam_results(period))
    key = ("qse", "interval_start", "service")

    plan = planned(period)
    all_shares = {}
    if scales_shares:
        all_shares = dict(current(datasets.SHARES, period).values_list("interval_start").annotate(Sum("share")))
    for qse, hour, posted in rows(datasets.SHARES).values_list("qse", "interval_start", "share"):
        share = float(shares.scaled(Decimal(repr(posted)), Decimal(f"{all_shares.get(hour, 1):.12f}")))
        for service in Service:
            if (hour, service) in plan:
                found[qse, hour, service].obligation_mw = round(plan[hour, service] * share, 9)
    for qse, hour, service, mw in rows(datasets.OBLIGATIONS).values_list(*key, "mw"):
        found[qse, hour, service].obligation_mw = mw
    for qse, hour, service, mw in rows(datasets.SELF_ARRANGED).values_list(*key, "mw"):
        found[qse, hour, service].self_arranged_mw = mw
    for qse, hour, service, cause, mw in rows(datasets.REDUCTIONS).values_list(*key, "cause", "mw"):
        setattr(found[qse, hour, service], f"{cause}_mw", mw)
    for qse, hour, service, market, mw in rows(datasets.AWARDS).values_list(*key, "market").annotate(Sum("mw")):
        position = found[qse, hour, service]
        if market == DAM:
            position.dam_mw = round(mw, 3)
        else:
            position.sasm_mw = round(position.sasm_mw + mw, 3)
    _add_sasm_obligations(found, period, qses)
    for trade in trades(period, qses):
        for party, term in ((trade.buyer, "bought_mw"), (trade.seller, "sold_mw")):
            if trade.is_confirmed and (qses is None or party in qses):
                position = found[party, trade.interval_start, trade.service]
                setattr(position, term, round(getattr(position, term) + trade.reported_mw[party], 3))
    sums = (
        rows(datasets.COPS)
        .values_list("qse", "interval_start")
        .annotate(*(Sum(field) for field in SERVICE_FIELDS.values()))
    )
    for qse, hour, *amounts in sums:
        for service, mw in zip(Service, amounts, strict=True):
            if mw:
                found[qse, hour, service].cop_mw = round(mw, 3)
    return found


def hours_with_dam_results(period: Period) -> set[datetime]:
    hours: set[datetime] = set()
    for dataset in (datasets.PRICES, datasets.AWARDS):
        hours.update(current(dataset, period).filter(market=DAM).values_list("interval_start", flat=True).distinct())
    return hours


def positions_for(user: User, period: Period, qse: str | None = None) -> Positions:
    codes = {code for code in (qse, user.qse and user.qse.code) if code}
    return positions(period, [] if len(codes) > 1 else codes or None)


def planned(period: Period) -> dict[tuple[datetime, str], float]:
    rows = current(datasets.PLAN, period).values_list("interval_start", "service", "mw")
    return {(hour, service): mw for hour, service, mw in rows}


def _needs(period: Period) -> QuerySet[SasmNeed]:
    needs = SasmNeed.objects.filter(interval_start__gte=period[0], interval_start__lt=period[1])
    return needs.filter(sasm__cause=SasmCause.INCREASED_NEED).exclude(sasm__stage=SasmStage.CANCELLED)


def _add_sasm_obligations(found: Positions, period: Period, qses: Collection[str] | None) -> None:
    added = AddedObligation.objects.filter(need__in=_needs(period), **({} if qses is None else {"qse__in": qses}))
    for qse, hour, service, mw, arranged in added.values_list(
        "qse__code", "need__interval_start", "need__service", "mw", "self_arranged_mw"
    ):
        position = found[qse, hour, service]
        position.added_obligation_mw = round(position.added_obligation_mw + mw, 3)
        position.sasm_self_arranged_mw = round(position.sasm_self_arranged_mw + arranged, 3)


def required(period: Period) -> dict[tuple[datetime, str], float]:
    """The plan, with the increases that SASMs were opened for."""
    plan = planned(period)
    for hour, service, mw in _needs(period).values_list("interval_start", "service", "mw"):
        if (hour, service) in plan:
            plan[hour, service] = round(plan[hour, service] + mw, 3)
    return plan


@dataclass(frozen=True)
class MatchedTrade:
    interval_start: datetime
    buyer: str
    seller: str
    service: str
    reported_mw: dict[str, float]  # by the party that reported it

    @property
    def is_confirmed(self) -> bool:
        return self.reported_mw.get(self.buyer, 0) == self.reported_mw.get(self.seller, 0) > 0

    @property
    def is_disputed(self) -> bool:
        return self.reported_mw.get(self.buyer, 0) != self.reported_mw.get(self.seller, 0)


def trades(period: Period, qses: Collection[str] | None) -> list[MatchedTrade]:
    rows = current(datasets.TRADES, period)
    rows = rows if qses is None else rows.filter(Q(buyer__in=qses) | Q(seller__in=qses))
    reports: defaultdict[tuple[datetime, str, str, str], dict[str, float]] = defaultdict(dict)
    for hour, buyer, seller, service, qse, mw in rows.values_list(
        "interval_start", "buyer", "seller", "service", "qse", "mw"
    ):
        reports[hour, buyer, seller, service][qse] = mw
    return [MatchedTrade(*trade, reported) for trade, reported in reports.items()]


def sufficiency(period: Period) -> Iterator[Row]:
    """The whole grid, for each hour and service that has a plan or a position. Protocols 6.4.8.1(1)."""
    found, plan, held = positions(period), required(period), defaultdict(list)
    for position in found.values():
        held[position.interval_start, position.service.value].append(position)
    for hour in sorted({hour for hour, _ in [*plan, *held]}):
        for service in Service:
            of_qses, plan_mw = held[hour, service], plan.get((hour, service))
            if of_qses or plan_mw is not None:
                short = [position for position in of_qses if position.coverage == "short"]
                procured = round(sum(position.responsibility_mw for position in of_qses), 3)
                is_due = plan_mw is not None and hour in found.cleared_hours and found.binds(hour)
                yield {
                    "interval_start": hour,
                    "service": service,
                    "plan_mw": plan_mw,
                    "awarded_mw": round(sum(position.dam_mw + position.sasm_mw for position in of_qses), 3),
                    "responsibility_mw": procured,
                    "cop_mw": round(sum(position.cop_mw for position in of_qses), 3),
                    "unprocured_mw": max(round((plan_mw or 0) - procured, 3), 0) if is_due else None,
                    "unreplaced_mw": max(
                        round(sum(p.failed_mw + p.undeliverable_mw - p.sasm_mw for p in of_qses), 3), 0
                    ),
                    # Summed by QSE, because one QSE's surplus does not cover another's responsibility.
                    "cop_shortfall_mw": round(-sum(position.gap_mw for position in short), 3) + 0.0,
                    "short_qses": sorted(position.qse for position in short),
                }
