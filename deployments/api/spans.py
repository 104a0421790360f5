from datetime import timedelta

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.api.serializers import PeriodQuery
from deployments.queries.spans import spans_for
from deployments.rules.ledger import Cause, Ending
from ercot_ops.core.api.base import InstantField, Unfiltered
from ercot_ops.core.roles import PEOPLE


class SpansQuery(PeriodQuery):
    usual, slack = timedelta(days=1), timedelta(seconds=1)

    qse = serializers.CharField(required=False)


class SpanSerializer(serializers.Serializer):
    qse = serializers.CharField(help_text="The one that was instructed.")
    resource = serializers.CharField(allow_null=True, help_text="Null for RRS that is released to the QSE.")
    service = serializers.CharField()
    cause = serializers.ChoiceField(list(Cause))
    mw = serializers.FloatField()
    start = InstantField()
    end = InstantField(allow_null=True, help_text="In the future if a recall waits for a minimum run time.")
    ended_by = serializers.ChoiceField(list(Ending), allow_null=True)
    is_out = serializers.BooleanField()
    instruction = serializers.IntegerField()
    ending_instruction = serializers.IntegerField(allow_null=True)


class Spans(Unfiltered):
    readers = PEOPLE
    serializer_class = SpanSerializer

    @extend_schema(parameters=[SpansQuery], responses=SpanSerializer(many=True))
    def get(self, request: Request) -> Response:
        """What was deployed in a period, by default the last day, and why it ended. A QSE sees only its own."""
        rows = spans_for(self.user, **self.query(SpansQuery), now=timezone.now())
        qse = request.query_params.get("qse")
        return self.page_of([row for row in rows if not qse or row["qse"] == qse])
