"""Modbus TCP, by function codes 1 to 4."""

import sys
import time
from collections import deque
from collections.abc import AsyncIterator, Iterable

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from ercot_ops.gateway.devices.base import DeviceError, Readings
from ercot_ops.gateway.devices.registers import BIT_TABLES, Register, Request, plan_requests
from ercot_ops.gateway.points import Reading

REST_IN_TIMEOUTS = 3  # between tries of silent units, which hold up the connection for a timeout each

_MAY_BE_HELD = "Many devices take one connection only, and another client may hold it"
_REFUSALS = {
    1: "illegal function",
    2: "illegal data address; addresses count from 0",
    3: "illegal data value; try a lower max_registers",
    4: "device failure",
    6: "device busy",
}
_NO_ANSWER_BEHIND_A_BRIDGE = (10, 11)


class ModbusDevice:
    _client: AsyncModbusTcpClient

    def __init__(self, host: str, port: int, registers: Iterable[Register], *, max_registers: int, timeout: float):
        self._host, self._port, self._timeout = host, port, timeout
        self._requests: dict[int, list[Request]] = {}  # by unit
        for request in plan_requests(registers, max_registers):
            self._requests.setdefault(request.unit, []).append(request)
        self._silent_units: deque[int] = deque()
        self._rest_until = 0.0
        self._is_first_request = True

    async def open(self) -> None:
        self._client = AsyncModbusTcpClient(
            self._host, port=self._port, timeout=self._timeout, retries=0, reconnect_delay=0
        )
        self._client.set_max_no_responses(sys.maxsize)  # or a few silent units would close it for the others
        self._silent_units.clear()
        self._is_first_request = True
        if not await self._client.connect():
            raise DeviceError(f"it cannot be reached, or refuses to connect. {_MAY_BE_HELD}")

    async def close(self) -> None:
        self._client.close()

    async def read(self) -> AsyncIterator[Readings]:
        for unit in [unit for unit in self._requests if unit not in self._silent_units]:
            yield await self._read_unit(unit)
        if len(self._silent_units) == len(self._requests):
            units = ", ".join(map(str, self._requests))
            raise DeviceError(f"no answer from unit {units} in {self._timeout:g} s. {_MAY_BE_HELD}")
        while self._silent_units and time.monotonic() >= self._rest_until:
            yield await self._read_unit(self._silent_units.popleft())

    async def _read_unit(self, unit: int) -> Readings:
        requests, has_answered = self._requests[unit], False
        readings: dict[Register, Reading] = {}
        for request in list(requests):
            at, reply = time.time(), await self._ask(request)
            if reply is not None:
                has_answered = True
                readings |= _readings_in(reply, request, at)
                continue
            requests.remove(request)
            requests.append(request)  # some devices ignore what they should refuse, so the others go first
            if not has_answered:
                self._silent_units.append(unit)
                self._rest_until = time.monotonic() + REST_IN_TIMEOUTS * self._timeout
                break
        unanswered = Reading(time.time(), fault=f"no answer from unit {unit}")
        return {each: readings.get(each, unanswered) for request in requests for each in request.registers}

    async def _ask(self, request: Request) -> ModbusPDU | None:
        """None if the unit is silent."""
        read = {
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
        }[request.table]
        may_be_lost, self._is_first_request = self._is_first_request, False
        try:
            reply = await read(request.span.start, count=len(request.span), device_id=request.unit)
        except ModbusException as error:
            if not self._client.connected:
                raise DeviceError(f"the connection was closed. {_MAY_BE_HELD}") from error
            return await self._ask(request) if may_be_lost else None
        return None if reply.isError() and reply.exception_code in _NO_ANSWER_BEHIND_A_BRIDGE else reply


def _readings_in(reply: ModbusPDU, request: Request, at: float) -> dict[Register, Reading]:
    span, is_bits = request.span, request.table in BIT_TABLES
    values = reply.bits if is_bits else reply.registers
    expected = len(span) + -len(span) % 8 if is_bits else len(span)  # bits come in whole bytes
    asked = f"{request.table}:{span[0]}" + (f" to {span[-1]}" if len(span) > 1 else "")
    if reply.isError():
        fault = f"the read of {asked} was refused ({_REFUSALS.get(reply.exception_code, reply.exception_code)})"
    elif len(values) != expected:
        fault = f"the reply for {asked} holds {len(values)} values"
    else:
        return {register: register.reading(values, span.start, at) for register in request.registers}
    return dict.fromkeys(request.registers, Reading(at, fault=fault))
