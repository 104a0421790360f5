"""Makes text from a file safe to store and show. PostgreSQL refuses a NUL, and no database takes half a character."""

import re
from typing import Any, TypeVar, cast

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")

Value = TypeVar("Value")


def printable(value: Value) -> Value:
    r"""Text, or the text within lists and dicts, with each control character spelled out, such as `\x00`."""
    cleaned: Any = value
    if isinstance(value, str):
        cleaned = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], value)
    elif isinstance(value, list):
        cleaned = [printable(item) for item in value]
    elif isinstance(value, dict):
        cleaned = {key: printable(item) for key, item in value.items()}
    return cast(Value, cleaned)
