"""A backup is one file: a SQLite database, or PostgreSQL's custom dump. Everything that is stored is in it."""

import os
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from django.db import connection
from django.db.migrations.loader import MigrationLoader

_OPENINGS = {"sqlite": b"SQLite format 3\0", "postgresql": b"PGDMP"}


class BackupError(Exception):
    pass


def back_up(path: Path) -> None:
    """Of one instant, while others go on writing. The file appears whole or not at all."""
    if path.exists():
        raise BackupError(f"{path} exists already; choose another name")
    if connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists():
        raise BackupError(f"there is no database at {connection.settings_dict['NAME']}")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        draft = Path(folder) / "draft"
        if connection.vendor == "sqlite":
            with connection.cursor() as cursor:
                cursor.execute("VACUUM INTO %s", [str(draft)])
        else:
            _run("pg_dump", "--format=custom", f"--file={draft}")
        draft.chmod(0o600)
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.rename(path)


def restore(path: Path, *, replace: bool) -> None:
    """All of it or none. It refuses a database that is in use, so nothing running can be pulled from under."""
    with path.open("rb") as file:
        if not file.read(16).startswith(_OPENINGS[connection.vendor]):
            raise BackupError(f"{path} is not a backup of a {connection.display_name} database")
    is_used = bool(connection.introspection.table_names())
    if is_used and not replace:
        raise BackupError("this installation has a database already; --replace overwrites it")
    (_restore_sqlite if connection.vendor == "sqlite" else _restore_postgresql)(path)


def _require_known(path: Path, applied: set[tuple[str, str]]) -> None:
    if ("core", "0001_initial") not in applied:
        raise BackupError(f"{path} is not a backup of ercot-ops")
    if applied - set(MigrationLoader(None).disk_migrations):
        raise BackupError(f"{path} is from a newer release; upgrade first")


def _in_use() -> BackupError:
    return BackupError("the database is in use; stop ercot-ops, or restore into another data folder or database")


def _restore_sqlite(path: Path) -> None:
    connection.close()
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as source:
        if (verdict := source.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise BackupError(f"{path} is damaged: {verdict}")
        _require_known(path, set(source.execute("SELECT app, name FROM django_migrations")))
        with closing(sqlite3.connect(connection.settings_dict["NAME"], timeout=1)) as target:
            try:
                target.executescript("PRAGMA locking_mode=EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            except sqlite3.OperationalError as error:
                raise _in_use() from error
            source.backup(target)


def _restore_postgresql(path: Path) -> None:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
            " AND usename IS NOT NULL AND query NOT LIKE 'autovacuum%'"
        )
        if cursor.fetchone()[0]:
            raise _in_use()
    listed = _run("pg_restore", "--data-only", "--table=django_migrations", "--file=-", str(path), connects=False)
    rows = (line.split("\t") for line in listed.splitlines())
    _require_known(path, {(row[1], row[2]) for row in rows if len(row) == 4})
    with tempfile.TemporaryDirectory() as folder:
        # Tables that are newer than the backup must go too, and in the same transaction.
        script = Path(folder) / "restore.sql"
        _run("pg_restore", "--no-owner", "--no-privileges", f"--file={script}", str(path), connects=False)
        tables = ", ".join(map(connection.ops.quote_name, connection.introspection.table_names()))
        drop = f"DROP TABLE {tables} CASCADE; " * bool(tables) + "DROP FUNCTION IF EXISTS refuse_change"
        _run(
            "psql",
            "--no-psqlrc",
            "--single-transaction",
            "--set=ON_ERROR_STOP=1",
            f"--command={drop}",
            f"--file={script}",
        )


def _run(*command: str, connects: bool = True) -> str:
    environment = _reaching_our_server() if connects else None
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
    except FileNotFoundError as error:
        raise BackupError(f"{command[0]} is not on PATH; install PostgreSQL's client programs") from error
    if done.returncode:
        raise BackupError(done.stderr.strip())
    return done.stdout


def _reaching_our_server() -> dict[str, str]:
    """An environment with the live connection's parameters, whether a URL, its options or a service file gave them.

    Not a command line, which anyone on the machine can read, and where an older client refuses a newer parameter.
    """
    connection.ensure_connection()
    live = connection.connection
    environment = dict(os.environ)
    for option in live.pgconn.info:
        if option.envvar and option.val is not None:
            environment[option.envvar.decode()] = os.fsdecode(option.val)
    environment.pop("PGSERVICE", None)  # it is spelt out above, and its file would go before the environment
    # Of several hosts, or several addresses of one, the one that answered.
    return {**environment, "PGHOST": live.info.host, "PGHOSTADDR": live.info.hostaddr, "PGPORT": str(live.info.port)}
