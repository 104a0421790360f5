import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import connection, transaction

from ercot_ops.core import giving_way

ROWS = range(giving_way.ROWS_BETWEEN_LOOKS * 2)


@contextmanager
def transaction_in_another_thread():
    has_begun, may_end = threading.Event(), threading.Event()

    def hold():
        with transaction.atomic():
            has_begun.set()
            may_end.wait()
        connection.close()

    with ThreadPoolExecutor() as threads:
        holder = threads.submit(hold)
        has_begun.wait()

        def end():
            may_end.set()
            holder.result()

        try:
            yield end
        finally:
            end()


def test_long_work_pauses_until_another_threads_transaction_ends(committing_db, monkeypatch):
    monkeypatch.setattr(giving_way, "LONGEST_PAUSE_SECONDS", 60)
    taken, paused_after = [], []
    with transaction_in_another_thread() as end:

        def pause(seconds):
            paused_after.append(len(taken))
            end()

        monkeypatch.setattr(giving_way.time, "sleep", pause)
        for row in giving_way.giving_way(ROWS):
            taken.append(row)
    assert taken == list(ROWS)
    assert paused_after == [giving_way.ROWS_BETWEEN_LOOKS - 1]


def test_long_work_ends_beside_a_transaction_that_does_not(committing_db):
    with transaction_in_another_thread():
        assert list(giving_way.giving_way(ROWS)) == list(ROWS)


def test_work_inside_a_transaction_never_pauses(db, monkeypatch):
    monkeypatch.setattr(giving_way.time, "sleep", lambda seconds: pytest.fail("It paused with the lock held."))
    assert list(giving_way.giving_way(ROWS)) == list(ROWS)
