"""A thousand sockets on loopback. The client is bare, so that its own cost hides little of the server's."""

import asyncio
import time
from collections.abc import Callable, Sequence

COUNT = 1000

Hear = Callable[[int, float, bytes], None]  # the screen's number, the time, the message


class _Screen(asyncio.Protocol):
    def __init__(self, number: int, request: bytes, hear: Hear) -> None:
        self.number, self.request, self.hear = number, request, hear
        self.opened, self.buffer = asyncio.get_running_loop().create_future(), b""

    def connection_made(self, transport) -> None:
        self.transport = transport
        transport.write(self.request)

    def data_received(self, data: bytes) -> None:
        self.buffer += data
        if not self.opened.done():
            head, found, rest = self.buffer.partition(b"\r\n\r\n")
            if not found:
                return
            self.buffer = rest
            self.opened.set_result(head.startswith(b"HTTP/1.1 101"))
        while len(self.buffer) >= 2:
            start = 4 if self.buffer[1] == 126 else 2
            end = start + (int.from_bytes(self.buffer[2:4]) if start == 4 else self.buffer[1])
            if len(self.buffer) < end:
                return
            kind, payload, self.buffer = self.buffer[0] & 15, self.buffer[start:end], self.buffer[end:]
            if kind == 9:  # a ping, answered under a mask of zeros
                self.transport.write(bytes([0x8A, 0x80 | len(payload), 0, 0, 0, 0]) + payload)
            elif kind == 1:
                self.hear(self.number, time.time(), payload)


async def open_screens(port: int, path: str, tokens: Sequence[str], hear: Hear) -> list[asyncio.Transport]:
    """One for each token."""
    transports = []
    for number, token in enumerate(tokens):
        request = (
            f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            f"Sec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\nAuthorization: Bearer {token}\r\n\r\n"
        ).encode()
        screen = _Screen(number, request, hear)
        await asyncio.get_running_loop().create_connection(lambda made=screen: made, "127.0.0.1", port)
        if not await asyncio.wait_for(screen.opened, 30):
            raise SystemExit(f"socket {number} was refused")
        transports.append(screen.transport)
    return transports
