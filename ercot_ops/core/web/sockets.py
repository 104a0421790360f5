"""Sockets that push. Each process listens to a group once, and passes its messages straight to its own sockets."""

import asyncio
import logging
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from typing import Any, cast
from urllib.parse import urlsplit

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer
from channels.layers import channel_layers
from django.db import Error as DatabaseError
from django.utils import timezone
from redis import RedisError

from ercot_ops.core.queries.accounts import token_for_authorization
from ercot_ops.core.queries.grants import Grant, lapsed
from ercot_ops.core.roles import Roles
from ercot_ops.core.web.push_protocol import EXTENSION, PushProtocol

logger = logging.getLogger(__name__)

CHECK_ACCESS_EVERY_SECONDS = 2
ACCESS_REVOKED = 4403


class Feed:
    def __init__(self, group: str) -> None:
        self.group = group
        self.sockets: set[GuardedConsumer] = set()
        self._tasks: list[asyncio.Task[None]] = []

    def join(self, socket: "GuardedConsumer") -> None:
        self.sockets.add(socket)
        if not self._tasks or any(task.done() for task in self._tasks):
            for task in self._tasks:
                task.cancel()
            self._tasks = [asyncio.create_task(work) for work in self.chores()]

    def chores(self) -> list[Coroutine[Any, Any, None]]:
        """What runs for as long as the process has sockets."""
        return [self._listen(), self._guard()]

    def relay(self, message: dict[str, Any]) -> None:
        for socket in self.sockets:
            socket.hear(message)

    async def _listen(self) -> None:
        layer = channel_layers["default"]
        while True:
            try:
                channel = await layer.new_channel()
                await layer.group_add(self.group, channel)
                while True:
                    self.relay(await layer.receive(channel))
            except (RedisError, OSError) as error:
                logger.info("Sockets wait for Redis: %s", error)
                await asyncio.sleep(1)

    async def _guard(self) -> None:
        while True:
            await asyncio.sleep(CHECK_ACCESS_EVERY_SECONDS)
            by_grant = {socket.grant: socket for socket in self.sockets}
            with suppress(DatabaseError):  # nothing can be revoked meanwhile either
                for grant in await database_sync_to_async(lapsed)(by_grant, timezone.now()) if by_grant else ():
                    await by_grant[grant].end(ACCESS_REVOKED)


class GuardedConsumer(AsyncWebsocketConsumer):
    """Admits a token, or a session from our own pages, and closes when that is revoked."""

    channel_layer_alias = "none"  # the feed listens for all of them
    roles: Roles
    feed: Feed
    _delivering: asyncio.Task[None] | None = None

    def is_well_formed(self) -> bool:
        return True

    def hear(self, message: dict[str, Any]) -> None:
        raise NotImplementedError

    async def deliver(self) -> None:
        """Sends for as long as the socket is open."""
        raise NotImplementedError

    async def connect(self) -> None:
        grant = await _grant_of(self.scope)
        if grant is None or grant.user.role not in self.roles or not self.is_well_formed():
            await self.close()
            return
        self.grant = grant
        await self.accept()
        self.feed.join(self)
        self._delivering = asyncio.create_task(self._deliver_or_close())

    async def _deliver_or_close(self) -> None:
        """A client must reconnect, and not wait on a socket that says nothing."""
        with suppress(OSError, RuntimeError, DatabaseError):
            await self.deliver()
        self._delivering = None
        await self.end()

    async def end(self, code: int | None = None) -> None:
        await self.disconnect(code or 1000)
        with suppress(OSError, RuntimeError):
            await self.close(code)

    async def disconnect(self, code: int) -> None:
        self.feed.sockets.discard(self)
        if self._delivering:
            self._delivering.cancel()


class NewestConsumer(GuardedConsumer):
    """For messages of which only the newest matters. A slow client is spared those that it has fallen behind on."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._direct: PushProtocol | None = None
        self._is_unsent, self._is_queueing = asyncio.Event(), True

    def take_newest(self) -> str:
        raise NotImplementedError

    def push(self) -> None:
        """Call it when there is something newer. Under another ASGI server, every message goes the usual way."""
        if self._direct and not self._is_queueing and self._direct.is_ready:
            self._direct.push(self.take_newest())
        else:
            self._is_queueing = True
            self._is_unsent.set()

    async def deliver(self) -> None:
        self._direct = cast(Mapping[str, Any], self.scope.get("extensions") or {}).get(EXTENSION)
        while await self._is_unsent.wait():
            self._is_unsent.clear()
            await self.send(self.take_newest())
            self._is_queueing = self._is_unsent.is_set()


async def _grant_of(scope: Mapping[str, Any]) -> Grant | None:
    headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
    if "authorization" in headers:
        token = await database_sync_to_async(token_for_authorization)(headers["authorization"], timezone.now())
        return Grant(token.user, token_id=token.pk) if token else None
    # A browser sends our cookie whichever site opens the socket, and always says which site that is.
    if "origin" in headers and urlsplit(headers["origin"]).netloc != headers.get("host"):
        return None
    return Grant(scope["user"], session_key=scope["session"].session_key) if scope["user"].is_authenticated else None
