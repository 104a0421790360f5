"""Runs the real command, as a user would."""

import os
import re
import signal
import subprocess
import sys
import time
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from ercot_ops.launcher.valkey import free_port
from tests.cast import PASSWORD, RESOURCES

COMMAND = [sys.executable, "-m", "ercot_ops"]
DATABASE_FILE = "ercot-ops.sqlite3"
# Plain HTTP on loopback. Otherwise each client would load every certificate, which costs more than its request.
LOOPBACK = {"trust_env": False, "verify": False}
GRIDSTATUS_PYTHON = Path(__file__).parents[2] / ".venv-gridstatus/bin/python"


def environment(folder, **more):
    inherited = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    return {**inherited, "ERCOT_OPS_DATA_DIR": str(folder), **more}


def run(folder, *arguments, **more):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(folder, **more), capture_output=True, text=True, timeout=120)


def eventually(look, seconds=60):
    """The first true result. The limit is only there to end a test that would hang."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            if found := look():
                return found
        except httpx.TransportError:
            pass
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)


def answers(url):
    return httpx.get(url, **LOOPBACK).status_code == 200


@cache
def empty_database():
    """Migrated once. Doing so for every server would be a third of its start."""
    with TemporaryDirectory() as folder:
        run(folder, "migrate").check_returncode()
        return Path(folder, DATABASE_FILE).read_bytes()


class Stack:
    settings = {}  # what a command needs in order to reach its database

    def __init__(self, folder, command, *options, program=COMMAND, port=None, is_first_run=False, **more):
        self.folder, self.port = folder, port or free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        if command == "serve" and not (is_first_run or folder.exists() or "DATABASE_URL" in more):
            folder.mkdir(mode=0o700)
            (folder / DATABASE_FILE).write_bytes(empty_database())
        self._log = folder.with_suffix(".log")
        with self._log.open("w") as log:
            arguments = [*program, command, "--port", str(self.port), *options]
            self.process = subprocess.Popen(
                arguments, env=environment(folder, **more), cwd=folder.parent, stdout=log, stderr=log
            )

    def __enter__(self):
        try:
            eventually(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, 120)
            assert self.process.poll() is None, self.output
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGINT)
        self.process.wait(30)

    @property
    def output(self):
        return self._log.read_text()

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, word):
        return next(child for child in self.children() if re.search(word, " ".join(child.cmdline())))

    @cached_property
    def admin_token(self):
        return run(self.folder, "create_token", "admin-program", "--role", "admin", **self.settings).stdout.strip()

    def token(self, role, qse=None):
        admin, name = self.api(self.admin_token), f"{role}-program"
        admin.post("users/", json={"username": name, "role": role, "qse": qse})
        return admin.post("tokens/", json={"user": name}).json()["token"]

    def api(self, token):
        headers = {"Authorization": f"Bearer {token}"}
        return httpx.Client(base_url=f"{self.address}/api/v1/", headers=headers, timeout=30, **LOOPBACK)

    def status(self, path):
        return httpx.get(self.address + path, **LOOPBACK).status_code


def register_cast(server):
    """The standing cast's QSEs and Resources, and three people who can sign in. Gives the admin's API."""
    admin = server.api(server.token("admin"))
    admin.post(
        "qses/", json=[{"code": code, "name": code} for code in ("QALPHA", "QBRAVO", "QCHARLIE")]
    ).raise_for_status()
    admin.post(
        "resources/", json=[{"name": name, "qse": qse, "kind": kind} for name, qse, kind in RESOURCES]
    ).raise_for_status()
    for name, role, qse in (("admin", "admin", None), ("operator", "operator", None), ("bravo", "qse", "QBRAVO")):
        admin.post("users/", json={"username": name, "role": role, "qse": qse, "password": PASSWORD}).raise_for_status()
    return admin
