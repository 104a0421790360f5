"""Runs in a reader any parser whose result is plain values, such as dataclasses of text, numbers and lists."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TypeVar, cast, get_type_hints

import msgspec

from ercot_ops.core.capped import readers
from ercot_ops.core.capped.caps import PastCap
from ercot_ops.core.capped.messages import Message
from ercot_ops.core.tables.layout import UnreadableFile

Result = TypeVar("Result")


def parse_capped(parser: Callable[[str, bytes], Result], name: str, content: bytes) -> Result:
    """As `parser(name, content)`. The parser is a function at the top of its module, with its result annotated."""
    try:
        reply = readers.run(_parse, Message({"parser": readers.path_of(parser), "name": name}, [content]))
    except PastCap as refusal:
        raise UnreadableFile(f"{name}: {refusal}") from refusal
    return cast(Result, msgspec.json.decode(reply.blobs[0], type=get_type_hints(parser)["return"]))


def _parse(given: Message) -> Message:
    result = resolve_name(given.values["parser"])(given.values["name"], given.blobs[0])
    return Message({}, [msgspec.json.encode(result)])
