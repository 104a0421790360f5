"""Turns the gateway's file into sources and rows, or refuses it. Nothing connects here."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct

from ercot_ops.gateway.fields import LIMITS, RESOURCE_FIELDS, STATUSES, SYSTEM_FIELDS, TABLES, Field, Holds
from ercot_ops.gateway.points import Point, Value
from ercot_ops.gateway.protocols import PointTable, SourceTable, source_table, split_url
from ercot_ops.gateway.rows import Entry, Row
from ercot_ops.gateway.sources import Source
from ercot_ops.gateway.toml_file import Mistake, TomlFile, one_of, table_as, under, value_as

_TYPES = {Holds.NUMBER: float, Holds.SWITCH: bool, Holds.TEXT: str, Holds.STATUS: str}


class _TopTable(Struct, kw_only=True):
    server: str
    poll_seconds: Annotated[float, Meta(ge=0.1, le=30)] = 2
    queue_rows: Annotated[int, Meta(ge=1, le=10_000_000)] = 200_000
    sources: Annotated[dict[str, Any], Meta(min_length=1)]
    resources: dict[str, Any] = {}
    system: dict[str, Any] | None = None


@dataclass(frozen=True)
class Config:
    server: str
    poll_seconds: float
    queue_rows: int
    sources: dict[str, Source]  # those that a row reads
    rows: list[Row]


def load(path: Path) -> Config:
    """Raises BadFile. Each stage is judged only if those before it are right, so that no mistake is an echo."""
    file = TomlFile(path)
    with file.noting():
        top = _top_table(file.content)
    file.refuse_mistakes()

    tables: dict[str, SourceTable] = {}
    heartbeats: dict[str, Point | None] = {}
    for name, given in top.sources.items():
        with file.noting("sources", name):
            tables[name] = source_table(given)
            heartbeats[name] = _heartbeat(name, tables[name])
    file.refuse_mistakes()

    rows = list(_RowReader(file, tables).rows(top))
    file.refuse_mistakes()

    points: dict[str, list[Point]] = {}
    for row in rows:
        for point in row.points:
            points.setdefault(point.source, []).append(point)
    sources = {}
    for name, used in points.items():
        with file.noting("sources", name):
            sources[name] = _source(name, tables[name], used, heartbeats[name], path.parent)
    file.refuse_mistakes()
    return Config(top.server, top.poll_seconds, top.queue_rows, sources, rows)


def _top_table(given: Any) -> _TopTable:
    top = table_as(_TopTable, given)
    with under("server"):
        split_url(top.server, ("http", "https"))
    top.server = top.server.rstrip("/").removesuffix("/api/v1")
    if not top.resources and top.system is None:
        raise Mistake("There is nothing to post. Add a table such as [resources.G1].", "resources")
    return top


def _heartbeat(source: str, table: SourceTable) -> Point | None:
    if table.heartbeat is None:
        return None
    with under("heartbeat"):
        point = table_as(PointTable, table.heartbeat)
        point.refuse("source scale min max map exponent", "A heartbeat only has to change, and has no such key.")
        return Point(source, point.point, table.address(point, is_quantity=False, is_heartbeat=True))


def _source(name: str, table: SourceTable, points: list[Point], heartbeat: Point | None, folder: Path) -> Source:
    addresses = list(dict.fromkeys(point.address for point in [heartbeat, *points] if point))
    device = table.device(addresses, folder)
    return Source(name, table.url, device, heartbeat=heartbeat, connect_delay=table.connect_delay_seconds)


@dataclass(frozen=True)
class _RowReader:
    file: TomlFile
    sources: Mapping[str, SourceTable]

    def rows(self, top: _TopTable) -> Iterator[Row]:
        for name, given in top.resources.items():
            with self.file.noting("resources", name):
                yield self._row(name, given, RESOURCE_FIELDS, ("resources", name))
        if top.system is not None:
            with self.file.noting("system"):
                yield self._row(None, top.system, SYSTEM_FIELDS, ("system",))

    def _row(self, resource: str | None, given: Any, fields: Mapping[str, Field], key: tuple[str, ...]) -> Row:
        values = dict(value_as(dict, given))
        source = next(iter(self.sources)) if len(self.sources) == 1 else None
        if "source" in values:
            with under("source"):
                source = value_as(str, values.pop("source"))
                one_of(self.sources, source, "a source in this file")
        entries: dict[str, list[Entry]] = {}
        for name, value in values.items():
            with self.file.noting(*key, name):
                one_of(fields, name, "a field of telemetry")
                entries[name] = list(self._entries(name, fields[name], value, source))
        row = Row(resource, [entry for some in entries.values() for entry in some])
        if len(entries) == len(values):
            _refuse_incomplete(row)
        return row

    def _entries(self, name: str, field: Field, given: Any, source: str | None) -> Iterator[Entry]:
        if name not in TABLES:
            yield Entry(name, None, field, self._origin(given, field.holds, source))
            return
        for member, value in value_as(dict, given).items():
            with under(member):
                yield Entry(name, member, field, self._origin(value, field.holds, source))

    def _origin(self, given: Any, holds: Holds, source: str | None) -> Value | tuple[Point, ...]:
        if isinstance(given, dict):
            return (self._point(given, holds, source),)
        if not isinstance(given, list):
            return _constant(given, holds)
        if holds != Holds.NUMBER or not given:
            raise Mistake("A list is summed, so it needs one point or more, and a field that is a number.")
        points = []
        for position, each in enumerate(given):
            with under(position):
                points.append(self._point(each, holds, source))
        return tuple(points)

    def _point(self, given: Any, holds: Holds, default_source: str | None) -> Point:
        table = table_as(PointTable, given)
        source = default_source if table.source is None else table.source
        if source is None:
            raise Mistake("This key is required, here or for the whole table.", "source")
        one_of(self.sources, source, "a source in this file", "source")
        is_quantity = holds == Holds.NUMBER and table.map is None
        if not is_quantity:
            table.refuse("scale min max exponent", "This key is only for a number that has no map.")
        address = self.sources[source].address(table, is_quantity=is_quantity, is_heartbeat=False)
        if holds in (Holds.STATUS, Holds.TEXT) and table.map is None and not self.sources[source].gives_text:
            raise Mistake('The device gives a number. Name each, as in map = { 0 = "OFF", 1 = "ON" }.', "map")
        if table.scale == 0:
            raise Mistake("A scale of 0 would make every reading 0.", "scale")
        least, most = -math.inf if table.min is None else table.min, math.inf if table.max is None else table.max
        if least > most:
            raise Mistake("It is over max.", "min")
        return Point(source, table.point, address, holds, table.scale or 1, least, most, _meanings(table.map, holds))


def _constant(given: Any, holds: Holds) -> Value:
    value: Value = value_as(_TYPES[holds], given)
    if holds == Holds.STATUS:
        one_of(STATUSES, value, holds)
    return value


def _meanings(given: Mapping[str, Any] | None, holds: Holds) -> dict[Value, Value]:
    """TOML's keys are text. One that spells a number or a truth stands for that as well."""
    if given == {}:
        raise Mistake("It is empty, so every reading would be bad.", "map")
    meanings: dict[Value, Value] = {}
    for key, value in (given or {}).items():
        with under("map", key):
            meanings[key] = _constant(value, holds)
        if re.fullmatch(r"-?[0-9]{1,20}", key):
            meanings[int(key)] = meanings[key]
        elif key in ("true", "false"):
            meanings[key == "true"] = meanings[key]
    return meanings


def _refuse_incomplete(row: Row) -> None:
    if row.resource is not None:
        given = {entry.name for entry in row.entries}
        limits = max(LIMITS, key=lambda pair: len(given.intersection(pair)))
        for name in ("status", "power_mw", *limits):
            if name not in given:
                raise Mistake(
                    "A row needs status, power_mw, and hsl_mw and lsl_mw or a load's mpc_mw and lpc_mw.", name
                )
    if not row.points:
        raise Mistake("It has only constants, which would look live for ever. Read one field or more from a point.")
