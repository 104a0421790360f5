"""Caps a command that only reads files. A child does the whole job, so nothing is started twice or copied back."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ercot_ops.core.capped.caps import OUT_OF_MEMORY, Caps, PastCap, become_expendable

_reports: int | None = None  # in the child, the pipe to its parent


@contextmanager
def in_child() -> Iterator[None]:
    """Only the child enters the block. The parent watches it, and exits with its status."""
    global _reports
    if "polars" in sys.modules:  # another program has called the command, and polars's threads do not survive a fork
        yield
        return
    caps = Caps.from_environment()
    lifeline, held_by_parent = os.pipe()
    heard, told = os.pipe()
    child = os.fork()
    if child:
        os.close(told)
        os._exit(_supervise(child, heard, caps))
    os.close(held_by_parent)
    become_expendable(lifeline)
    _reports = told
    try:
        yield
    except MemoryError:
        os._exit(OUT_OF_MEMORY)


def now_reading(name: str) -> None:
    """Starts the caps afresh for a file. An empty name lifts them, because printing may wait long on a pager."""
    if _reports is not None:
        os.write(_reports, os.fsencode(name) + b"\0")


def _supervise(child: int, reports: int, caps: Caps) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    name = ""
    try:
        while report := _next_report(reports):
            name = os.fsdecode(report.removesuffix(b"\0"))
            if name:
                caps.watch(child, reports)
    except PastCap as refusal:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        return _refuse(name, str(refusal))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGINT:
        return 128 + signal.SIGINT
    cause = caps.cause_of_end(status)
    return _refuse(name or "ercot-ops", cause) if cause else status


def _next_report(reports: int) -> bytes:
    """Takes no more than one, so that the pipe shows whether another waits. Empty once the child has ended."""
    report = b""
    while not report.endswith(b"\0") and (byte := os.read(reports, 1)):
        report += byte
    return report


def _refuse(name: str, cause: str) -> int:
    print(f"CommandError: {name}: {cause}", file=sys.stderr, flush=True)
    return 1
