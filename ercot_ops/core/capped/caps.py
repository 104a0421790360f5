"""The caps, how a parent holds a child to them, and what the child does on its side."""

import fcntl
import os
import resource
import select
import signal
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

LOOK_EVERY_MS = 25
OUT_OF_MEMORY = 77  # the exit status of a child that met MemoryError

# Rust aborts when it is denied memory, and the kernel kills when the machine has none left.
_ENDED_BY_MEMORY = (OUT_OF_MEMORY, -signal.SIGABRT, -signal.SIGKILL)


class PastCap(Exception):
    """The message names the limit. The caller names the file."""


@dataclass(frozen=True)
class Caps:
    memory_mb: int = 3072  # beyond what the child held when it began
    seconds: int = 300

    @classmethod
    def from_environment(cls) -> "Caps":
        return cls(_setting("ERCOT_OPS_READ_MEMORY_MB", cls.memory_mb), _setting("ERCOT_OPS_READ_SECONDS", cls.seconds))

    def watch(self, child: int, channel: int) -> None:
        """Returns once the child writes to `channel` or ends. Raises `PastCap` if it passes a cap first.

        It looks at resident memory. A limit on address space would count what threads reserve and never use.
        """
        deadline = time.monotonic() + self.seconds
        most_mb = resident_mb(child) + self.memory_mb
        poller = select.poll()
        poller.register(channel, select.POLLIN)
        while not poller.poll(LOOK_EVERY_MS):
            if resident_mb(child) > most_mb:
                raise PastCap(f"reading needs more than the limit of {self.memory_mb:,} MB of memory")
            if time.monotonic() > deadline:
                raise PastCap(f"reading takes longer than the limit of {self.seconds:,} s")

    def cause_of_end(self, status: int) -> str | None:
        """Why a child ended in the middle of a file, if it did not choose to."""
        if status in _ENDED_BY_MEMORY:
            inherited = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
            limit_mb = min([self.memory_mb, *(size // 2**20 for size in inherited if size != resource.RLIM_INFINITY)])
            return f"reading needs more memory than is free, or than the limit of {limit_mb:,} MB"
        if status < 0:
            return f"the process that was reading it crashed ({signal.strsignal(-status)})"
        return None


def _setting(name: str, default: int) -> int:
    given = os.environ.get(name) or str(default)
    if not given.isdecimal() or int(given) == 0:
        sys.exit(f"ercot-ops: {name} must be a whole number above 0, and is {given!r}")
    return int(given)


def resident_mb(process: int) -> float:
    """Zero where the system does not say, as on macOS."""
    try:
        pages = int(Path(f"/proc/{process}/statm").read_bytes().split()[1])
    except OSError:
        return 0
    return pages * resource.getpagesize() / 2**20


def become_expendable(lifeline: int) -> None:
    """For the child. `lifeline` is the reading end of a pipe that its parent holds open and never writes to.

    When the parent ends, SIGIO ends the child, even inside a library's own code. Linux's parent-death signal
    would not do, because it follows the thread that started the child, and a request's thread soon ends.
    """
    signal.signal(signal.SIGIO, signal.SIG_DFL if sys.platform == "linux" else lambda *_: os._exit(1))
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)
    with suppress(BlockingIOError):
        os.read(lifeline, 1)
        os._exit(1)  # the parent has ended already
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")  # the first to go if the machine runs out of memory
