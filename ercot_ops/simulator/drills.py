"""The drills. Each starts the simulated grid afresh at some point of its load curve, and schedules what goes wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ercot_ops.simulator.fleet import PORTFOLIO_QSES
from ercot_ops.simulator.grid import CYCLE_SECONDS, PEAK_AT, Grid

QUIET_TIME = PEAK_AT - CYCLE_SECONDS / 2 - 1800  # half an hour before the load's trough


@dataclass(frozen=True)
class Drill:
    title: str
    brief: str
    starts_at: float
    script: Callable[[Grid], None]

    def begin(self, grid: Grid) -> None:
        grid.restart(self.starts_at)
        self.script(grid)


def _summer_peak(grid: Grid) -> None:
    grid.schedule(45, partial(grid.trip, grid.names(role="trips")))


def _unit_trip(grid: Grid) -> None:
    grid.schedule(30, partial(grid.trip, grid.names(role="must_run")[:2]))


def _winter_storm(grid: Grid) -> None:
    freezing = grid.names(suffix="CC")[96:128]  # these carry RRS, which goes with them
    for minute in range(1, 17):
        grid.schedule(minute * 60, partial(grid.trip, freezing[2 * minute - 2 : 2 * minute]))


def _lost_link(grid: Grid) -> None:
    grid.schedule(30, partial(grid.silent_qses.add, grid.largest_rrs_qse))
    grid.schedule(330, grid.silent_qses.clear)


def _no_response(grid: Grid) -> None:
    grid.deaf_qses.add(grid.largest_rrs_qse)
    _summer_peak(grid)


def _one_portfolio_is_deaf(grid: Grid) -> None:
    grid.deaf_qses.add(PORTFOLIO_QSES[-1])


def _faulty_rtu(grid: Grid) -> None:
    own = set(grid.names_of(grid.largest_rrs_qse))
    filled, in_kw, *_ = (name for name in grid.names(suffix="CC") if name in own)
    grid.schedule(20, partial(grid.faulty_rtus.update, {filled: _with_fill_value, in_kw: _in_kilowatts}))
    grid.schedule(320, grid.faulty_rtus.clear)
    _summer_peak(grid)


def _with_fill_value(row: dict[str, Any]) -> dict[str, Any]:
    return {**row, "hsl_mw": 32767}


def _in_kilowatts(row: dict[str, Any]) -> dict[str, Any]:
    return {point: round(value * 1000) if point.endswith("_mw") else value for point, value in row.items()}


DRILLS = {
    "summer-peak": Drill("Summer peak", "Load nears its peak, and a 680 MW unit trips.", 0, _summer_peak),
    "unit-trip": Drill("Large unit trip", "Two nuclear units trip together on a quiet day.", QUIET_TIME, _unit_trip),
    "winter-storm": Drill(
        "Winter storm", "Gas units freeze, two a minute, for sixteen minutes.", QUIET_TIME, _winter_storm
    ),
    "lost-link": Drill("Lost QSE link", "One QSE's telemetry stops for five minutes.", QUIET_TIME, _lost_link),
    "no-response": Drill(
        "A QSE does not respond", "The summer peak, with one QSE ignoring its instructions.", 0, _no_response
    ),
    "faulty-rtu": Drill(
        "A faulty RTU", "The summer peak, with one QSE sending a fill value and kW for five minutes.", 0, _faulty_rtu
    ),
    "qualification-test": Drill(
        "Qualification tests",
        "Test KESTRELFORK_CC2 and MALLOWBEND_COAL1 for 10 MW of RRS each. One QSE obeys, and the other does not.",
        QUIET_TIME,
        _one_portfolio_is_deaf,
    ),
    "balancing": Drill(
        "Balancing Energy",
        "Deploy 80 MW of Balancing Energy in NORTH. Of the two QSEs that bid, one obeys and the other does not.",
        QUIET_TIME,
        _one_portfolio_is_deaf,
    ),
    "quiet": Drill("A quiet hour", "Nothing goes wrong.", QUIET_TIME, lambda grid: None),
}
