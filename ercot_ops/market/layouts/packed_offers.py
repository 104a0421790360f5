"""Ancillary Service offers as gridstatus gives them: a row for each Resource and hour, and a curve for each service."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ercot_ops.core.tables.layout import Column, Layout, Problem, Reshaping
from ercot_ops.market.layouts.columns import QSE, RESOURCE
from ercot_ops.market.layouts.submitted import BLOCKS, OFFERS
from ercot_ops.market.rules.offers import PRICES_BY_TYPE

if TYPE_CHECKING:
    from polars import DataFrame

_CURVES = {
    field.name: Column(field.name, (f"{field.headers[0].removeprefix('PRICE{} ')} Offer Curve",), "text")
    for field in BLOCKS.fields
    if field.type == "money"
}
_INDICATORS = Column("indicators", ("Block Indicators",), "text")
_MULTI_HOUR = next(column for column in OFFERS.columns if column.name == "is_multi_hour")

# A list of lists, or PostgreSQL's spelling of one. Each pair is a price and then MW.
_PAIR = re.compile(r"[\[{]([^\[\]{},]+),([^\[\]{},]+)[\]}]")


class _Misshapen(Exception):
    pass


def _unpacked(text: "DataFrame") -> tuple["DataFrame", list[Problem]]:
    import polars as pl

    shared = [name for name in text.columns if name not in (*_CURVES, _INDICATORS.name)]
    offers, problems = [], []
    for row in text.iter_rows(named=True):
        try:
            offers += [{**{name: row[name] for name in shared}, **blocks} for blocks in _offers(row)]
        except _Misshapen as fault:
            name, cause = fault.args
            problems.append(Problem(row["line"], _CURVES[name].headers[0], cause))
    schema = {**text.select(shared).schema, **{column.name: pl.String() for column in BLOCKS.columns}}
    return pl.DataFrame(offers, schema), problems


def _offers(row: dict[str, Any]) -> Iterator[dict[str, str]]:
    """The services of one type of offer share its blocks."""
    indicators = re.findall(r"\b[VF]\b", row.get(_INDICATORS.name) or "")
    for names in PRICES_BY_TYPE.values():
        cells: dict[str, str] = {}
        for name in names:
            for number, (price, mw) in enumerate(_pairs(name, row.get(name) or ""), start=1):
                if cells.setdefault(f"mw_{number}", mw) != mw:
                    raise _Misshapen(name, f"block {number} has other MW than in the curves beside it")
                cells[f"{name}_{number}"] = price
                if number <= len(indicators):
                    cells[f"block_{number}"] = indicators[number - 1]
        if cells:
            yield cells


def _pairs(name: str, curve: str) -> list[tuple[str, str]]:
    curve = "".join(curve.split())
    pairs = _PAIR.findall(curve)
    if _PAIR.sub("", curve).strip("[]{},") or len(pairs) > BLOCKS.most:
        raise _Misshapen(name, f"is not a list of up to {BLOCKS.most} pairs of price and MW")
    return pairs


PACKED_OFFERS = Layout(
    OFFERS.kind,
    OFFERS.title,
    (QSE, RESOURCE, _MULTI_HOUR, _INDICATORS, *_CURVES.values()),
    OFFERS.key,
    is_hourly=True,
    marks=(tuple(_CURVES.values()),),
    unused=OFFERS.unused,
    reshaping=Reshaping(OFFERS, _unpacked),
)
