"""What earlier telemetry says of a Resource, to judge its new rows by."""

from collections.abc import Collection
from datetime import datetime
from math import isnan

from django.db import connection
from django.db.models import QuerySet

from capacity_monitor.models import AcceptedSize, ResourcePast
from capacity_monitor.queries import snapshots
from capacity_monitor.rules import frames
from capacity_monitor.rules.belief import suspicion
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import from_epoch_ms
from ercot_ops.market.queries.registry import resources_for

MOST_WAITING_FRAMES_READ = 50  # more wait only while the worker is down

# Written out, because a post with any large unit in it comes through here.
_LARGEST = "SELECT resource_id, largest_mw FROM capacity_monitor_resourcepast WHERE largest_mw > 0 AND resource_id IN "
_WAITING = (
    "SELECT content FROM capacity_monitor_frame WHERE source = 'live' AND NOT is_merged ORDER BY id DESC LIMIT %s"
)


def largest_sizes(resource_ids: Collection[int]) -> dict[int, float]:
    """By Resource id, the largest limit that has been believed, if any has."""
    largest = _largest_merged(resource_ids)
    unheard_of = set(resource_ids) - largest.keys()
    if not unheard_of:
        return largest
    # In this order, so that a frame that is merged between the two reads is not missed.
    return largest | _largest_waiting(unheard_of) | _largest_merged(unheard_of)


def _largest_merged(resource_ids: Collection[int]) -> dict[int, float]:
    with connection.cursor() as cursor:
        cursor.execute(f"{_LARGEST}({', '.join(str(int(pk)) for pk in resource_ids)})")
        return dict(cursor.fetchall())


def _largest_waiting(resource_ids: Collection[int]) -> dict[int, float]:
    with connection.cursor() as cursor:
        cursor.execute(_WAITING, [MOST_WAITING_FRAMES_READ])
        waiting = [frames.decode(bytes(content)) for (content,) in cursor.fetchall()]
    largest: dict[int, float] = {}
    if waiting:
        rows = frames.unpack(frames.joined(waiting))
        for pk, mw in zip(rows.ids.tolist(), suspicion.size_shown(rows).tolist(), strict=True):
            if pk in resource_ids and not isnan(mw):
                largest[pk] = max(largest.get(pk, 0), mw)
    return largest


def size_in_doubt(resource_id: int) -> float | None:
    """The limit that a Resource is sending, if that is why it is not believed."""
    snapshot = snapshots.latest_live()
    if snapshot is None:
        return None
    suspect = snapshots.scan_of(snapshot).suspect
    sent = suspect.where(suspect.ids == resource_id)
    if len(sent) and suspicion.is_about_size(sent.extras[0][suspicion.REASON]):
        return float(suspicion.size_of(sent)[0])
    return None


def came_on_line(resource_id: int) -> datetime | None:
    milliseconds = ResourcePast.objects.filter(pk=resource_id).values_list("came_on_line_ms", flat=True).first()
    return None if milliseconds is None else from_epoch_ms(milliseconds)


def accepted_sizes_for(user: User) -> QuerySet[AcceptedSize]:
    visible = AcceptedSize.objects.filter(resource__in=resources_for(user))
    return visible.select_related("resource", "accepted_by").order_by("-pk")
