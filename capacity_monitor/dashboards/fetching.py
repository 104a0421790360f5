"""Fetches one dashboard, within bounds of time, size and host."""

import gzip
import io
import time
import zlib
from contextlib import closing
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from capacity_monitor.dashboards.reading import LARGEST_BYTES
from ercot_ops import __version__

MOST_REDIRECTS = 3
LONGEST_RETRY_AFTER_SECONDS = 86_400  # so that one wrong header cannot end the following for good

_HEADERS = {"User-Agent": f"ercot-ops/{__version__}", "Accept": "application/json", "Accept-Encoding": "gzip"}


def fetch(url: str, *, seconds: float) -> bytes:
    """The body, which is cut off once it is over `LARGEST_BYTES`. Raises httpx's errors."""
    deadline = time.monotonic() + seconds
    with httpx.Client(headers=_HEADERS, timeout=seconds) as client:
        reply = client.send(client.build_request("GET", url), stream=True)
        # By hand, because httpx would follow to any host, and read each redirect's body whole.
        for _ in range(MOST_REDIRECTS):
            onward = reply.next_request
            if onward is None or not _is_same_site(reply.url, onward.url):
                break
            reply.close()
            reply = client.send(onward, stream=True)
        with closing(reply):
            return _body(reply.raise_for_status(), deadline)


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


def _body(reply: httpx.Response, deadline: float) -> bytes:
    """Inflated here, because httpx sets no bound on what one chunk may inflate to."""
    encoding = reply.headers.get("Content-Encoding", "").lower() or "identity"
    if encoding not in ("identity", "gzip"):
        raise httpx.DecodingError("an encoding that was not asked for")
    content = bytearray()
    for chunk in reply.iter_raw():
        content += chunk
        if len(content) > LARGEST_BYTES:
            return bytes(content)
        if time.monotonic() > deadline:  # the timeout is for each read, and a reply may trickle
            raise httpx.ReadTimeout("too slow")
    if encoding == "identity":
        return bytes(content)
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as inflating:
            return inflating.read(LARGEST_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise httpx.DecodingError(str(error)) from error
