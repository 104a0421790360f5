import msgspec
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.api.monitor import ResourceReadings
from capacity_monitor.api.serializers import ReadingsQuery, SentReadingSerializer
from capacity_monitor.operations.telemetry import receive_telemetry
from capacity_monitor.queries.resources import Readings, Row
from capacity_monitor.refreshing import request_refresh
from capacity_monitor.rules.messages import Telemetry, TelemetryReceipt
from ercot_ops.core.api.schema import struct_schema
from ercot_ops.core.roles import TELEMETRY_SENDERS


class TelemetryView(ResourceReadings):
    writers = TELEMETRY_SENDERS
    serializer_class = SentReadingSerializer

    @extend_schema(parameters=[ReadingsQuery], responses=SentReadingSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Each Resource's latest row as sent, with what was omitted filled in. A QSE sees only its own."""
        return super().get(request)

    def rows_of(self, readings: Readings) -> list[Row]:
        return readings.as_sent()

    @extend_schema(
        request={"application/json": struct_schema(Telemetry)}, responses={202: struct_schema(TelemetryReceipt)}
    )
    def post(self, request: Request) -> Response:
        """Send telemetry. Good rows are kept when others are rejected."""
        receipt = receive_telemetry(by=self.user, body=request.body, now=timezone.now())
        request_refresh()
        return Response(msgspec.to_builtins(receipt), status=202)
