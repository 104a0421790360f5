"""A JSON reply of ERCOT's Public API as a table: `fields` is its header, and `data` its rows."""

import json
from typing import Any, NamedTuple

from ercot_ops.core.nesting import TooDeep, shallow
from ercot_ops.core.tables.layout import UnreadableFile
from ercot_ops.core.tables.sources import Document, Grid, Source, decoded

LARGEST_BYTES = 64 * 1024 * 1024


class Reply(NamedTuple):
    source: Source
    remarks: list[str]


def as_table(document: Document) -> Reply | None:
    """None if it is some other JSON. A row's line is its place in `data`, from 1."""
    name = document.name
    if document.syntax != "JSON" or b'"fields"' not in document.content.replace(b"\0", b""):
        return None
    reply = _parsed(document)
    if not (isinstance(reply.get("fields"), list) and isinstance(reply.get("data"), list)):
        return None
    header = [field.get("name") if isinstance(field, dict) else field for field in reply["fields"]]
    if not all(isinstance(heading, str) for heading in header):
        raise UnreadableFile(f"{name}: fields: each must have a name")
    rows = [header, *(_cells(name, number, row, header) for number, row in enumerate(reply["data"], start=1))]
    grid = Grid(name, "", lambda: enumerate(rows))  # type: ignore[arg-type]
    return Reply(Source(name, [grid]), _paging(reply.get("_meta")))


def _parsed(document: Document) -> dict[str, Any]:
    if len(document.content) > LARGEST_BYTES:
        raise UnreadableFile(f"{document.name}: larger than the limit of {LARGEST_BYTES // 2**20} MB for a reply")
    try:
        # Numbers stay text, so that a price is read as it was written.
        return dict(shallow(json.loads, decoded(document.content), parse_float=str, parse_int=str, parse_constant=str))
    except json.JSONDecodeError as error:
        raise UnreadableFile(f"{document.name}: line {error.lineno}: not JSON: {error.msg}") from error
    except TooDeep as error:
        raise UnreadableFile(f"{document.name}: {error}") from error


def _cells(name: str, number: int, row: Any, header: list[Any]) -> list[str]:
    if isinstance(row, dict) and row.keys() <= set(header):
        row = [row.get(heading) for heading in header]
    if not isinstance(row, list) or len(row) != len(header):
        raise UnreadableFile(f"{name}: data: row {number} does not have one value for each of the {len(header)} fields")
    return [_text(value) for value in row]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list | dict):
        return "several values"
    return str(value).encode(errors="replace").decode()  # JSON can spell half of a character


def _paging(meta: Any) -> list[str]:
    pages = str(meta.get("totalPages", "")) if isinstance(meta, dict) else ""
    if not pages.isdecimal() or pages in ("0", "1"):
        return []
    return [f"This is one of the reply's {pages[:9]} pages."]
