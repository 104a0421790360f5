"""A load is written in short steps, hidden from everyone else, and then revealed by one short transaction.

One load is staged at a time, so whatever is staged belongs to the holder of the turn, or to one that died.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

from django.db import DatabaseError, transaction

from ercot_ops.core import turns
from ercot_ops.core.errors import Conflict
from ercot_ops.core.transactions import Steps

TURN = "loading"
WAIT_SECONDS = 20
MOST_ATTEMPTS = 3

Result = TypeVar("Result")

# Higher apps add these in AppConfig.ready(). Each takes back whatever its app has staged and not revealed.
sweepers: list[Callable[[Steps], None]] = []


class Overtaken(Exception):
    """A load never makes others wait. If one of them changes what it rests on, it starts again."""


@dataclass
class Stage:
    steps: Steps = field(default_factory=Steps)
    endings: list[Callable[[], object]] = field(default_factory=list)
    is_dry: bool = False  # nothing will read what is staged from now on, so it need not be written
    progress: Callable[[int, int], None] = lambda done, total: None  # in rows
    pending: dict[str, Any] = field(default_factory=dict)  # what an app holds back for the end, under a name of its own

    def reveal(self) -> None:
        """Call it inside the last step."""
        for ending in self.endings:
            ending()


_current: ContextVar[Stage | None] = ContextVar("stage", default=None)


def current() -> Stage | None:
    """The load that this thread is staging. It alone sees what is staged."""
    return _current.get()


def step() -> AbstractContextManager[None]:
    stage = current()
    return stage.steps.step() if stage else transaction.atomic()


def at_the_end(write: Callable[[], object]) -> None:
    """For a small write that cannot be hidden. With no load being staged, it is made at once."""
    stage = current()
    if stage:
        stage.endings.append(write)
    else:
        write()


def turn(wait_seconds: float = WAIT_SECONDS) -> AbstractContextManager[None]:
    return turns.take(TURN, wait_seconds=wait_seconds)


def run(load: Callable[[Stage], Result]) -> Result:
    """The caller has the turn."""
    sweep()
    for _ in range(MOST_ATTEMPTS):
        try:
            with _staging() as stage:
                return load(stage)
        except Overtaken:
            continue
    raise Conflict("Others kept changing the same rows while these were being stored. Nothing was stored: try again.")


def sweep() -> None:
    """The caller has the turn."""
    steps = Steps()
    for sweeper in sweepers:
        sweeper(steps)


@contextmanager
def _staging() -> Iterator[Stage]:
    stage = Stage()
    token = _current.set(stage)
    try:
        yield stage
    except DatabaseError:
        raise  # the turn may have gone with the connection, so the worker sweeps later
    except Exception:
        sweep()
        raise
    else:
        sweep()
    finally:
        _current.reset(token)
