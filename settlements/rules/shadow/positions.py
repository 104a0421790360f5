"""What a QSE holds apart from its Resources: AS-only awards, self-arrangement and trades. Protocols 4.6.4.1, 6.7.2."""

from collections.abc import Iterator
from decimal import Decimal

from ercot_ops.core.rules.market_time import HOUR, SETTLEMENT_INTERVAL
from settlements.rules.capacity import CODES
from settlements.rules.charges import in_cents
from settlements.rules.shadow import day_ahead, imbalance
from settlements.rules.shadow.inputs import ZERO, Day, Position
from settlements.rules.shadow.market import Market
from settlements.rules.shadow.results import Line, NotSettled


def settle(held: Position, market: Market) -> Iterator[Line | NotSettled]:
    if held.as_only_mw:
        yield _as_only_payment(held, market.day)
    code, prices = CODES[held.service], market.prices.real_time_mcpc.get(held.service, {})
    starts = [start for start, hour in zip(market.starts, market.hours, strict=True) if hour == held.hour]
    for determinant, formula, mw, quantities in _bought_in_real_time(held, market.day):
        for start in starts:
            mcpc = prices.get(start)
            if mcpc is None:
                end = start + SETTLEMENT_INTERVAL
                yield NotSettled(held.qse, "", held.service, determinant, imbalance.NO_MCPC, start, end)
            else:
                inputs = {**quantities, f"RTMCPC{code}": mcpc}
                yield Line(held.qse, "", start, held.service, determinant, formula, in_cents(mw * mcpc / 4), inputs)


def _as_only_payment(held: Position, day: Day) -> Line | NotSettled:
    code, mcpc = CODES[held.service], day.prices.dam_mcpc.get(held.service, {}).get(held.hour)
    determinant = f"DAPC{code}OAMT"
    if mcpc is None:
        return NotSettled(held.qse, "", held.service, determinant, day_ahead.NO_MCPC, held.hour, held.hour + HOUR)
    cents, inputs = in_cents(-mcpc * held.as_only_mw), {f"MCPC{code}": mcpc, f"DA{code}OAWD": held.as_only_mw}
    return Line(held.qse, "", held.hour, held.service, determinant, f"own_as_only_{code}", cents, inputs)


def _bought_in_real_time(held: Position, day: Day) -> Iterator[tuple[str, str, Decimal, dict[str, Decimal]]]:
    """The determinant, formula, MW and quantities of each amount that the real-time MCPC prices."""
    code = CODES[held.service]
    if held.as_only_mw:
        yield f"RT{code}OAMT", f"own_buy_back_{code}", held.as_only_mw, {f"DA{code}OAWD": held.as_only_mw}

    owed = held.self_arranged_mw + held.sold_mw - held.bought_mw
    quantities = {f"DASA{code}Q": held.self_arranged_mw, f"{code}TS": held.sold_mw, f"{code}TP": held.bought_mw}
    if owed:
        yield f"RT{code}IMBAMT", f"own_position_{code}", owed, quantities

    own = [resource for resource in day.resources if resource.qse_at(held.hour) == held.qse]
    awarded = sum((resource.dam_awards_mw.get(held.service, {}).get(held.hour, ZERO) for resource in own), ZERO)
    overage = -owed - awarded
    if overage > 0:
        yield f"RT{code}TOAMT", f"own_overage_{code}", overage, {**quantities, f"PC{code}": awarded}
