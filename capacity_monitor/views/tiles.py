"""The monitor's figures as the pages lay them out, each linked to its derivation."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import getitem
from typing import Any

from django.urls import reverse

from capacity_monitor.models import Source
from capacity_monitor.rules.editions import EDITIONS, Edition

_SYSTEM_LABELS = {"load_mw": "System load", "load_ramp_5min_mw": "Five-minute load ramp"}


@dataclass(frozen=True)
class Tile:
    label: str
    path: str  # where the monitor document holds it
    value: float | None
    url: str | None


def _path_of(key: str, edition: Edition) -> str:
    if key in _SYSTEM_LABELS:
        return f"system.{key}"
    if any(term.key == key for term in edition.prc_terms):
        return f"prc_terms.{key}"
    return f"tiles.{key}" if key in edition.tile_keys else key


def tile(key: str, document: dict[str, Any], suffix: str = "") -> Tile:
    edition = EDITIONS[document["rulebook"]]
    figure, path = edition.sums.get(key) or edition.combined.get(key), _path_of(key, edition)
    if "fleet" in document and path.partition(".")[0] in document["fleet"]:
        path = f"fleet.{path}"
    value: Any = reduce(getitem, path.split("."), document)
    url = reverse("figure", args=[key]) + suffix if figure else None
    return Tile(figure.label if figure else _SYSTEM_LABELS[key], path, value, url)


def whose(document: dict[str, Any]) -> str:
    """What goes before the name of a total that is not the grid's."""
    return "The fleet’s " if "fleet" in document else ""


def tile_groups(document: dict[str, Any], suffix: str = "", *, with_links: bool = True) -> dict[str, list[Tile]]:
    """`suffix` is the query string that keeps the links on one stored snapshot."""
    listed = EDITIONS[document["rulebook"]].groups
    groups = {title: [tile(key, document, suffix) for key in keys] for title, keys in listed.items()}
    if document.get("source") == Source.ERCOT:  # it publishes neither the Resources nor the terms of PRC
        groups, with_links = {title: tiles for title, tiles in groups.items() if "PRC" not in title}, False
    groups = {whose(document) + title: tiles for title, tiles in groups.items()}
    return groups if with_links else {title: [replace(t, url=None) for t in tiles] for title, tiles in groups.items()}


def title_of(key: str, edition: Edition) -> str:
    return next(f"{title}: {edition.sums[key].label}" for title, keys in edition.groups.items() if key in keys)
