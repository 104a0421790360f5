"""Transactions for long work, which must not keep SQLite's one write lock from telemetry and decisions."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from django.db import connection, transaction

# A long job leaves the lock free for about half of the time, so that those who write in between are few at once.
LONGEST_PAUSE_SECONDS = 0.12
STEP_SECONDS = 0.1

Item = TypeVar("Item")


class Steps:
    """Short transactions in a row. On SQLite each leaves the lock free for long enough that waiters find it so."""

    def __init__(self) -> None:
        self._resume_at = 0.0
        self._held_seconds = 0.0

    def parts(self, items: Sequence[Item], *, most: int) -> Iterator[Sequence[Item]]:
        """One for each step. They shrink while steps are slow, as they are for a worker on a busy machine."""
        least = max(most // 16, 1)
        start, size = 0, min(least * 4, most)
        while start < len(items):
            yield items[start : start + size]
            start += size
            was_slow = self._held_seconds > STEP_SECONDS
            size = max(size // 2, least) if was_slow else min(size + least, most)

    @contextmanager
    def step(self) -> Iterator[None]:
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            time.sleep(max(self._resume_at - time.monotonic(), 0))
        started = time.monotonic()
        with transaction.atomic():
            held_from = time.monotonic()
            yield
        ended = time.monotonic()
        self._held_seconds = ended - held_from
        self._resume_at = ended + min(ended - started, LONGEST_PAUSE_SECONDS)


@contextmanager
def without_locking() -> Iterator[None]:
    """Reads the database as it stood at one instant, while others go on writing. It may write only temporary tables."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "sqlite":
        sqlite: Any = connection
        sqlite.ensure_connection()  # connecting sets the mode
        usual_mode, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
        try:
            with transaction.atomic():
                yield
        finally:
            sqlite.transaction_mode = usual_mode
    else:
        with transaction.atomic():
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield
