"""The one socket that a page needs."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qs

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError
from django.utils import timezone
from redis import RedisError

from capacity_monitor.console import watchers
from capacity_monitor.console.state import State, View, build, view_of
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.web.sockets import Feed, NewestConsumer

logger = logging.getLogger(__name__)

CONSOLE_GROUP = "console"
TEND_EVERY_SECONDS = 1
WORKER_SILENT_AFTER_SECONDS = 3  # it sends a state at least every 2 s


class ConsoleFeed(Feed):
    """Passes on the worker's states. With the worker or Redis down, it works out its own, one for all sockets."""

    def __init__(self) -> None:
        super().__init__(CONSOLE_GROUP)
        self._latest: State | None = None
        self._latest_at = self._heard_at = -float("inf")
        self._is_wanted: asyncio.Event | None = None

    @property
    def current(self) -> State | None:
        return self._latest if time.monotonic() - self._latest_at < WORKER_SILENT_AFTER_SECONDS else None

    def ask_for_state(self) -> None:
        if self._is_wanted:
            self._is_wanted.set()

    def chores(self) -> list[Any]:
        self._is_wanted = asyncio.Event()
        return [*super().chores(), self._tend(self._is_wanted)]

    def relay(self, message: dict[str, Any]) -> None:
        self._heard_at = time.monotonic()
        self._share(State.from_message(message))

    def _share(self, state: State) -> None:
        # With nothing current, any state will do: the clock may have stepped back.
        if self.current and self.current.order > state.order:
            return
        self._latest, self._latest_at = state, time.monotonic()
        super().relay({"state": state})

    async def _tend(self, is_wanted: asyncio.Event) -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(is_wanted.wait(), TEND_EVERY_SECONDS)
            is_wanted.clear()
            views = {socket.view for socket in self.sockets if isinstance(socket, ConsoleConsumer)}
            keys = {key for view in views for key in view}
            with suppress(RedisError):
                await asyncio.to_thread(watchers.announce, keys)
            is_served = self.current and self.current.covers(tuple(keys))
            if keys and (not is_served or time.monotonic() - self._heard_at > WORKER_SILENT_AFTER_SECONDS):
                try:
                    self._share(await database_sync_to_async(build, thread_sensitive=False)(keys, timezone.now()))
                except DatabaseError as error:
                    logger.info("The console waits for the database: %s", error)


class ConsoleConsumer(NewestConsumer):
    """Sends the parts named by `?parts=`: first all of them, then with each state those that have changed."""

    roles = PEOPLE
    feed = ConsoleFeed()
    view: View = ()
    _newest: State | None = None
    _sent: State | None = None

    def hear(self, message: dict[str, Any]) -> None:
        state: State = message["state"]
        if self.view and state.covers(self.view):
            self._newest = state
            self.push()

    def take_newest(self) -> str:
        assert self._newest
        since, self._sent = self._sent, self._newest
        return self._newest.text(self.view, since=since)

    async def deliver(self) -> None:
        named = parse_qs(self.scope["query_string"].decode("latin-1")).get("parts", [])
        wanted = [name for names in named for name in names.split(",")]
        self.view = await database_sync_to_async(view_of)(self.grant.user, wanted)
        if self.feed.current:
            self.hear({"state": self.feed.current})
        if self._newest is None:
            self.feed.ask_for_state()
        await super().deliver()
