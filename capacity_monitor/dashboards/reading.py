"""Reads ERCOT's documents, fetched or saved. A figure that is missing is unknown, and a PRC of zero is missing."""

import json
import math
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from capacity_monitor.dashboards.headings import HEADINGS
from capacity_monitor.dashboards.keys import NAMES, sign_of
from ercot_ops.core.nesting import TooDeep, shallow
from ercot_ops.core.rules.market_time import iso_utc
from ercot_ops.core.tables.layout import Column, Layout, UnreadableFile, Unrecognised
from ercot_ops.core.tables.sources import decoded
from ercot_ops.market.rules.facts import Row

if TYPE_CHECKING:
    from polars import DataFrame

    from ercot_ops.core.tables.table import Table

LARGEST_BYTES = 8 * 1024 * 1024  # a whole day of PRC is about 1 MB
_TIME = Column("measured_at", ("Measured At", "Time"), "instant", required=True)
_PRC = Column("prc_mw", ("PRC MW", "PRC"), required=True, minimum=1)
_TILES = tuple(Column(name, (name, HEADINGS[key])) for key, name in NAMES.items() if name != _PRC.name)
_CONDITION = (
    *(Column(name, (name,), "text") for name in ("state", "title", "note")),
    Column("eea_level", ("EEA Level",), "whole", minimum=0, maximum=3),
)


def _without_signs(rows: "DataFrame") -> "DataFrame":
    return rows.with_columns(rows[tile.name].abs() for tile in _TILES if sign_of(tile.name) < 0)


MONITOR = Layout(
    "capacity_monitor",
    "ERCOT's capacity monitor",
    (_TIME, _PRC, *_TILES),
    ("measured_at",),
    marks=(_TILES,),
    derive=_without_signs,
)
DAILY_PRC = Layout(
    "daily_prc", "ERCOT's daily PRC", (_TIME, _PRC, *_CONDITION), ("measured_at",), marks=(_CONDITION[:1],)
)
LAYOUTS = (MONITOR, DAILY_PRC)


class _Fault(Exception):
    pass


def read_document(name: str, content: bytes) -> tuple[Layout, list[Row]]:
    if len(content) > LARGEST_BYTES:
        raise UnreadableFile(f"{name}: larger than the limit of {LARGEST_BYTES // 2**20} MB for JSON")
    try:
        document = shallow(json.loads, decoded(content))
    except json.JSONDecodeError as error:
        raise UnreadableFile(f"{name}: line {error.lineno}: not JSON: {error.msg}") from error
    except TooDeep as error:
        raise UnreadableFile(f"{name}: not JSON that can be read: {error}") from error
    except ValueError as error:
        raise UnreadableFile(f"{name}: not JSON that can be read") from error
    if not isinstance(document, dict) or not {"lastUpdated", "current_condition"} & document.keys():
        raise Unrecognised(f"{name}: not a supported JSON document: the known ones are ERCOT's two dashboards")
    try:
        if isinstance(document.get("data"), dict):
            return MONITOR, [_monitor(document)]
        return DAILY_PRC, _daily_prc(document)
    except _Fault as fault:
        raise UnreadableFile(f"{name}: {fault}") from fault


def read_tables(name: str, content: bytes) -> list["Table"]:
    from ercot_ops.core.tables.table import from_records  # brings in polars, which following ERCOT never needs

    layout, rows = read_document(name, content)
    cells = (
        {key: iso_utc(value) if key == _TIME.name else str(value) for key, value in row.items() if value is not None}
        for row in rows
    )
    return [from_records(name, layout, enumerate(cells, start=1))]


def _monitor(document: Row) -> Row:
    row: Row = {"measured_at": _instant(document.get("lastUpdated"), "lastUpdated")}
    for group, pairs in document["data"].items():
        for pair in _listed(pairs, f"data.{group}"):
            if not (isinstance(pair, list) and len(pair) >= 2 and isinstance(pair[0], str)):
                raise _Fault(f"data.{group}: each item must be a key and a value")
            if (name := NAMES.get(pair[0])) and (mw := _number(pair[1], f"data.{group}.{pair[0]}")) is not None:
                row[name] = mw * sign_of(name) + 0.0
    if row.get("prc_mw", 0) < _PRC.minimum:
        raise _Fault("data: it holds no PRC")
    return row


def _daily_prc(document: Row) -> list[Row]:
    rows: dict[datetime, Row] = {}
    for place, point in enumerate(_listed(document.get("data", []), "data")):
        if not isinstance(point, dict):
            raise _Fault(f"data[{place}]: it must be an object")
        if (mw := _number(point.get("prc"), f"data[{place}].prc")) and mw >= _PRC.minimum:
            at = _instant(point.get("timestamp"), f"data[{place}].timestamp")
            rows[at] = {"measured_at": at, "prc_mw": mw}
    now = document.get("current_condition")
    if isinstance(now, dict) and (mw := _number(now.get("prc_value"), "current_condition.prc_value") or 0) >= 1:
        at = _instant(now.get("datetime") or document.get("lastUpdated"), "current_condition.datetime")
        words = {"state": ("state", 64), "title": ("title", 200), "note": ("condition_note", 2000)}
        rows[at] = {name: _text(now.get(key), longest) for name, (key, longest) in words.items()}
        level = now.get("eea_level")
        rows[at] |= {"measured_at": at, "prc_mw": mw, "eea_level": int(level) if level in (0, 1, 2, 3) else None}
    if not rows:
        raise _Fault("data: it holds no PRC")
    return [rows[at] for at in sorted(rows)]


def _listed(value: Any, field: str) -> list[Any]:
    if not isinstance(value, list):
        raise _Fault(f"{field}: it must be a list")
    return value


def _text(value: Any, longest: int) -> str:
    return "".join(filter(str.isprintable, " ".join(value[:longest].split()))) if isinstance(value, str) else ""


def _number(value: Any, field: str) -> float | None:
    if value is None or value == "":
        return None
    try:
        mw = float(str(value).replace(",", ""))
    except ValueError:
        mw = math.nan
    if not abs(mw) <= _PRC.maximum:
        raise _Fault(f"{field}: {ascii(value)[:40]} is not an amount of MW")
    return mw


def _instant(value: Any, field: str) -> datetime:
    try:
        at = datetime.fromtimestamp(value, UTC) if isinstance(value, int | float) else datetime.fromisoformat(value)
    except (TypeError, ValueError, OverflowError, OSError):
        at = None
    if at is None or at.tzinfo is None or not 1990 <= at.year <= 2999:
        raise _Fault(f"{field}: {ascii(value)[:40]} is not a time with its offset")
    return at.astimezone(UTC).replace(microsecond=0)
