from contextlib import suppress

from celery import shared_task
from django.utils import timezone
from kombu.exceptions import OperationalError
from redis import RedisError

from ercot_ops.core import broker
from settlements.operations import requests, retention, scoring


@shared_task
def score() -> None:
    with broker.alone("scoring", seconds=120) as is_alone:
        if is_alone:
            scoring.score_due(now=timezone.now())


@shared_task
def settle_requested() -> None:
    requests.settle_requested(now=timezone.now())


def settle_soon() -> None:
    """If Redis is down, beat asks once it is back."""
    with suppress(RedisError, OperationalError):
        broker.redis().ping()
        settle_requested.delay()


@shared_task
def fetch_daily() -> None:
    from settlements.operations.fetching import steps  # its HTTP client would slow the start of every command

    steps.step(now=timezone.now())


@shared_task
def thin_history() -> None:
    with broker.alone("retention", seconds=600) as is_alone:
        if is_alone:
            retention.thin_history(now=timezone.now())
