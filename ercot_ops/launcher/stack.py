"""`ercot-ops demo` and `ercot-ops serve`: the whole stack from one command."""

import errno
import fcntl
import os
import shutil
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NamedTuple

from ercot_ops.core.data_folder import DataFolderError, data_folder, stored_secret_key
from ercot_ops.core.rules.seats import DEFAULT_SEAT, FLEET, GRID
from ercot_ops.launcher import processes, valkey
from ercot_ops.launcher.supervisor import LaunchError, Stopped, Supervisor

_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_LOCK_FILE = "launcher.lock"
_DEMO_MARK = "simulated-data"


class _Demo(NamedTuple):
    command: str  # fills its database
    simulator: str
    dashboards: str  # the path at which it serves what stands in for ERCOT's


_DEMOS = {
    GRID.name: _Demo("prepare_demo", "ercot_ops.simulator", "api/1/services/read/dashboards"),
    FLEET.name: _Demo("prepare_fleet_demo", "ercot_ops.simulator.owner", "demo/dashboards"),
}


def run_server(*, host: str, port: int, follow_ercot: bool = False, seat: str | None = None) -> int:
    """With no seat named, the one last chosen holds."""
    environment = dict(os.environ) | ({"ERCOT_OPS_FOLLOW_ERCOT": "true"} if follow_ercot else {})
    environment.pop("ERCOT_OPS_DEMO", None)
    if host in _EVERY_ADDRESS:
        environment.setdefault("ERCOT_OPS_ALLOWED_HOSTS", "*")
    else:
        environment["ERCOT_OPS_ALLOWED_HOSTS"] = f"{environment.get('ERCOT_OPS_ALLOWED_HOSTS', '')},{_in_url(host)}"
    return _run(data_folder(), environment, host, port, is_demo=False, seat=seat)


def run_demo(*, port: int, rulebook: str, seat: str = DEFAULT_SEAT.name) -> int:
    """Simulated data and known logins must never reach a real database, so its settings are left behind."""
    real = ("DATABASE_URL", "REDIS_URL", "ERCOT_OPS_SECRET_KEY", "ERCOT_OPS_HTTPS")
    environment = {name: value for name, value in os.environ.items() if name not in real}
    environment |= {
        "ERCOT_OPS_DEMO": "true",
        "ERCOT_OPS_DEMO_RULEBOOK": rulebook,
        "ERCOT_OPS_ERCOT_URL": f"http://127.0.0.1:{port}/{_DEMOS[seat].dashboards}",
    }
    return _run(data_folder() / "demo", environment, "127.0.0.1", port, is_demo=True, seat=seat)


def _run(folder: Path, environment: dict[str, str], host: str, port: int, *, is_demo: bool, seat: str | None) -> int:
    environment = {
        "ERCOT_OPS_HTTPS": "false",
        **environment,
        **processes.ENVIRONMENT,
        "ERCOT_OPS_DATA_DIR": str(folder),
    }
    processes.allow_many_sockets()
    try:
        _require_free(host, port)
        with _sole_use_of(folder), Supervisor(environment) as supervisor:
            if is_demo:
                _start_afresh(folder)
            stored_secret_key(folder)
            _serve(supervisor, folder, host, port, is_demo=is_demo, seat=seat)
    except (LaunchError, DataFolderError) as error:
        print(f"ercot-ops: {error}", file=sys.stderr)
        return 1
    except (Stopped, KeyboardInterrupt):
        pass
    return 0


def _serve(supervisor: Supervisor, folder: Path, host: str, port: int, *, is_demo: bool, seat: str | None) -> None:
    reachable = _EVERY_ADDRESS.get(host, host)
    address = f"http://{_in_url(reachable)}:{port}"
    print(f"Starting {'the demo' if is_demo else 'ercot-ops'}, with its data in {folder}", flush=True)

    redis_url = supervisor.environment.get("REDIS_URL")
    failure = "the Redis that REDIS_URL names does not answer" if redis_url else "the embedded Valkey did not start"
    if not redis_url:
        embedded = valkey.Valkey.configure(folder)
        redis_url = supervisor.environment["REDIS_URL"] = embedded.url
        supervisor.start("Valkey server", embedded.command)
    supervisor.wait_until(lambda: valkey.answers(redis_url), seconds=10, failure=failure)

    demo = _DEMOS[seat] if is_demo and seat else None
    prepare = [demo.command] if demo else ["prepare_server", "--address", address, *(["--seat", seat] if seat else [])]
    greeting = supervisor.run_once([*processes.PYTHON, "ercot_ops", *prepare])
    for queue in processes.QUEUES:
        supervisor.start(f"{queue} worker", processes.worker(queue, pool="threads", concurrency=3))
    supervisor.start("scheduler", processes.beat())
    supervisor.start("web server", processes.web(host, port))
    if demo:
        supervisor.start("simulator", [*processes.PYTHON, demo.simulator, address])
    supervisor.wait_until(lambda: _is_ready(reachable, port), seconds=90, failure="the stack did not become ready")
    print(f"\nercot-ops is running at {address}\n\n{greeting}\nPress Ctrl-C to stop.", flush=True)
    supervisor.run_until_stopped()


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _require_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise LaunchError(f"port {port} is already in use; choose another with --port") from error
        raise LaunchError(f"cannot listen on {host} port {port}: {error}") from error


@contextmanager
def _sole_use_of(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / _LOCK_FILE).open("w")
    except OSError as error:
        raise DataFolderError(folder, error) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise LaunchError(f"another ercot-ops is using {folder}; stop it, or set ERCOT_OPS_DATA_DIR") from error
        yield


def _start_afresh(folder: Path) -> None:
    old = [path for path in folder.iterdir() if path.name not in (_LOCK_FILE, _DEMO_MARK)]
    if old and not (folder / _DEMO_MARK).exists():
        raise LaunchError(f"{folder} holds files that the demo did not make; move them, or set ERCOT_OPS_DATA_DIR")
    (folder / _DEMO_MARK).write_text("Everything in this folder is simulated, and is deleted when the demo starts.\n")
    for path in old:
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def _is_ready(host: str, port: int) -> bool:
    connection = HTTPConnection(host, port, timeout=5)
    try:
        connection.request("GET", "/readyz", headers={"Host": "localhost"})
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()
