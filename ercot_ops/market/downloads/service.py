"""Asks the service for lists and files: one request at a time, with a pause after each and patience when it fails."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

import httpx

from ercot_ops.core import outbound
from ercot_ops.market.downloads.folder import Folder, NotAZip
from ercot_ops.market.downloads.listing import Document, Listing, NotAList, read_listing
from ercot_ops.market.downloads.reports import FILE_PATH, LIST_PATH, Report

LARGEST_LIST_MB, LARGEST_FILE_MB = 32, 1024
SILENCE_SECONDS, LONGEST_REPLY_SECONDS = 30, 900
BACK_OFF_SECONDS = (2, 4, 8)  # before each further attempt
EVERY_RETRY = len(BACK_OFF_SECONDS)
MOST_FAULTS_IN_A_ROW = 3

Result = TypeVar("Result")


class NotFetched(Exception):
    """One list or file could not be had. Others may be."""


class Unavailable(Exception):
    """Nothing more should be asked for now."""


@dataclass(frozen=True)
class Pace:
    pause_seconds: float = 2  # assumed: ERCOT states no limit for this service
    longest_wait_seconds: float = 300  # asked for more, it raises `Unavailable`
    sleep: Callable[[float], object] = time.sleep
    clock: Callable[[], float] = time.monotonic


@dataclass(frozen=True)
class _Fault:
    cause: str
    retries: int = 0  # how many it is worth
    is_of_service: bool = False  # other requests are likely to meet it
    is_of_all: bool = False  # they are sure to
    retry_after_seconds: float = 0


class Service:
    def __init__(self, client: httpx.Client, site: httpx.URL, pace: Pace, on_retry: Callable[[str], object]) -> None:
        self._client, self._site, self._pace, self._on_retry = client, site, pace, on_retry
        self._ready_at = pace.clock()
        self.faults_in_a_row = 0

    @property
    def seconds_until_ready(self) -> float:
        return max(self._ready_at - self._pace.clock(), 0)

    def listing(self, report: Report) -> Listing:
        url = self._site.copy_with(path=LIST_PATH, params={"reportTypeId": report.type_id})
        subject = f"the list of {report.name}"
        return self._ask(subject, url, LARGEST_LIST_MB, lambda body: read_listing(report, b"".join(body)))

    def save(self, document: Document, folder: Folder) -> None:
        if (document.size or 0) > LARGEST_FILE_MB * 2**20:
            raise NotFetched(_too_large(document.name, LARGEST_FILE_MB))
        url = self._site.copy_with(path=FILE_PATH, params={"doclookupId": document.id})
        self._ask(document.name, url, LARGEST_FILE_MB, lambda body: folder.save(document.name, body))

    def _ask(self, subject: str, url: httpx.URL, largest_mb: int, take: Callable[[Iterator[bytes]], Result]) -> Result:
        retries = 0
        while True:
            try:
                with self._turn(), outbound.successful_reply(self._client, url) as reply:
                    result = take(_body_within(largest_mb, reply, subject))
            except (httpx.HTTPError, httpx.InvalidURL, NotAList, NotAZip) as error:
                self._back_off(subject, _fault_of(error), retries)
                retries += 1
            else:
                self.faults_in_a_row = 0
                return result

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if wait := self.seconds_until_ready:
            self._pace.sleep(wait)
        try:
            yield
        finally:
            self._ready_at = self._pace.clock() + self._pace.pause_seconds

    def _back_off(self, subject: str, fault: _Fault, retries: int) -> None:
        """Returns only if the request is to be made again."""
        problem, will_retry = f"{subject}: {fault.cause}", retries < fault.retries
        back_off = BACK_OFF_SECONDS[retries] if will_retry else 0
        wait = max(back_off, fault.retry_after_seconds, self._pace.pause_seconds)
        self._ready_at = self._pace.clock() + wait
        if fault.retry_after_seconds > self._pace.longest_wait_seconds:
            raise Unavailable(f"{problem}, and asked for a wait of {wait:,.0f} s")
        if will_retry:
            self._on_retry(f"{problem}. Trying again in {wait:,.0f} s.")
            return
        self.faults_in_a_row = self.faults_in_a_row + 1 if fault.is_of_service else 0
        if fault.is_of_all or self.faults_in_a_row >= MOST_FAULTS_IN_A_ROW:
            raise Unavailable(problem)
        raise NotFetched(problem)


@contextmanager
def connected(address: str, pace: Pace, *, on_retry: Callable[[str], object] = lambda text: None) -> Iterator[Service]:
    """Of `address`, only the scheme and the host with its port are used."""
    site = site_of(address)
    with outbound.client(accept="*/*", timeout_seconds=SILENCE_SECONDS) as client:
        yield Service(client, site, pace, on_retry)


def site_of(address: str) -> httpx.URL:
    refusal = Unavailable("ERCOT_OPS_ERCOT_URL is not an http:// or https:// address")
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL as error:
        raise refusal from error
    if url.scheme not in ("http", "https") or not url.host:
        raise refusal
    return httpx.URL(scheme=url.scheme, host=url.host, port=url.port)


def _body_within(largest_mb: int, reply: httpx.Response, subject: str) -> Iterator[bytes]:
    bytes_left = largest_mb * 2**20
    if int(reply.headers.get("Content-Length", "0")) > bytes_left:
        raise NotFetched(_too_large(subject, largest_mb))
    for piece in outbound.body_of(reply, deadline=time.monotonic() + LONGEST_REPLY_SECONDS):
        bytes_left -= len(piece)
        if bytes_left < 0:
            raise NotFetched(_too_large(subject, largest_mb))
        yield piece


def _too_large(subject: str, largest_mb: int) -> str:
    return f"{subject}: larger than the limit of {largest_mb:,} MB"


def _fault_of(error: Exception) -> _Fault:
    match error:
        case httpx.HTTPStatusError(response=reply):
            return _fault_of_status(reply)
        case httpx.ConnectError() | httpx.ConnectTimeout() | httpx.ProxyError():
            return _Fault(f"no connection ({error})", EVERY_RETRY, is_of_all=True)
        case httpx.TimeoutException():
            return _Fault("the server took too long", EVERY_RETRY, is_of_service=True)
        case httpx.TransportError():
            return _Fault("the reply broke off", EVERY_RETRY, is_of_service=True)
        case httpx.DecodingError():
            return _Fault(f"the reply cannot be unpacked ({error})", retries=1)
    return _Fault(str(error), retries=1)


def _fault_of_status(reply: httpx.Response) -> _Fault:
    cause = f"the server answered {reply.status_code}"
    is_too_many = reply.status_code == httpx.codes.TOO_MANY_REQUESTS
    if is_too_many or reply.is_server_error:
        asked = outbound.retry_after_seconds(reply, datetime.now(UTC))
        return _Fault(
            cause, len(BACK_OFF_SECONDS), is_of_service=True, is_of_all=is_too_many, retry_after_seconds=asked
        )
    if reply.status_code == httpx.codes.FORBIDDEN:
        return _Fault(f"{cause} (ERCOT blocks addresses outside the US)", is_of_service=True)
    if reply.is_redirect:
        return _Fault(f"{cause} (a redirect to another site, or a fourth in a row, is not followed)")
    return _Fault(cause)
