"""The parts of the console's state, and who may see each. Apps add theirs in AppConfig.ready()."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, TypeVar, cast

from django.template.loader import render_to_string

from capacity_monitor.models import Snapshot
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.roles import Roles
from ercot_ops.core.rules.seats import Seat

Shared = TypeVar("Shared")

_INDENTATION = re.compile(r"\n\s+")


class Audience(NamedTuple):
    """People who are all shown the same."""

    role: str
    qse_id: int | None = None

    @property
    def member(self) -> User:
        """A stand-in for templates, which ask a user only what an audience has in common."""
        return User(role=self.role, qse_id=self.qse_id)


@dataclass
class Basis:
    """The one snapshot, and the one time, from which every part is worked out."""

    snapshot: Snapshot | None
    now: datetime
    _shared: dict[Callable[["Basis"], Any], Any] = field(default_factory=dict)

    def once(self, work_out: Callable[["Basis"], Shared]) -> Shared:
        """For what several parts or audiences need."""
        if work_out not in self._shared:
            self._shared[work_out] = work_out(self)
        return cast(Shared, self._shared[work_out])


@dataclass(frozen=True)
class Part:
    name: str
    roles: Roles
    value: Callable[[Basis, Audience], Any]  # anything that JSON can hold; a panel's is its HTML
    is_by_qse: bool = False
    by_qse_in: Seat | None = None  # for a part that all QSEs share in any other seat

    def audience_of(self, user: User) -> Audience:
        if user.qse_id and (self.is_by_qse or (self.by_qse_in and self.by_qse_in is seat_in_force())):
            return Audience(user.role, user.qse_id)
        return Audience(user.role)


PARTS: dict[str, Part] = {}


def add(part: Part) -> None:
    PARTS[part.name] = part


def drawn(template: str, audience: Audience, **context: Any) -> str:
    """Each page puts its own CSRF token in the place of this one."""
    html = render_to_string(template, {"user": audience.member, "csrf_token": "-", **context})
    return _INDENTATION.sub("\n", html).strip()  # each byte goes to a thousand sockets
