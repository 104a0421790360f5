"""The elements that each item may hold, in either era's schema, and what it means to find another."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

from ercot_ops.core.tables.layout import Problem, fold
from ercot_ops.market.ews import names
from ercot_ops.market.ews.documents import Element
from ercot_ops.market.ews.timing import BadItem

MOST_UNREAD = 2000  # elements, in one item

_NUMBER = re.compile(r"[-+]?[\d.,]+(?:e[-+]?\d+)?\s*(?:mwh?)?", re.IGNORECASE)
# In ERCOT's schemas, and with numbers that we have no place for.
_NOT_KEPT = {"value2", "value3", "selfSchedMW"}


@dataclass(frozen=True)
class Shape:
    words: tuple[str, ...] = ()  # children that hold one value, other than the amounts
    amounts: tuple[str, ...] = ()  # while one is absent, any unknown number may be meant for it
    lookalikes: tuple[str, ...] = ()  # seldom given, so only a similar name is taken to be meant for one
    parts: Mapping[str, "Shape"] = field(default_factory=dict)
    unused: tuple[str, ...] = ()  # known, and not looked into

    @cached_property
    def values(self) -> frozenset[str]:
        return frozenset((*self.words, *self.amounts))


def unread_elements(item: Element) -> list[Problem]:
    """One for each kind of element that is not read. Raises BadItem where a value would be lost with it."""
    found: dict[str | None, Problem] = {}
    for count, problem in enumerate(_unread(item, SHAPES[str(item.tag)]), start=1):
        if count > MOST_UNREAD:
            raise BadItem(item, f"has more than the limit of {MOST_UNREAD:,} unknown elements")
        found.setdefault(problem.column, problem)
    return list(found.values())


def _unread(element: Element, shape: Shape) -> Iterator[Problem]:
    given: dict[str, str] = {}
    strangers = []
    for child in element.iterchildren("*"):
        tag = str(child.tag)
        if tag in shape.parts:
            yield from _unread(child, shape.parts[tag])
        elif tag in shape.values:
            value = (child.text or "").strip()
            if len(child):
                raise BadItem(child, f"holds the element {str(child[0].tag)[:80]}, and must hold only its value")
            if given.setdefault(tag, value) != value:
                raise BadItem(child, f"appears twice in this {element.tag!s}, with other values")
        elif tag not in shape.unused:
            strangers.append(child)
    for child in strangers:
        tag = str(child.tag)[:80]
        if tag in _NOT_KEPT:
            yield Problem(child.sourceline, tag, f"{tag} is not kept")
            continue
        unknown = f"{tag} is not an element of {element.tag!s}"
        if _would_lose_a_value(child, shape, given):
            expected = ", ".join(dict.fromkeys([*shape.amounts, *shape.parts]))
            raise BadItem(child, f"{unknown}, so what it holds would be lost; the known ones include {expected}")
        yield Problem(child.sourceline, tag, f"{unknown}, and was not read")


def _would_lose_a_value(stranger: Element, shape: Shape, given: Mapping[str, str]) -> bool:
    inside = list(islice(stranger.iter("*"), 1000))
    if any(each.tag in _AMOUNTS for each in inside) or stranger.find(".//startTime") is not None:
        return True  # ERCOT's own elements, in the wrong place or under a wrong name
    values = [(each.text or "").strip() for each in inside]
    absent = [name for name in shape.amounts if not given.get(name) and name not in shape.lookalikes]
    if absent and any(_NUMBER.fullmatch(value) for value in values):
        return True
    spelling = fold(str(stranger.tag))
    meant = [*absent, *(name for name in shape.lookalikes if not given.get(name))]
    return any(values) and any(fold(name)[:4] in spelling for name in meant)


_SPAN = ("startTime", "endTime")
_CURVE_DATA = Shape(amounts=("xvalue", "y1value"))
_PRICE_CURVE = Shape(
    (*_SPAN, "curveStyle", "incExcFlag", "reason", "reasonText", "multiHourBlock"), parts={"CurveData": _CURVE_DATA}
)
_POINT = Shape(("time", "ending", "netTrade", "multiHourBlock", "tradeConfirmedFlag"), ("value1",))
_SERVICE_POINT = replace(_POINT, amounts=("value1", *names.MANUAL_VALUES), lookalikes=tuple(names.MANUAL_VALUES))
_RRS_VALUES = Shape(amounts=(*names.RRS_VALUES, *names.OLDER_RRS_VALUES), lookalikes=names.OLDER_RRS_VALUES)
_SERVICE_SCHEDULE = Shape(_SPAN, parts={"TmPoint": _SERVICE_POINT, "rrs_values": _RRS_VALUES})
_CURVE_WORDS = (*_SPAN, "multiHourBlock", "nonControllableLoadFlag")
_OFFER_BLOCKS = {tag: Shape(("block",), ("xvalue", *prices)) for _, tag, prices in names.OFFER_TYPES.values()}
_PRICES = tuple(price for _, _, prices in names.OFFER_TYPES.values() for price in prices)
_AWARD_BLOCKS = dict.fromkeys(_OFFER_BLOCKS, Shape(("block",), ("xvalue",), unused=_PRICES))
_AWARD_WORDS = ("qse", *_SPAN, "tradingDate", "marketType", "asType", "status")


def _submitted(*words: str, unused: tuple[str, ...] = (), **parts: Shape) -> Shape:
    common = (*_SPAN, "mRID", "externalId", "marketType", "status", "expirationTime")
    return Shape((*common, *words), parts=parts, unused=("error", "combinedCycle", *unused))


_COP = _submitted(
    "resource",
    ResourceStatus=Shape((*_SPAN, "operatingMode")),
    Limits=Shape(_SPAN, tuple(names.COP_LIMITS), lookalikes=("maxSOC", "minSOC", "targetBeginSOC")),
    ASCapacity=Shape(_SPAN, (*names.COP_CAPACITY, "rrs"), lookalikes=("rrs",)),
)
_ENERGY_BID = _submitted("resource", PriceCurve=_PRICE_CURVE)
SHAPES = {
    "COP": replace(_COP, lookalikes=tuple(names.COP_CAPACITY)),
    "ASOffer": _submitted("resource", "asType", ASPriceCurve=Shape(_CURVE_WORDS, parts=_OFFER_BLOCKS)),
    "SelfArrangedAS": _submitted("qse", "asType", CapacitySchedule=_SERVICE_SCHEDULE),
    "ASTrade": _submitted(
        "qse", "buyer", "seller", "asType", "otherPartySubmitted", "tradeID", ASSchedule=_SERVICE_SCHEDULE
    ),
    "ThreePartOffer": _submitted(
        "resource", unused=("EocFipFop", "SuMeFipFop", "StartupCost", "MinimumEnergy"), EnergyOfferCurve=_PRICE_CURVE
    ),
    "OutputSchedule": _submitted("resource", "deleteTPOs", EnergySchedule=Shape(_SPAN, parts={"TmPoint": _POINT})),
    "RTMEnergyBid": _ENERGY_BID,
    "EnergyBidCurve": _ENERGY_BID,
    "AwardedAS": Shape(
        (*_AWARD_WORDS, "resource", "SASMid"), parts={"awardedMW": Shape(_CURVE_WORDS, parts=_AWARD_BLOCKS)}
    ),
    "AwardedASOnlyOffer": Shape(
        (*_AWARD_WORDS, "bidID", "bidId"), parts={"awardedMWh": Shape(_SPAN, parts={"CurveData": _CURVE_DATA})}
    ),
    "ASObligation": Shape((*_SPAN, "asType", "qse", "marketType", "SASMid"), parts=_SERVICE_SCHEDULE.parts),
    "LoadRatioShare": Shape((*_SPAN, "qse"), parts={"TmPoint": _POINT}),
}
_AMOUNTS = {"xvalue", "y1value", *_SERVICE_POINT.amounts, *_RRS_VALUES.amounts, *names.COP_LIMITS, *names.COP_CAPACITY}
