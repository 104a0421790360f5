"""A Resource's real-time imbalance in each Ancillary Service. Protocols 6.7.2.2 to 6.7.2.6."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from settlements.rules.capacity import CODES
from settlements.rules.charges import in_cents
from settlements.rules.shadow import missing_runs
from settlements.rules.shadow.inputs import ResourceDay
from settlements.rules.shadow.market import NO_DAM_AWARDS, UNPRICED, Market, gap
from settlements.rules.shadow.results import Line, NotSettled
from settlements.rules.shadow.steps import Pieces, Steps, decimals, picked

EVERY_SERVICE = "real-time imbalance"  # in place of a determinant
NO_MCPC = "there is no real-time MCPC"
NO_AWARDS = "its real-time awards are not known"


class Awarded(NamedTuple):
    """One service's SCED runs, summed up for each interval."""

    mw: list[Decimal | None]
    price_by_award: list[Decimal | None]
    price_by_time: list[float]  # seldom needed
    is_whole: list[bool]
    has_adder: list[bool]
    missing_runs: list[tuple[str, ...]]


def settle(resource: ResourceDay, market: Market) -> Iterator[Line | NotSettled]:
    runs = Steps(resource.runs.at_ms)
    pieces = Pieces(market.edges, runs)
    has_runs = ~np.isnan(pieces.mean(picked(runs.starts, runs.rows_at(pieces.starts))))
    for number in np.flatnonzero(~has_runs):
        yield gap(resource, "", EVERY_SERVICE, NO_AWARDS, market.starts[number])
    missing = missing_runs.stand_ins(resource.runs, market)
    for service in CODES:
        if service in resource.runs.awards_mw or service in resource.dam_awards_mw:
            awarded = _awarded(resource, service, runs, missing, market)
            yield from _service(resource, service, awarded, has_runs.tolist(), market)


def _awarded(
    resource: ResourceDay, service: str, runs: Steps, missing: list[tuple[str, ...]], market: Market
) -> Awarded:
    mcpcs, adders = market.sced_mcpc.get(service, UNPRICED), market.sced_adders.get(service, UNPRICED)
    pieces = Pieces(market.edges, runs, mcpcs.steps, adders.steps)
    awards = picked(resource.runs.awards_mw.get(service, np.zeros(len(runs.starts))), runs.rows_at(pieces.starts))
    adder = adders.over(pieces)
    prices = mcpcs.over(pieces) + np.nan_to_num(adder)
    return Awarded(
        mw=decimals(pieces.mean(awards)),
        price_by_award=decimals(pieces.mean(prices, by_mw=awards)),
        price_by_time=pieces.mean(prices).tolist(),
        is_whole=(pieces.share(np.isnan(awards)) == 0).tolist(),
        has_adder=(~np.isnan(pieces.mean(adder))).tolist(),
        missing_runs=missing,
    )


def _service(
    resource: ResourceDay, service: str, awarded: Awarded, has_runs: list[bool], market: Market
) -> Iterator[Line | NotSettled]:
    code = CODES[service]
    determinant, formula = f"RT{code}IMBAMT", f"own_imbalance_{code}"
    award_name, own_price_name, dam_name, mcpc_name = f"RT{code}AWD", f"RTMCPC{code}R", f"PC{code}R", f"RTMCPC{code}"
    dam_awards = market.day_ahead(resource, resource.dam_awards_mw.get(service, {}))
    mcpcs = market.by_interval(market.prices.real_time_mcpc, service)
    for start, is_dispatched, dam_mw, mcpc, mw, own_price, price_by_time, is_whole, has_adder, missing in zip(
        market.starts, has_runs, dam_awards, mcpcs, *awarded, strict=True
    ):
        if not is_dispatched or (mw == 0 and not dam_mw):  # either is already listed, if it is unknown
            continue
        if mw is None or dam_mw is None:
            yield gap(resource, service, determinant, NO_AWARDS if mw is None else NO_DAM_AWARDS, start)
            continue

        stand_ins = missing if is_whole else (*missing, "part_of_interval")
        if own_price is None:
            own_price = mcpc
            stand_ins += ("interval_mcpc",)
        elif not has_adder:
            stand_ins += ("no_adder",)
        if mcpc is None and not dam_mw:  # it prices 0 MW, so the amount does not depend on it
            [mcpc] = decimals(np.array([price_by_time]))
            stand_ins += ("sced_mcpc",)
        if mcpc is None or own_price is None:
            yield gap(resource, service, determinant, NO_MCPC, start)
            continue

        cents = in_cents((dam_mw * mcpc - mw * own_price) / 4)
        inputs = {award_name: mw, own_price_name: own_price, dam_name: dam_mw, mcpc_name: mcpc}
        yield Line(resource.qse, resource.name, start, service, determinant, formula, cents, inputs, stand_ins)
