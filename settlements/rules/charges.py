"""A line of a statement, and the arithmetic of cents. Negative is paid to the QSE."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple


class Unsettled(Exception):
    """Something that an amount needs is missing. It is never taken as zero."""


class Charge(NamedTuple):
    qse: str
    interval_start: datetime
    service: str
    determinant: str
    detail: str  # tells apart the lines of one determinant and hour
    formula: str  # a key of FORMULAS
    amount_cents: int
    inputs: Mapping[str, object]
    is_shadow: bool = False


@dataclass(frozen=True)
class Formula:
    title: str
    text: str
    reference: str


# Stored lines name these keys and inputs: a changed formula needs a new key.
# fmt: off
FORMULAS = {
    "dam_payment": Formula("Day-ahead payment", "−{mcpc} × {awarded_mw}", "Protocols 4.6.4.1"),
    "as_only_payment": Formula("Day-ahead AS-only payment", "−{mcpc} × {as_only_mw}", "Protocols 4.6.4.1, 2026"),
    "dam_charge": Formula(
        "Day-ahead charge", "{dam_cost} × ({obligation_mw} − {self_arranged_mw}) ÷ {total_mw}", "Protocols 4.6.4.2"),
    "sasm_payment": Formula("SASM payment", "−{mcpc} × {awarded_mw}", "Protocols 6.7.1"),
    "failure": Formula("Charge for failure to provide", "{highest_mcpc} × {failed_mw}", "Protocols 6.7"),
    "undeliverable": Formula("Charge for undeliverable capacity", "{mcpc} × {undeliverable_mw}", "Protocols 6.7"),
    "adjustment": Formula(
        "Cost adjustment", "{net_cost} × ({share} × {provided_mw} − {self_arranged_mw}) ÷ {total_mw} − {dam_charge}",
        "Protocols 6.7"),
    "adjustment_by_share": Formula(
        "Cost adjustment", "{net_cost} × {share} ÷ {total_share} − {dam_charge}", "Protocols 6.7"),
    "regulation_energy": Formula(
        "Regulation energy", "−{point_price} × ({reg_up_mwh} − {reg_down_mwh})", "Protocols 6.5.7.6.2.1"),
    "imbalance": Formula(
        "Real-time imbalance",
        "−({real_time_mw} − {dam_mw} − {self_arranged_mw} + {bought_mw} − {sold_mw}) × {mcpc} ÷ 4",
        "Protocols 6.7.5, 2026"),
    "as_only_buy_back": Formula("Real-time AS-only charge", "{as_only_mw} × {mcpc} ÷ 4", "Protocols 6.7.2, 2026"),
    "imbalance_allocation": Formula(
        "Share of the real-time imbalance", "−{all_imbalance} × {share} ÷ {total_share}", "Protocols 6.7.6, 2026"),
    "sce_charge": Formula("SCE Performance Charge", "{first} + {second} + {third}", "PRR656, 6.9.9, rejected"),
    "sce_credit": Formula(
        "SCE Performance Credit", "−{all_charges} × {share} ÷ {total_share}", "PRR656, 6.8.6, rejected"),
    "rprs_withheld": Formula(
        "Replacement Reserve payment withheld", "{full_payment} − {earned}", "Zonal Protocols 6.10.8"),
    "oomc_withheld": Formula("OOMC payment withheld", "{full_payment} − {earned}", "Zonal Protocols 6.10.8"),
}
INPUTS = {
    "first": "First five minutes", "second": "Second", "third": "Third", "five_minutes": "From",
    "real_time_mw": "Real-time award, weighted by time", "dam_mw": "Day-ahead award", "bought_mw": "Trades bought",
    "sold_mw": "Trades sold", "all_imbalance": "All real-time imbalance", "as_only_mw": "AS-only award",
    "all_charges": "All SCE charges",
    "mcpc": "MCPC", "highest_mcpc": "Highest MCPC of the hour", "awarded_mw": "MW awarded",
    "dam_cost": "All day-ahead payments", "obligation_mw": "Obligation", "self_arranged_mw": "Self-arranged",
    "total_mw": "The same, over all QSEs", "failed_mw": "MW failed", "undeliverable_mw": "MW undeliverable",
    "net_cost": "Net cost of the service", "share": "Load ratio share", "total_share": "All load ratio shares",
    "provided_mw": "All MW provided", "dam_charge": "Day-ahead charge", "point_price": "Settlement Point Price",
    "reg_up_mwh": "Reg-Up MWh", "reg_down_mwh": "Reg-Down MWh", "settlement_point": "Settlement Point",
    "awards": "MW awarded to", "prices": "MCPC of",
    "full_payment": "Payment for the whole award", "earned": "Earned", "capacity_price": "Capacity price",
    "unavailable_mw": "MW not available", "unbid_mw": "MW available and not bid",
}
# fmt: on


def in_cents(dollars: Decimal) -> int:
    return int((dollars * 100).to_integral_value(ROUND_HALF_UP))


def in_dollars(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def share_cents(total: int, weights: Mapping[str, Decimal]) -> dict[str, int]:
    """By largest remainder, so that the shares add up exactly. A weight may be negative; their sum may not be 0."""
    if not total:
        return dict.fromkeys(weights, 0)
    whole = {key: int(weight.scaleb(15)) for key, weight in weights.items()}
    direction, weight_sum = 1 if total > 0 else -1, sum(whole.values())
    parts = {key: divmod(abs(total) * weight, weight_sum) for key, weight in whole.items()}
    left_over = abs(total) - sum(floor for floor, _ in parts.values())
    rounded_up = set(sorted(parts, key=lambda key: -abs(parts[key][1]))[:left_over])
    return {key: direction * (floor + (key in rounded_up)) for key, (floor, _) in parts.items()}
