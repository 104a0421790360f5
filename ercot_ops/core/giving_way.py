"""A thread that works through very many rows pauses while another thread of its process is in a transaction.

The two share the GIL. Without the pause, a decision takes several times as long, with SQLite's write lock held.
"""

import time
from collections.abc import Iterable, Iterator
from threading import Lock
from typing import Any, TypeVar
from weakref import WeakSet

from django.db import connection as own_connection
from django.db.backends.base.base import BaseDatabaseWrapper

ROWS_BETWEEN_LOOKS = 500
LOOK_EVERY_SECONDS = 0.005
LONGEST_PAUSE_SECONDS = 0.1  # so that the long work still ends on a server that is never idle

Item = TypeVar("Item")

_connections: WeakSet[BaseDatabaseWrapper] = WeakSet()
_connections_lock = Lock()


def note_connection(connection: BaseDatabaseWrapper, **_: Any) -> None:
    with _connections_lock:
        _connections.add(connection)


def giving_way(items: Iterable[Item]) -> Iterator[Item]:
    for count, item in enumerate(items, start=1):
        if count % ROWS_BETWEEN_LOOKS == 0 and not own_connection.in_atomic_block:
            _pause_for_transactions()
        yield item


def _pause_for_transactions() -> None:
    deadline = time.monotonic() + LONGEST_PAUSE_SECONDS
    while _is_any_transaction_open() and time.monotonic() < deadline:
        time.sleep(LOOK_EVERY_SECONDS)


def _is_any_transaction_open() -> bool:
    with _connections_lock:
        return any(connection.in_atomic_block for connection in _connections)
