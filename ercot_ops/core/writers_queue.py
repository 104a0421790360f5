"""A queue for SQLite's one write lock.

SQLite has none: a waiter looks again less and less often, so under load newcomers overtake it for seconds. Here a
writer holds a file lock while it waits for SQLite's, so that only the first in line can be next.
"""

import fcntl
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from django.db.backends.base.base import BaseDatabaseWrapper

WRITES = ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")
# Those who have waited longest ask most often, which puts them first.
NEWCOMERS_PAUSE_SECONDS, SHORTEST_PAUSE_SECONDS = 0.02, 0.0005
PAUSE_HALVES_EVERY_SECONDS = 0.08
# After this the first in line is taken to be stuck, and SQLite's own wait and its time limit take over.
PATIENCE_SECONDS = 2


def join(connection: BaseDatabaseWrapper, **_: Any) -> None:
    sqlite: Any = connection
    if connection.vendor == "sqlite" and not sqlite.is_in_memory_db() and _in_turn not in connection.execute_wrappers:
        connection.execute_wrappers.insert(0, _in_turn)


def _in_turn(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: dict[str, Any]) -> Any:
    connection = context["connection"]
    if connection.in_atomic_block or not sql.startswith(WRITES):
        return execute(sql, params, many, context)
    with Path(f"{connection.settings_dict['NAME']}-writers.lock").open("ab", buffering=0) as line:
        _wait_to_be_first(line)
        return execute(sql, params, many, context)


def _wait_to_be_first(line: IO[bytes]) -> None:
    joined = time.monotonic()
    while (waited := time.monotonic() - joined) < PATIENCE_SECONDS:
        try:
            fcntl.flock(line, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            pause = NEWCOMERS_PAUSE_SECONDS / 2 ** (waited / PAUSE_HALVES_EVERY_SECONDS)
            time.sleep(max(pause, SHORTEST_PAUSE_SECONDS))
        else:
            return
