from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core import spreadsheets
from ercot_ops.core.api.base import (
    AnyAccept,
    ApiView,
    Body,
    DayField,
    DetailView,
    InstantField,
    ListView,
    ModelBody,
    NumberField,
    Unfiltered,
)
from ercot_ops.core.api.schema import FILE
from ercot_ops.core.roles import EVERYONE, PEOPLE, STAFF
from ercot_ops.core.rules.market_time import operating_day
from settlements import exports
from settlements.models import Event, Rescoring, ScoringFault
from settlements.operations import faults, rescoring
from settlements.queries import meter, performance
from settlements.queries.compliance import Report
from settlements.queries.faults import listed_faults


class CriterionSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    result = serializers.CharField()
    sentence = serializers.CharField()
    due_at = serializers.CharField(allow_null=True, help_text="Null while it waits for a recall.")
    reference = serializers.CharField()


class RescoringSerializer(ModelBody):
    criteria_before = CriterionSerializer(many=True)

    class Meta:
        model = Rescoring
        exclude = ["event"]


class RescoringBody(Body):
    reason = serializers.CharField(max_length=2000, help_text="The event's QSE can read this.")


class ScoringFaultSerializer(ModelBody):
    class Meta:
        model = ScoringFault
        fields = "__all__"


_UNSHOWN = ["data_until", "due_at", "due_because", "asked_by", "version"]


class EventSerializer(ModelBody):
    qse = serializers.CharField()
    resource = serializers.CharField(allow_null=True)
    criteria = CriterionSerializer(many=True)
    rescorings = RescoringSerializer(many=True, help_text="Each change to a decided score, oldest first.")

    class Meta:
        model = Event
        exclude = ["chart", *_UNSHOWN]


class ScorecardSerializer(EventSerializer):
    class Meta:
        model = Event
        exclude = _UNSHOWN


class ReportQuery(serializers.Serializer):
    month = DayField(
        input_formats=["%Y-%m"], default=lambda: operating_day(timezone.now()), help_text="Such as 2026-08."
    )
    qse = serializers.CharField(default="")


class ReportFileQuery(ReportQuery):
    file_type = serializers.ChoiceField(["csv", "xlsx"], default="csv")


class FailureSerializer(serializers.Serializer):
    event = serializers.IntegerField()
    started_at = InstantField()
    resource = serializers.CharField(allow_null=True)
    why = serializers.CharField()


class ComplianceSerializer(serializers.Serializer):
    qse = serializers.CharField()
    resource = serializers.CharField()
    measure = serializers.CharField()
    title = serializers.CharField()
    result = serializers.CharField()
    is_reportable = serializers.BooleanField(help_text="To Texas RE.")
    sentence = serializers.CharField()
    reference = serializers.CharField()
    failures = FailureSerializer(many=True)
    onrl_percent = serializers.FloatField(allow_null=True, help_text="A load's share of the month's intervals in ONRL.")
    under_x_percent = serializers.FloatField(allow_null=True, help_text="Of the intervals that have an LRNEDP.")
    under_y_percent = serializers.FloatField(allow_null=True, help_text="Of the intervals that have an LRNEDP.")


class SampleBody(Body):
    at = InstantField()
    power_mw = NumberField(min_value=-1_000_000, max_value=1_000_000)


class LoadResponseBody(Body):
    service = serializers.ChoiceField(["non_spin", "rrs"])
    requested_mw = NumberField(min_value=0.001, max_value=100_000)
    instructed_at = InstantField()
    recalled_at = InstantField()
    samples = serializers.ListField(child=SampleBody(), max_length=meter.MOST_SAMPLES)


class LoadResponseSerializer(serializers.Serializer):
    baseline_mw = serializers.FloatField(allow_null=True)
    response_mw = serializers.FloatField(allow_null=True)
    response_percent = serializers.FloatField(allow_null=True)
    passed = serializers.BooleanField(allow_null=True, help_text="Null when there is too little data to score it.")
    result = serializers.CharField()
    summary = serializers.CharField()


class EventView(ApiView):
    readers = PEOPLE
    queryset = Event.objects.none()

    def get_queryset(self) -> QuerySet[Event]:
        return performance.events_for(self.user).prefetch_related("rescorings")


class Events(EventView, ListView):
    """Deployments, frequency events and tests, with their scores. A QSE sees only its own."""

    timed_by, owned_by = "started_at", "qse__code"
    serializer_class = EventSerializer
    filterset_fields = ["kind", "result"]


class Scorecard(EventView, DetailView):
    """One event, with the series of its chart."""

    serializer_class = ScorecardSerializer


class Rescore(EventView):
    writers = STAFF
    serializer_class = EventSerializer

    @extend_schema(request=RescoringBody, responses={202: EventSerializer})
    def post(self, request: Request, pk: int) -> Response:
        """Have the next round score it again. The outcome appears under its `rescorings`."""
        event = rescoring.ask_for_rescoring(
            by=self.user, now=timezone.now(), event=self.get_object(), **self.body(RescoringBody)
        )
        return self.reply(event, status=202)


class ScoringFaults(Unfiltered, ListView):
    """What scoring could not work out, and why. Each is tried again, and leaves the list when that succeeds."""

    readers = STAFF
    serializer_class = ScoringFaultSerializer

    def get_queryset(self) -> QuerySet[ScoringFault]:
        return listed_faults()


class RetryScoring(ApiView):
    writers = STAFF

    @extend_schema(request=None, responses={204: None})
    def post(self, request: Request) -> Response:
        """Have the next round try every fault again, without waiting."""
        faults.retry_all(by=self.user, now=timezone.now())
        return Response(status=204)


class Compliance(Unfiltered):
    readers = PEOPLE
    serializer_class = ComplianceSerializer

    @extend_schema(parameters=[ReportQuery], responses=ComplianceSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The monthly compliance report. A QSE sees only its own."""
        return self.page_of(Report(self.user, **self.query(ReportQuery)).findings)


class ComplianceExport(Unfiltered):
    readers = PEOPLE
    content_negotiation_class = AnyAccept

    @extend_schema(parameters=[ReportFileQuery], responses=FILE)
    def get(self, request: Request) -> HttpResponse:
        """The report as a file."""
        wanted = self.query(ReportFileQuery)
        file_type = wanted.pop("file_type")
        return spreadsheets.download(exports.export_report(Report(self.user, **wanted), file_type))


class WhatIfLoadResponse(ApiView):
    writers = EVERYONE
    serializer_class = LoadResponseSerializer
    honours_key = False  # it stores nothing

    @extend_schema(request=LoadResponseBody)
    def post(self, request: Request) -> Response:
        """Score a load by meter before and meter after, and store nothing."""
        given = self.body(LoadResponseBody)
        samples = [(sample["at"], sample["power_mw"]) for sample in given.pop("samples")]
        return self.reply(meter.load_response(samples, now=timezone.now(), **given))
