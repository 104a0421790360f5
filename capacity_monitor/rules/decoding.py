"""Reads a telemetry post so that one malformed row costs only that row."""

import json
import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any

import msgspec

from capacity_monitor.rules.belief.suspicion import FILL_VALUES
from capacity_monitor.rules.fleet import TELEMETERED
from capacity_monitor.rules.messages import MOST_ROWS, Instant, RowNote, Telemetry, TelemetryRow
from capacity_monitor.rules.system import SystemPoints
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.nesting import TooDeep, shallow

_WHOLE = msgspec.json.Decoder(Telemetry)


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    measured_at: Instant
    resources: Annotated[list[Any], msgspec.Meta(max_length=MOST_ROWS)] = []
    system: Any = None


@dataclass
class Post:
    measured_at: datetime
    rows: list[TelemetryRow] = field(default_factory=list)
    system: SystemPoints | None = None
    rejected: list[RowNote] = field(default_factory=list)


def decode_post(body: bytes) -> Post:
    try:
        whole = _WHOLE.decode(body)
    except (msgspec.MsgspecError, UnicodeDecodeError):
        return _row_by_row(body)
    return Post(whole.measured_at, whole.resources, whole.system)


def _row_by_row(body: bytes) -> Post:
    try:
        document = shallow(json.loads, body)  # unlike msgspec, this reads the bare NaN that many senders write
        envelope = msgspec.convert(document, _Envelope)
    except msgspec.ValidationError as error:
        raise InvalidInput(*_explain(error, document)) from error
    except TooDeep as error:
        raise InvalidInput("body", f"The JSON cannot be read: {error}.") from error
    except ValueError as error:
        raise InvalidInput("body", f"This is not JSON: {error}.") from error

    post = Post(envelope.measured_at)
    for position, row in enumerate(envelope.resources):
        try:
            converted = _with_fill_values(row)
            msgspec.json.encode(converted)  # the lenient reader lets through text that is not Unicode
        except (msgspec.ValidationError, UnicodeError) as error:
            name = row.get("resource") if isinstance(row, dict) else None
            message = ": ".join(_explain(error, row, whole="row"))
            if isinstance(name, str):
                post.rejected.append(RowNote(_printable(name), message))
            else:
                post.rejected.append(RowNote(None, f"resources[{position}], {message}"))
        else:
            post.rows.append(converted)
    if isinstance(envelope.system, dict):
        _point_by_point(envelope.system, post)
    elif envelope.system is not None:
        post.rejected.append(RowNote("system", "system: Expected an object."))
    return post


def _with_fill_values(row: Any) -> TelemetryRow:
    """A fill value makes a row suspect and not malformed, even where it is out of its field's range."""
    if not isinstance(row, dict):
        return msgspec.convert(row, TelemetryRow)
    fills = {point: row[point] for point in row.keys() & TELEMETERED if row[point] in FILL_VALUES}
    converted = msgspec.convert({**row, **dict.fromkeys(fills, 0)}, TelemetryRow)
    return msgspec.structs.replace(converted, **fills)


def _point_by_point(system: dict[str, Any], post: Post) -> None:
    """A point that is rejected is unknown, and the others stand."""
    readable = {}
    for name, value in system.items():
        try:
            msgspec.convert({name: value}, SystemPoints)
        except (msgspec.ValidationError, UnicodeError) as error:
            post.rejected.append(RowNote("system", ": ".join(_explain(error, system, whole="system"))))
        else:
            readable[name] = value
    if not system or system.keys() & SystemPoints.__struct_fields__:
        post.system = msgspec.convert(readable, SystemPoints)


def _explain(error: Exception, given: Any, whole: str = "body") -> tuple[str, str]:
    """The field at fault and the cause, from msgspec's message."""
    text = _printable(str(error))
    if named := re.match(r"Object (missing required|contains unknown) field `(.*)`", text):
        return named[2], "This field is required." if named[1] == "missing required" else "This field is not known."
    cause, _, path = text.replace("`", "").partition(" - at ")
    name = re.search(r"\$\.(\w+)", path)
    if not name:
        return whole, f"{cause}."
    value = given[name[1]]
    if isinstance(value, float) and value - value != 0:
        return name[1], f"{json.dumps(value)} is not a finite number."
    cause = cause.replace("float | null", "a number").replace("float", "a number")
    return name[1], f"{cause}." if isinstance(value, list | dict) else f"{cause} (given {json.dumps(value)[:40]})."


def _printable(text: str) -> str:
    return text[:200].encode(errors="replace").decode()
