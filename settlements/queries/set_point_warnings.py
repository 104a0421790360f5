"""The months that the worker last found in trouble, as alarms and as things to attend to."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from django.urls import reverse

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.models import Priority
from ercot_ops.core import progress
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.market.attention import Item
from settlements.queries.set_points import scored_resources
from settlements.rules.set_point_months import Standing

JOB = "set-point-months"
MONTH_AT_RISK = AlarmKind(
    "set_point_month_at_risk",
    Priority.MEDIUM,
    "The month can still pass. Find out why the Resource is not following its set point.",
    "set-point-scores",
)


class Trouble(NamedTuple):
    resource: str
    qse_id: int
    standing: str
    sentence: str


def month_of(now: datetime) -> date:
    return operating_day(now).replace(day=1)


def troubles(now: datetime) -> list[Trouble]:
    state = progress.of(JOB)
    if state is None or state.memory["month"] != month_of(now).isoformat():
        return []
    return [Trouble(*trouble) for trouble in state.memory["troubles"]]


def conditions(watching: Watching) -> Iterator[Condition]:
    """A month that is lost asks nothing more of an operator, so only one that can be saved is an alarm."""
    for trouble in troubles(watching.now):
        if trouble.standing == Standing.AT_RISK:
            yield MONTH_AT_RISK(f"{trouble.resource} is at risk of failing this month's score.", trouble.resource)


def attention_items(user: User, now: datetime) -> Iterator[Item]:
    found = troubles(now)
    owners = dict(scored_resources(user).values_list("name", "qse")) if found else {}
    for name, qse_id, standing, sentence in found:
        if owners.get(name) == qse_id:
            verdict = "is at risk of failing" if standing == Standing.AT_RISK else "has failed"
            message, url = f"{name} {verdict} this month. {sentence}", reverse("set-point-month", args=[name])
            yield Item(f"set_point_month_{standing}", "warn", message, "See it", url)
