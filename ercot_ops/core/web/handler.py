import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any, cast

from asgiref.sync import sync_to_async
from django.core.exceptions import RequestAborted
from django.core.handlers.asgi import ASGIHandler
from django.db import connection
from django.http import HttpRequest, HttpResponseBase

from ercot_ops.core.web.body_limit import Application

LANE_THREADS = 4


class OneThreadHandler(ASGIHandler):
    """Runs a request's middleware and view in one go, on the request's thread.

    Every view is synchronous. Django's own handler crosses to that thread and back for each hook of each middleware,
    and waits its turn behind the open sockets each time.
    """

    def load_middleware(self, is_async: bool = False) -> None:
        super().load_middleware(is_async=False)

    async def get_response_async(self, request: HttpRequest) -> HttpResponseBase:
        return await sync_to_async(self.get_response)(request)


class LaneHandler(OneThreadHandler):
    """For one route that is called many times a second, with a small reply.

    Its few threads are its own, so no other request delays it. They last, and on SQLite so do their connections,
    which cost more to open than a post does to store.
    """

    def __init__(self) -> None:
        super().__init__()
        self._threads = ThreadPoolExecutor(LANE_THREADS, thread_name_prefix="lane")

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        try:
            body = await self.read_body(receive)
        except RequestAborted:
            return
        with body:
            response = await asyncio.get_running_loop().run_in_executor(self._threads, self._respond, scope, body)
        await self.send_response(response, send)

    def _respond(self, scope: Any, body: Any) -> HttpResponseBase:
        request, refusal = self.create_request(scope, body)
        if request is None:
            return cast(HttpResponseBase, refusal)
        try:
            return self.get_response(request)
        finally:
            if connection.vendor != "sqlite" or connection.errors_occurred:
                connection.close()


def with_lane(path: str) -> Application:
    """Django's HTTP application, with posts to `path` on a lane of their own."""
    usual, lane = OneThreadHandler(), LaneHandler()

    async def application(scope: Any, receive: Any, send: Any) -> None:
        is_for_lane = scope["path"] == path and scope["method"] == "POST"
        await (lane if is_for_lane else usual)(scope, receive, send)

    return application
