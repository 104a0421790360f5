"""A seat is whose desk an installation is. Each app keeps a table of its own behaviour by seat."""

from collections.abc import Mapping
from dataclasses import dataclass

from ercot_ops.core.errors import Conflict
from ercot_ops.core.rules.rulebooks import ERCOTS_CALENDAR, Calendar

# The parts of the product that a seat may lack. Each is a switch for pages and routes.
MARKET_OPERATION = "market_operation"
OWN_FLEET = "own_fleet"


@dataclass(frozen=True, eq=False)
class Seat:
    name: str
    title: str
    calendar: Calendar  # for the days on which no chosen rulebook holds
    lacks: Mapping[str, str]  # by part, the reason

    def __str__(self) -> str:
        return self.name

    def has(self, part: str) -> bool:
        return part not in self.lacks

    def refusal(self, part: str) -> str:
        return f"In the {self.name} seat, {self.lacks[part]}."

    def require(self, part: str) -> None:
        if not self.has(part):
            raise Conflict(self.refusal(part))


GRID = Seat(
    name="grid",
    title="the whole market, as its operator sees it",
    calendar=Calendar([]),
    lacks={OWN_FLEET: "the registered Resources are the whole market, and not one owner's fleet"},
)
FLEET = Seat(
    name="fleet",
    title="one owner's Resources, in a market that ERCOT runs",
    calendar=ERCOTS_CALENDAR,
    lacks={MARKET_OPERATION: "ERCOT runs the market: it deploys reserves and declares the grid's condition"},
)

SEATS = {seat.name: seat for seat in (GRID, FLEET)}
DEFAULT_SEAT = GRID
SEAT_PARTS = frozenset(part for seat in SEATS.values() for part in seat.lacks)
