"""Places in the pages that higher apps fill from AppConfig.ready(): the navigation, and named slots."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from django.urls import reverse

from ercot_ops.core import switches
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.roles import Roles
from ercot_ops.core.rules.seats import Seat


@dataclass(frozen=True)
class Link:
    label: str
    url_name: str
    roles: Roles
    order: int
    switch: str = ""
    seat: Seat | None = None  # the only one whose menus list it


@dataclass(frozen=True)
class Panel:
    template: str
    roles: Roles
    order: int = 50
    seat: Seat | None = None


Entry = TypeVar("Entry", Link, Panel)

_links: defaultdict[str, set[Link]] = defaultdict(set)
_panels: defaultdict[str, set[Panel]] = defaultdict(set)


def add_link(link: Link, *, menu: str = "main") -> None:
    _links[menu].add(link)


def add_panel(slot: str, panel: Panel) -> None:
    _panels[slot].add(panel)


def links(menu: str, role: str) -> list[Link]:
    return [link for link in _shown(_links[menu], role) if switches.is_on(link.switch)]


def tabs(menu: str, role: str) -> list[tuple[str, str]]:
    """Labels and addresses. A menu is named for the main link that it sits under."""
    return [(link.label, reverse(link.url_name)) for link in links(menu, role)]


def panels_for(slot: str, role: str) -> list[Panel]:
    return _shown(_panels[slot], role)


def _shown(entries: Iterable[Entry], role: str) -> list[Entry]:
    shown = [entry for entry in entries if role in entry.roles]
    if any(entry.seat for entry in shown):  # asking costs a query
        seat = seat_in_force()
        shown = [entry for entry in shown if entry.seat in (None, seat)]
    return sorted(shown, key=lambda entry: entry.order)
