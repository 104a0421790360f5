"""The gateway's loops: one for each source, one that gathers rows, and one that posts them."""

import asyncio
from contextlib import suppress

import httpx

from ercot_ops.gateway.changes import log
from ercot_ops.gateway.config import Config
from ercot_ops.gateway.outbox import Outbox
from ercot_ops.gateway.posting import Poster
from ercot_ops.gateway.sources import Source

LONGEST_RETRY_SECONDS = 5
PARTING_SECONDS = 3


class Gateway:
    def __init__(self, config: Config, client: httpx.AsyncClient) -> None:
        self._config = config
        self._retry_seconds = min(config.poll_seconds, LONGEST_RETRY_SECONDS)
        self._outbox = Outbox(config.queue_rows)
        self._poster = Poster(client, self._outbox)
        self._polls: dict[Source, asyncio.Task[None]] = {}
        self._has_gathered, self._stopping = asyncio.Event(), asyncio.Event()

    def stop(self) -> None:
        self._stopping.set()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            gathering, posting = group.create_task(self._keep_gathering()), group.create_task(self._keep_posting())
            await self._stopping.wait()
            for task in (gathering, *self._polls.values()):
                task.cancel()
            self._gather()
            # A post under way is left to finish: the server may already have it, and would get it twice.
            parting = [posting, *(group.create_task(source.close()) for source in self._polls)]
            await asyncio.wait(parting, timeout=PARTING_SECONDS)
            for task in parting:
                task.cancel()
        self._outbox.report_dropped()
        if self._outbox.rows:
            log.warning("queue: %d rows never reached the server, and are lost", self._outbox.rows)

    async def _keep_gathering(self) -> None:
        clock, period = asyncio.get_running_loop().time, self._config.poll_seconds
        due = clock()
        while True:
            if started := self._start_polls():
                await asyncio.wait(started, timeout=period / 2)
            self._gather()
            due = max(due + period, clock())
            await asyncio.sleep(due - clock())
            self._gather()  # what came late, before the next poll replaces it

    def _gather(self) -> None:
        self._outbox.add([sample for row in self._config.rows if (sample := row.take(self._config.sources))])
        self._has_gathered.set()

    def _start_polls(self) -> list[asyncio.Task[None]]:
        """A source that is slow or down is still busy, and nobody waits for it."""
        sources = self._config.sources.values()
        idle = [source for source in sources if source not in self._polls or self._polls[source].done()]
        self._polls |= {source: asyncio.create_task(self._poll_until_it_answers(source)) for source in idle}
        return [self._polls[source] for source in idle]

    async def _poll_until_it_answers(self, source: Source) -> None:
        await source.poll()
        while source.failure and not self._stopping.is_set():  # a library may swallow a cancellation
            await asyncio.sleep(self._retry_seconds)
            await source.poll()

    async def _keep_posting(self) -> None:
        is_last_try = False
        while not is_last_try:
            if not self._outbox.rows and not self._stopping.is_set():
                self._has_gathered.clear()
                await self._has_gathered.wait()
            is_last_try = self._stopping.is_set()
            if not await self._poster.drain():
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._stopping.wait(), self._retry_seconds)
