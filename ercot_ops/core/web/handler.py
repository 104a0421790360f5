import io
from collections.abc import Mapping
from typing import IO, Any

from asgiref.sync import sync_to_async
from django.core.handlers.asgi import ASGIHandler
from django.http import HttpRequest, HttpResponseBase


class OneThreadHandler(ASGIHandler):
    """Runs a request's middleware and view in one go, on the request's thread.

    Every view is synchronous. Django's own handler crosses to that thread and back for each hook of each middleware,
    and waits its turn behind the open sockets each time.
    """

    def load_middleware(self, is_async: bool = False) -> None:
        super().load_middleware(is_async=False)

    def create_request(self, scope: Mapping[str, Any], body_file: IO[bytes]) -> Any:
        # A chunked body comes with no Content-Length, and without one Django and DRF take it for empty.
        headers = dict(scope["headers"])
        if b"content-length" not in headers and (size := body_file.seek(0, io.SEEK_END)):
            body_file.seek(0)
            scope = {**scope, "headers": [*scope["headers"], (b"content-length", b"%d" % size)]}
        return super().create_request(scope, body_file)

    async def get_response_async(self, request: HttpRequest) -> HttpResponseBase:
        return await sync_to_async(self.get_response)(request)
