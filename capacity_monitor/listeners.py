"""What higher apps do with each live snapshot, in its transaction. They add themselves in AppConfig.ready()."""

import logging
from collections.abc import Callable

from django.db import transaction

from capacity_monitor.models import Snapshot
from capacity_monitor.rules.belief.changes import Backlog

logger = logging.getLogger(__name__)

Listener = Callable[[Snapshot, Backlog], None]

_listeners: list[Listener] = []


def add(listener: Listener) -> None:
    if listener not in _listeners:
        _listeners.append(listener)


def tell(snapshot: Snapshot, backlog: Backlog) -> None:
    """One that fails never costs the monitor its snapshot."""
    for listener in _listeners:
        try:
            with transaction.atomic():
                listener(snapshot, backlog)
        except Exception:
            logger.exception("%s failed on %s", listener.__name__, snapshot)
