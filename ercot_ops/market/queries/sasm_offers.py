"""Turns the stored offers and COPs into the blocks and limits that a SASM clears."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import F

from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market import datasets
from ercot_ops.market.models import Sasm
from ercot_ops.market.queries import hourly, positions
from ercot_ops.market.queries.holdings import Awarded, Holdings
from ercot_ops.market.queries.qualifications import Qualifications
from ercot_ops.market.rules import sasm as rules
from ercot_ops.market.rules.clearing import Block, Limits, Slot
from ercot_ops.market.rules.cop import SERVICE_FIELDS
from ercot_ops.market.rules.facts import DAM, Row
from ercot_ops.market.rules.offers import PRICED_SERVICES, PRICES_BY_TYPE, offered_mw

OfferKey = tuple[datetime, str, str]  # hour, Resource, type

# What a former QSE submitted for a Resource does not bind the present one, which must not see it either.
_OF_PRESENT_QSE = {"qse": F("resource__qse__code")}


@dataclass(slots=True)
class Entrant:
    """One block of an offer, in one hour. It has a `block` if it takes part, and otherwise an `objection`."""

    qse: str
    resource: str
    hour: datetime
    offered: Row
    block: Block | None = None
    objection: str = ""


@dataclass
class Book:
    limits: Limits
    entrants: list[Entrant] = field(default_factory=list)

    @property
    def blocks(self) -> list[Block]:
        return list(dict.fromkeys(entrant.block for entrant in self.entrants if entrant.block))


def book_of(sasm: Sasm, needs: dict[Slot, int]) -> Book:
    hours = {need.interval_start for need in sasm.needs.all()}
    period = min(hours), max(hours) + HOUR
    offers, cops = _offers(sasm, period), _cops(period)
    facts, parameters = hourly.resource_facts(), parameters_at(sasm.opened_at)
    holdings, qualifications = Holdings(period, facts), Qualifications(parameters)
    undeliverable = holdings.undeliverable()
    book = Book(Limits(needs, load_rrs_room=_load_rrs_room(sasm, period, holdings)))
    for key, cop in cops.items():
        book.limits.room[key] = rules.tenths(rules.room_mw(cop, holdings.committed_mw(*key)))

    for (hour, name, offer_type), offer in sorted(offers.items()):
        run, resource = _run(offers, (hour, name, offer_type)), facts[name]
        if resource.is_retired or hours.isdisjoint(run):
            continue
        objection, usable = _usable(run, name, offer_type, cops, hours)
        usable &= rules.services_open_to_resource(resource, offer_type)
        if qualifications.binds(resource.qse):
            offered = offered_mw(offer["blocks"])
            usable = frozenset(s for s in usable if not qualifications.objection(resource, s, hour, offered[s]))
        blocked = {service for each in run for service in undeliverable.get((each, name), ())}
        sold = max(_sold(offer, offer_type, holdings.awards(each, name)) for each in run)
        priced = [(given, rules.block_prices(given)) for given in offer["blocks"]]
        for given, asked in sorted(priced, key=lambda pair: min(pair[1].values(), default=0)):
            whole, is_fixed = rules.tenths(given["mw"]), given["block"] == "fixed"
            size, sold = max(whole - sold, 0), max(sold - whole, 0)
            wanted = {
                service: price
                for service, price in asked.items()
                if service in usable and all(needs.get((each, service)) for each in run)
            }
            prices = {service: price for service, price in wanted.items() if service not in blocked}
            why_not = objection or rules.block_objection(given, prices, resource, parameters)
            if not why_not:
                if wanted and not prices:
                    why_not = "Capacity that this Resource carried in the hour was found undeliverable."
                elif not size or (is_fixed and size < whole):
                    why_not = "An earlier market has awarded it."
                elif not prices:
                    why_not = "It prices no service that this SASM buys and the Resource can carry."
            block = None if why_not else Block(name, run, size, prices, is_fixed, resource.kind == Kind.LOAD)
            book.entrants += [Entrant(resource.qse, name, each, given, block, why_not) for each in run if each in hours]
    return book


def _cops(period: hourly.Period) -> dict[tuple[datetime, str], Row]:
    fields = ("status", "hsl_mw", "lsl_mw", *SERVICE_FIELDS.values())
    rows = hourly.current(datasets.COPS, period).filter(**_OF_PRESENT_QSE)
    return {
        (hour, name): dict(zip(fields, values, strict=True))
        for hour, name, *values in rows.values_list("interval_start", "resource", *fields)
    }


def _offers(sasm: Sasm, period: hourly.Period) -> dict[OfferKey, Row]:
    """As they stood at the clearing time, however late the worker is. The most particular market wins."""
    markets = [DAM, rules.STANDING, sasm.market]
    wider = period[0] - HOUR, period[1] + HOUR  # to see whether a multi-hour block runs past the ends
    rows = hourly.as_of(datasets.OFFERS, wider, sasm.clears_at).filter(market__in=markets, **_OF_PRESENT_QSE)
    found = rows.values("interval_start", "resource", "offer_type", "market", "is_multi_hour", "blocks")
    in_order = sorted(found, key=lambda offer: markets.index(offer["market"]))
    return {(offer.pop("interval_start"), offer.pop("resource"), offer.pop("offer_type")): offer for offer in in_order}


def _run(offers: dict[OfferKey, Row], key: OfferKey) -> tuple[datetime, ...]:
    """The hours that an offer binds together, or none if it continues an earlier hour's."""
    offer = offers[key]
    if not offer["is_multi_hour"]:
        return (key[0],)
    run = [key[0]]
    while offers.get((run[-1] + HOUR, key[1], key[2])) == offer:
        run.append(run[-1] + HOUR)
    return () if offers.get((key[0] - HOUR, key[1], key[2])) == offer else tuple(run)


def _usable(
    run: tuple[datetime, ...], name: str, offer_type: str, cops: dict[Any, Row], hours: set[datetime]
) -> tuple[str, frozenset[str]]:
    if not hours.issuperset(run):
        return "This multi-hour block has hours that the SASM does not buy.", frozenset()
    usable = frozenset[str](Service)
    for hour in run:
        if (hour, name) not in cops:
            return "The Resource has no COP for the hour.", frozenset()
        usable &= rules.services_open_to(status := cops[hour, name]["status"], offer_type)
        if not usable:
            return f"Its COP status of {status} cannot carry this offer.", usable
    return "", usable


def _sold(offer: Row, offer_type: str, awards: list[Awarded]) -> int:
    """What the markets in which this offer already stood have taken from it."""
    if not awards or offer["market"] not in (DAM, rules.STANDING):
        return 0
    services = {PRICED_SERVICES[price] for price in PRICES_BY_TYPE[offer_type]}
    return rules.tenths(
        sum(mw for market, service, mw in awards if service in services and (market != DAM or offer["market"] == DAM))
    )


def _load_rrs_room(sasm: Sasm, period: hourly.Period, holdings: Holdings) -> dict[Any, int]:
    """With no plan, the requirement is what the Resources hold and this SASM needs."""
    required, share = positions.required(period), parameters_at(sasm.opened_at)["load_rrs_percent"] / 100
    on_relays, elsewhere = holdings.rrs_mw(on_relays=True), holdings.rrs_mw(on_relays=False)
    room = {}
    for hour, need_mw in sasm.needs.filter(service=Service.RRS).values_list("interval_start", "mw"):
        relay_mw = on_relays.get(hour, 0)
        requirement_mw = required.get((hour, Service.RRS), relay_mw + elsewhere.get(hour, 0) + need_mw)
        room[hour] = max(rules.tenths(share * requirement_mw - relay_mw), 0)
    return room
