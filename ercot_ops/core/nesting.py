"""Bounds the depth of JSON from outside, so that no code which walks it can run out of stack."""

from collections.abc import Callable
from typing import Any

DEEPEST = 32


class TooDeep(ValueError):
    def __init__(self) -> None:
        super().__init__(f"it is nested deeper than the limit of {DEEPEST} levels")


def shallow(parse: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """What `parse` makes of the arguments. Raises `TooDeep`."""
    try:
        document = parse(*arguments, **options)
    except RecursionError as error:
        raise TooDeep from error
    level: list[Any] = [[document]]
    for _ in range(DEEPEST + 1):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, (dict, list))
        ]
        if not level:
            return document
    raise TooDeep
