"""What the product assumes of PostgreSQL, Redis and systemd, against real servers of the test's own."""

import os
import ssl
import subprocess
import sys
from configparser import ConfigParser
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from celery import Celery
from kombu import Connection
from redis import Redis

from capacity_monitor import tasks
from ercot_ops.core import redis_url
from ercot_ops.launcher import valkey
from tests.journeys.processes import COMMAND, environment, eventually, run
from tests.services import postgresql, postgresql_programs, redis_command


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def sql(server, statement):
    with psycopg.connect(server.url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    if postgresql_programs() is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("PostgreSQL is not installed")
    with postgresql() as server:
        assert run(tmp_path_factory.mktemp("data"), "migrate", DATABASE_URL=server.url).returncode == 0
        yield server


@pytest.fixture
def redis(tmp_path):
    command, url = redis_command(tmp_path)
    with running(command):
        eventually(lambda: valkey.answers(url))
        yield url


@pytest.mark.parametrize("named_by", ["options", "service"])
def test_backup_and_restore_reach_djangos_server_and_not_the_default_one(database, tmp_path, named_by):
    (tmp_path / "services").write_text(f"[ours]\nhost=127.0.0.1\nport={database.port}\nuser=postgres\n")
    query = {"options": f"host=127.0.0.1&port={database.port}&user=postgres", "service": "service=ours"}[named_by]
    sql(database, f"INSERT INTO core_lock VALUES ('{named_by}', gen_random_uuid())")
    with postgresql() as default:
        sql(default, "CREATE TABLE core_lock AS SELECT 'theirs' AS name")
        given = {"PGHOST": "127.0.0.1", "PGPORT": str(default.port), "PGUSER": "postgres"}
        given |= {"PGSERVICEFILE": str(tmp_path / "services"), "DATABASE_URL": f"postgres:///postgres?{query}"}
        assert run(tmp_path, "backup", tmp_path / "dump", **given).returncode == 0
        sql(database, "DELETE FROM core_lock")
        restored = run(tmp_path, "restore", tmp_path / "dump", "--replace", **given)
        assert restored.returncode == 0, restored.stderr
        assert (named_by,) in sql(database, "SELECT name FROM core_lock")
        assert sql(default, "SELECT name FROM core_lock") == [("theirs",)]


def test_a_worker_on_a_redis_socket_keeps_its_database_connection_and_replaces_a_lost_one(database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("w")  # a socket's path must be short
    server, _ = redis_command(folder)
    password = Path(server[1]).read_text().split("requirepass ")[1].split()[0]
    url = f"unix://:{password}@{folder}/redis?db=2"
    given = {"DATABASE_URL": f"{database.url}?application_name=worker", "REDIS_URL": url}

    def sessions_after_a_task():
        sql(database, "DELETE FROM core_jobstate")
        with Celery(broker=redis_url.for_celery(url), set_as_current=False, fixups=[]) as app:
            app.send_task("ercot_ops.core.tasks.tend", queue="ercot-ops.jobs")
        eventually(lambda: sql(database, "SELECT job FROM core_jobstate"))
        return sql(database, "SELECT pid FROM pg_stat_activity WHERE application_name = 'worker'")

    with running([*server, "--unixsocket", f"{folder}/redis"]):
        eventually(lambda: valkey.answers(url))
        with running([*COMMAND, "worker", "--queue=jobs", "--concurrency=1"], env=environment(folder, **given)):
            [(pid,)] = sessions_after_a_task()
            assert sessions_after_a_task() == sessions_after_a_task() == [(pid,)]
            eventually(lambda: sql(database, f"SELECT 1 FROM pg_stat_activity WHERE pid = {pid} AND state = 'idle'"))
            sql(database, f"SELECT pg_terminate_backend({pid}, 30000)")
            assert sessions_after_a_task() not in ([], [(pid,)])
            with Redis.from_url(url) as client:
                assert list(client.info("keyspace")) == ["db2"]


@pytest.mark.parametrize(("query", "wanted"), [("", ssl.CERT_REQUIRED), ("?ssl_cert_reqs=none", ssl.CERT_NONE)])
def test_celery_checks_a_certificate_unless_the_url_says_not_to(tmp_path, query, wanted):
    show = "from ercot_ops.settings import CELERY_BROKER_URL as url; print(url)"
    given = environment(tmp_path, REDIS_URL=f"rediss://:p%40ss@127.0.0.1:6380/1{query}")
    url = subprocess.run([sys.executable, "-c", show], env=given, capture_output=True, text=True).stdout.strip()
    broker = Connection(url)  # which does not connect until it is used
    assert (broker.ssl, broker.password, broker.virtual_host) == ({"ssl_cert_reqs": wanted}, "p@ss", "1")


def test_a_request_for_a_refresh_does_not_outlast_a_step_back_of_the_clock(redis, settings, monkeypatch):
    settings.REDIS_URL, refreshes = redis, []
    monkeypatch.setattr(tasks.snapshots, "refresh", lambda now: refreshes.append(now))
    with Redis.from_url(redis) as client:
        client.set(tasks.REFRESH_REQUESTED, 1, ex=3600)  # as Redis sees it after a step of an hour
        tasks.refresh_monitor()
        assert (len(refreshes), client.exists(tasks.REFRESH_REQUESTED)) == (1, 0)


def test_systemd_keeps_the_data_folder_private():
    modes = []
    for path in (Path(__file__).parents[2] / "deploy").glob("*.service"):
        unit = ConfigParser(interpolation=None)
        unit.read(path)
        if "StateDirectory" in unit["Service"]:  # the gateway stores nothing
            modes.append(unit["Service"].get("StateDirectoryMode"))
    assert set(modes) == {"0700"}
