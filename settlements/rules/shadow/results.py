"""What settling a day gives. Negative amounts are paid to the QSE."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from ercot_ops.core.rules.market_time import CENTRAL
from settlements.rules.charges import in_dollars


class Line(NamedTuple):
    """An amount that rounds to nothing has no line."""

    qse: str
    resource: str  # empty for what the QSE holds apart from its Resources
    interval_start: datetime  # of the hour for a day-ahead line, else of the Settlement Interval
    stream: str  # a service, ENERGY or DEVIATION
    determinant: str
    formula: str  # a key of formulas.FORMULAS
    amount_cents: int
    inputs: Mapping[str, Decimal]  # by the keys of formulas.INPUTS
    stand_ins: tuple[str, ...] = ()  # keys of formulas.STAND_INS

    @property
    def amount(self) -> Decimal:
        return in_dollars(self.amount_cents)


class NotSettled(NamedTuple):
    """A stretch of time for which an amount is unknown."""

    qse: str
    resource: str
    stream: str
    determinant: str
    reason: str
    start: datetime
    end: datetime

    def __str__(self) -> str:
        start, end = self.start.astimezone(CENTRAL), self.end.astimezone(CENTRAL)
        until = f"{end:%H:%M %Z}" if end.date() == start.date() else f"24:00 {end:%Z}"
        since = f"{start:%H:%M}" if start.tzname() == end.tzname() else f"{start:%H:%M %Z}"
        return f"{self.resource or self.qse}, {self.determinant}, {start:%Y-%m-%d} {since} to {until}: {self.reason}"


class NotShadowed(NamedTuple):
    determinants: str
    title: str
    reason: str

    def __str__(self) -> str:
        return f"{self.title} ({self.determinants}): {self.reason}"


_NEEDS_TOTALS = "it needs the market's totals and a load ratio share, and is 0 for a QSE with no load"
NOT_SHADOWED = (
    NotShadowed("DARUAMT and the like", "The day-ahead charge for Ancillary Services", _NEEDS_TOTALS),
    NotShadowed("DARTPCRUAMT and the like", "The true-up of that charge", _NEEDS_TOTALS),
    NotShadowed("LARTRUAMT and the like", "Load's share of the real-time imbalance", _NEEDS_TOTALS),
    NotShadowed("LASPDAMT", "Load's share of the deviation charges", _NEEDS_TOTALS),
    NotShadowed("RTEIAMT at a Load Zone", "Energy that loads and auxiliaries use", "it needs their meters"),
    NotShadowed("DAMWAMT", "A generator's day-ahead make-whole payment", "it needs the generator's offers and costs"),
)


@dataclass(frozen=True)
class Settlement:
    lines: list[Line]
    not_settled: list[NotSettled]
    not_shadowed: tuple[NotShadowed, ...] = NOT_SHADOWED

    @property
    def totals(self) -> dict[str, Decimal]:
        """By determinant."""
        cents: Counter[str] = Counter()
        for line in self.lines:
            cents[line.determinant] += line.amount_cents
        return {determinant: in_dollars(total) for determinant, total in cents.items()}


def joined(gaps: Iterable[NotSettled]) -> list[NotSettled]:
    """Stretches that follow each other, and differ only in their times, become one."""
    stretches: list[NotSettled] = []
    for gap in sorted(gaps):
        if stretches and stretches[-1]._replace(start=stretches[-1].end, end=gap.end) == gap:
            stretches[-1] = stretches[-1]._replace(end=gap.end)
        else:
            stretches.append(gap)
    return stretches
