import hashlib
import json
from datetime import date, datetime, timedelta

from django.db import transaction

from ercot_ops.core import audit, locks
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import ParameterChange, ParameterSet, RulebookChoice, SeatChoice, User
from ercot_ops.core.queries.parameters import LOCK, parameters_at, rulebook_at, rules_at, seat_in_force
from ercot_ops.core.rules.rulebooks import RULEBOOKS, Rulebook

CLOCK_SLACK = timedelta(minutes=1)  # "now" on the caller's clock may be a moment ago on ours


@transaction.atomic
def change_parameter(
    *,
    by: User,
    key: str,
    value: float,
    citation: str,
    now: datetime,
    effective_at: datetime | None = None,
    rulebook: str | None = None,
) -> ParameterChange:
    """Of the rulebook in force when it starts, unless one is named. A shared parameter changes for both."""
    book = RULEBOOKS[rulebook] if rulebook else rulebook_at(effective_at or now)
    parameter = book.parameters.get(key)
    if parameter is None:
        raise InvalidInput("key", f"There is no parameter {key!r} under {book.name}.")
    if not parameter.minimum <= value <= parameter.maximum:
        raise InvalidInput("value", f"Give a value from {parameter.minimum:g} to {parameter.maximum:,g}.")
    if parameter.unit == "switch" and value not in (0, 1):
        raise InvalidInput("value", "Give 1 for on, or 0 for off.")
    if effective_at and effective_at < now - CLOCK_SLACK:
        raise InvalidInput("effective_at", "A change cannot start in the past: decisions already rest on it.")
    effective_at = max(effective_at or now, now)
    previous = parameters_at(effective_at, book)[key]
    locks.hold(LOCK)  # after the read, which must not be cached under the new revision
    change = ParameterChange.objects.create(
        rulebook=book.name,
        key=key,
        value=value,
        effective_at=effective_at,
        citation=citation,
        changed_by=by,
        changed_at=now,
    )
    audit.record(
        by=by,
        action="parameter.changed",
        subject=key,
        value={"from": previous, "to": value},
        effective_at=effective_at,
        citation=citation,
    )
    return change


@transaction.atomic
def choose_rulebook(*, by: User | None, rulebook: str, first_day: date, now: datetime) -> RulebookChoice:
    """The day may be past: snapshots, decisions and settlement runs keep the rulebook that made them."""
    locks.hold(LOCK)
    audit.record(by=by, action="rulebook.chosen", subject=rulebook, first_day=first_day)
    return RulebookChoice.objects.create(
        rulebook=rulebook, first_day=first_day, chosen_by=audit.actor_name(by), chosen_at=now
    )


@transaction.atomic
def choose_seat(*, by: User | None, seat: str, now: datetime) -> None:
    """Choosing the same again records nothing, so a server may be started with its seat each time."""
    if seat == seat_in_force().name:
        return
    locks.hold(LOCK)  # after the read, which must not be cached under the new revision
    audit.record(by=by, action="seat.chosen", subject=seat)
    SeatChoice.objects.create(seat=seat, chosen_by=audit.actor_name(by), chosen_at=now)


def pin_parameters(instant: datetime, rulebook: Rulebook | None = None) -> ParameterSet:
    """The stored set of the values in force at `instant`."""
    rulebook, values = (rulebook, parameters_at(instant, rulebook)) if rulebook else rules_at(instant)
    digest = hashlib.sha256(json.dumps([rulebook.name, values], sort_keys=True).encode()).hexdigest()
    stored = ParameterSet.objects.raw("SELECT * FROM core_parameterset WHERE digest = %s", [digest])
    fresh = {"rulebook": rulebook.name, "values": values}
    return next(iter(stored), None) or ParameterSet.objects.get_or_create(digest=digest, defaults=fresh)[0]
