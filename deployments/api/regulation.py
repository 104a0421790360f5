from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from deployments.api.serializers import AllocationSerializer
from deployments.models import RegulationInterval
from deployments.queries import regulation
from ercot_ops.core.api.base import InstantField, ListView, ModelBody, Unfiltered
from ercot_ops.core.roles import EVERYONE, PEOPLE
from ercot_ops.market.api.datasets import DayRangeQuery
from ercot_ops.market.queries.hourly import days_from


class ResourceShareSerializer(AllocationSerializer):
    resource = serializers.CharField()


class SignalSerializer(serializers.Serializer):
    computed_at = InstantField(allow_null=True)
    signal_mw = serializers.FloatField(allow_null=True, help_text="For the whole grid. Up is positive.")
    qses = AllocationSerializer(many=True)
    resources = ResourceShareSerializer(many=True)

    def get_fields(self) -> dict[str, serializers.Field]:
        return {
            **super().get_fields(),
            "source": serializers.CharField(allow_null=True, help_text="`feed`, `controller`, or `held` in a gap."),
        }


class IntervalSerializer(ModelBody):
    resource = serializers.CharField()
    qse = serializers.CharField()

    class Meta:
        model = RegulationInterval
        exclude = ["id"]


class EnergySerializer(serializers.Serializer):
    interval_start = InstantField()
    reg_up_mwh = serializers.FloatField()
    reg_down_mwh = serializers.FloatField()


class Signal(Unfiltered):
    readers = EVERYONE
    serializer_class = SignalSerializer

    def get(self, request: Request) -> Response:
        """The last four-second cycle. A QSE sees only its own share."""
        return self.reply(regulation.signal_for(self.user, timezone.now()))


@extend_schema_view(get=extend_schema(parameters=[DayRangeQuery]))
class Intervals(Unfiltered, ListView):
    """Expected against actual, for each Resource and SCED interval. A QSE sees only its own."""

    readers = PEOPLE
    serializer_class = IntervalSerializer

    def get_queryset(self) -> QuerySet[RegulationInterval]:
        return regulation.intervals_for(self.user, days_from(*map(self.query(DayRangeQuery).get, ("day", "days"))))


class Energy(Unfiltered):
    readers = PEOPLE
    serializer_class = EnergySerializer

    @extend_schema(parameters=[DayRangeQuery], responses=EnergySerializer(many=True))
    def get(self, request: Request) -> Response:
        """Deployed energy by Settlement Interval. QSEs see a day once it is over."""
        wanted = self.query(DayRangeQuery)
        return self.page_of(regulation.energy(self.user, days_from(wanted["day"], wanted["days"]), timezone.now()))
