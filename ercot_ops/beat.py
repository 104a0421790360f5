"""The scheduler's Celery application. It only sends the names of tasks, so it spares the memory of loading the apps."""

import time
from datetime import UTC, datetime, timedelta
from logging.config import dictConfig

from celery import Celery
from celery.schedules import schedule

from ercot_ops import settings

_MONOTONIC_ZERO = datetime.now(UTC) - timedelta(seconds=time.monotonic())


def _steady_now() -> datetime:
    """Never steps. On the wall clock, beat would be silent for as long as NTP had set it back."""
    return _MONOTONIC_ZERO + timedelta(seconds=time.monotonic())


dictConfig(settings.LOGGING)
app = Celery("ercot_ops", fixups=[])
app.config_from_object(settings, namespace="CELERY")
app.conf["CELERY_BEAT_SCHEDULE"] = {
    name: {**entry, "schedule": schedule(entry["schedule"], nowfun=_steady_now)}
    for name, entry in app.conf.beat_schedule.items()
}
