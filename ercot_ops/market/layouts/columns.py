"""Columns that many of the market's tables share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ercot_ops.core.tables.layout import Column, spelled
from ercot_ops.market.rules.facts import DAM, Row

if TYPE_CHECKING:
    from polars import DataFrame

SERVICES = spelled(reg_up="", reg_down="REGDN", rrs="", non_spin="NSPIN NSRS", ecrs="")

QSE = Column("qse", ("QSE Name", "QSE", "QSE Code"), "identifier")
REQUIRED_QSE = replace(QSE, required=True)
RESOURCE = Column(
    "resource",
    ("Resource Name", "Resource", "Generation Resource Name", "Load Resource Name"),
    "identifier",
    required=True,
)
SERVICE = Column(
    "service",
    ("Ancillary Type", "AS Type", "Service"),
    "text",
    required=True,
    choices=SERVICES,
    passed_over="Not Applicable",
)
INTERVAL = Column(
    "interval",
    ("Delivery Interval", "Interval", "Settlement Interval", "Delivery Int"),
    "whole",
    required=True,
    minimum=1,
    maximum=4,
)
SETTLEMENT_POINT = Column(
    "settlement_point", ("Settlement Point Name", "Settlement Point", "Location"), "identifier", required=True
)
MARKET = Column("market", ("Market",), "identifier")
SASM_ID = Column("sasm_id", ("SASM ID",), "instant")
# Until 2022 ERCOT split RRS by who gave it: generation, controllable loads, and loads on relays.
RRS_BY_SOURCE = {
    "rrs_gen": ("RRSGN", "RRSGEN", "RRS for Gen"),
    "rrs_clr": ("RRSLD", "RRSLOAD", "RRSCLR", "RRS for CLR"),
    "rrs_nclr": ("RRSNC", "RRSNCLR", "RRS for NCLR"),
}


def amount(name: str, *headers: str, **options: Any) -> Column:
    return Column(name, headers, **{"minimum": 0, **options})


def price(name: str, *headers: str, **options: Any) -> Column:
    return Column(name, headers, "money", minimum=-999_999, maximum=999_999, **options)


def with_market(rows: "DataFrame") -> "DataFrame":
    """`dam`, or `sasm-` and the time that names the SASM in ERCOT's files."""
    import polars as pl

    sasm = "sasm-" + pl.col("sasm_id").dt.convert_time_zone("America/Chicago").dt.strftime("%Y%m%d%H%M%S")
    return rows.with_columns(market=pl.coalesce(pl.col("market").str.to_lowercase(), sasm, pl.lit(DAM))).drop("sasm_id")


def total(name: str, *parts: str) -> Any:
    """The column `name` where it is given, else the sum of its parts; absent when all are."""
    import polars as pl

    any_part = pl.any_horizontal(pl.col(*parts).is_not_null())
    return pl.coalesce(name, pl.when(any_part).then(pl.sum_horizontal(parts).round(6))).alias(name)


@dataclass(frozen=True)
class Repeated:
    """A list in a row, such as a curve's points. A table spreads it over numbered columns: `{}` in a header."""

    name: str
    most: int
    fields: tuple[Column, ...]
    defaults: Row

    @cached_property
    def groups(self) -> list[list[Column]]:
        def numbered(field: Column, number: int) -> Column:
            headers = [header.format(number) for header in field.headers]
            headers += [field.headers[0].format("")] * (number == 1)
            return replace(field, name=f"{field.name}_{number}", headers=tuple(headers), required=False)

        return [[numbered(field, number) for field in self.fields] for number in range(1, self.most + 1)]

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(column for group in self.groups for column in group)

    def gather(self, flat: Row) -> tuple[list[Row], list[str]]:
        """The list, and the columns that are blank although they are needed."""
        items, blank = [], []
        for number, group in enumerate(self.groups, start=1):
            pairs = list(zip(self.fields, group, strict=True))
            item = {field.name: flat[column.name] for field, column in pairs if flat[column.name] is not None}
            if item or (number == 1 and not any(flat[column.name] is not None for column in self.columns)):
                items.append({**self.defaults, **item})
                blank += [column.name for field, column in pairs if field.required and field.name not in item]
        return items, blank

    def spread(self, items: list[Row]) -> Row:
        return {f"{name}_{number}": value for number, item in enumerate(items, start=1) for name, value in item.items()}
