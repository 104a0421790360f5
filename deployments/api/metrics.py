"""Prometheus metrics. They come from the database and Redis, so every web process gives the same ones."""

from collections.abc import Iterator
from contextlib import suppress

from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from prometheus_client import CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import generate_latest
from prometheus_client.registry import Collector
from redis import RedisError
from rest_framework.request import Request

from capacity_monitor.models import Frame, Priority, Source
from capacity_monitor.queries import alarms, snapshots
from capacity_monitor.queries.outlooks import outlook
from deployments.models import Decision
from deployments.queries.instructions import unacknowledged
from ercot_ops.core import broker
from ercot_ops.core.api.base import AnyAccept, ApiView
from ercot_ops.core.models import JobState
from ercot_ops.core.roles import STAFF


def _gauge(name: str, meaning: str, value: float | None) -> Metric:
    """What is not known has no sample."""
    return GaugeMetricFamily(f"ercot_ops_{name}", meaning, value)


def _by(label: str, name: str, meaning: str, values: dict[str, float]) -> Metric:
    family = GaugeMetricFamily(f"ercot_ops_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class _Operations(Collector):
    def collect(self) -> Iterator[Metric]:
        now, latest = timezone.now(), snapshots.latest_live()
        monitor, waiting = outlook().document(latest, now), Frame.objects.filter(source=Source.LIVE, is_merged=False)
        yield _gauge("prc_mw", "Physical Responsive Capability.", monitor["prc_mw"])
        if "fleet" in monitor:
            yield _gauge("fleet_prc_mw", "What the fleet adds to PRC.", monitor["fleet"]["prc_mw"])
        yield _gauge("margin_mw", "Headroom less the five-minute load ramp.", monitor["margin_mw"])
        yield _gauge("data_is_good", "1 while the monitor is current.", monitor["quality"] == "good")
        age = (now - latest.computed_at).total_seconds() if latest else None
        yield _gauge("snapshot_age_seconds", "Since the last snapshot was computed.", age)
        yield _gauge("stale_resources", "Resources whose telemetry is stale.", monitor["stale"]["resource_count"])
        yield _gauge("waiting_posts", "Telemetry posts that are not yet in a snapshot.", waiting.count())
        yield _gauge("unacknowledged_instructions", "Instructions that await their QSE.", unacknowledged().count())
        raised = [alarm.priority for alarm in alarms.open_alarms(now)]
        yield _by("priority", "open_alarms", "Open alarms.", {each: raised.count(each) for each in Priority.values})
        ages = {job: (now - at).total_seconds() for job, at in JobState.objects.values_list("job", "ran_at")}
        yield _by("job", "job_age_seconds", "Since each background job last recorded progress.", ages)
        yield CounterMetricFamily("ercot_ops_snapshots", "Snapshots computed.", monitor["sequence"])
        yield CounterMetricFamily("ercot_ops_decisions", "Decisions recorded.", Decision.objects.count())
        queued: dict[str, float] = {}
        with suppress(RedisError):
            queued = {queue: broker.redis().llen(f"ercot-ops.{queue}") for queue in ("live", "jobs")}
        yield _gauge("redis_is_up", "1 while Redis answers.", bool(queued))
        yield _by("queue", "queued_tasks", "Tasks that await a worker.", queued)


class Metrics(ApiView):
    readers = STAFF
    content_negotiation_class = AnyAccept

    @extend_schema(exclude=True)
    def get(self, request: Request) -> HttpResponse:
        registry = CollectorRegistry()
        registry.register(_Operations())
        return HttpResponse(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")
