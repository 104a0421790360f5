"""Locks for long work. They span many transactions, hold up no writer, and end with the process that has them."""

import fcntl
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.db import Error, connection

from ercot_ops.core import locks

ASK_EVERY_SECONDS = 0.1


@contextmanager
def take(name: str, *, wait_seconds: float) -> Iterator[None]:
    """Raises `locks.Busy` if another has the turn for all of that time."""
    deadline = time.monotonic() + wait_seconds
    lock = _file_lock if connection.vendor == "sqlite" else _advisory_lock
    with lock(name) as try_to_take:
        while not try_to_take():
            if time.monotonic() >= deadline:
                raise locks.Busy(f"other work has the turn for {name}")
            if locks.is_pooled() and not connection.in_atomic_block:
                connection.close()  # which gives it back to the pool
            time.sleep(ASK_EVERY_SECONDS)
        yield


@contextmanager
def _file_lock(name: str) -> Iterator[Callable[[], bool]]:
    with Path(f"{connection.settings_dict['NAME']}-{name}.lock").open("a") as file:

        def try_to_take() -> bool:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            return True

        yield try_to_take


@contextmanager
def _advisory_lock(name: str) -> Iterator[Callable[[], bool]]:
    key, is_taken = zlib.crc32(name.encode()), False

    def try_to_take() -> bool:
        nonlocal is_taken
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_lock(%s)", [key])
            is_taken = bool(cursor.fetchone()[0])
        return is_taken

    try:
        yield try_to_take
    finally:
        if is_taken:
            with suppress(Error), connection.cursor() as cursor:  # a lost connection has let go of it already
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])
