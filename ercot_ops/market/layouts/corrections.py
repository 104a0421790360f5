"""ERCOT's price corrections, NP4-196-M and NP4-197-M. Each gives the rows of the prices that it corrects."""

from dataclasses import replace

from ercot_ops.core.tables.layout import Column, Layout
from ercot_ops.market.layouts import by_run, posted
from ercot_ops.market.layouts.columns import price

CORRECTED_AT = Column("corrected_at", ("Price Correction Time",), "instant")


def _correction_of(prices: Layout, name: str, word: str) -> Layout:
    corrected = price(name, f"{word} Corrected", f"Capped {word} Corrected", required=True, passed_over="")
    columns = [corrected if column.name == name else column for column in prices.columns]
    return replace(
        prices,
        columns=(*columns, CORRECTED_AT),
        marks=(),
        unused=f"{prices.unused}|((un)?capped)?{word.lower()}original|uncapped{word.lower()}corrected",
        latest_by=CORRECTED_AT.name,
    )


PRICES = _correction_of(posted.PRICES, "mcpc", "MCPC")
REAL_TIME_PRICES = _correction_of(posted.REAL_TIME_PRICES, "mcpc", "MCPC")
POINT_PRICES = _correction_of(posted.POINT_PRICES, "price", "SPP")
DAM_POINT_PRICES = _correction_of(posted.DAM_POINT_PRICES, "price", "SPP")
RUN_MCPCS = _correction_of(by_run.POSTED_MCPCS, "mcpc", "MCPC")
RUN_LMPS = _correction_of(by_run.POSTED_LMPS, "price", "LMP")
ALL = (PRICES, REAL_TIME_PRICES, POINT_PRICES, DAM_POINT_PRICES, RUN_MCPCS, RUN_LMPS)
