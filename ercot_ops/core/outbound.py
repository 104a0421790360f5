"""Requests to another site, within bounds of time, size and host. They raise httpx's errors."""

import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from ercot_ops import __version__

MOST_REDIRECTS = 3
LONGEST_RETRY_AFTER_SECONDS = 86_400  # so that one wrong header cannot end the asking for good

_PIECE_BYTES = 2**20


def client(*, accept: str, timeout_seconds: float) -> httpx.Client:
    headers = {"User-Agent": f"ercot-ops/{__version__}", "Accept": accept, "Accept-Encoding": "gzip"}
    return httpx.Client(headers=headers, timeout=timeout_seconds)


@contextmanager
def successful_reply(client: httpx.Client, url: httpx.URL | str) -> Iterator[httpx.Response]:
    """Its body is still to be read, by `body_of`."""
    reply = client.send(client.build_request("GET", url), stream=True)
    # By hand, because httpx would follow to any host, and read each redirect's body whole.
    for _ in range(MOST_REDIRECTS):
        onward = reply.next_request
        if onward is None or not _is_same_site(reply.url, onward.url):
            break
        reply.close()
        reply = client.send(onward, stream=True)
    with closing(reply):
        yield reply.raise_for_status()


def body_of(reply: httpx.Response, *, deadline: float) -> Iterator[bytes]:
    """In small pieces, so that the caller can stop at its limit. `deadline` is on the monotonic clock."""
    encoding = reply.headers.get("Content-Encoding", "").lower() or "identity"
    if encoding not in ("identity", "gzip"):
        raise httpx.DecodingError("an encoding that was not asked for")
    chunks = _in_time(reply.iter_raw(), deadline)
    return _inflated(chunks) if encoding == "gzip" else chunks


def retry_after_seconds(reply: httpx.Response, now: datetime) -> float:
    """How long the server asked to be left alone, as seconds or as a date. Zero if it did not."""
    given = reply.headers.get("Retry-After", "")
    if given.isdecimal():
        return min(float(given), LONGEST_RETRY_AFTER_SECONDS)
    try:
        until = parsedate_to_datetime(given)
    except (ValueError, OverflowError):
        return 0
    seconds = (until.replace(tzinfo=until.tzinfo or UTC) - now).total_seconds()
    return min(max(seconds, 0), LONGEST_RETRY_AFTER_SECONDS)


def _is_same_site(here: httpx.URL, there: httpx.URL) -> bool:
    is_same_port = (there.scheme, there.port) == (here.scheme, here.port)
    is_upgrade = (here.scheme, here.port, there.scheme, there.port) == ("http", None, "https", None)
    return there.host == here.host and (is_same_port or is_upgrade)


def _in_time(chunks: Iterator[bytes], deadline: float) -> Iterator[bytes]:
    for chunk in chunks:
        yield chunk
        if time.monotonic() > deadline:  # the timeout is for each read, and a reply may trickle
            raise httpx.ReadTimeout("too slow")


def _inflated(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Here, because httpx sets no bound on what one chunk may inflate to."""
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
    try:
        for chunk in chunks:
            while piece := inflater.decompress(inflater.unconsumed_tail or chunk, _PIECE_BYTES):
                yield piece
                chunk = b""
            if inflater.eof:
                return
    except zlib.error as error:
        raise httpx.DecodingError(str(error)) from error
    raise httpx.DecodingError("it ends too soon")
