"""Registers and changes QSEs and Resources. A list is registered whole or not at all."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from django.db import transaction

from ercot_ops.core import audit, locks
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import User
from ercot_ops.market.models import QSE, Resource

LOCK = "registry"

Entry = TypeVar("Entry", QSE, Resource)

# Higher apps add these in AppConfig.ready(). Each is given the fields that are to be set, and may raise a Conflict.
resource_guards: set[Callable[[Resource, Mapping[str, Any]], None]] = set()


def register_qses(*, by: User | None, entries: Sequence[Mapping[str, Any]]) -> list[QSE]:
    return _register(QSE, "code", by, entries)


def register_resources(*, by: User | None, entries: Sequence[Mapping[str, Any]]) -> list[Resource]:
    return _register(Resource, "name", by, entries)


@transaction.atomic
def _register(model: type[Entry], key: str, by: User | None, entries: Sequence[Mapping[str, Any]]) -> list[Entry]:
    locks.hold(LOCK)
    taken = set(model.objects.values_list(key, flat=True))
    for position, entry in enumerate(entries):
        if entry[key] in taken:
            field = f"[{position}].{key}" if len(entries) > 1 else key
            raise InvalidInput(field, f"{entry[key]} is already registered.")
        taken.add(entry[key])
    created = model.objects.bulk_create([model(**entry) for entry in entries])
    audit.record_each(
        by=by,
        action=f"{model._meta.model_name}.registered",
        details_by_subject={
            entry[key]: {name: str(value) for name, value in entry.items() if name != key and value}
            for entry in entries
        },
    )
    return created


@transaction.atomic
def update_entry(*, by: User, entry: Entry, **fields: Any) -> Entry:
    if isinstance(entry, Resource):
        for guard in resource_guards:  # before our own lock, because theirs come first everywhere else
            guard(entry, fields)
    locks.hold(LOCK)
    entry.refresh_from_db()
    changes = audit.apply_changes(entry, fields)
    # Telemetry, instructions and QSEs' own systems refer to these, so they never change.
    if fixed := changes.keys() & {"code" if isinstance(entry, QSE) else "name"}:
        raise InvalidInput(fixed.pop(), "This cannot be changed. Register a new entry instead.")
    if changes:
        entry.save()
        audit.record(by=by, action=f"{entry._meta.model_name}.changed", subject=entry, **changes)
    return entry
