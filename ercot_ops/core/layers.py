"""Versions for tables that hold only the value in force, such as a PRC series.

Each import lays its values on top of what is there. The value in force is that of the top layer that is not withdrawn.
A value that came another way gets a layer of no import, once a file is to cover it or has given the same.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import msgspec
import zstandard
from django.db.models import QuerySet

from ercot_ops.core import locks
from ercot_ops.core.file_kinds import Traced
from ercot_ops.core.models import Import, Layer, User
from ercot_ops.core.withdrawing import Plan, Tally, Withdrawing

Values = Mapping[int, Any]  # numbers, or lists and dictionaries of plain values. None is no value


@dataclass(frozen=True)
class Shelf:
    """A table of values, by a subject such as a QSE and a whole-number key such as a second."""

    name: str  # stored with each layer, so it never changes
    title: str
    lock: str  # every writer of the table holds it
    read: Callable[[str, int, int], Values]  # a subject's values, from one key to another inclusive
    write: Callable[[str, Values, User | None], None]


class _Given(NamedTuple):
    value: Any
    import_id: int | None


_NOTHING = _Given(None, None)
_shelves: dict[str, Shelf] = {}


def register(*shelves: Shelf) -> None:
    _shelves.update({shelf.name: shelf for shelf in shelves})


def store(shelf: Shelf, values: Values, traced: Traced, *, by: User | None, subject: str = "") -> bool:
    """Puts a file's values in force, in the import's last transaction. Says whether any was not already."""
    if not values:
        return False
    locks.hold(shelf.lock)
    present, top = shelf.read(subject, min(values), max(values)), _top(_standing(shelf, subject, values))
    of_others = {key: present.get(key) for key in values if present.get(key) != top.get(key, _NOTHING).value}
    _lay(shelf, subject, of_others, None)
    if changed := {key: value for key, value in values.items() if present.get(key) != value}:
        shelf.write(subject, changed, by)
        traced.is_changed = True

    def tie(record: Import) -> None:
        is_on_top = not of_others and all(top.get(key) == (value, record.pk) for key, value in values.items())
        if not is_on_top:
            _lay(shelf, subject, values, record)

    traced.ties.append(tie)
    return bool(changed)


def vouch(shelf: Shelf, values: Values, *, subject: str = "") -> None:
    """For values that are in force and did not come from a file: no withdrawal takes them. Hold the shelf's lock."""
    if values:
        top = _top(_standing(shelf, subject, values))
        _lay(shelf, subject, {key: value for key, value in values.items() if top.get(key, _NOTHING).import_id}, None)


def plan_withdrawal(record: Import) -> Iterator[Plan]:
    for name in Layer.objects.filter(of_import=record).values_list("shelf", flat=True).distinct().order_by("shelf"):
        shelf = _shelves[name]
        revision = locks.revision(shelf.lock)
        tally, changes = _undoing(shelf, record)
        yield Plan(shelf.title, tally, partial(_carry_out, shelf, record, changes, revision))


def _undoing(shelf: Shelf, record: Import) -> tuple[Tally, dict[str, Values]]:
    """Also gives, by subject, the values to write."""
    own = Layer.objects.filter(of_import=record, shelf=shelf.name)
    tally, changes = Tally(), dict[str, Values]()
    for subject in own.values_list("subject", flat=True).distinct().order_by("subject"):
        given = _top(own.filter(subject=subject))
        standing = _standing(shelf, subject, given)
        before, after = _top(standing), _top(standing.exclude(of_import=record))
        present = shelf.read(subject, min(given), max(given))
        changed: dict[int, Any] = {}
        for key, (value, _) in given.items():
            next_value = after.get(key, _NOTHING).value
            if present.get(key) != value:
                tally.replaced += 1
            elif before[key] != (value, record.pk) or next_value == value:
                tally.vouched_for += 1
            elif next_value is None:
                tally.removed += 1
                changed[key] = None
            else:
                tally.restored += 1
                changed[key] = next_value
        if changed:
            changes[subject] = changed
    return tally, changes


def _carry_out(
    shelf: Shelf, record: Import, planned: dict[str, Values], revision: str | None, withdrawing: Withdrawing
) -> None:
    def write() -> None:
        locks.hold(shelf.lock, is_change=False)
        changes = planned if locks.revision(shelf.lock) == revision else _undoing(shelf, record)[1]
        for subject, values in changes.items():
            shelf.write(subject, values, withdrawing.by)

    withdrawing.stage.endings.append(write)


def _standing(shelf: Shelf, subject: str, keys: Collection[int]) -> QuerySet[Layer]:
    around = Layer.objects.filter(shelf=shelf.name, subject=subject, last_key__gte=min(keys), first_key__lte=max(keys))
    return around.filter(of_import__withdrawal=None)


def _top(layers: QuerySet[Layer]) -> dict[int, _Given]:
    top: dict[int, _Given] = {}
    for import_id, content in layers.order_by("pk").values_list("of_import", "content"):
        values = msgspec.msgpack.decode(zstandard.decompress(bytes(content)))
        top |= {key: _Given(value, import_id) for key, value in values.items()}
    return top


def _lay(shelf: Shelf, subject: str, values: Values, record: Import | None) -> None:
    if values:
        Layer.objects.create(
            of_import=record,
            shelf=shelf.name,
            subject=subject,
            first_key=min(values),
            last_key=max(values),
            content=zstandard.compress(msgspec.msgpack.encode(values), 1),
        )
