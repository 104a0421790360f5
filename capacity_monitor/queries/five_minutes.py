from collections.abc import Collection
from datetime import datetime

from django.db.models import Max, QuerySet

from capacity_monitor.models import IntervalMeans
from capacity_monitor.rules import five_minutes
from capacity_monitor.rules.five_minutes import SHARD_SIZE, FiveMinutes, numbers_between


def between(start: datetime, end: datetime, resource_ids: Collection[int]) -> FiveMinutes:
    """Every interval that the period touches. Its end is not included."""
    numbers = numbers_between(start, end)
    stored = _stored(numbers).filter(shard__in={pk // SHARD_SIZE for pk in resource_ids})
    contents = ((number, bytes(content)) for number, content in stored.values_list("interval", "content"))
    return five_minutes.decode(contents, set(resource_ids), numbers)


def last_changed(start: datetime, end: datetime) -> datetime | None:
    """When means of that period were last stored, as they are again when late telemetry arrives."""
    latest: datetime | None = _stored(numbers_between(start, end)).aggregate(latest=Max("stored_at"))["latest"]
    return latest


def maybe_heard(start: datetime, end: datetime, resource_ids: Collection[int]) -> list[int]:
    """Leaves out most of those that have no means then, without opening any."""
    shards = set(_stored(numbers_between(start, end)).values_list("shard", flat=True).distinct())
    return [pk for pk in resource_ids if pk // SHARD_SIZE in shards]


def _stored(numbers: range) -> QuerySet[IntervalMeans]:
    return IntervalMeans.objects.filter(interval__gte=numbers.start, interval__lt=numbers.stop)
