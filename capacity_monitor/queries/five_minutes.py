from collections.abc import Collection
from datetime import datetime, timedelta

from django.db.models import Max, QuerySet

from capacity_monitor.models import IntervalMeans
from capacity_monitor.rules import five_minutes
from capacity_monitor.rules.five_minutes import SHARD_SIZE, FiveMinutes, number_of


def between(start: datetime, end: datetime, resource_ids: Collection[int]) -> FiveMinutes:
    """Every interval that the period touches. Its end is not included."""
    numbers = _numbers(start, end)
    stored = _stored(numbers).filter(shard__in={pk // SHARD_SIZE for pk in resource_ids})
    contents = ((number, bytes(content)) for number, content in stored.values_list("interval", "content"))
    return five_minutes.decode(contents, set(resource_ids), numbers)


def last_changed(start: datetime, end: datetime) -> datetime | None:
    """When means of that period were last stored, as they are again when late telemetry arrives."""
    latest: datetime | None = _stored(_numbers(start, end)).aggregate(latest=Max("stored_at"))["latest"]
    return latest


def _numbers(start: datetime, end: datetime) -> range:
    return range(number_of(start), number_of(end - timedelta(milliseconds=1)) + 1)


def _stored(numbers: range) -> QuerySet[IntervalMeans]:
    return IntervalMeans.objects.filter(interval__gte=numbers.start, interval__lt=numbers.stop)
