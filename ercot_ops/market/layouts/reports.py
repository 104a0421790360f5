"""ERCOT's reports that spread the services across their columns."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from ercot_ops.core.rules.names import Service
from ercot_ops.core.tables.layout import REPEATED_HOUR, Column, Head, Layout, fold, spelled
from ercot_ops.market.layouts import posted, submitted
from ercot_ops.market.layouts.columns import (
    INTERVAL,
    MARKET,
    QSE,
    REQUIRED_QSE,
    RESOURCE,
    RRS_BY_SOURCE,
    SASM_ID,
    amount,
    price,
    total,
    with_market,
)
from ercot_ops.market.rules.facts import DAM

if TYPE_CHECKING:
    from polars import DataFrame

_SPELLINGS = {
    Service.REG_UP: ("REGUP", "Regulation Up"),
    Service.REG_DOWN: ("REGDN", "Reg Down", "Regulation Down"),
    Service.RRS: ("RRS", "Responsive Reserves"),
    Service.NON_SPIN: ("NSPIN", "Non-Spin", "Non-Spinning Reserves"),
    Service.ECRS: ("ECRS", "ERCOT Contingency Reserve Service"),
}
# Since 2022 ERCOT splits three of the services into products. We keep their sums.
_PRODUCTS: dict[Service, dict[str, tuple[str, ...]]] = {
    Service.RRS: {
        "rrs_pfr": ("RRSPFR", "RRSPF"),
        "rrs_ffr": ("RRSFFR", "RRSFF"),
        "rrs_ufr": ("RRSUFR", "RRSUF"),
        **RRS_BY_SOURCE,
    },
    Service.NON_SPIN: {"non_spin_manual": ("NSPNM",)},
    Service.ECRS: {"ecrs_sced": ("ECRSS", "ECRSSD"), "ecrs_manual": ("ECRSM", "ECRSMD"), "ecrs_off_line": ("OFFEC",)},
}
_SERVICE_OF = {
    **{service.value: service for service in Service},
    **{product: service for service, products in _PRODUCTS.items() for product in products},
}
_ALL_SPELLINGS = {
    **{service.value: words for service, words in _SPELLINGS.items()},
    **{product: words for products in _PRODUCTS.values() for product, words in products.items()},
}


def _each(name: str, *headers: str, with_products: bool = False) -> dict[str, tuple[str, ...]]:
    """By column name, its headers: one column for each service."""
    wanted = _ALL_SPELLINGS if with_products else [service.value for service in Service]
    return {
        name.format(part): tuple(header.format(word) for header in headers for word in _ALL_SPELLINGS[part])
        for part in wanted
    }


def services_among(column_names: Collection[str]) -> set[Service]:
    """Those that have a column of MW, for themselves or for one of their products."""
    return {service for part, service in _SERVICE_OF.items() if f"{part}_mw" in column_names}


def _with_sums(rows: "DataFrame") -> "DataFrame":
    import polars as pl

    parts = {service: [f"{product}_mw" for product in products] for service, products in _PRODUCTS.items()}
    # NSPIN is itself one of Non-Spin's two products, where RRS and ECRS are the older names of the sums.
    rows = rows.with_columns(non_spin_sced_mw="non_spin_mw", non_spin_mw=pl.lit(None, pl.Float64))
    parts[Service.NON_SPIN].append("non_spin_sced_mw")
    return rows.with_columns(total(f"{service}_mw", *names) for service, names in parts.items()).drop(
        "non_spin_sced_mw"
    )


def _by_service(rows: "DataFrame", value: str) -> "DataFrame":
    """From a column for each service to a row for each."""
    services = [service.value for service in Service]
    index = [name for name in rows.columns if name not in services]
    long = rows.unpivot(services, index=index, variable_name="service", value_name=value).drop_nulls(value)
    return long.sort("line", maintain_order=True)


def _long_prices(rows: "DataFrame") -> "DataFrame":
    import polars as pl

    long = _by_service(rows.drop("market"), "mcpc")
    return long.select(pl.exclude("mcpc"), pl.lit(DAM).alias("market"), "mcpc")


def _shows_dollars(head: Head) -> bool:
    """The DAM's offer totals, in MW, differ from the year's prices only in what they call the autumn's flag."""
    if {"repeatedhourflag", "market"} & set(head.names):
        return True
    if {"dstflag", "repeathourflag", "publishtime"} & set(head.names):
        return False
    # Neither of ERCOT's, so somebody's own. MW come in tenths, and the market's in hundreds.
    written = [cell for column in _PRICE_COLUMNS for header in column.headers for cell in head.below(fold(header))]
    in_cents = [cell for cell in written if re.fullmatch(r"\$?\d{0,2}[.,]\d\d", cell)]
    return len(in_cents) > sum(map(bool, written)) / 2


_PRICE_COLUMNS = tuple(price(name, *headers) for name, headers in _each("{}", "{}").items())
PRICES = Layout(
    "as_prices",
    "MCPCs",
    (*_PRICE_COLUMNS, replace(MARKET, type="text", choices=spelled(DAM))),
    ("service", "market"),
    is_hourly=True,
    marks=tuple((column,) for column in _PRICE_COLUMNS[:4]),
    derive=_long_prices,
    # Neither a COP that has lost a column nor real-time prices may pass for these, though they have the same headers.
    excludes=frozenset(map(fold, (*RESOURCE.headers, *QSE.headers, *INTERVAL.headers))),
    is_certain=_shows_dollars,
)

_POSTED_AT = Column("posted_at", ("Publish Time", "Posted Datetime"), "instant")
_PLANNED = tuple(amount(name, *headers) for name, headers in _each("{}", "{}").items())
POSTED_PLAN = replace(
    posted.PLAN,
    columns=(*posted.PLAN.columns, _POSTED_AT),
    marks=((_POSTED_AT,),),
    latest_by=_POSTED_AT.name,
    keeps_latest_by=False,
)
WIDE_PLAN = replace(
    POSTED_PLAN,
    columns=(*_PLANNED, _POSTED_AT),
    marks=tuple((column,) for column in _PLANNED[:4]),
    derive=lambda rows: _by_service(rows, "mw"),
    excludes=PRICES.excludes,
    unused="notapplicable",
    is_certain=lambda head: "publishtime" in head.names,
)

_AWARDED = tuple(
    amount(name, *headers)
    for name, headers in _each("{}_mw", "{} Awarded", "{} Aawarded", with_products=True).items()  # ERCOT's own slip
)
RESOURCE_AWARDS = Layout(
    "resource_awards",
    "DAM and SASM Resource data",
    (
        QSE,
        RESOURCE,
        Column("resource_type", ("Resource Type",), "text"),
        MARKET,
        SASM_ID,
        Column("status", ("Resource Status",), "text"),
        Column("hsl_mw", ("HSL",)),
        Column("lsl_mw", ("LSL",)),
        Column("mpc_mw", ("Max Power Consumption for Load Resource", "Max Power Consumption")),
        Column("lpc_mw", ("Low Power Consumption for Load Resource", "Low Power Consumption")),
        Column("energy_mw", ("Awarded Quantity",)),
        Column("settlement_point", ("Settlement Point Name",), "text"),
        price("energy_price", "Energy Settlement Point Price"),
        *_AWARDED,
        *(price(name, *headers) for name, headers in _each("{}_mcpc", "{} MCPC").items()),
    ),
    ("resource", "market"),
    is_hourly=True,
    marks=(_AWARDED,),
    unused=r"dme(name)?|qsesubmittedcurve((mw|price)\d+)?|startup(hot|inter|cold)|mingencost",
    derive=lambda rows: _with_sums(with_market(rows)),
)

_OBLIGED = tuple(
    amount(name, *headers)
    for name, headers in _each("{}_mw", "{} Obligation", "{} Obligation Final", "{} Obl", "{} Obl Final").items()
)
_ADVISED = tuple(
    amount(name, *headers)
    for name, headers in _each("{}_advisory_mw", "{} Obligation Advisory", "{} Obl Advisory").items()
)
QSE_OBLIGATIONS = Layout(
    "qse_obligations",
    "Obligations",
    (
        REQUIRED_QSE,
        *_OBLIGED,
        *_ADVISED,
        *(
            Column(name, headers)
            for name, headers in _each("{}_responsibility_mw", "{} Responsibility", "{} Resp").items()
        ),
    ),
    ("qse",),
    is_hourly=True,
    marks=(_OBLIGED,),
)

_ARRANGED = tuple(Column(name, headers) for name, headers in _each("{}_mw", "{}", with_products=True).items())
SCED_SELF_ARRANGED = Layout(
    "sced_self_arranged",
    "Self-arranged quantities in SCED",
    (Column("measured_at", ("SCED Time Stamp",), "instant", required=True), REPEATED_HOUR, REQUIRED_QSE, *_ARRANGED),
    ("measured_at", "qse"),
    marks=((_ARRANGED[0],), (_ARRANGED[1],)),
    derive=_with_sums,
)

_ARRANGED_FOR_DAM = tuple(
    Column(name, headers) for name, headers in _each("{}_mw", "Total Self-Arranged AS {}", with_products=True).items()
)


def _long_self_arranged(rows: "DataFrame") -> "DataFrame":
    sums = {f"{service}_mw": service.value for service in Service}
    products = [column.name for column in _ARRANGED_FOR_DAM if column.name not in sums]
    return _by_service(_with_sums(rows).drop(products).rename(sums), "mw")


DAM_SELF_ARRANGED = replace(
    submitted.SELF_ARRANGED,
    columns=(REQUIRED_QSE, *_ARRANGED_FOR_DAM),
    marks=(_ARRANGED_FOR_DAM,),
    derive=_long_self_arranged,
)

_TOTALLED = tuple(
    Column(name, headers)
    for measure, words in (("cleared", "Cleared"), ("self_arranged", "Self-Arranged"))
    for name, headers in _each(f"{measure} {{}}", f"Total {words} AS - {{}}", with_products=True).items()
)


def _long_totals(rows: "DataFrame") -> "DataFrame":
    import polars as pl

    names = [column.name for column in _TOTALLED]
    index = [name for name in rows.columns if name not in names]
    long = rows.unpivot(names, index=index, value_name="mw").drop_nulls("mw").sort("line", maintain_order=True)
    measure, product = (pl.col("variable").str.split(" ").list.get(part) for part in (0, 1))
    service = product.replace({name: service.value for name, service in _SERVICE_OF.items()})
    return long.select(*index, service.alias("service"), product.alias("product"), measure.alias("measure"), "mw")


TOTALS = Layout(
    "as_totals",
    "Market totals",
    _TOTALLED,
    ("service", "product", "measure"),
    is_hourly=True,
    marks=(_TOTALLED,),
    unused=r"bidcurve\w+",
    derive=_long_totals,
)

_MEASURES = (Column("cleared", ("Cleared",)), Column("self_arranged", ("Self Arranged",)))
_PRODUCT = Column(
    "product",
    ("AS Type",),
    "text",
    required=True,
    choices={fold(word): product for product, words in _ALL_SPELLINGS.items() for word in words},
)


def _totals_by_measure(rows: "DataFrame") -> "DataFrame":
    import polars as pl

    measures = [column.name for column in _MEASURES]
    times = [name for name in rows.columns if name not in (*measures, "product")]
    long = rows.unpivot(measures, index=[*times, "product"], variable_name="measure", value_name="mw")
    service = pl.col("product").replace({name: service.value for name, service in _SERVICE_OF.items()})
    return long.drop_nulls("mw").select(*times, service.alias("service"), "product", "measure", "mw")


TOTALS_BY_PRODUCT = replace(
    TOTALS,
    columns=(_PRODUCT, *_MEASURES),
    marks=tuple((column,) for column in _MEASURES),
    unused="offercurve",
    derive=_totals_by_measure,
)
