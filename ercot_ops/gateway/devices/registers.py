"""Modbus registers: which to ask for together, and what their bytes mean."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ercot_ops.gateway.points import Reading

FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f", "float64": ">d"}
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
BIT_TABLES = ("coil", "discrete")
LAST_ADDRESS = 0xFFFF
LARGEST_EXPONENT = 10  # SunSpec's, either way

_NOT_IMPLEMENTED = {"int16": -0x8000, "uint16": 0xFFFF, "int32": -0x8000_0000, "uint32": 0xFFFF_FFFF}


@dataclass(frozen=True)
class Register:
    unit: int
    table: str
    address: int
    type: str = "uint16"
    order: str = "ABCD"
    exponent_address: int | None = None
    is_counter: bool = False  # which passes through "not implemented" on its way round

    @property
    def words(self) -> int:
        return struct.calcsize(FORMATS[self.type]) // 2

    @property
    def span(self) -> range:
        """Takes in the exponent, which could move between two requests."""
        ends = [self.address, self.address + self.words - 1]
        if self.exponent_address is not None:
            ends.append(self.exponent_address)
        return range(min(ends), max(ends) + 1)

    def reading(self, reply: Sequence[int], start: int, at: float) -> Reading:
        """From the reply to a request that began at `start`."""
        place = self.address - start
        if self.table in BIT_TABLES:
            return Reading(at, int(reply[place]))
        words = reply[place : place + self.words]
        raw, detail = _number(words, self.type, self.order), " ".join(f"{word:04X}" for word in words)
        if raw == _NOT_IMPLEMENTED.get(self.type) and not self.is_counter:
            return Reading(at, raw, 'it holds the mark for "not implemented"', detail=detail)
        if self.exponent_address is None:
            return Reading(at, raw, detail=detail)
        exponent = int(_number([reply[self.exponent_address - start]], "int16", self.order))
        fault = None
        if exponent == _NOT_IMPLEMENTED["int16"]:
            fault = 'its exponent holds the mark for "not implemented"'
        elif abs(exponent) > LARGEST_EXPONENT:
            fault = f"its exponent of {exponent} is beyond ±{LARGEST_EXPONENT}"
        return Reading(at, raw, fault, exponent, f"{detail}, exponent {exponent}")


def _number(words: Sequence[int], type_name: str, order: str) -> float:
    high_word_first = words[::-1] if order in ("CDAB", "DCBA") else words
    byte_order = "<" if order in ("BADC", "DCBA") else ">"
    number: float = struct.unpack(FORMATS[type_name], struct.pack(f"{byte_order}{len(words)}H", *high_word_first))[0]
    return number


@dataclass
class Request:
    unit: int
    table: str
    span: range
    registers: list[Register] = field(default_factory=list)

    def joined_span(self, register: Register, max_registers: int) -> range | None:
        joined = range(self.span.start, max(self.span.stop, register.span.stop))
        is_adjacent = (register.unit, register.table) == (
            self.unit,
            self.table,
        ) and register.span.start <= self.span.stop
        return joined if is_adjacent and len(joined) <= max_registers else None


def plan_requests(registers: Iterable[Register], max_registers: int) -> list[Request]:
    """Many devices refuse a read that crosses an address they lack, so only neighbours are joined."""
    requests: list[Request] = []
    for register in sorted(registers, key=lambda each: (each.unit, each.table, each.span.start, each.span.stop)):
        joined = requests[-1].joined_span(register, max_registers) if requests else None
        if joined:
            requests[-1].span = joined
        else:
            requests.append(Request(register.unit, register.table, register.span))
        requests[-1].registers.append(register)
    return requests
