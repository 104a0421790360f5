"""An owner's four questions: is every award backed, is each Resource following, what was earned, and what is to do."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from enum import StrEnum

from django.urls import reverse

from capacity_monitor.queries import resources, snapshots
from capacity_monitor.rules.backing import Backing, backing
from ercot_ops.core.models import User
from ercot_ops.core.roles import ADMINS
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.rules.names import Service, some_of
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import known
from ercot_ops.market import attention
from ercot_ops.market.attention import Item
from ercot_ops.market.queries.registry import qses_for, resources_for
from settlements.queries import revenue
from settlements.queries.set_points import plant_of
from settlements.rules.set_points import MEASURES, Plant, allowed_mw


class Following(StrEnum):
    OFF = "off"
    UNKNOWN = "unknown"
    FOLLOWING = "following"
    NOT_DISPATCHED = "not_dispatched"


@dataclass(frozen=True)
class ResourceNow:
    """With no current telemetry that can be believed, nothing is known of it."""

    resource: str
    backing: Backing = Backing.UNKNOWN
    following: Following = Following.UNKNOWN
    status: str | None = None
    power_mw: float | None = None
    set_point_mw: float | None = None
    error_mw: float | None = None
    allowed_mw: float | None = None
    soc_mwh: float | None = None
    awards_mw: dict[str, float] | None = None


@dataclass(frozen=True)
class Answer:
    """Of a question about every Resource."""

    failing: list[str]
    unknown: list[str]
    passing: list[str]


@dataclass(frozen=True)
class FleetHome:
    resources: list[ResourceNow]
    backed: Answer
    following: Answer
    yesterday: date
    earned: revenue.Earned | None
    to_do: list[Item]


def fleet_home(user: User, now: datetime) -> FleetHome:
    rows, yesterday = _resources_now(user, now), operating_day(now) - timedelta(days=1)
    backed = _answer({row.resource: row.backing for row in rows}, Backing.SHORT, Backing.UNKNOWN)
    following = _answer({row.resource: row.following for row in rows}, Following.OFF, Following.UNKNOWN)
    to_do = attention.items_for(user, now) if rows else _first_step(user)
    if backed.failing:
        message = f"Awards are not backed by {some_of(backed.failing, most=3)}."
        to_do.insert(
            0, Item("awards_unbacked", "alarm", message, "See why", reverse("resource", args=backed.failing[:1]))
        )
    return FleetHome(rows, backed, following, yesterday, revenue.earned_on(user, yesterday), to_do)


def _answer(states: dict[str, str], failing: str, unknown: str) -> Answer:
    return Answer(
        failing=[name for name, state in states.items() if state == failing],
        unknown=[name for name, state in states.items() if state == unknown],
        passing=[name for name, state in states.items() if state not in (failing, unknown)],
    )


def _first_step(user: User) -> list[Item]:
    if user.role not in ADMINS:
        return [Item("no_resources", "info", "No Resource is registered. An admin does that.", "", "")]
    if not qses_for(user).exists():
        return [Item("no_qse", "info", "Start with the QSE that represents you.", "Register it", reverse("new-qse"))]
    message = "Register your Resources, under the names that ERCOT's files give them."
    return [Item("no_resources", "info", message, "Register one", reverse("new-resource"))]


def _resources_now(user: User, now: datetime) -> list[ResourceNow]:
    found = resources.readings(user, snapshots.latest_live(), now)
    plants = {resource.name: plant_of(resource) for resource in resources_for(user).filter(is_retired=False)}
    current = {
        row["resource"]: _resource_now(row, plants[row["resource"]], state, found.scan.parameters)
        for row, state in zip(found.rows, backing(found.scan), strict=True)
        if row["resource"] in plants and not (row["is_stale"] or row["is_suspect"])
    }
    return [current.get(name, ResourceNow(name)) for name in plants]


def _resource_now(row: resources.Row, plant: Plant, state: Backing, parameters: Parameters) -> ResourceNow:
    error = allowed = None
    following = Following.UNKNOWN
    if row["kind"] not in MEASURES or row["status"] in statuses.OFF_LINE:
        following = Following.NOT_DISPATCHED
    elif row["set_point_mw"] is not None:
        error = row["power_mw"] - row["set_point_mw"]
        allowed = float(allowed_mw(plant.kind, row["set_point_mw"], parameters, is_renewable=plant.is_renewable))
        off_by = error if plant.is_renewable else abs(error)  # wind and sun may always fall short
        following = Following.FOLLOWING if round(off_by, 3) < round(allowed, 3) else Following.OFF
    return ResourceNow(
        resource=row["resource"],
        backing=state,
        following=following,
        error_mw=known(error),
        allowed_mw=known(allowed),
        awards_mw={service.value: row[f"{service}_mw"] for service in Service},
        **{name: row[name] for name in ("status", "power_mw", "set_point_mw", "soc_mwh")},
    )
