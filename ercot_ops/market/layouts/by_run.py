"""The prices of each SCED run. ERCOT gives a run's time stamp, and we store it as an hour and a second of that hour."""

from typing import TYPE_CHECKING

from ercot_ops.core.tables.layout import REPEATED_HOUR, Column, Layout
from ercot_ops.market.layouts.columns import SERVICE, SETTLEMENT_POINT, price

if TYPE_CHECKING:
    from polars import DataFrame

_SECOND = Column("second", ("Second of Hour",), "whole", required=True, minimum=0, maximum=3599)
_STAMP = Column("measured_at", ("SCED Time Stamp",), "instant", required=True)

MCPCS = Layout(
    "sced_as_prices",
    "MCPCs by SCED run",
    (_SECOND, SERVICE, price("mcpc", "MCPC", "Capped MCPC", required=True, passed_over="")),
    ("second", "service"),
    is_hourly=True,
)
LMPS = Layout(
    "sced_lmps",
    "LMPs by SCED run",
    (_SECOND, SETTLEMENT_POINT, price("price", "LMP", required=True, passed_over="")),
    ("second", "settlement_point"),
    is_hourly=True,
)
ADDERS = Layout(
    "sced_price_adders",
    "Price adders by SCED run",
    (
        _SECOND,
        Column("energy_adder", ("RTRDPA",), required=True),
        Column("reg_up_adder", ("RTRDPARUS",), required=True),
        Column("reg_down_adder", ("RTRDPARDS",), required=True),
        Column("rrs_adder", ("RTRDPARRS",), required=True),
        Column("non_spin_adder", ("RTRDPANSS",), required=True),
        Column("ecrs_adder", ("RTRDPAECRS",), required=True),
    ),
    ("second",),
    is_hourly=True,
)


def _with_hour_and_second(rows: "DataFrame") -> "DataFrame":
    stamp = rows[_STAMP.name]
    hour = stamp.dt.truncate("1h")
    return rows.with_columns(interval_start=hour, second=(stamp - hour).dt.total_seconds())


def _as_ercot_posts(stored: Layout, *, unused: str) -> Layout:
    return Layout(
        stored.kind,
        stored.title,
        (_STAMP, REPEATED_HOUR, *(column for column in stored.columns if column is not _SECOND)),
        (_STAMP.name, *(name for name in stored.key if name != _SECOND.name)),
        unused=f"{unused}|interval(start|end)",
        derive=_with_hour_and_second,
    )


# Settlement uses the capped price. Protocols 6.5.7.3(14).
POSTED_MCPCS = _as_ercot_posts(MCPCS, unused="uncappedmcpc")
POSTED_LMPS = _as_ercot_posts(LMPS, unused="market|locationtype")
POSTED_ADDERS = _as_ercot_posts(ADDERS, unused=r"rt(?!d?timestamp)\w+|batchid|(un)?(capped)?systemlambda")
POSTED = (POSTED_MCPCS, POSTED_LMPS, POSTED_ADDERS)
