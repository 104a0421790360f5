"""The parts of the console that come from the monitor itself."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

from capacity_monitor import marks
from capacity_monitor.console.parts import Audience, Basis, Part, drawn
from capacity_monitor.operations.alarms import checked_summary
from capacity_monitor.queries.outlooks import Outlook, outlook
from ercot_ops.core.roles import PEOPLE, STAFF
from ercot_ops.core.rules.market_time import HOUR, iso_utc
from ercot_ops.core.rules.seats import FLEET

PROJECTED_EVERY_SECONDS = 5  # the line has one value for each half minute, so oftener would show nothing new


def _monitor(basis: Basis) -> dict[str, Any]:
    return outlook().document(basis.snapshot, basis.now)


def _monitor_shown(basis: Basis, audience: Audience) -> dict[str, Any]:
    return outlook().shown_to(audience.member, basis.once(_monitor))


def _projections(basis: Basis) -> list[dict[str, Any]]:
    second = int(basis.now.timestamp())
    return _projected_until(outlook(), second - second % PROJECTED_EVERY_SECONDS + PROJECTED_EVERY_SECONDS)


@lru_cache(maxsize=1)
def _projected_until(seen_from: Outlook, second: int) -> list[dict[str, Any]]:
    return seen_from.projections(datetime.fromtimestamp(second, UTC))


def _marks(basis: Basis) -> list[dict[str, str]]:
    found = marks.between(basis.now - HOUR, basis.now + timedelta(seconds=1))
    return [{"at": iso_utc(mark.at), "text": mark.label} for mark in found]


def _alarms(basis: Basis) -> dict[str, Any]:
    return checked_summary(basis.now)


def _alarm_summary(basis: Basis, audience: Audience) -> str:
    return drawn("capacity_monitor/alarm_summary.html", audience, alarms=basis.once(_alarms))


def _alarm_states(basis: Basis, audience: Audience) -> list[dict[str, Any]]:
    rows = basis.once(_alarms)["all"]
    return [{"id": row["alarm"].pk, "state": row["state"].value, "message": row["alarm"].message} for row in rows]


OWN_PARTS = (
    Part("monitor", PEOPLE, _monitor_shown, by_qse_in=FLEET),
    Part("projections", PEOPLE, lambda basis, audience: basis.once(_projections)),
    Part("marks", STAFF, lambda basis, audience: basis.once(_marks)),
    Part("alarm_summary", STAFF, _alarm_summary),
    Part("alarms", STAFF, _alarm_states),
)
