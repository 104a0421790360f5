"""What a fleet earned, by stream. Unlike a statement's amounts, revenue is positive when the owner is paid."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal
from typing import TypeVar

from ercot_ops.core.rules.names import Service
from settlements.rules.shadow import energy
from settlements.rules.shadow.inputs import DEVIATION, ENERGY, Day
from settlements.rules.shadow.market import NO_DAM_AWARDS
from settlements.rules.shadow.results import Line, NotSettled, Settlement

DAM_ENERGY, REAL_TIME_ENERGY = "dam_energy", "real_time_energy"
# Stored earnings hold these keys. A service's stream is its day-ahead payment with its real-time imbalance.
STREAMS = {
    DAM_ENERGY: "Day-ahead energy",
    REAL_TIME_ENERGY: "Real-time energy",
    **{service.value: service.label for service in Service},
    DEVIATION: "Set Point Deviation",
}
CENT = Decimal("0.01")

Holder = tuple[str, str]  # a QSE and its Resource, which is empty for what the QSE holds apart from its Resources
Amount = TypeVar("Amount", int, Decimal)


def cents_by_stream(day: Day, settlement: Settlement) -> dict[Holder, dict[str, int | None]]:
    """A stream with no line earned 0, unless part of it is not settled. Then it is None."""
    found: defaultdict[Holder, dict[str, int | None]] = defaultdict(lambda: dict.fromkeys(STREAMS, 0))
    for resource in day.resources:
        for qse in (resource.qse, *(former for _, former in resource.former_qses)):
            found[qse, resource.name] = dict.fromkeys(STREAMS, 0)
    for gap in settlement.not_settled:
        found[gap.qse, gap.resource].update(dict.fromkeys(_streams_of(gap)))
    for line in settlement.lines:
        earned, stream = found[line.qse, line.resource], _stream_of(line)
        earned[stream] = (earned[stream] or 0) - line.amount_cents
    return dict(found)


def _stream_of(amount: Line | NotSettled) -> str:
    if amount.stream != ENERGY:
        return amount.stream
    return REAL_TIME_ENERGY if amount.determinant == energy.DETERMINANT else DAM_ENERGY


def _streams_of(gap: NotSettled) -> list[str]:
    """A gap of no stream is in the awards: the day-ahead market's, which include energy, or SCED's."""
    if gap.stream:
        return [_stream_of(gap)]
    services = [service.value for service in Service]
    return [DAM_ENERGY, *services] if gap.reason == NO_DAM_AWARDS else services


def total(amounts: Iterable[Amount | None]) -> Amount | None:
    """Of those that are known. Zeros beside an unknown would pass for a result, so they give None."""
    given = list(amounts)
    known = [amount for amount in given if amount is not None]
    if not known or (len(known) < len(given) and not any(known)):
        return None
    return sum(known[1:], known[0])


def per_mw(amount: Decimal | None, mw: Decimal | None) -> Decimal | None:
    return amount / mw if amount is not None and mw else None


def to_the_cent(amount: Decimal | None) -> Decimal | None:
    return None if amount is None else amount.quantize(CENT, ROUND_HALF_UP) + 0
