"""Registers and changes QSEs and Resources. A list is registered whole or not at all."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from ercot_ops.core import audit, locks, staging
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.transactions import Steps
from ercot_ops.market.models import QSE, Resource, Standing
from ercot_ops.market.operations import handovers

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
    standing = Standing.STAGED if staging.current() else Standing.REGISTERED
    created = model.objects.bulk_create(
        [model(**entry, standing=standing) for entry in entries],
        update_conflicts=True,  # with a hidden entry, whose place it takes
        unique_fields=[key],
        update_fields=[field.name for field in model._meta.concrete_fields if not field.unique],
    )
    details = {
        entry[key]: {name: str(value) for name, value in entry.items() if name != key and value} for entry in entries
    }

    def announce() -> None:
        if standing == Standing.STAGED:
            _reveal(model, [entry.pk for entry in created])
        audit.record_each(by=by, action=f"{model._meta.model_name}.registered", details_by_subject=details)

    if created:
        staging.at_the_end(announce)
    return created


def _reveal(model: type[Entry], ids: list[int]) -> None:
    locks.hold(LOCK)
    if model.objects.filter(pk__in=ids, standing=Standing.STAGED).update(standing=Standing.REGISTERED) != len(ids):
        raise staging.Overtaken


def sweep(steps: Steps) -> None:
    for model in (Resource, QSE):
        staged: QuerySet[Any] = QuerySet(model).filter(standing=Standing.STAGED)
        if staged.exists():
            with steps.step():
                locks.hold(LOCK, is_change=False)
                staged.update(standing=Standing.ABANDONED)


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
    if isinstance(entry, Resource) and "qse" in changes:
        handovers.pass_on_awards(by=by, now=timezone.now(), resource=entry, former_qse=changes["qse"]["from"])
    return entry
