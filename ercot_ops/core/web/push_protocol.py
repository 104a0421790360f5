"""Lets one encoded message be written to many sockets. ASGI would encode it, and wake a task, for each of them."""

from functools import lru_cache
from typing import Any, cast

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame, Opcode

EXTENSION = "ercot_ops.push"


@lru_cache(maxsize=256)
def _frame_of(text: str) -> bytes:
    return Frame(Opcode.TEXT, text.encode()).serialize(mask=False)


class PushProtocol(WebSocketsSansIOProtocol):
    """Uvicorn's own protocol, which also offers itself to the application as an extension of the scope."""

    _is_behind = False

    async def run_asgi(self) -> None:
        cast(dict[str, Any], self.scope["extensions"])[EXTENSION] = self
        await super().run_asgi()

    def pause_writing(self) -> None:
        self._is_behind = True
        super().pause_writing()

    def resume_writing(self) -> None:
        self._is_behind = False
        super().resume_writing()

    @property
    def is_ready(self) -> bool:
        """False for a client that has fallen behind, or is leaving."""
        return not (self._is_behind or self.close_sent or self.transport.is_closing())

    def push(self, text: str) -> None:
        self.transport.write(_frame_of(text))
