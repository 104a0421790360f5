from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import Body, InstantField, ListView, ModelBody, Unfiltered
from ercot_ops.core.roles import ADMINS, IMPORTERS, STAFF
from settlements.models import Download, FetchRound
from settlements.operations.fetching import rounds
from settlements.queries.fetching import status


class FetchRoundSerializer(ModelBody):
    run_ids = serializers.ListField(child=serializers.IntegerField(), help_text="The settlement runs that it made.")
    problems = serializers.ListField(child=serializers.CharField(), help_text="The first ten.")

    class Meta:
        model = FetchRound
        fields = ["id", "started_at", "started_by", "finished_at", "fetched_count", "loaded_count", "run_ids"]
        fields += ["problem_count", "problems"]


class FetchedFileSerializer(ModelBody):
    class Meta:
        model = Download
        fields = ["report", "document_id", "name", "posted_at", "leaves_at", "state", "problem"]


class FetchedReportSerializer(serializers.Serializer):
    report = serializers.CharField()
    title = serializers.CharField()
    days_listed = serializers.IntegerField()
    listed_at = InstantField(allow_null=True, help_text="When its list was last read.")
    newest_loaded_at = InstantField(allow_null=True, help_text="When the newest file that is loaded was posted.")
    loaded_count = serializers.IntegerField()
    waiting_count = serializers.IntegerField()
    problem_count = serializers.IntegerField()


class DailyFetchSerializer(Body):
    is_on = serializers.BooleanField()
    under_way = FetchRoundSerializer(read_only=True, allow_null=True)
    last = FetchRoundSerializer(read_only=True, allow_null=True, help_text="The last round that finished.")
    next_at = InstantField(read_only=True, allow_null=True)
    first_loss_at = InstantField(
        read_only=True, allow_null=True, help_text="When the oldest real-time prices not fetched leave ERCOT's list."
    )
    reports = FetchedReportSerializer(read_only=True, many=True)


class DailyFetch(Unfiltered):
    readers, writers = STAFF, ADMINS
    serializer_class = DailyFetchSerializer

    def get(self, request: Request) -> Response:
        """How the daily fetch, load and settlement of ERCOT's public files stands."""
        return self.reply(status.summary(timezone.now()))

    def post(self, request: Request) -> Response:
        """Turn it on or off."""
        rounds.switch(by=self.user, now=timezone.now(), **self.body(DailyFetchSerializer))
        return self.get(request)


class Rounds(ListView):
    """The rounds of the daily fetch, newest first."""

    timed_by = "started_at"
    readers, writers = STAFF, IMPORTERS
    serializer_class = FetchRoundSerializer
    queryset = status.rounds()

    @extend_schema(request=None, responses={202: FetchRoundSerializer})
    def post(self, request: Request) -> Response:
        """Start a round now. If one is under way, the reply is that one."""
        return self.reply(rounds.fetch_now(by=self.user, now=timezone.now()), status=202)


class Files(ListView):
    """The files that the daily fetch found on ERCOT's lists, newest first."""

    timed_by = "posted_at"
    readers = STAFF
    serializer_class = FetchedFileSerializer
    queryset = status.downloads()
    filterset_fields = ["report", "state"]
