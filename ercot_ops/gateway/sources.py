"""One device's connection, its latest readings, and whether they can be believed."""

import asyncio
import time
from collections.abc import Hashable
from contextlib import suppress

from ercot_ops.gateway.changes import State, explained
from ercot_ops.gateway.devices.base import Device
from ercot_ops.gateway.points import Point, Reading, Value

HEARTBEAT_SECONDS = 20


class Heartbeat:
    """A concentrator that has lost its devices still answers. Times are monotonic."""

    def __init__(self) -> None:
        self._value: Value | None = None
        self._changed_at: float | None = None
        self._fault: str | None = None

    def note(self, reading: Reading, now: float) -> None:
        raw = reading.raw
        self._fault = reading.fault or ("it has no value" if raw is None or raw != raw else None)
        if not self._fault and raw != self._value:
            self._value, self._changed_at = raw, now

    def fault(self, now: float) -> str | None:
        if self._changed_at is not None and now - self._changed_at <= HEARTBEAT_SECONDS:
            return None
        if self._fault or self._changed_at is None:
            return f"its heartbeat is bad: {self._fault or 'it has not been read yet'}"
        return f"its heartbeat has not changed in {HEARTBEAT_SECONDS} s, so its values are frozen"


class Source:
    def __init__(
        self, name: str, url: str, device: Device, *, heartbeat: Point | None = None, connect_delay: float = 0
    ) -> None:
        self.name, self.url, self.heartbeat_point = name, url, heartbeat
        self.failure: str | None = None  # why its last poll failed
        self.readings: dict[Hashable, Reading] = {}  # by address
        self._device, self._connect_delay = device, connect_delay
        self._heartbeat = Heartbeat()
        self._is_open = False
        self._state = State(f"source {name}", is_start_logged=True)

    def reading(self, address: Hashable) -> Reading | None:
        """None while its first reading is awaited."""
        reading = self.readings.get(address)
        if reading is None:
            return Reading(time.time(), fault="its source is down") if self.failure else None
        if self.heartbeat_fault():
            return Reading(reading.at, reading.raw, "its source has no heartbeat")
        return reading

    def heartbeat_fault(self) -> str | None:
        return self._heartbeat.fault(time.monotonic()) if self.heartbeat_point else None

    async def poll(self) -> None:
        try:
            await self._read()
        except Exception as error:  # a library may raise anything at a device's garbage, and we outlive any device
            self.failure = explained(error)
            self.readings.clear()
            self._state.trouble(f"{self.url} is down: {self.failure}", kind="down")
            await self.close()
            return
        self.failure = None
        if frozen := self.heartbeat_fault():
            self._state.trouble(frozen, kind="frozen")
        else:
            self._state.normal(f"{self.url} is answering")

    async def close(self) -> None:
        if self._is_open:
            self._is_open = False
            with suppress(Exception):
                await self._device.close()

    async def _read(self) -> None:
        if not self._is_open:
            self._is_open = True  # even if that fails, there may be something to close
            await self._device.open()
            await asyncio.sleep(self._connect_delay)
        async for readings in self._device.read():
            self.readings.update(readings)
            if self.heartbeat_point and self.heartbeat_point.address in readings:
                self._heartbeat.note(readings[self.heartbeat_point.address], time.monotonic())
