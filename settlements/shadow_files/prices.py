"""A day's prices from ERCOT's tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, day_bounds
from ercot_ops.core.rules.names import Service
from ercot_ops.core.tables.layout import Layout
from ercot_ops.core.tables.table import Table
from ercot_ops.market.layouts import as_only, by_run, posted, reports
from ercot_ops.market.rules.facts import DAM
from settlements.rules.shadow.inputs import ENERGY, ByStart, Prices, RunPrices
from settlements.shadow_files import precedence
from settlements.shadow_files.tables import of_kind

_HOUR = pl.col("interval_start")
_INTERVAL = _HOUR + pl.duration(minutes=(pl.col("interval") - 1) * 15, time_unit="ms")
_RUN = _HOUR + pl.duration(seconds="second", time_unit="ms")
_SERVICE, _POINT = pl.col("service"), pl.col("settlement_point")
_SCHEMA = pl.Schema({"key": pl.String(), "at": pl.Datetime("ms", "UTC"), "price": pl.String()})


class PriceBook:
    """The price reports outrank the prices that the 60-day files repeat."""

    def __init__(self, tables: Sequence[Table], points: Collection[str]) -> None:
        def prices(layout: Layout, key: pl.Expr, at: pl.Expr, price: str) -> Iterator[pl.DataFrame]:
            for table in of_kind(tables, layout.kind):
                rows = table.rows.filter(market=DAM) if "market" in table.rows else table.rows
                rows = rows.filter(_POINT.is_in(points)) if key is _POINT else rows
                rows = rows.select(key=key, at=at, price=price).cast(_SCHEMA).drop_nulls()
                if layout in (reports.RESOURCE_AWARDS, as_only.AWARDS):  # each of its rows repeats the price
                    yield precedence.from_table(table, rows.unique(["key", "at"], keep="last"), precedence.COPY)
                else:
                    yield precedence.from_table(table, rows)

        self.disagreements: list[str] = []
        self._dam_mcpc = self._standing(
            "day-ahead MCPC",
            *(rows for s in Service for rows in prices(reports.RESOURCE_AWARDS, pl.lit(s.value), _HOUR, f"{s}_mcpc")),
            *prices(as_only.AWARDS, _SERVICE, _HOUR, "mcpc"),
            *prices(posted.PRICES, _SERVICE, _HOUR, "mcpc"),
        )
        self._dam_spp = self._standing(
            "day-ahead price",
            *prices(reports.RESOURCE_AWARDS, _POINT, _HOUR, "energy_price"),
            *prices(posted.DAM_POINT_PRICES, _POINT, _HOUR, "price"),
        )
        self._real_time_mcpc = self._standing(
            "real-time MCPC", *prices(posted.REAL_TIME_PRICES, _SERVICE, _INTERVAL, "mcpc")
        )
        self._real_time_spp = self._standing(
            "real-time price", *prices(posted.POINT_PRICES, _POINT, _INTERVAL, "price")
        )
        self._sced_mcpc = self._standing("MCPC of a SCED run", *prices(by_run.MCPCS, _SERVICE, _RUN, "mcpc"))
        self._sced_lmp = self._standing("LMP", *prices(by_run.LMPS, _POINT, _RUN, "price"))
        streams = [ENERGY, *(service.value for service in Service)]
        self._sced_adders = self._standing(
            "price adder",
            *(rows for stream in streams for rows in prices(by_run.ADDERS, pl.lit(stream), _RUN, f"{stream}_adder")),
        )

    def _standing(self, what: str, *parts: pl.DataFrame) -> pl.DataFrame:
        given = pl.concat([pl.Schema({**_SCHEMA, **precedence.ORIGIN}).to_frame(), *parts])
        rows, disputed = precedence.decided(given, ["key"], [pl.col("price").cast(pl.Float64)])
        self.disagreements += precedence.in_words(disputed, what, "key")
        return rows.select(_SCHEMA.names())

    def of(self, day: date) -> Prices:
        return Prices(
            dam_mcpc=_by_start(self._dam_mcpc, day),
            dam_spp=_by_start(self._dam_spp, day),
            real_time_mcpc=_by_start(self._real_time_mcpc, day),
            real_time_spp=_by_start(self._real_time_spp, day),
            sced_mcpc=_by_run(self._sced_mcpc, day),
            sced_lmp=_by_run(self._sced_lmp, day),
            sced_adders=_by_run(self._sced_adders, day),
        )


def around(rows: pl.DataFrame, column: str, day: date) -> pl.DataFrame:
    """The day's rows, and those just before it, since a SCED run stands past midnight."""
    start, end = day_bounds(day)
    return rows.filter(pl.col(column).is_between(start - SETTLEMENT_INTERVAL, end, closed="left"))


def _by_start(rows: pl.DataFrame, day: date) -> dict[str, ByStart]:
    prices: defaultdict[str, ByStart] = defaultdict(dict)
    for key, start, price in around(rows, "at", day).iter_rows():
        prices[key][start] = Decimal(price)
    return dict(prices)


def _by_run(rows: pl.DataFrame, day: date) -> dict[str, RunPrices]:
    series = around(rows, "at", day).group_by("key").agg(pl.col("at").dt.epoch("ms"), pl.col("price").cast(pl.Float64))
    return {key: RunPrices(at_ms, prices) for key, at_ms, prices in series.iter_rows()}
