from collections.abc import AsyncIterator, Mapping
from typing import Any, Protocol

from ercot_ops.gateway.points import Reading

Readings = Mapping[Any, Reading]  # by address


class DeviceError(Exception):
    """Says why the connection is of no more use."""


class Device(Protocol):
    async def open(self) -> None: ...

    def read(self) -> AsyncIterator[Readings]:
        """Reads each address once, and gives each reply as it comes."""

    async def close(self) -> None:
        """May follow an `open` that failed."""
