"""ERCOT's 60-day SCED disclosure files. Their columns tell which rulebook made them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import day_bounds
from ercot_ops.core.rules.names import Kind, Status
from ercot_ops.core.rules.rulebooks import NODAL_2014, RTC_2025
from ercot_ops.core.tables.layout import REPEATED_HOUR, Column, Era, Layout, spelled

if TYPE_CHECKING:
    from polars import DataFrame


def _identity(kind: Kind) -> tuple[Column, ...]:
    known_statuses = spelled(*statuses.BY_KIND[kind], Status.NA)
    return (
        Column("measured_at", ("SCED Time Stamp",), "instant", required=True),
        REPEATED_HOUR,
        Column("qse", ("QSE", "QSE Name"), "identifier"),
        Column("resource", ("Resource Name",), "identifier", required=True),
        Column(
            "status", ("Telemetered Resource Status", "Tel Res Status"), "text", required=True, choices=known_statuses
        ),
    )


_SERVICES = {
    "reg_up": ("REGUP",),
    "reg_down": ("REGDN", "RegDown"),
    "rrs": ("RRS",),
    "non_spin": ("NSRS", "NSPIN", "NonSpin"),
    "rrs_ffr": ("RRSFFR",),
    "ecrs": ("ECRS",),
}
_RESPONSIBILITY = ("Ancillary Service", "AS Responsibility for", "AS Resp for", "AS")


def _headers(prefixes: Sequence[str], words: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{prefix} {word}" for prefix in prefixes for word in words)


def _responsibilities(prefix: str) -> tuple[Column, ...]:
    """ERCOT added the last two in 2020 and 2023. A file without the others was cut, and would read as zeros."""
    return tuple(
        Column(f"{name}_mw", _headers((prefix, *_RESPONSIBILITY), words), minimum=0)
        for name, words in _SERVICES.items()
    )


def _with_bid_curve(rows: "DataFrame") -> "DataFrame":
    """All that we want of a load's bid curve is whether it has one. Older files fill an absent curve with zeros."""
    import polars as pl

    parts = [column.name for column in _BID_CURVE]
    has_figures = pl.any_horizontal(pl.col(parts).str.contains("[1-9]").fill_null(False))
    return rows.with_columns(has_bid_curve=has_figures).drop(parts)


_BID_CURVE = tuple(
    Column(f"bid_curve_{number}", _headers(("SCED Bid to Buy Curve", "SCED Bid Curve"), [part]), "text")
    for number, part in enumerate(("", "MW1", "Price1", "MW2"))
)
_CHANGE_OF_MARKET = day_bounds(RTC_2025.first_day)[0]
_UNUSED = "dme(name)?|interval(start|end)"
_PUBLISHED = (
    Column("hasl_mw", ("HASL",)),
    Column("lasl_mw", ("LASL",)),
    Column("hdl_mw", ("HDL",)),
    Column("ldl_mw", ("LDL",)),
    Column("base_point_mw", ("Base Point",)),
)
_GENERATION_SERVICES = _responsibilities("Ancillary Service")
_LOAD_SERVICES = _responsibilities("AS Responsibility for")

GENERATION = Layout(
    kind="sced_generation",
    title="SCED Generation Resource data",
    columns=(
        *_identity(Kind.GENERATION),
        Column("resource_type", ("Resource Type",), "text"),
        Column("power_mw", ("Telemetered Net Output",), required=True),
        Column("hsl_mw", ("HSL",), required=True),
        Column("lsl_mw", ("LSL",), required=True),
        *_GENERATION_SERVICES,
        Column("output_schedule_mw", ("Output Schedule",)),
        *_PUBLISHED,
    ),
    key=("measured_at", "resource"),
    marks=tuple((column,) for column in _GENERATION_SERVICES[:4]),
    unused=(
        rf"{_UNUSED}|bidtype|mingencost|proxyextension|startup\w+offer"
        r"|(sced[12]curve|submittedtpo)(mw|price)\d+|sced([12]|tpo)offercurve"
    ),
    era=Era("measured_at", until=_CHANGE_OF_MARKET),
)

LOAD = Layout(
    kind="sced_load",
    title="SCED Load Resource data",
    columns=(
        *_identity(Kind.CONTROLLABLE_LOAD),
        Column("power_mw", ("Real Power Consumption",), required=True),
        Column("mpc_mw", ("Max Power Consumption",), required=True),
        Column("lpc_mw", ("Low Power Consumption",), required=True),
        *_LOAD_SERVICES,
        *_PUBLISHED,
        *_BID_CURVE,
    ),
    key=("measured_at", "resource"),
    marks=tuple((column,) for column in _LOAD_SERVICES[:4]),
    unused=rf"{_UNUSED}|scedbid(tobuy)?curve(mw|price)\d+",
    derive=_with_bid_curve,
    era=GENERATION.era,
)

_RAMPS = (
    Column("ramp_up_mw_per_min", ("Ramp Rate Up",)),
    Column("ramp_down_mw_per_min", ("Ramp Rate Down",)),
)
_PRODUCTS = {name: _SERVICES[name] for name in ("reg_up", "reg_down", "non_spin", "ecrs")}
_RRS_PRODUCTS = {f"rrs_{part}r": (f"RRS{part}R".upper(), f"RRS{part}".upper()) for part in ("pf", "ff", "uf")}
_AWARDS = tuple(
    Column(f"{name}_mw", _headers(["AS Awards"], words), minimum=0)
    for name, words in (_PRODUCTS | _RRS_PRODUCTS).items()
)
# ERCOT gives the capability for RRS in MW, and for the other services as a ramp rate.
_CAPABILITIES = tuple(
    Column(f"{name}_capability_{unit}", _headers(("AS Capability", "AS Cap"), words))
    for products, unit in ((_PRODUCTS, "mw_per_min"), (_RRS_PRODUCTS, "mw"))
    for name, words in products.items()
)
_STATE_OF_CHARGE = (
    Column("soc_mwh", ("State of Charge", "SOC")),
    Column("minimum_soc_mwh", ("Minimum SOC", "Min SOC")),
    Column("maximum_soc_mwh", ("Maximum SOC", "Max SOC")),
)


def _since_2025(layout: Layout, *more: Column) -> Layout:
    gone = (*_GENERATION_SERVICES, *_LOAD_SERVICES, *_PUBLISHED[:2])
    kept = [column for column in layout.columns if column not in gone]
    marks = tuple((column,) for column in (*_RAMPS, *_AWARDS[:2], *more[:1]))
    columns = (*kept, *_RAMPS, *_AWARDS, *_CAPABILITIES, *more)
    return replace(layout, columns=columns, marks=marks, era=Era("measured_at", since=_CHANGE_OF_MARKET))


GENERATION_2025 = _since_2025(GENERATION)
STORAGE_2025 = replace(_since_2025(GENERATION, *_STATE_OF_CHARGE), kind="sced_storage", title="SCED storage data")
LOAD_2025 = replace(_since_2025(LOAD), unused=LOAD.unused + r"|self(provided)?(rrs\w*|ecrs)")

RULEBOOK_OF = {
    GENERATION: NODAL_2014,
    LOAD: NODAL_2014,
    GENERATION_2025: RTC_2025,
    STORAGE_2025: RTC_2025,
    LOAD_2025: RTC_2025,
}
