"""A reading from a device, and how it becomes a value that can be posted."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from ercot_ops.gateway.fields import Holds

Value = bool | int | float | str
DECIMALS = 6  # so that 2400 × 0.1 is not over a `max` of 240


@dataclass(frozen=True, eq=False, slots=True)
class Reading:
    at: float  # by our clock, in seconds since 1970
    raw: Value | None = None
    fault: str | None = None
    exponent: int = 0
    detail: str = ""  # what came over the wire, for `--check`


class BadValue(Exception):
    """Says why a reading cannot be used."""


@dataclass(frozen=True, eq=False)
class Point:
    source: str
    name: str  # as the file spells it
    address: Hashable  # what its source's protocol makes of that
    holds: Holds = Holds.NUMBER
    scale: float = 1
    least: float = -math.inf
    most: float = math.inf
    meanings: Mapping[Value, Value] = field(default_factory=dict)

    def value(self, reading: Reading) -> Value:
        raw = reading.raw
        if reading.fault or raw is None:
            raise BadValue(reading.fault or "it has no value")
        if self.meanings:
            if raw not in self.meanings:
                raise BadValue(f"{raw!r} is not in its map")
            return self.meanings[raw]
        if self.holds == Holds.NUMBER and not isinstance(raw, str):
            return self._scaled(raw, reading.exponent)
        if self.holds == Holds.SWITCH and raw in (0, 1):
            return bool(raw)
        if self.holds in (Holds.TEXT, Holds.STATUS) and isinstance(raw, str):
            return raw
        raise BadValue(f"{raw!r} is not {self.holds}, and it has no map")

    def _scaled(self, raw: float, exponent: int) -> float:
        value = rounded(raw * self.scale * 10.0**exponent)
        if value < self.least:
            raise BadValue(f"{value:g} is under its min of {self.least:g}")
        if value > self.most:
            raise BadValue(f"{value:g} is over its max of {self.most:g}")
        return value


def rounded(number: float) -> float:
    if not math.isfinite(number):  # JSON would make it null, which the server takes as omitted
        raise BadValue(f"{number} is not a finite number")
    return round(number, DECIMALS) + 0.0  # never -0.0
