"""A claim on a name, which holds no transaction open and ends with the process that has it, even on kill -9."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from django.db import Error, OperationalError, connection


def attempt(name: str) -> AbstractContextManager[bool]:
    """Gives whether the claim was won. It never waits."""
    digest = hashlib.sha256(name.encode()).digest()
    if connection.vendor == "postgresql":
        return _advisory_lock(int.from_bytes(digest[:8], signed=True))
    # Every process that uses a SQLite database is on its machine, and may write in its folder.
    return _file_lock(Path(connection.settings_dict["NAME"]).with_name(f".claim-{digest[:16].hex()}"))


@contextmanager
def _advisory_lock(number: int) -> Iterator[bool]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [number])
        is_won = cursor.fetchone()[0]
    try:
        yield is_won
    finally:
        if is_won:
            with suppress(Error), connection.cursor() as cursor:  # a connection that is lost takes its locks with it
                cursor.execute("SELECT pg_advisory_unlock(%s)", [number])


@contextmanager
def _file_lock(path: Path) -> Iterator[bool]:
    try:
        file = path.open("ab")
    except OSError as error:  # such as a full disk, which is the database's trouble too
        raise OperationalError(error) from error
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_won = os.fstat(file.fileno()).st_nlink > 0  # or its last holder removed it after it was opened here
        except BlockingIOError:
            is_won = False
        try:
            yield is_won
        finally:
            if is_won:
                path.unlink(missing_ok=True)
