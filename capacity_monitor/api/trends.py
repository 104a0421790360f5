from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor import marks, public
from capacity_monitor.api.serializers import PeriodQuery
from capacity_monitor.models import Source
from capacity_monitor.queries import trends
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.rules.minutes import SERIES
from ercot_ops.core.api.base import ApiView, InstantField
from ercot_ops.core.roles import EVERYONE, STAFF
from ercot_ops.market.models import Resource
from ercot_ops.market.queries.registry import resources_for


class AnyPeriodQuery(PeriodQuery):
    longest = timedelta(days=20 * 366)


class WeekQuery(PeriodQuery):
    longest = timedelta(days=8)


class SourceQuery(serializers.Serializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        hint = "`ercot` gives ERCOT's published PRC in place of ours."
        return {"source": serializers.ChoiceField(Source.values, required=False, help_text=hint)}


class TrendPointSerializer(serializers.Serializer):
    at = InstantField()
    prc_mw = serializers.FloatField(help_text="The lowest in the step.")
    prc_high_mw = serializers.FloatField()
    margin_mw = serializers.FloatField(allow_null=True, help_text="The lowest in the step.")
    margin_high_mw = serializers.FloatField(allow_null=True)


class MarkSerializer(serializers.Serializer):
    at = InstantField()
    text = serializers.CharField(source="label")


class TrendSerializer(serializers.Serializer):
    step_seconds = serializers.IntegerField()
    points = TrendPointSerializer(many=True)
    marks = MarkSerializer(many=True)


class ProjectionSerializer(serializers.Serializer):
    figure = serializers.CharField()
    threshold_mw = serializers.FloatField()
    minutes = serializers.FloatField(help_text="An estimate.")


class PrcPointSerializer(serializers.Serializer):
    at = InstantField(allow_null=True)
    prc_mw = serializers.FloatField(allow_null=True)


class FirstUnderSerializer(PrcPointSerializer):
    level = serializers.CharField()
    threshold_mw = serializers.FloatField()


class MilestonesSerializer(serializers.Serializer):
    low = PrcPointSerializer()
    first_under = FirstUnderSerializer(many=True)


class ResourcePointSerializer(serializers.Serializer):
    at = InstantField()

    def get_fields(self) -> dict[str, serializers.Field]:
        return {**super().get_fields(), **{name: serializers.FloatField(allow_null=True) for name in SERIES}}


class ResourceTrendSerializer(serializers.Serializer):
    points = ResourcePointSerializer(many=True)


class TrendView(ApiView):
    readers = EVERYONE
    filter_backends = []


class Trend(TrendView):
    serializer_class = TrendSerializer

    @extend_schema(parameters=[AnyPeriodQuery, SourceQuery])
    def get(self, request: Request) -> Response:
        """PRC and margin, thinned to the lowest and highest in each step, with decisions for staff."""
        period = self.query(AnyPeriodQuery)
        is_ercots = self.query(SourceQuery).get("source") == Source.ERCOT or outlook().charts_ercots_prc
        events = marks.between(**period) if self.user.role in STAFF and not is_ercots else []
        return self.reply({**vars(trends.trend(**period, is_ercots=is_ercots)), "marks": events})


class Projections(TrendView):
    serializer_class = ProjectionSerializer

    @extend_schema(responses=ProjectionSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The next threshold of each falling figure, if the last ten minutes' trend reaches it within an hour."""
        return self.page_of(outlook().projections(timezone.now()))


class RecordedMilestones(TrendView):
    serializer_class = MilestonesSerializer

    @extend_schema(parameters=[AnyPeriodQuery])
    def get(self, request: Request) -> Response:
        """Of a loaded PRC series: its low, and when it first fell under each grid condition's level."""
        return self.reply(trends.recorded_milestones(**self.query(AnyPeriodQuery)))


class ResourceTrend(TrendView):
    lookup_field = "name"

    def get_queryset(self) -> QuerySet[Resource]:
        return resources_for(self.user)

    @extend_schema(parameters=[WeekQuery], responses=ResourceTrendSerializer)
    def get(self, request: Request, name: str) -> Response:
        """One Resource by the minute: its lowest and highest output, and its limits."""
        return Response({"points": trends.resource_trend(self.user, self.get_object(), **self.query(WeekQuery))})


class Public(ApiView):
    authentication_classes = []
    permission_classes = [AllowAny]

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        """System totals, as of the last five-minute mark, and notices. Needs no token."""
        return Response(public.posting(timezone.now()), headers={"Cache-Control": "public, max-age=15"})
