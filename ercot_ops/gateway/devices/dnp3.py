"""DNP3 over TCP. Static groups are read by name: an integrity poll would drain the outstation's events."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Sequence

from dnp3.application.builder import build_all_objects_request
from dnp3.core.enums import FunctionCode
from dnp3.core.flags import IIN, AnalogQuality
from dnp3.master.config import MasterConfig
from dnp3.master.handler import AnalogValue, BinaryValue, DefaultSOEHandler, ResponseInfo
from dnp3.master.master import Master
from dnp3.master.tcp_runner import MasterTcpRunner, ResponseTimeoutError

from ercot_ops.gateway.devices.base import DeviceError, Readings
from ercot_ops.gateway.points import Reading

GROUPS = {"analog": 30, "analog_output": 40, "binary": 1}

_OUTPUT_VARIATIONS = {0: 0, 1: 1, 2: 2, 5: 3, 6: 4}  # group 40 numbers the same formats differently from group 30
_BAD_FLAGS = {AnalogQuality.RESTART: "restart", AnalogQuality.COMM_LOST: "comm-lost"}
_BAD_ANALOG_FLAGS = {
    **_BAD_FLAGS,
    AnalogQuality.OVER_RANGE: "over-range",
    AnalogQuality.REFERENCE_ERR: "reference error",
}
_REFUSED = IIN.NO_FUNC_CODE_SUPPORT | IIN.OBJECT_UNKNOWN | IIN.PARAMETER_ERROR


class _Answers(DefaultSOEHandler):
    """Keeps only what was asked for. An unsolicited event may be hours old."""

    def on_analog_input(self, values: list[AnalogValue], info: ResponseInfo) -> None:
        super().on_analog_input([] if info.is_unsolicited else values, info)

    def on_analog_output(self, values: list[AnalogValue], info: ResponseInfo) -> None:
        super().on_analog_output([] if info.is_unsolicited else values, info)

    def on_binary_input(self, values: list[BinaryValue], info: ResponseInfo) -> None:
        super().on_binary_input([] if info.is_unsolicited else values, info)

    def of(self, kind: str) -> dict[int, AnalogValue] | dict[int, BinaryValue]:
        if kind == "binary":
            return self.binary_inputs
        return self.analog_inputs if kind == "analog" else self.analog_outputs


class Dnp3Device:
    _runner: MasterTcpRunner

    def __init__(
        self,
        host: str,
        port: int,
        addresses: Iterable[tuple[str, int]],
        *,
        outstation: int,
        master: int,
        variation: int,
        timeout: float,
    ) -> None:
        self._host, self._port, self._timeout = host, port, timeout
        self._config = MasterConfig(address=master, outstation_address=outstation)
        self._variations = {"analog": variation, "analog_output": _OUTPUT_VARIATIONS[variation], "binary": 0}
        self._answers = _Answers()
        self._indexes: dict[str, list[int]] = {}
        for kind, index in addresses:
            self._indexes.setdefault(kind, []).append(index)

    async def open(self) -> None:
        self._runner = MasterTcpRunner(Master(self._config, self._answers), self._host, self._port, self._timeout)
        async with asyncio.timeout(self._timeout):
            await self._runner.open()

    async def close(self) -> None:
        await self._runner.close()

    async def read(self) -> AsyncIterator[Readings]:
        for kind, indexes in self._indexes.items():
            self._answers.clear()  # or a point that is left out would keep its last value
            at, fragments = time.time(), await self._ask(kind)
            values, absent = self._answers.of(kind), Reading(at, fault=_why_absent(fragments))
            yield {(kind, index): _reading(values[index], at) if index in values else absent for index in indexes}

    async def _ask(self, kind: str) -> list[ResponseInfo]:
        sequence = self._runner.master.next_request_sequence()
        request = build_all_objects_request(FunctionCode.READ, GROUPS[kind], self._variations[kind], sequence)
        try:
            return await self._runner.request(request)
        except ResponseTimeoutError as error:
            raise DeviceError(
                f"no answer in {self._timeout:g} s. An outstation also ignores a wrong address: "
                f"these are outstation {self._config.outstation_address} and master {self._config.address}"
            ) from error


def _reading(value: AnalogValue | BinaryValue, at: float) -> Reading:
    bad_flags = _BAD_ANALOG_FLAGS if isinstance(value, AnalogValue) else _BAD_FLAGS
    faults = [] if value.quality & AnalogQuality.ONLINE else ["not on-line"]
    faults += [name for flag, name in bad_flags.items() if value.quality & flag]
    fault = f"it is flagged {', '.join(faults)}" if faults else None
    return Reading(at, value.value, fault, detail=f"flags {value.quality:02X}")


def _why_absent(fragments: Sequence[ResponseInfo]) -> str:
    if any(fragment.truncation for fragment in fragments):
        return "the reply holds an object that cannot be read; try another variation"
    if any(fragment.iin & _REFUSED for fragment in fragments):
        return "the outstation refused this group or variation"
    return "the outstation has no such point"
