"""Transactions for long work, which must not keep SQLite's one write lock from telemetry and decisions."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction

# SQLite has no queue for its lock. A waiter looks again after sleeps that grow with its wait, up to 100 ms.
LONGEST_PAUSE_SECONDS = 0.12


class Steps:
    """Short transactions in a row. On SQLite each leaves the lock free for long enough that waiters find it so."""

    def __init__(self) -> None:
        self._resume_at = 0.0

    @contextmanager
    def step(self) -> Iterator[None]:
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            time.sleep(max(self._resume_at - time.monotonic(), 0))
        started = time.monotonic()
        with transaction.atomic():
            yield
        ended = time.monotonic()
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
