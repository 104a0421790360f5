"""Asks the worker for a new snapshot, and so for a new state on every screen."""

import logging

from celery import current_app
from kombu.exceptions import OperationalError
from redis import RedisError

from ercot_ops.core import broker

logger = logging.getLogger(__name__)

REFRESH_REQUESTED = "ercot-ops:refresh-requested"
GATHER_SECONDS = 0.25  # posts that arrive within this share one computation

_TASK = "capacity_monitor.tasks.refresh_monitor"  # by name, because that task imports the operations that call this


def request_refresh() -> None:
    """Never fails: what changed is in the database, and beat asks every two seconds anyway."""
    try:
        if broker.redis().set(REFRESH_REQUESTED, 1, nx=True, px=round(GATHER_SECONDS * 1000)):
            current_app.send_task(_TASK, kwargs={"requested": True}, countdown=GATHER_SECONDS, expires=10)
    except (RedisError, OperationalError) as error:
        logger.info("The refresh waits for beat, because Redis did not answer: %s", error)
