import fcntl
from pathlib import Path

import pytest
from django.db import connection, transaction

from ercot_ops.core import locks, writers_queue

pytestmark = [
    pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL queues its own waiters"),
    pytest.mark.one_database,
]


@pytest.fixture
def line(committing_db):
    """Another writer is first in line until this file is closed."""
    with Path(f"{connection.settings_dict['NAME']}-writers.lock").open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield file


@pytest.mark.parametrize("write", [locks.hold, transaction.atomic(locks.hold)], ids=["statement", "transaction"])
def test_a_writer_does_not_overtake_the_first_in_line(line, monkeypatch, write):
    seen_while_waiting = []

    def pause(seconds):
        seen_while_waiting.append(locks.revision("tried"))
        line.close()

    monkeypatch.setattr(writers_queue.time, "sleep", pause)
    write("tried")
    assert seen_while_waiting == [None]
    assert locks.revision("tried")


def test_a_writer_passes_one_that_is_stuck(line, monkeypatch):
    monkeypatch.setattr(writers_queue, "PATIENCE_SECONDS", 0.05)
    locks.hold("tried")
    assert locks.revision("tried")
