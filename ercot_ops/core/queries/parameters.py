from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time
from functools import lru_cache
from typing import NamedTuple

from django.db.models import QuerySet

from ercot_ops.core import locks
from ercot_ops.core.models import ParameterChange, RulebookChoice, SeatChoice
from ercot_ops.core.rules.market_time import CENTRAL
from ercot_ops.core.rules.parameters import Parameter, Parameters, Provenance
from ercot_ops.core.rules.rulebooks import RULEBOOKS, Calendar, Rulebook
from ercot_ops.core.rules.seats import DEFAULT_SEAT, SEATS, Seat

LOCK = "parameters"


@dataclass(frozen=True)
class Setting:
    """A parameter with the value it has at some instant, and where that value comes from."""

    parameter: Parameter
    value: float
    effective_at: datetime
    citation: str
    provenance: Provenance


def settings_at(instant: datetime, rulebook: Rulebook | None = None) -> Mapping[str, Setting]:
    """Of the rulebook in force then, unless one is named."""
    return _in_force(instant, rulebook).settings


def parameters_at(instant: datetime, rulebook: Rulebook | None = None) -> Parameters:
    return _in_force(instant, rulebook).values


def rules_at(instant: datetime) -> tuple[Rulebook, Parameters]:
    found = _in_force(instant, None)
    return found.rulebook, found.values


def calendar() -> Calendar:
    return _made(locks.revision(LOCK)).calendar


def rulebook_at(instant: datetime) -> Rulebook:
    return calendar().at(instant)


def seat_in_force() -> Seat:
    return _made(locks.revision(LOCK)).seat


def seat_choices() -> QuerySet[SeatChoice]:
    return SeatChoice.objects.order_by("-pk")


def changes() -> QuerySet[ParameterChange]:
    return ParameterChange.objects.select_related("changed_by").order_by("-effective_at", "-pk")


def rulebook_choices() -> QuerySet[RulebookChoice]:
    return RulebookChoice.objects.order_by("-pk")


@dataclass(frozen=True, eq=False)
class _Made:
    changes: list[ParameterChange]
    calendar: Calendar
    seat: Seat


@lru_cache(maxsize=2)
def _made(revision: str | None) -> _Made:
    choices = [(choice.first_day, RULEBOOKS[choice.rulebook]) for choice in rulebook_choices()]
    chosen = seat_choices().first()
    seat = SEATS[chosen.seat] if chosen else DEFAULT_SEAT
    return _Made(list(changes().reverse()), Calendar([*choices, *seat.calendar.choices]), seat)


class _InForce(NamedTuple):
    rulebook: Rulebook
    settings: Mapping[str, Setting]
    values: Parameters


def _in_force(instant: datetime, rulebook: Rulebook | None) -> _InForce:
    made = _made(locks.revision(LOCK))
    begun = sum(change.effective_at <= instant for change in made.changes)
    return _after_changes(made, begun, rulebook or made.calendar.at(instant))


@lru_cache(maxsize=8)  # every telemetry post asks
def _after_changes(made: _Made, count: int, rulebook: Rulebook) -> _InForce:
    latest = {c.key: c for c in made.changes[:count] if c.rulebook in rulebook.sharing(c.key)}
    since = datetime.combine(rulebook.first_day, time(), CENTRAL)
    settings = {key: _setting(parameter, latest.get(key), since) for key, parameter in rulebook.parameters.items()}
    return _InForce(rulebook, settings, {key: setting.value for key, setting in settings.items()})


def _setting(parameter: Parameter, change: ParameterChange | None, since: datetime) -> Setting:
    if change:
        return Setting(parameter, change.value, change.effective_at, change.citation, "set")
    return Setting(parameter, float(parameter.default), since, parameter.citation, parameter.provenance)
