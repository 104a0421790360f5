"""The Celery application: `celery --app ercot_ops.celery worker`."""

import os
from typing import Any

from celery import Celery
from celery.signals import task_prerun
from django.db import connection

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ercot_ops.settings")

app = Celery("ercot_ops")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()  # requests run in threads, and Celery's "current app" is per thread
app.autodiscover_tasks()


@task_prerun.connect
def _check_connection(**signal: Any) -> None:
    """As Django does before a request, so that the first task after a restart of PostgreSQL does not fail."""
    if connection.settings_dict["CONN_HEALTH_CHECKS"]:
        connection.close_if_unusable_or_obsolete()
