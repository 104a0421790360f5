"""`--check`: reads each point once and prints it. Nothing is posted."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ercot_ops.gateway.changes import one_line
from ercot_ops.gateway.config import Config
from ercot_ops.gateway.points import BadValue, Point, Reading, Value
from ercot_ops.gateway.rows import Row
from ercot_ops.gateway.sources import Source

GOOD = "good"


class Line(NamedTuple):
    field: str
    point: str = ""
    wire: str = ""
    raw: str = ""
    value: str = ""
    quality: str = ""


async def check(config: Config) -> bool:
    """True if every point is good."""
    sources = config.sources.values()
    await asyncio.gather(*map(_read_once, sources))
    lines = [_heartbeat_line(source, source.heartbeat_point) for source in sources if source.heartbeat_point]
    withheld = []
    for row in config.rows:
        readings = {point: _reading(config.sources[point.source], point) for point in row.points}
        lines += _lines(row, readings)
        if row.judge(readings)[0] is None:
            withheld.append(row.name)

    _print_table([Line(*map(str.capitalize, Line._fields)), *lines])
    print()
    for source in sources:
        if source.failure:
            print(one_line(f"Source {source.name}, {source.url}, is down: {source.failure}"))
    qualities = [line.quality for line in lines if line.quality]
    print(f"Good points: {qualities.count(GOOD)} of {len(qualities)}. Nothing was posted.")
    if withheld:
        print(one_line(f"Rows that would be withheld: {', '.join(withheld)}."))
    return set(qualities) == {GOOD}


async def _read_once(source: Source) -> None:
    await source.poll()
    await source.close()


def _reading(source: Source, point: Point) -> Reading:
    return source.readings.get(point.address) or Reading(time.time(), fault="its source is down")


def _heartbeat_line(source: Source, point: Point) -> Line:
    reading = _reading(source, point)
    fault = reading.fault or source.heartbeat_fault()
    quality = f"BAD: {fault}" if fault else GOOD
    return Line("heartbeat", f"{source.name} {point.name}", reading.detail, _shown(reading.raw), quality=quality)


def _lines(row: Row, readings: Mapping[Point, Reading]) -> Iterator[Line]:
    for entry in row.entries:
        field = f"{row.name}.{entry.label}"
        for point in entry.points:
            reading = readings[point]
            try:
                value, quality = _shown(point.value(reading)), GOOD
            except BadValue as error:
                value, quality = "", f"BAD: {error}"
            yield Line(field, f"{point.source} {point.name}", reading.detail, _shown(reading.raw), value, quality)
        if len(entry.points) != 1:
            try:
                value = _shown(entry.value(readings))
            except BadValue:
                value = ""
            yield Line(field, "sum" if entry.points else "constant", value=value)


def _shown(value: Value | None) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else str(value)


def _print_table(lines: list[Line]) -> None:
    cells = [[one_line(cell) for cell in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        aligned = (f"{cell:{side}{width}}" for cell, side, width in zip(line, "<<<>><", widths, strict=True))
        print("  ".join(aligned).rstrip())
