"""The tables that the market operator posts, one row for each hour and service."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ercot_ops.core.tables.layout import Column, Head, Layout, fold, spelled
from ercot_ops.market.layouts.columns import (
    INTERVAL,
    MARKET,
    QSE,
    RESOURCE,
    SASM_ID,
    SERVICE,
    SETTLEMENT_POINT,
    amount,
    price,
    with_market,
)

if TYPE_CHECKING:
    from polars import DataFrame

PLAN = Layout(
    "as_plan",
    "Ancillary Service Plan",
    (SERVICE, amount("mw", "Quantity", required=True)),
    ("service",),
    is_hourly=True,
    is_certain=lambda head: "astype" not in head.names,  # with that spelling it is what the DAM sold
)
SHARES = Layout(
    "load_ratio_shares",
    "Load ratio shares",
    (QSE, amount("share", "Load Ratio Share", "LRS", required=True)),
    ("qse",),
    is_hourly=True,
)
OBLIGATIONS = Layout(
    "as_obligations",
    "Obligations",
    (QSE, SERVICE, amount("mw", "Obligation MW", "Obligation", required=True)),
    ("qse", "service"),
    is_hourly=True,
)
AWARDS = Layout(
    "as_awards",
    "Awards",
    (QSE, RESOURCE, SERVICE, MARKET, SASM_ID, amount("mw", "Awarded MW", required=True)),
    ("resource", "service", "market"),
    is_hourly=True,
    derive=with_market,
)


def _names_no_real_time_market(head: Head) -> bool:
    return not any(fold(market).startswith(("rt", "realtime", "sced")) for market in head.below("market"))


MCPC = price("mcpc", "MCPC")
PRICES = Layout(
    "as_prices",
    "MCPCs",
    (SERVICE, MARKET, SASM_ID, MCPC),
    ("service", "market"),
    is_hourly=True,
    marks=((MCPC,),),
    derive=lambda rows: with_market(rows).drop_nulls("mcpc"),
    excludes=frozenset(map(fold, INTERVAL.headers)),  # real-time prices must never pass for the day-ahead market's
    is_certain=_names_no_real_time_market,
)
TOTALS = Layout(
    "as_totals",
    "Market totals",
    (
        SERVICE,
        Column("product", ("Product",), "identifier", required=True),
        Column("measure", ("Measure",), "text", required=True, choices=spelled("cleared", "self_arranged")),
        Column("mw", ("Total MW",), required=True),
    ),
    ("service", "product", "measure"),
    is_hourly=True,
)
REDUCTIONS = Layout(
    "as_reductions",
    "Failed and undeliverable MW",
    (
        QSE,
        SERVICE,
        Column("cause", ("Cause",), "text", required=True, choices=spelled("failed", "undeliverable")),
        amount("mw", "Reduction MW", required=True),
    ),
    ("qse", "service", "cause"),
    is_hourly=True,
)


def _without_weighted_zones(rows: "DataFrame") -> "DataFrame":
    """ERCOT lists each load zone twice, once weighted by energy."""
    is_weighted = rows["point_type"].fill_null("").str.contains("(?i)(EW|Energy Weighted)$")
    return rows.filter(~is_weighted).drop("point_type")


POINT_PRICES = Layout(
    "settlement_point_prices",
    "Settlement Point Prices",
    (
        SETTLEMENT_POINT,
        INTERVAL,
        Column("point_type", ("Settlement Point Type", "Location Type"), "text"),
        price("price", "Settlement Point Price", "SPP", required=True, passed_over=""),
    ),
    ("settlement_point", "interval"),
    is_hourly=True,
    unused="market",  # gridstatus names it, but the rows' length has already told which it is
    derive=_without_weighted_zones,
)
DAM_POINT_PRICES = Layout(
    "dam_settlement_point_prices",
    "Day-ahead Settlement Point Prices",
    (SETTLEMENT_POINT, price("price", "Settlement Point Price", "SPP", required=True, passed_over="")),
    ("settlement_point",),
    is_hourly=True,
    # Only the real-time report gives a point's type, so one that has lost its intervals cannot pass for this.
    excludes=frozenset(map(fold, (*INTERVAL.headers, "Settlement Point Type"))),
    unused="market|locationtype",
    is_certain=_names_no_real_time_market,
)
ENERGY_AWARDS = Layout(
    "energy_awards",
    "Day-ahead energy awards",
    (
        QSE,
        RESOURCE,
        replace(SETTLEMENT_POINT, required=False),
        Column("mw", ("Energy Award MW",), required=True),
    ),
    ("resource",),
    is_hourly=True,
    derive=lambda rows: rows.with_columns(rows["settlement_point"].fill_null("")),
)
BILLED = Layout(
    "billed_amounts",
    "Billed amounts",
    (
        QSE,
        Column("determinant", ("Bill Determinant", "Determinant", "Charge Type"), "identifier", required=True),
        Column(
            "amount", ("Amount", "Billed Amount"), "money", required=True, minimum=-999_999_999, maximum=999_999_999
        ),
    ),
    ("qse", "determinant"),
    is_hourly=True,
    derive=lambda rows: rows.with_columns(rows["determinant"].str.to_uppercase()),
)
REAL_TIME_PRICES = Layout(
    "real_time_as_prices",
    "Real-time MCPCs",
    (SERVICE, INTERVAL, price("mcpc", "MCPC", required=True, passed_over="")),
    ("service", "interval"),
    is_hourly=True,
)
