"""Settles one service in one hour, so that all QSEs add to exactly zero. Protocols 4.6.4 and 6.7."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from ercot_ops.market.rules import shares as load_shares
from ercot_ops.market.rules.facts import DAM
from settlements.rules.charges import Charge, Unsettled, in_cents, in_dollars, share_cents

ZERO = Decimal(0)
SHARE_TOLERANCE = load_shares.TOLERANCE
CODES = {"reg_up": "RU", "reg_down": "RD", "rrs": "RR", "non_spin": "NS", "ecrs": "ECR"}
_DETERMINANTS = {
    "dam_payment": "PC{}AMT",
    "as_only_payment": "DAPC{}OAMT",
    "dam_charge": "DA{}AMT",
    "sasm_payment": "RTPC{}AMT",
    "failure": "{}FQAMT",
    "undeliverable": "{}INFQAMT",
    "adjustment": "RT{}AMT",
    "adjustment_by_share": "RT{}AMT",
}


class Holding(Struct, omit_defaults=True):
    """One QSE's quantities, in MW."""

    share: Decimal = ZERO
    obligation: Decimal | None = None
    self_arranged: Decimal = ZERO
    sasm_self_arranged: Decimal = ZERO
    failed: Decimal = ZERO
    undeliverable: Decimal = ZERO
    awards: dict[str, dict[str, Decimal]] = {}  # by market, then Resource
    as_only: Decimal = ZERO  # awarded in the DAM, for no Resource

    def awarded(self, market: str) -> Decimal:
        return sum(self.awards.get(market, {}).values(), ZERO)


class ServiceHour(Struct):
    interval_start: datetime
    service: str
    prices: dict[str, Decimal]  # by market
    holdings: dict[str, Holding]  # by QSE

    def price(self, market: str) -> Decimal:
        if market not in self.prices:
            raise Unsettled(f"there is no MCPC for {'the DAM' if market == DAM else market}")
        return self.prices[market]

    def charge(self, qse: str, formula: str, cents: int, detail: str = "", **inputs: object) -> Charge:
        determinant = _DETERMINANTS[formula].format(CODES[self.service])
        return Charge(qse, self.interval_start, self.service, determinant, detail, formula, cents, inputs)


def require_whole(shares: Iterable[Decimal]) -> None:
    total = sum(shares, ZERO)
    if not total:
        raise Unsettled("there is no load ratio share")
    if abs(total - 1) > SHARE_TOLERANCE:
        raise Unsettled(f"the load ratio shares add to {total.normalize():f}, not 1")


def settle(hour: ServiceHour) -> list[Charge]:
    direct = list(_payments_and_failures(hour))
    if not direct:
        return []
    require_whole(holding.share for holding in hour.holdings.values())
    hour = _with_whole_shares(hour)
    dam_cost = -sum(charge.amount_cents for charge in direct if charge.formula in ("dam_payment", "as_only_payment"))
    dam_charges = list(_dam_charges(hour, dam_cost))
    net_cost = -sum(charge.amount_cents for charge in direct)
    return [*direct, *dam_charges, *_adjustments(hour, net_cost, {c.qse: c.amount_cents for c in dam_charges})]


def _with_whole_shares(hour: ServiceHour) -> ServiceHour:
    total = sum((holding.share for holding in hour.holdings.values()), ZERO)
    holdings = {qse: replace(each, share=load_shares.scaled(each.share, total)) for qse, each in hour.holdings.items()}
    return replace(hour, holdings=holdings)


def _payments_and_failures(hour: ServiceHour) -> Iterator[Charge]:
    for qse, holding in hour.holdings.items():
        for market, awards in holding.awards.items():
            if mw := holding.awarded(market):
                mcpc, (formula, detail) = (
                    hour.price(market),
                    ("dam_payment", "") if market == DAM else ("sasm_payment", market),
                )
                yield hour.charge(qse, formula, in_cents(-mcpc * mw), detail, mcpc=mcpc, awarded_mw=mw, awards=awards)
        if mw := holding.as_only:
            yield hour.charge(
                qse, "as_only_payment", in_cents(-hour.price(DAM) * mw), mcpc=hour.price(DAM), as_only_mw=mw
            )
        if mw := holding.failed:
            highest = max(hour.price(DAM), *hour.prices.values())
            yield hour.charge(
                qse, "failure", in_cents(highest * mw), highest_mcpc=highest, failed_mw=mw, prices=hour.prices
            )
        if mw := holding.undeliverable:
            yield hour.charge(
                qse, "undeliverable", in_cents(hour.price(DAM) * mw), mcpc=hour.price(DAM), undeliverable_mw=mw
            )


def _dam_charges(hour: ServiceHour, cost: int) -> Iterator[Charge]:
    """With no obligation posted and no plan, the plan is taken to be what the day-ahead market provided."""
    provided = sum((h.awarded(DAM) + h.as_only + h.self_arranged for h in hour.holdings.values()), ZERO)
    obligations = {
        qse: h.share * provided if h.obligation is None else h.obligation for qse, h in hour.holdings.items()
    }
    weights = {qse: obligations[qse] - holding.self_arranged for qse, holding in hour.holdings.items()}
    total, dollars = sum(weights.values(), ZERO), in_dollars(cost)
    if cost and total <= 0:
        raise Unsettled("the obligations are all self-arranged, so nobody can be charged for the day-ahead awards")
    for qse, cents in share_cents(cost, weights).items():
        if cents:
            arranged = hour.holdings[qse].self_arranged
            yield hour.charge(
                qse,
                "dam_charge",
                cents,
                dam_cost=dollars,
                obligation_mw=obligations[qse],
                self_arranged_mw=arranged,
                total_mw=total,
            )


def _adjustments(hour: ServiceHour, net_cost: int, dam_charges: dict[str, int]) -> Iterator[Charge]:
    holdings = hour.holdings
    arranged = {qse: holding.self_arranged + holding.sasm_self_arranged for qse, holding in holdings.items()}
    bought = sum((sum(map(h.awarded, h.awards), ZERO) - h.failed - h.undeliverable for h in holdings.values()), ZERO)
    bought += sum(holding.as_only for holding in holdings.values())
    provided = bought + sum(arranged.values())
    weights = {qse: holding.share * provided - arranged[qse] for qse, holding in holdings.items()}
    total = sum(weights.values(), ZERO)
    if not (bought and total):  # everything that was bought failed, so there is no quantity to share the cost by
        weights = {qse: holding.share for qse, holding in holdings.items()}
    for qse, cents in share_cents(net_cost, weights).items():
        if amount := cents - dam_charges.get(qse, 0):
            inputs = {
                "net_cost": in_dollars(net_cost),
                "share": holdings[qse].share,
                "dam_charge": in_dollars(dam_charges.get(qse, 0)),
            }
            if bought and total:
                yield hour.charge(
                    qse,
                    "adjustment",
                    amount,
                    "",
                    **inputs,
                    provided_mw=provided,
                    self_arranged_mw=arranged[qse],
                    total_mw=total,
                )
            else:
                yield hour.charge(qse, "adjustment_by_share", amount, "", **inputs, total_share=sum(weights.values()))
