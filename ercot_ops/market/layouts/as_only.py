"""Day-ahead awards for offers that name no Resource, as in ERCOT's 60-day DAM disclosure since December 2025."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ercot_ops.core.tables.layout import Column, Layout, spelled
from ercot_ops.market.layouts.columns import QSE, SERVICE, SERVICES, amount, price, total

if TYPE_CHECKING:
    from polars import DataFrame

# Such an offer is for only one product of RRS and one of ECRS, so two rows never need adding.
_SERVICE = replace(SERVICE, choices=SERVICES | spelled(rrs="RRSPF RRSPFR", ecrs="ECRSS ECRSSD"))
_TOTAL = amount("mw", "Total Award")
_BLOCKS = tuple(amount(f"block_{number}_mw", f"Quantity{number} Award") for number in range(1, 6))


def _totals(rows: "DataFrame") -> "DataFrame":
    """A row with no MW at all is no award."""
    blocks = [column.name for column in _BLOCKS]
    return rows.with_columns(total("mw", *blocks), rows["offer_id"].fill_null("")).drop(blocks).drop_nulls("mw")


AWARDS = Layout(
    "as_only_awards",
    "AS-only awards",
    (QSE, _SERVICE, Column("offer_id", ("Offer ID",), "identifier"), _TOTAL, *_BLOCKS, price("mcpc", "MCPC")),
    ("qse", "service", "offer_id"),
    is_hourly=True,
    marks=((_TOTAL, *_BLOCKS),),
    derive=_totals,
)
