from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from capacity_monitor.console.state import build, view_of
from ercot_ops.core.api.base import InstantField, Unfiltered
from ercot_ops.core.roles import PEOPLE


class ConsoleQuery(serializers.Serializer):
    parts = serializers.CharField(
        required=False, help_text="Names, with commas between. Default: all that you may see."
    )


class ConsoleSerializer(serializers.Serializer):
    sequence = serializers.IntegerField(help_text="Of the one snapshot that every part is worked out from.")
    built_at = InstantField()
    parts = serializers.DictField(
        help_text="By name. `monitor` is always there. A panel is HTML, and may change shape."
    )


class Console(Unfiltered):
    readers = PEOPLE

    @extend_schema(parameters=[ConsoleQuery], responses=ConsoleSerializer)
    def get(self, request: Request) -> HttpResponse:
        """What the console's pages show live. /ws/console/ pushes the same. A QSE gets only its own."""
        named = self.query(ConsoleQuery).get("parts")
        view = view_of(self.user, named.split(",") if named else ())
        return HttpResponse(build(view, timezone.now()).text(view), content_type="application/json")
