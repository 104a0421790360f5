"""Fetches one dashboard."""

import time

from capacity_monitor.dashboards.reading import LARGEST_BYTES
from ercot_ops.core import outbound


def fetch(url: str, *, seconds: float) -> bytes:
    """The body, which is cut off once it is over `LARGEST_BYTES`. Raises httpx's errors."""
    deadline, content = time.monotonic() + seconds, bytearray()
    with (
        outbound.client(accept="application/json", timeout_seconds=seconds) as client,
        outbound.successful_reply(client, url) as reply,
    ):
        for piece in outbound.body_of(reply, deadline=deadline):
            content += piece
            if len(content) > LARGEST_BYTES:
                break
    return bytes(content)
