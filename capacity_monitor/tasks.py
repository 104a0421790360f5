import json
import logging

from asgiref.sync import async_to_sync
from celery import shared_task
from channels.layers import channel_layers
from django.utils import timezone
from kombu.exceptions import OperationalError
from redis import RedisError

from capacity_monitor.consumers import MONITOR_GROUP
from capacity_monitor.models import Snapshot, Source
from capacity_monitor.operations import snapshots, trends
from capacity_monitor.queries.snapshots import document, on_screens
from ercot_ops.core import broker

logger = logging.getLogger(__name__)

REFRESH_REQUESTED = "ercot-ops:refresh-requested"
GATHER_SECONDS = 0.4  # posts that arrive within this share one computation


def request_refresh() -> None:
    """Never fails: the frames are in the database, and beat asks every two seconds anyway."""
    try:
        if broker.redis().set(REFRESH_REQUESTED, 1, nx=True, px=round(GATHER_SECONDS * 1000)):
            refresh_monitor.apply_async(kwargs={"requested": True}, countdown=GATHER_SECONDS, expires=10)
    except (RedisError, OperationalError) as error:
        logger.info("The refresh waits for beat, because Redis did not answer: %s", error)


@shared_task
def refresh_monitor(*, requested: bool = False) -> None:
    if not requested:
        due_in_ms = broker.redis().pttl(REFRESH_REQUESTED)
        if due_in_ms > GATHER_SECONDS * 1000:  # Redis expires keys by the wall clock, which was set back
            broker.redis().delete(REFRESH_REQUESTED)
        elif due_in_ms > 0:
            return  # one is about to run
    snapshot = snapshots.refresh(now=timezone.now())
    if snapshot:
        _push(snapshot)


def _push(snapshot: Snapshot) -> None:
    text = json.dumps(document(snapshot, timezone.now()))
    message = {"type": "snapshot", "sequence": snapshot.sequence, "text": text}
    async_to_sync(channel_layers["default"].group_send)(MONITOR_GROUP, message)


@shared_task
def follow_ercot() -> None:
    from capacity_monitor.operations import following  # its HTTP client would slow the start of every command

    with broker.alone("following", seconds=60) as is_alone:
        if is_alone and following.poll(now=timezone.now()) and (shown := on_screens()) and shown.source == Source.ERCOT:
            _push(shown)


@shared_task
def prune_frames() -> None:
    snapshots.prune_frames(now=timezone.now())


@shared_task
def roll_up() -> None:
    trends.roll_up(now=timezone.now())
