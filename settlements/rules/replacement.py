"""Whether Replacement Reserve and OOMC were there, and what is therefore withheld. Zonal Protocols 6.10.8."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from statistics import fmean
from typing import NamedTuple

from msgspec import Struct

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind, Status
from settlements.rules import cards
from settlements.rules.charges import Charge, in_cents, in_dollars
from settlements.rules.window import HOUR, MINUTE, Result, Window

SERVICE = "replacement_reserve"
_QUARTER = 15 * MINUTE


class Presence(NamedTuple):
    """What telemetry shows of one award's Resource."""

    levels_mw: list[float | None]  # in each Settlement Interval. None with too little telemetry
    response_mw: float | None = None  # of a load that was instructed


class Award(Struct):
    qse: str
    resource: str
    product: str
    mw: float
    capacity_price: Decimal
    available_mw: float  # these three are means over the hour
    bid_mw: float
    provided_mw: float
    response_mw: float | None
    is_measured: bool

    @property
    def full_cents(self) -> int:
        return in_cents(self.capacity_price * _exact(self.mw))

    @property
    def earned_cents(self) -> int:
        return in_cents(self.capacity_price * _exact(self.provided_mw))

    @property
    def withheld_cents(self) -> int:
        return self.full_cents - self.earned_cents

    @property
    def result(self) -> Result:
        if round(self.provided_mw - self.mw, 6) < 0:
            return Result.FAILED
        return Result.PASSED if self.is_measured else Result.NOT_SCORED


class ReplacementHour(Struct):
    interval_start: datetime
    awards: list[Award]
    service: str = SERVICE


class Served(NamedTuple):
    available_mw: float
    bid_mw: float
    provided_mw: float


def presence(window: Window, unit: cards.Unit, kind: Kind, instructed: int | None) -> Presence:
    """`instructed` is the second of an instruction that affected the Resource in the hour that begins at 0."""
    level_mw: float | None = float("inf")
    response_mw = None
    if kind.is_load:
        level_mw, response_mw = _load_level_and_response(window, unit, instructed)
    is_off = cards.has_status(unit, statuses.OFF_LINE | {Status.OUTL})
    levels_mw: list[float | None] = []
    for start in range(0, HOUR, _QUARTER):
        if is_off[window.during(start, start + _QUARTER)].any():  # nothing in a gap could make it on-line throughout
            levels_mw.append(0)
        elif window.mean(unit["status"], start, start + _QUARTER) is None:
            levels_mw.append(None)
        else:
            levels_mw.append(level_mw)
    return Presence(levels_mw, response_mw)


def _load_level_and_response(
    window: Window, unit: cards.Unit, instructed: int | None
) -> tuple[float | None, float | None]:
    measured_until = HOUR if instructed is None else instructed
    mean_mw = window.mean(unit["power_mw"], measured_until - HOUR, measured_until)
    if mean_mw is None:
        return None, None
    after_mw = None if instructed is None else window.mean(unit["power_mw"], max(instructed, 0), HOUR)
    return max(mean_mw, 0), None if after_mw is None else mean_mw - after_mw


def serve(awarded_mw: Sequence[float], presences: Sequence[Presence], bid_mw: float) -> list[Served]:
    """For one QSE's awards in a zone. An interval with too little telemetry is not held against it."""
    by_interval = []
    for levels_mw in zip(*(each.levels_mw for each in presences), strict=True):
        available = [mw if level is None else min(mw, level) for mw, level in zip(awarded_mw, levels_mw, strict=True)]
        by_interval.append(_serve_interval(awarded_mw, available, bid_mw))
    return [Served(*map(fmean, zip(*of_award, strict=True))) for of_award in zip(*by_interval, strict=True)]


def _serve_interval(awarded_mw: Sequence[float], available_mw: Sequence[float], bid_mw: float) -> list[Served]:
    """The bid serves what is on-line first, so no MW is withheld both as off-line and as not bid."""
    provided = _pro_rata(bid_mw, available_mw)
    lacking = [mw - given for mw, given in zip(awarded_mw, provided, strict=True)]
    spare = _pro_rata(max(bid_mw - sum(provided), 0), lacking)
    return [
        Served(there, given + more, given) for there, given, more in zip(available_mw, provided, spare, strict=True)
    ]


def _pro_rata(mw: float, wanted_mw: Sequence[float]) -> list[float]:
    total_mw = sum(wanted_mw)
    if total_mw <= mw:
        return list(wanted_mw)
    return [each * mw / total_mw for each in wanted_mw]


def settle(hour: ReplacementHour) -> Iterator[Charge]:
    """Outside the total, because the payment that it is withheld from is not settled here."""
    for award in hour.awards:
        if award.withheld_cents:
            inputs = {
                "full_payment": in_dollars(award.full_cents),
                "earned": in_dollars(award.earned_cents),
                "capacity_price": award.capacity_price,
                "awarded_mw": _exact(award.mw),
                "unavailable_mw": _exact(award.mw - award.available_mw),
                "unbid_mw": _exact(award.available_mw - award.provided_mw),
            }
            line = f"{award.product.upper()}WITHHELD", award.resource, f"{award.product}_withheld"
            yield Charge(award.qse, hour.interval_start, SERVICE, *line, award.withheld_cents, inputs, is_shadow=True)


def _exact(mw: float) -> Decimal:
    return Decimal(repr(round(mw, 6) + 0.0))
