"""The readers of a web process or worker: a few children, kept warm because one takes a second to start.

They are started afresh and not forked, since their parent has threads and may have used polars.
"""

import atexit
import os
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import BoundedSemaphore, Event

from django.conf import settings

from ercot_ops.core import locks
from ercot_ops.core.capped.caps import Caps, PastCap, resident_mb
from ercot_ops.core.capped.messages import Message, receive, send
from ercot_ops.core.tables.layout import UnreadableFile

MOST_READERS = 2
LARGEST_IDLE_MB = 250  # a reader that has grown past this is replaced, which gives its memory back
LONGEST_SILENCE_SECONDS = 60  # while a reader starts, or a message is on its way
WAIT_SECONDS = 20
POOLED_WAIT_SECONDS = 4  # a waiter keeps its connection, and other requests wait only 5 s for one

Job = Callable[[Message], Message]  # a function at the top of its module, where the reader can find it


class ReaderFailed(Exception):
    """A fault of ours, and not of the file."""


class _Reader:
    def __init__(self) -> None:
        self._channel, theirs = socket.socketpair()
        self._channel.settimeout(LONGEST_SILENCE_SECONDS)
        self._stream = self._channel.makefile("rwb")
        self._has_started = False
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "ercot_ops.core.capped.child", str(theirs.fileno())],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,  # its lifeline
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for its parent
            )

    @property
    def is_fit(self) -> bool:
        return self._process.poll() is None and resident_mb(self._process.pid) <= LARGEST_IDLE_MB

    def ask(self, request: Message, caps: Caps) -> Message:
        try:
            if not self._has_started:  # starting does not count against the caps
                receive(self._stream)
                self._has_started = True
            send(self._stream, request)
            caps.watch(self._process.pid, self._channel.fileno())
            return receive(self._stream)
        except (EOFError, ConnectionError) as error:
            status = self._process.wait()
            if cause := caps.cause_of_end(status):
                raise PastCap(cause) from error
            raise ReaderFailed(f"the reader ended with status {status}") from error

    def stop(self) -> None:
        self._process.kill()
        self._process.communicate()
        with suppress(OSError):  # a request may be half sent
            self._stream.close()
        self._channel.close()


_idle: list[_Reader] = []
_places = BoundedSemaphore(MOST_READERS)
_is_stuck = Event()  # the last to wait for a place gave up, and none has come free since


def run(job: Job, given: Message) -> Message:
    """Raises `PastCap`, any `UnreadableFile` that the job raises, or `locks.Busy` if no reader comes free."""
    request = Message({"job": path_of(job), "given": given.values}, given.blobs)
    with _place(), _reader() as reader:
        reply = reader.ask(request, settings.READ_CAPS)
    if "refusal" in reply.values:
        raise UnreadableFile(reply.values["refusal"])
    if "fault" in reply.values:
        raise ReaderFailed(reply.values["fault"])
    return Message(reply.values["result"], reply.blobs)


def path_of(function: Callable[..., object]) -> str:
    return f"{function.__module__}:{function.__name__}"


def warm_up() -> None:
    """Starts a reader if none is idle, and does not wait for it."""
    if not _idle:
        _idle.append(_Reader())


@atexit.register
def stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


os.register_at_fork(after_in_child=_idle.clear)  # two processes that shared a reader would get each other's replies


@contextmanager
def _place() -> Iterator[None]:
    wait_seconds = POOLED_WAIT_SECONDS if locks.is_pooled() else WAIT_SECONDS
    if not _places.acquire(timeout=0 if _is_stuck.is_set() else wait_seconds):
        _is_stuck.set()
        raise locks.Busy("every reader is busy with another file")
    try:
        yield
    finally:
        _is_stuck.clear()
        _places.release()


@contextmanager
def _reader() -> Iterator[_Reader]:
    reader = _idle_or_new()
    is_kept = False
    try:
        yield reader
        is_kept = reader.is_fit
    finally:
        if is_kept:
            _idle.append(reader)
        else:
            reader.stop()
            warm_up()


def _idle_or_new() -> _Reader:
    while True:
        try:
            reader = _idle.pop()
        except IndexError:
            return _Reader()
        if reader.is_fit:
            return reader
        reader.stop()
