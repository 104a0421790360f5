from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from ercot_ops.market import datasets
from ercot_ops.market.layouts.reports import RESOURCE_AWARDS
from ercot_ops.market.models import Claim
from ercot_ops.market.queries import positions
from ercot_ops.market.queries.hourly import Period, current
from ercot_ops.market.rules.facts import DAM
from settlements.queries.fleet_day.by_hour import by_hour
from settlements.queries.inputs import as_only_awards, exact
from settlements.rules.shadow.inputs import ByStart, Position


@dataclass
class Awards:
    """One Resource's day in the DAM."""

    qse: str = ""
    settlement_point: str = ""
    energy_mw: ByStart = field(default_factory=dict)
    services_mw: dict[str, ByStart] = field(default_factory=dict)
    hours: set[datetime] = field(default_factory=set)  # those with a row, if only of 0 MW
    is_disclosed: bool = False  # ERCOT's file has a row for every hour, so a missing hour is unknown and not 0 MW


def awards_by_resource(period: Period) -> dict[str, Awards]:
    found: defaultdict[str, Awards] = defaultdict(Awards)
    of_services = current(datasets.AWARDS, period).filter(market=DAM)
    for hour, rows in by_hour(of_services, "resource", "qse", "service", "mw"):
        for name, qse, service, mw in rows:
            awards = found[name]
            awards.qse = qse
            awards.hours.add(hour)
            if mw:
                awards.services_mw.setdefault(service, {})[hour] = exact(mw)

    of_energy, disclosures = current(datasets.ENERGY_AWARDS, period), _disclosures(period)
    for hour, rows in by_hour(of_energy, "resource", "qse", "settlement_point", "mw", "submission"):
        for name, qse, point, mw, submission in rows:
            awards = found[name]
            awards.qse, awards.settlement_point = qse, point or awards.settlement_point
            awards.hours.add(hour)
            awards.is_disclosed |= submission in disclosures
            if mw:
                awards.energy_mw[hour] = exact(mw)
    return dict(found)


def _disclosures(period: Period) -> set[int | None]:
    """The submissions of energy awards that ERCOT's Resource data made."""
    claims = Claim.objects.filter(kind=datasets.ENERGY_AWARDS.layout.kind, of_import__kind=RESOURCE_AWARDS.kind)
    return set(claims.filter(last_hour__gte=period[0], first_hour__lt=period[1]).values_list("submission", flat=True))


def positions_of_qses(period: Period) -> list[Position]:
    found: dict[tuple[str, datetime, str], Position] = {}
    has_any = current(datasets.SELF_ARRANGED, period).exists() or current(datasets.TRADES, period).exists()
    for held in positions.positions(period).values() if has_any else ():  # working them out reads every award
        if held.self_arranged_mw or held.sold_mw or held.bought_mw:
            key = held.qse, held.interval_start, held.service.value
            found[key] = Position(
                *key,
                self_arranged_mw=exact(held.self_arranged_mw),
                sold_mw=exact(held.sold_mw),
                bought_mw=exact(held.bought_mw),
            )
    for (hour, service), by_qse in as_only_awards(period).items():
        for qse, mw in by_qse.items():
            found.setdefault((qse, hour, service), Position(qse, hour, service)).as_only_mw = mw
    return [found[key] for key in sorted(found)]
