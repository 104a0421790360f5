"""The real-time imbalance of one service in one hour, which all QSEs share by load. Protocols 6.7.5 and 6.7.6."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict

from settlements.rules.capacity import CODES, ZERO, require_whole
from settlements.rules.charges import Charge, Unsettled, in_cents, in_dollars, share_cents


class Ahead(Struct, frozen=True):
    """What a QSE took on before the hour."""

    dam_mw: Decimal = ZERO
    self_arranged_mw: Decimal = ZERO
    bought_mw: Decimal = ZERO
    sold_mw: Decimal = ZERO


class ImbalanceHour(Struct):
    interval_start: datetime
    service: str
    mcpcs: list[Decimal | None]  # for each quarter
    ahead: dict[str, Ahead]  # by QSE
    real_time: list[dict[str, Decimal]]  # for each quarter, the weighted award by QSE
    shares: dict[str, Decimal]
    as_only: dict[str, Decimal] = {}  # by QSE, the DAM's awards for no Resource


def settle(hour: ImbalanceHour) -> list[Charge]:
    charges = list(_imbalances(hour))
    if total := sum(charge.amount_cents for charge in charges):
        require_whole(hour.shares.values())
        whole = {"all_imbalance": in_dollars(total), "total_share": sum(hour.shares.values())}
        line = hour.interval_start, hour.service, f"LART{CODES[hour.service]}AMT", "", "imbalance_allocation"
        shared = share_cents(-total, hour.shares).items()
        charges += [Charge(qse, *line, cents, {**whole, "share": hour.shares[qse]}) for qse, cents in shared if cents]
    return charges


def _imbalances(hour: ImbalanceHour) -> Iterator[Charge]:
    for number, (mcpc, awarded) in enumerate(zip(hour.mcpcs, hour.real_time, strict=True), start=1):
        if mcpc is None:
            raise Unsettled(f"there is no real-time MCPC for interval {number}")
        for qse in sorted({*hour.ahead, *awarded}):
            ahead = hour.ahead.get(qse, Ahead())
            due = ahead.dam_mw + ahead.self_arranged_mw - ahead.bought_mw + ahead.sold_mw
            if qse not in awarded and due > 0:  # one that only bought may have no Resources at all
                raise Unsettled(f"the real-time awards of {qse} are not known for interval {number}")
            real_time = awarded.get(qse, ZERO)
            if cents := in_cents(-(real_time - due) * mcpc / 4):
                line = hour.interval_start, hour.service, f"RT{CODES[hour.service]}IMBAMT", f"interval {number}"
                yield Charge(qse, *line, "imbalance", cents, {"real_time_mw": real_time, **asdict(ahead), "mcpc": mcpc})
        yield from _buy_backs(hour, number, mcpc)


def _buy_backs(hour: ImbalanceHour, number: int, mcpc: Decimal) -> Iterator[Charge]:
    """No Resource stands behind an AS-only award, so all of it is bought back. Protocols 6.7.2."""
    line = hour.interval_start, hour.service, f"RT{CODES[hour.service]}OAMT", f"interval {number}"
    for qse, mw in hour.as_only.items():
        if cents := in_cents(mw * mcpc / 4):
            yield Charge(qse, *line, "as_only_buy_back", cents, {"as_only_mw": mw, "mcpc": mcpc})
