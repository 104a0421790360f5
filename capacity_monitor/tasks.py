from typing import Any

from asgiref.sync import async_to_sync
from celery import shared_task
from channels.layers import channel_layers
from django.utils import timezone

from capacity_monitor.console import state, watchers
from capacity_monitor.console.socket import CONSOLE_GROUP
from capacity_monitor.consumers import MONITOR_GROUP
from capacity_monitor.models import Snapshot, Source
from capacity_monitor.operations import snapshots, trends
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.queries.snapshots import on_screens
from capacity_monitor.refreshing import GATHER_SECONDS, REFRESH_REQUESTED, logger, request_refresh
from ercot_ops.core import broker

__all__ = [
    "GATHER_SECONDS",
    "REFRESH_REQUESTED",
    "follow_ercot",
    "logger",
    "prune_frames",
    "refresh_monitor",
    "request_refresh",
    "roll_up",
]


@shared_task
def refresh_monitor(*, requested: bool = False) -> None:
    if not requested:
        due_in_ms = broker.redis().pttl(REFRESH_REQUESTED)
        if due_in_ms > GATHER_SECONDS * 1000:  # Redis expires keys by the wall clock, which was set back
            broker.redis().delete(REFRESH_REQUESTED)
        elif due_in_ms > 0:
            return  # one is about to run
    snapshot = snapshots.refresh(now=timezone.now())
    _push_console()  # with no new snapshot too: a decision, an alarm or the age of the data may have changed it
    if snapshot:
        _push(snapshot)


def _push_console() -> None:
    if keys := watchers.watched():
        _send(CONSOLE_GROUP, state.build(keys, timezone.now()).as_message())


def _push(snapshot: Snapshot) -> None:
    _send(MONITOR_GROUP, outlook().message(snapshot, timezone.now()))


def _send(group: str, message: dict[str, Any]) -> None:
    async_to_sync(channel_layers["default"].group_send)(group, message)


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
