"""What passes between a process and its reader: JSON, with blobs of bytes beside it. Nothing is pickled."""

import io
import json
import struct
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, get_type_hints

import msgspec

_NUMBER = struct.Struct("<Q")

Record = TypeVar("Record")


@dataclass(frozen=True)
class Message:
    values: dict[str, Any]
    blobs: list[bytes] = field(default_factory=list)


def send(stream: io.BufferedIOBase, message: Message) -> None:
    # The standard library, unlike msgspec, carries text that is not Unicode, as a file's name may be.
    parts = [json.dumps(message.values, default=_plain).encode(), *message.blobs]
    stream.write(_NUMBER.pack(len(parts)))
    for part in parts:
        stream.write(_NUMBER.pack(len(part)))
        stream.write(part)
    stream.flush()


def receive(stream: io.BufferedIOBase) -> Message:
    """Raises `EOFError` if the other side has gone."""

    def take(size: int) -> bytes:
        taken = stream.read(size)
        if len(taken) < size:
            raise EOFError
        return taken

    def number() -> int:
        return int(_NUMBER.unpack(take(_NUMBER.size))[0])

    text, *blobs = [take(number()) for _ in range(number())]
    return Message(json.loads(text), blobs)


def _plain(value: Any) -> Any:
    return taken_apart(value) if hasattr(value, "__dataclass_fields__") else msgspec.to_builtins(value)


def taken_apart(record: Any, **stand_ins: Any) -> dict[str, Any]:
    """A dataclass's fields, with `stand_ins` for those that JSON cannot hold."""
    return {each.name: getattr(record, each.name) for each in fields(record)} | stand_ins


def put_together(kind: type[Record], values: dict[str, Any], **originals: Any) -> Record:
    """The reverse of `taken_apart`. Every field but the `originals` takes its type from its annotation."""
    types = get_type_hints(kind)
    plain = {name: msgspec.convert(value, types[name]) for name, value in values.items() if name not in originals}
    return kind(**plain, **originals)
