from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.api import serializers
from capacity_monitor.models import Snapshot
from capacity_monitor.queries import resources, snapshots
from capacity_monitor.queries.outlooks import outlook
from ercot_ops.core.api.base import ApiView, ListView
from ercot_ops.core.roles import EVERYONE


class SnapshotView(ApiView):
    readers = EVERYONE
    filter_backends = []

    def chosen(self) -> tuple[Snapshot | None, datetime]:
        at = self.query(serializers.AtQuery).get("at")
        if at is None:
            return snapshots.on_screens(), timezone.now()
        snapshot = snapshots.in_force_at(at)
        if snapshot is None:
            raise Http404("No snapshot is stored from that time or before.")
        return snapshot, at


class Monitor(SnapshotView):
    @extend_schema(parameters=[serializers.AtQuery], responses=serializers.MonitorSerializer)
    def get(self, request: Request) -> Response:
        """The capacity monitor. /ws/monitor/ pushes the same document."""
        return Response(outlook().document_for(self.user, *self.chosen()))


class ResourceReadings(SnapshotView):
    serializer_class: type[serializers.ResourceRowSerializer] = serializers.LimitsSerializer

    @extend_schema(parameters=[serializers.ReadingsQuery], responses=serializers.LimitsSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Each Resource's limits, Protocols 6.5.7.2. A QSE sees only its own."""
        wanted = self.query(serializers.ReadingsQuery)
        rows = self.rows_of(resources.readings(self.user, *self.chosen(), name=wanted.get("resource")))
        return self.page_of([row for row in rows if row["qse"] == wanted.get("qse", row["qse"])])

    def rows_of(self, readings: resources.Readings) -> list[resources.Row]:
        return readings.in_use()


class FigureParts(SnapshotView):
    serializer_class = serializers.PartSerializer

    @extend_schema(parameters=[serializers.AtQuery], responses=serializers.PartSerializer(many=True))
    def get(self, request: Request, key: str) -> Response:
        """What each Resource adds to a PRC term or a tile, largest first. A QSE sees only its own."""
        readings = resources.readings(self.user, *self.chosen())
        sums = readings.scan.edition.sums
        if key not in sums:
            raise Http404(f"The figures summed over Resources are {', '.join(sums)}.")
        return self.page_of(resources.parts(sums[key], readings))


class Storage(SnapshotView):
    serializer_class = serializers.StorageSerializer

    @extend_schema(parameters=[serializers.AtQuery], responses=serializers.StorageSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Each storage Resource's charge, and how long it can sustain its awards. A QSE sees only its own."""
        return self.page_of(resources.storage_readings(self.user, *self.chosen()))


@extend_schema_view(get=extend_schema(parameters=[serializers.PeriodQuery]))
class History(ListView):
    """Stored snapshots, newest first."""

    readers = EVERYONE
    serializer_class = serializers.SnapshotSerializer
    filter_backends = []

    def get_queryset(self) -> QuerySet[Snapshot]:
        return snapshots.between(**self.query(serializers.PeriodQuery))

    def get_serializer_context(self) -> dict[str, Any]:
        context = dict(super().get_serializer_context())
        if not getattr(self, "swagger_fake_view", False):
            since = self.query(serializers.PeriodQuery)["start"]
            context["hides_totals"] = not outlook().shows_totals_to(self.user, since)
        return context
