"""Which parts are on someone's screen, so that the worker draws no others. Each web process keeps saying so."""

from collections.abc import Collection

from capacity_monitor.console.state import Key
from ercot_ops.core import broker

FORGOTTEN_AFTER_SECONDS = 15

_WATCHED = "ercot-ops:watched"


def announce(keys: Collection[Key]) -> None:
    if keys:
        broker.redis().zadd(_WATCHED, dict.fromkeys(keys, _redis_second()))


def watched() -> list[Key]:
    together = broker.redis().pipeline(transaction=False)
    together.zremrangebyscore(_WATCHED, "-inf", _redis_second() - FORGOTTEN_AFTER_SECONDS)
    together.zrange(_WATCHED, 0, -1)
    return [key.decode() for key in together.execute()[1]]


def _redis_second() -> int:
    """One clock for every host."""
    return int(broker.redis().time()[0])
