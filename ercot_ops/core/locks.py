"""Database locks that work alike on SQLite and PostgreSQL, and do not depend on Redis."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore
from uuid import uuid4

from django.db import OperationalError, connection

# Of the requests in one web process that wait for the same lock, a few wait long and the rest briefly.
PATIENT_WAITERS = 3
LONG_WAIT, BRIEF_WAIT = "4s", "500ms"

# Plain SQL, because every telemetry post and every snapshot comes through here.
_HOLD = "INSERT INTO core_lock (name, revision) VALUES (%s, %s) ON CONFLICT (name) DO UPDATE SET revision = "
_REVISION = "SELECT revision FROM core_lock WHERE name = %s"
_LOCK_NOT_AVAILABLE = "55P03"  # PostgreSQL's SQLSTATE

_patient_places: defaultdict[str, BoundedSemaphore] = defaultdict(lambda: BoundedSemaphore(PATIENT_WAITERS))
_stuck: set[str] = set()  # the last request to wait for each of these gave up


class Busy(OperationalError):
    """Other work kept a lock for longer than this request may wait."""


def hold(name: str, *, is_change: bool = True) -> None:
    """Wait for the lock called `name`, and keep it until the transaction ends. A change gives it a new revision."""
    statement = _HOLD + ("excluded.revision" if is_change else "core_lock.revision")
    with _sparing_the_pool(name), connection.cursor() as cursor:
        cursor.execute(statement, [name, uuid4().hex])


def revision(name: str) -> str | None:
    """A value that changes with every write made under the lock: a key for caches."""
    with connection.cursor() as cursor:
        cursor.execute(_REVISION, [name])
        row = cursor.fetchone()
    return str(row[0]) if row else None


def is_pooled() -> bool:
    return "pool" in connection.settings_dict["OPTIONS"]


@contextmanager
def _sparing_the_pool(name: str) -> Iterator[None]:
    """A waiter keeps its connection, so enough of them would leave none for telemetry and decisions."""
    if not is_pooled():
        yield
        return
    refusal = Busy(f"the lock {name!r} is held")
    is_patient = _patient_places[name].acquire(blocking=False)
    if not is_patient and name in _stuck:
        raise refusal
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT set_config('lock_timeout', %s, true)", [LONG_WAIT if is_patient else BRIEF_WAIT])
        yield
        _stuck.discard(name)
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
            raise
        _stuck.add(name)
        raise refusal from error
    finally:
        if is_patient:
            _patient_places[name].release()
