"""The command line of each process of the stack."""

import resource
import sys

PYTHON = [sys.executable, "-P", "-m"]  # -P: never import from the folder the user happens to be in
QUEUES = ("live", "jobs")
ENVIRONMENT = {
    "DJANGO_SETTINGS_MODULE": "ercot_ops.settings",
    "OPENBLAS_NUM_THREADS": "1",  # the arrays are small, and each thread costs memory
    "CELERY_SKIP_CHECKS": "1",  # Django's checks import every view, which a worker has no use for
    "MALLOC_ARENA_MAX": "2",  # or glibc keeps a heap for each of many short-lived threads
}
# Celery's warning to root is about pickled tasks, which we do not accept, and names a flag we do not have.
_CELERY = [sys.executable, "-Wignore:You're running the worker", *PYTHON[1:], "celery", "--quiet"]


def allow_many_sockets() -> None:
    """For this process and those that it starts. The usual limit of 1,024 files is about as many screens."""
    present, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 8192 if most == resource.RLIM_INFINITY else min(most, 8192)
    if 0 <= present < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))


def web(host: str, port: int, workers: int = 1) -> list[str]:
    return [
        *PYTHON,
        *("uvicorn", "ercot_ops.asgi:application", f"--host={host}", f"--port={port}", f"--workers={workers}"),
        *("--lifespan=off", "--log-level=warning", "--timeout-graceful-shutdown=3", "--timeout-keep-alive=30"),
        *("--ws-per-message-deflate=false", "--ws-max-size=65536"),
        "--ws=ercot_ops.core.web.push_protocol:PushProtocol",
    ]


def worker(queue: str, concurrency: int, pool: str = "prefork") -> list[str]:
    """Jobs run at a lower priority, so that an import takes no processor time from a tile."""
    return [
        *(["nice"] if queue == "jobs" else []),
        *(*_CELERY, "--app=ercot_ops.celery", "worker", f"--queues=ercot-ops.{queue}", f"--hostname={queue}@%h"),
        *(f"--pool={pool}", f"--concurrency={concurrency}", "--without-gossip", "--without-mingle"),
    ]


def beat() -> list[str]:
    # The schedule is all short intervals, so it needs no file, which a crash could leave damaged.
    return [*_CELERY, "--app=ercot_ops.beat", "beat", "--scheduler=celery.beat:Scheduler"]
