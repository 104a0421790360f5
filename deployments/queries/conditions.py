"""The grid's condition from each seat: declared at this desk, or published by ERCOT."""

from collections.abc import Callable, Mapping
from datetime import datetime

from capacity_monitor.queries import published
from deployments.models import GridLevel
from deployments.queries.decisions import grid_level
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.seats import FLEET, GRID, Seat


def published_level(now: datetime) -> GridLevel | None:
    level = published.declared_level(now)
    return GridLevel(level) if level else None


_SOURCES: Mapping[Seat, Callable[[datetime], GridLevel | None]] = {
    GRID: lambda now: grid_level(),
    FLEET: published_level,
}


def known_level(now: datetime) -> GridLevel | None:
    return _SOURCES[seat_in_force()](now)
