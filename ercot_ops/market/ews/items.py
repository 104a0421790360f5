"""Turns each kind of item into cells of text for each of its hours, for the table reader to type."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal, InvalidOperation
from itertools import zip_longest

from ercot_ops.core.rules.names import Service
from ercot_ops.core.tables.layout import fold
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.ews import names
from ercot_ops.market.ews.documents import Element, text
from ercot_ops.market.ews.products import PART, Cells
from ercot_ops.market.ews.timing import BadItem, Timing
from ercot_ops.market.layouts.columns import SERVICES

Hours = Iterator[tuple[datetime, Cells]]
Reader = Callable[[Element, Timing], Hours]

_SERVICES = SERVICES | {fold(as_type): service.value for as_type, service in names.PRODUCT_SERVICES.items()}
_MOST_MW = 1_000_000
_BLOCK_NUMBERS = ("1", "2", "3", "4", "5")


def _amounts(element: Element, *tags: str, may_be_negative: bool = False) -> list[Decimal]:
    """Those that are given. Each is checked here, because in a sum a wrong one could hide."""
    amounts, least = [], -_MOST_MW if may_be_negative else 0
    for tag in tags:
        if not (given := text(element, tag)):
            continue
        try:
            amount = Decimal(given)
            is_in_range = least <= amount <= _MOST_MW
        except InvalidOperation as error:
            raise BadItem(element, f"{tag} {given[:40]!r} is not a number") from error
        if not is_in_range:
            raise BadItem(element, f"{tag} {given[:40]!r} is outside {least:,} to {_MOST_MW:,}")
        amounts.append(amount)
    return amounts


def _service(item: Element) -> Cells:
    as_type = text(item, "asType") or ""
    if fold(as_type) not in _SERVICES:
        raise BadItem(item, f"asType {as_type[:40]!r} is not a known service" if as_type else "has no asType")
    return {"service": _SERVICES[fold(as_type)], PART: fold(as_type)}


def _given(element: Element, columns: dict[str, str]) -> Cells:
    return {column: value for tag, column in columns.items() if (value := text(element, tag))}


def _numbered(item: Element, dataset: Dataset, parts: list[Cells]) -> Cells:
    assert dataset.repeated
    if len(parts) > dataset.repeated.most:
        raise BadItem(item, f"has more than {dataset.repeated.most} {dataset.repeated.name} in an hour")
    return dataset.repeated.spread(parts)


def _cop(item: Element, timing: Timing) -> Hours:
    parts = {"ResourceStatus": {"operatingMode": "status"}, "Limits": names.COP_LIMITS}
    parts["ASCapacity"] = {**names.COP_CAPACITY, "rrs": "rrs_mw"}
    # The most numerous first, so that a file that is over a limit is told so, whatever else is wrong with it.
    blocks = {tag: timing.blocks(item, tag) for tag in sorted(parts, key=lambda tag: -len(item.findall(tag)))}
    resource = text(item, "resource")
    hours: defaultdict[datetime, Cells] = defaultdict(lambda: {"resource": resource})
    for tag, columns in parts.items():
        seen: dict[datetime, Cells] = {}
        for block in blocks[tag]:
            cells = _given(block.element, columns)
            if "rrs_mw" in cells:
                _require_one_rrs(block.element)
            for hour in block.hours:
                if seen.setdefault(hour, cells) != cells:
                    raise BadItem(block.element, "overlaps another, with other values")
        for hour, cells in seen.items():
            hours[hour].update(cells)
    return iter(hours.items())


def _require_one_rrs(capacity: Element) -> None:
    products = sum(_amounts(capacity, "rrsPF", "rrsFF", "rrsUF"))
    if products and [products] != _amounts(capacity, "rrs"):
        raise BadItem(capacity, "its rrs is not the sum of its rrsPF, rrsFF and rrsUF")


def _offer(item: Element, timing: Timing) -> Hours:
    for curve in timing.blocks(item, "ASPriceCurve"):
        blocks: list[Cells] = [
            {"mw": text(block, "xvalue"), "block": text(block, "block"), **_given(block, prices)}
            for _, tag, prices in names.OFFER_TYPES.values()
            for block in curve.element.iterfind(tag)
        ]
        cells = {
            "resource": text(item, "resource"),
            "market": text(item, "marketType"),
            "is_multi_hour": text(curve.element, "multiHourBlock"),
            **_numbered(curve.element, datasets.OFFERS, blocks),
        }
        yield from ((hour, cells) for hour in curve.hours)


def _curve(tag: str) -> Reader:
    def read(item: Element, timing: Timing) -> Hours:
        for curve in timing.blocks(item, tag):
            points: list[Cells] = [
                {"mw": text(point, "xvalue"), "price": text(point, "y1value")}
                for point in curve.element.iterfind("CurveData")
            ]
            cells = {"resource": text(item, "resource"), **_numbered(curve.element, datasets.OFFER_CURVES, points)}
            yield from ((hour, cells) for hour in curve.hours)

    return read


def _output_schedule(item: Element, timing: Timing) -> Hours:
    points = [point for schedule in item.iterfind("EnergySchedule") for point in timing.points(item, schedule)]
    by_hour: defaultdict[datetime, list[Cells]] = defaultdict(list)
    for point in sorted(points, key=lambda point: point.start):
        mw = text(point.element, "value1")
        for hour in point.hours:
            by_hour[hour].append({"minute": str(max(hour, point.start).minute), "mw": mw})
    resource = text(item, "resource")
    for hour, levels in by_hour.items():
        yield hour, {"resource": resource, **_numbered(item, datasets.OUTPUT_SCHEDULES, levels)}


def _scheduled(path: str, *, may_be_negative: bool = False) -> Reader:
    def read(item: Element, timing: Timing) -> Hours:
        whose = {**_given(item, {"qse": "qse", "buyer": "buyer", "seller": "seller"}), **_service(item)}
        for schedule in item.iterfind(path):
            points, rrs_values = timing.points(item, schedule), schedule.findall("rrs_values")
            if len(rrs_values) > len(points):
                raise BadItem(schedule, f"has {len(rrs_values)} of rrs_values, for {len(points)} of TmPoint")
            for point, rrs in zip_longest(points, rrs_values):
                point.require_whole_hours()
                cells = {**whose, "mw": _point_mw(point.element, rrs, whose["service"], may_be_negative)}
                yield from ((hour, cells) for hour in point.hours)

    return read


def _point_mw(point: Element, rrs: Element | None, service: str | None, may_be_negative: bool) -> str:
    amounts = _amounts(point, "value1", may_be_negative=may_be_negative)
    if rrs is not None:
        products = _amounts(rrs, *names.RRS_VALUES, *names.OLDER_RRS_VALUES, may_be_negative=may_be_negative)
        if service == Service.RRS:
            amounts = products or amounts  # ERCOT ignores value1 beside these
        elif any(products):
            raise BadItem(rrs, "gives MW of RRS, but the asType is of another service")
    for tag, its_service in names.MANUAL_VALUES.items():
        manual = _amounts(point, tag, may_be_negative=may_be_negative)
        if service == its_service:
            amounts += manual
        elif any(manual):
            raise BadItem(point, f"its {tag} is {its_service.label}, but the asType is of another service")
    if not amounts:
        raise BadItem(
            point, "has no value1, and no rrs_values of its own" if service == Service.RRS else "has no value1"
        )
    return str(sum(amounts))


def _shares(item: Element, timing: Timing) -> Hours:
    for point in timing.points(item, item):
        point.require_whole_hours()
        cells = {"qse": text(item, "qse"), "share": text(point.element, "value1")}
        yield from ((hour, cells) for hour in point.hours)


def _awarded_mw(curve: Element, blocks: list[Element]) -> str:
    amounts = [amount for block in blocks for amount in _amounts(block, "xvalue")]
    if not blocks or len(amounts) < len(blocks):
        raise BadItem(curve, "lacks an xvalue")
    return str(sum(amounts))


def _award(item: Element, timing: Timing) -> Hours:
    sasm = text(item, "SASMid")
    whose = {"qse": text(item, "qse"), "resource": text(item, "resource"), "market": sasm and f"sasm-{sasm}"}
    service, tags = _service(item), [tag for _, tag, _ in names.OFFER_TYPES.values()]
    for curve in timing.blocks(item, "awardedMW"):
        # The numbered blocks of one offer add, whether they come in one curve or in several.
        by_number: dict[str | None, list[Element]] = {}
        for block in curve.element.iterchildren(*tags):
            number = text(block, "block")
            by_number.setdefault(number if number in _BLOCK_NUMBERS else "1", []).append(block)
        if not by_number:
            raise BadItem(curve.element, f"holds none of {', '.join(tags)}")
        for number, blocks in by_number.items():
            cells = {**whose, **service, PART: f"{service[PART]} {number}", "mw": _awarded_mw(curve.element, blocks)}
            yield from ((hour, cells) for hour in curve.hours)


def _as_only_award(item: Element, timing: Timing) -> Hours:
    whose = {"qse": text(item, "qse"), "offer_id": text(item, "bidID") or text(item, "bidId"), **_service(item)}
    for curve in timing.blocks(item, "awardedMWh"):
        cells = {**whose, "mw": _awarded_mw(curve.element, curve.element.findall("CurveData"))}
        yield from ((hour, cells) for hour in curve.hours)


_BY_PRODUCT: dict[Dataset, Reader] = {
    datasets.COPS: _cop,
    datasets.OFFERS: _offer,
    datasets.SELF_ARRANGED: _scheduled("CapacitySchedule", may_be_negative=True),
    datasets.TRADES: _scheduled("ASSchedule"),
    datasets.OFFER_CURVES: _curve("EnergyOfferCurve"),
    datasets.OUTPUT_SCHEDULES: _output_schedule,
    datasets.ENERGY_BIDS: _curve("PriceCurve"),
}
READERS: dict[str, tuple[Dataset, Reader]] = {
    **{tag: (dataset, _BY_PRODUCT[dataset]) for tag, (dataset, _) in names.PRODUCTS.items()},
    "AwardedAS": (datasets.AWARDS, _award),
    "AwardedASOnlyOffer": (datasets.AS_ONLY_AWARDS, _as_only_award),
    "ASObligation": (datasets.OBLIGATIONS, _scheduled(".")),
    "LoadRatioShare": (datasets.SHARES, _shares),
}
