"""One state of the console: each part that someone is watching, serialised once for each audience."""

import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

import msgspec
from django.db import Error as DatabaseError

from capacity_monitor.console.parts import PARTS, Audience, Basis
from capacity_monitor.queries import snapshots
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import iso_utc

logger = logging.getLogger(__name__)

Key = str  # a part for an audience, as "part role" or "part role qse_id"
View = tuple[Key, ...]  # what one page watches


def view_of(user: User, names: Iterable[str] = ()) -> View:
    """Of the parts named, or of all, those that the user may see. The monitor is always one."""
    wanted = {"monitor", *(names or PARTS)}
    parts = [part for name, part in sorted(PARTS.items()) if name in wanted and user.role in part.roles]
    return _shared(tuple(_key(part.name, part.audience_of(user)) for part in parts))


@lru_cache(maxsize=1024)
def _shared(view: View) -> View:
    """One object for all pages that watch the same, so that a thousand lookups by it compare no text."""
    return view


def _key(name: str, audience: Audience) -> Key:
    return f"{name} {audience.role} {audience.qse_id or ''}".strip()


@dataclass(frozen=True, eq=False)
class State:
    sequence: int
    built_at: datetime
    values: Mapping[Key, str]  # each as JSON
    _covered: dict[View, bool] = field(default_factory=dict)
    _texts: dict[tuple[View, tuple[int, datetime] | None], str] = field(default_factory=dict)

    @cached_property
    def order(self) -> tuple[int, datetime]:
        """A decision makes a new state from the same snapshot."""
        return self.sequence, self.built_at

    def covers(self, view: View) -> bool:
        if view not in self._covered:
            self._covered[view] = all(key in self.values for key in view)
        return self._covered[view]

    def text(self, view: View, *, since: "State | None" = None) -> str:
        """The message for a page: whole, or with only the parts that differ from the state that it has."""
        which = view, since.order if since else None
        if which not in self._texts:
            known = since.values if since else {}
            changed = [key for key in view if self.values[key] != known.get(key)]
            parts = ",".join(f'"{key.partition(" ")[0]}":{self.values[key]}' for key in changed)
            self._texts[which] = (
                f'{{"sequence":{self.sequence},"built_at":"{iso_utc(self.built_at)}","parts":{{{parts}}}}}'
            )
        return self._texts[which]

    def as_message(self) -> dict[str, Any]:
        return {
            "type": "state",
            "sequence": self.sequence,
            "built_at": self.built_at.isoformat(),
            "values": self.values,
        }

    @classmethod
    def from_message(cls, message: Mapping[str, Any]) -> "State":
        return cls(message["sequence"], datetime.fromisoformat(message["built_at"]), message["values"])


def build(keys: Collection[Key], now: datetime) -> State:
    basis = Basis(snapshots.on_screens(), now)
    values = {key: msgspec.json.encode(_value(key, basis)).decode() for key in keys}
    return State(basis.snapshot.sequence if basis.snapshot else 0, now, values)


def _value(key: Key, basis: Basis) -> Any:
    """A part that cannot be worked out is null, and costs no other its turn."""
    name, role, *qse_id = key.split()
    try:
        value = PARTS[name].value(basis, Audience(role, *map(int, qse_id)))
    except DatabaseError:
        raise
    except Exception:
        logger.exception("The console's %s could not be worked out", name)
        return None
    return str.__str__(value) if isinstance(value, str) else value  # msgspec takes no subclass of str
