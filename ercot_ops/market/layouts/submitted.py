"""The tables that QSEs submit. Where ERCOT publishes the same thing, the headers are ERCOT's."""

from typing import TYPE_CHECKING

from ercot_ops.core.rules.names import Status
from ercot_ops.core.tables.layout import Column, Layout, spelled
from ercot_ops.market.layouts.columns import (
    MARKET,
    QSE,
    RESOURCE,
    RRS_BY_SOURCE,
    SASM_ID,
    SERVICE,
    Repeated,
    amount,
    price,
    total,
    with_market,
)
from ercot_ops.market.rules.cop import SERVICE_FIELDS
from ercot_ops.market.rules.offers import PRICES_BY_TYPE

if TYPE_CHECKING:
    from polars import DataFrame

_RRS_PARTS = ("rrs_pfr_mw", "rrs_ffr_mw", "rrs_ufr_mw", *(f"{source}_mw" for source in RRS_BY_SOURCE))


def _whole_cop(rows: "DataFrame") -> "DataFrame":
    """A blank service is none, and a blank emergency limit is the sustained one."""
    import polars as pl

    return (
        rows.with_columns(
            total("rrs_mw", *_RRS_PARTS), pl.coalesce("hel_mw", "hsl_mw"), pl.coalesce("lel_mw", "lsl_mw")
        )
        .with_columns(pl.col(*SERVICE_FIELDS.values()).fill_null(0.0))
        .drop(_RRS_PARTS)
    )


COP = Layout(
    kind="cop",
    title="COPs",
    columns=(
        QSE,
        RESOURCE,
        Column("status", ("Status", "Resource Status"), "text", required=True, choices=spelled(*Status)),
        Column("hsl_mw", ("High Sustained Limit", "HSL", "HSL MW"), required=True),
        Column("lsl_mw", ("Low Sustained Limit", "LSL", "LSL MW"), required=True),
        Column("hel_mw", ("High Emergency Limit", "HEL", "HEL MW")),
        Column("lel_mw", ("Low Emergency Limit", "LEL", "LEL MW")),
        amount("reg_up_mw", "Reg Up", "Reg Up MW"),
        amount("reg_down_mw", "Reg Down", "REGDN", "Reg Down MW"),
        amount("rrs_mw", "RRS", "RRS MW"),
        amount("rrs_pfr_mw", "RRSPFR", "RRSPF"),
        amount("rrs_ffr_mw", "RRSFFR", "RRSFF"),
        amount("rrs_ufr_mw", "RRSUFR", "RRSUF"),
        *(amount(f"{source}_mw", *headers) for source, headers in RRS_BY_SOURCE.items()),
        amount("non_spin_mw", "NSPIN", "Non-Spin", "Non-Spin MW"),
        amount("ecrs_mw", "ECRS", "ECRS MW"),
        Column("minimum_soc_mwh", ("Minimum SOC", "Minimum SOC MWh", "Min SOC")),
        Column("maximum_soc_mwh", ("Maximum SOC", "Maximum SOC MWh", "Max SOC")),
        Column("planned_soc_mwh", ("Hour Beginning Planned SOC", "Planned SOC MWh")),
        Column("is_cancelled", ("Cancel Flag", "Is Cancelled"), "flag"),
        Column("updated_at", ("Update Time", "Updated At"), "instant"),
    ),
    key=("resource",),
    is_hourly=True,
    unused="submittime",
    derive=_whole_cop,
    latest_by="updated_at",
)

SELF_ARRANGED = Layout(
    kind="self_arranged",
    title="Self-arranged quantities",
    columns=(QSE, SERVICE, Column("mw", ("Self-Arranged MW",), required=True)),  # negative in some of ERCOT's files
    key=("qse", "service"),
    is_hourly=True,
)

TRADES = Layout(
    kind="as_trades",
    title="Ancillary Service trades",
    columns=(
        QSE,
        Column("buyer", ("Buyer", "Buyer QSE"), "identifier", required=True),
        Column("seller", ("Seller", "Seller QSE"), "identifier", required=True),
        SERVICE,
        amount("mw", "Trade MW", "Quantity", "MW", required=True),
    ),
    key=("qse", "buyer", "seller", "service"),
    is_hourly=True,
)

BLOCKS = Repeated(
    "blocks",
    5,
    (
        Column("block", ("BLOCK INDICATOR{}",), "text", choices=spelled(fixed="F", variable="V")),
        amount("mw", "QUANTITY MW{}", required=True),
        price("reg_up_price", "PRICE{} REGUP"),
        price("reg_down_price", "PRICE{} REGDOWN", "PRICE{} REGDN"),
        price("rrs_price", "PRICE{} RRS"),
        price("rrs_pfr_price", "PRICE{} RRSPFR", "PRICE{} RRSPF"),
        price("rrs_ffr_price", "PRICE{} RRSFFR", "PRICE{} RRSFF"),
        price("rrs_ufr_price", "PRICE{} RRSUFR", "PRICE{} RRSUF"),
        price("non_spin_price", "PRICE{} ONLINE NONSPIN", "PRICE{} ONLINE NSPIN"),
        price("ecrs_price", "PRICE{} ECRS"),
        price("off_line_non_spin_price", "PRICE{} OFFLINE NONSPIN", "PRICE{} OFFLINE NSPIN"),
        price("off_line_ecrs_price", "PRICE{} OFFEC"),
    ),
    defaults={"block": "variable"},
)


def _typed_offers(rows: "DataFrame") -> "DataFrame":
    """ERCOT's files have no column for an offer's type: its prices tell."""
    import polars as pl

    def has(offer_type: str) -> pl.Expr:
        prices = [f"{name}_{number}" for name in PRICES_BY_TYPE[offer_type] for number in range(1, BLOCKS.most + 1)]
        return pl.when(pl.any_horizontal(pl.col(prices).is_not_null())).then(pl.lit(offer_type))

    offer_type = pl.coalesce(has("on_line"), has("off_line"), has("reg_down"), pl.lit("on_line"))
    return with_market(rows).with_columns(pl.col("is_multi_hour").fill_null(False), offer_type=offer_type)


OFFERS = Layout(
    kind="as_offers",
    title="Ancillary Service offers",
    columns=(
        QSE,
        RESOURCE,
        MARKET,
        SASM_ID,
        Column("is_multi_hour", ("Multi-Hour Block Flag", "Multi-Hour Block"), "flag"),
        *BLOCKS.columns,
    ),
    key=("resource", "market", "offer_type"),
    is_hourly=True,
    marks=((BLOCKS.groups[0][1],),),
    unused="dme(name)?|nclrflag",
    derive=_typed_offers,
)


def _points(word: str) -> Repeated:
    fields = Column("mw", (f"{word} MW{{}}",), required=True), price("price", f"{word} Price{{}}", required=True)
    return Repeated("points", 10, fields, defaults={})


def _curve(kind: str, title: str, points: Repeated, mark: Column) -> Layout:
    return Layout(kind, title, (QSE, RESOURCE, *points.columns), ("resource",), is_hourly=True, marks=((mark,),))


OFFER_POINTS, BID_POINTS = _points("Offer"), _points("Bid")
SCHEDULE_POINTS = Repeated(
    "points",
    12,
    (amount("minute", "From Minute{}", maximum=55), Column("mw", ("Schedule MW{}",), required=True)),
    defaults={"minute": 0.0},
)
OFFER_CURVES = _curve("energy_offer_curves", "Energy Offer Curves", OFFER_POINTS, OFFER_POINTS.groups[0][0])
ENERGY_BIDS = _curve("rtm_energy_bids", "RTM Energy Bids", BID_POINTS, BID_POINTS.groups[0][0])
OUTPUT_SCHEDULES = _curve("output_schedules", "Output Schedules", SCHEDULE_POINTS, SCHEDULE_POINTS.groups[0][1])
