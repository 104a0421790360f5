from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import reverse
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import (
    AnyAccept,
    Body,
    DayField,
    DetailView,
    InstantField,
    ListView,
    ModelBody,
    Unfiltered,
    shape,
)
from ercot_ops.core.api.schema import FILE
from ercot_ops.core.roles import IMPORTERS, PEOPLE, QSES, STAFF
from ercot_ops.core.rules.market_time import month_days, operating_day
from ercot_ops.core.spreadsheets import download
from settlements import exports
from settlements.models import Line, LineQuery, Run, RunRequest
from settlements.operations import queries, requests, runs
from settlements.queries import statements
from settlements.tasks import settle_soon

RESPOND_ASYNC = "respond-async"
PREFER = OpenApiParameter(
    "Prefer",
    location=OpenApiParameter.HEADER,
    description=f"`{RESPOND_ASYNC}` gives 202 at once, with a `Location` to poll.",
)


def money(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(18, 2, **options)


class StatementQuery(serializers.Serializer):
    day = DayField(required=False, help_text="Default: the last day settled.")
    month = DayField(required=False, input_formats=["%Y-%m"], help_text="Such as 2026-08, in place of a day.")
    qse = serializers.CharField(default="", help_text="For staff. Default: the whole market.")
    version = serializers.IntegerField(
        min_value=1, max_value=32_000, required=False, help_text="Of a day. Default: its latest."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "month" in attrs and attrs.keys() & {"day", "version"}:
            raise serializers.ValidationError({"month": "A month goes without a day or a version."})
        day: date = attrs.pop("day", None) or statements.latest_day() or operating_day(timezone.now())
        first, last = month_days(attrs.pop("month")) if "month" in attrs else (day, day)
        return {"first_day": first, "last_day": last, **attrs}


class ExportQuery(StatementQuery):
    file_type = serializers.ChoiceField(["csv", "xlsx"], default="csv")


class RunBody(Body):
    day = DayField()


class TextBody(Body):
    text = serializers.CharField(max_length=2000)


class QueryBody(TextBody):
    line = serializers.IntegerField(min_value=1, max_value=2**62)


class UnsettledSerializer(serializers.Serializer):
    interval_start = InstantField()
    service = serializers.CharField()
    message = serializers.CharField()
    interval_end = InstantField(required=False, help_text="This and those below are in a fleet's run.")
    qse = serializers.CharField(required=False)
    resource = serializers.CharField(required=False)
    determinant = serializers.CharField(required=False)


class NotShadowedSerializer(serializers.Serializer):
    determinants = serializers.CharField()
    title = serializers.CharField()
    reason = serializers.CharField()


class RunSerializer(ModelBody):
    run_by = serializers.CharField()
    problems = UnsettledSerializer(many=True)

    class Meta:
        model = Run
        exclude = ["digest"]


class RunRequestSerializer(ModelBody):
    requested_by = serializers.CharField()
    progress = shape("RunProgress", step=str, done=int, total=int)(allow_null=True)

    class Meta:
        model = RunRequest
        exclude = ["attempts"]


class UnsettledDaySerializer(serializers.Serializer):
    day = serializers.DateField()
    version = serializers.IntegerField()
    is_preliminary = serializers.BooleanField()
    unsettled = UnsettledSerializer(many=True)


class SettledDaySerializer(UnsettledDaySerializer):
    amount = money()


class DeterminantSerializer(serializers.Serializer):
    service = serializers.CharField()
    determinant = serializers.CharField()
    title = serializers.CharField()
    is_shadow = serializers.BooleanField(help_text="Not counted in the total.")
    amount = money()


class StatementSerializer(serializers.Serializer):
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    total = money(allow_null=True, help_text="Negative is paid to the QSE. Null if no day is settled.")
    days = SettledDaySerializer(source="settled_days", many=True)
    unsettled_days = UnsettledDaySerializer(many=True, help_text="A fleet's days whose run could settle nothing.")
    determinants = DeterminantSerializer(source="by_determinant", many=True)
    not_shadowed = NotShadowedSerializer(many=True, help_text="What ERCOT bills a fleet and these amounts leave out.")


class LineSerializer(ModelBody):
    qse = serializers.CharField(source="qse_id")
    title = serializers.CharField(source="rule.title")
    reference = serializers.CharField(source="rule.reference")
    amount = money()
    formula = serializers.CharField(source="rule.text", help_text="Names in braces are keys of `inputs`.")
    working = serializers.SerializerMethodField(help_text="The formula with its numbers.")
    stand_ins = serializers.DictField(
        source="stand_ins_in_words", child=serializers.CharField(), help_text="What stood in for an input of ERCOT's."
    )

    class Meta:
        model = Line
        exclude = ["amount_cents"]

    def get_working(self, line: Line) -> str:
        return str(statements.workings(line)["numbers"])


class DifferenceSerializer(serializers.Serializer):
    interval_start = InstantField()
    qse = serializers.CharField()
    determinant = serializers.CharField()
    amount = money(allow_null=True)
    difference = money()


class ChangeSerializer(DifferenceSerializer):
    detail = serializers.CharField()
    resource = serializers.CharField()
    previous_amount = money(allow_null=True)


class BilledDifferenceSerializer(DifferenceSerializer):
    billed_amount = money(allow_null=True)
    line = serializers.IntegerField(allow_null=True)


class LineQuerySerializer(ModelBody):
    qse = serializers.CharField(source="line.qse_id")
    asked_by = serializers.CharField()
    answer = serializers.CharField(source="answer.text", allow_null=True)
    answered_at = InstantField(source="answer.answered_at", allow_null=True)

    class Meta:
        model = LineQuery
        fields = "__all__"


class RunView(Unfiltered):
    readers, writers = STAFF, IMPORTERS
    serializer_class: Any = RunSerializer
    queryset = statements.runs()


class Runs(RunView, ListView):
    """Settlement runs, the latest day and version first."""

    timed_by = "run_at"
    is_long = True

    @extend_schema(request=RunBody, responses={201: RunSerializer, 202: RunRequestSerializer}, parameters=[PREFER])
    def post(self, request: Request) -> Response:
        """Settle an Operating Day. Settling it again makes the next version."""
        given = {"by": self.user, "now": timezone.now(), "key": self.idempotency_key, **self.body(RunBody)}
        if not _prefers_async(request):
            return self.reply(runs.settle_day(**given), status=201)
        asked = requests.request_run(**given)
        settle_soon()
        headers = {"Location": reverse("api:run-request", args=[asked.pk]), "Preference-Applied": RESPOND_ASYNC}
        return Response(RunRequestSerializer(asked).data, status=202, headers=headers)


def _prefers_async(request: Request) -> bool:
    """RFC 7240: a list of preferences, each of which may have parameters."""
    preferences = request.headers.get("Prefer", "").split(",")
    return any(preference.partition(";")[0].strip().lower() == RESPOND_ASYNC for preference in preferences)


class RunRequestDetail(Unfiltered, DetailView):
    """A run that was asked for with `Prefer: respond-async`. Poll while the state is `waiting` or `running`."""

    readers = STAFF
    serializer_class = RunRequestSerializer
    queryset = statements.run_requests()


class RunDetail(RunView, DetailView):
    """One run, with the hours that it could not settle."""


class RunInputs(RunView):
    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, pk: int) -> HttpResponse:
        """Everything that the run was worked out from."""
        return HttpResponse(runs.kept_inputs(self.get_object()), content_type="application/json")


class StatementView(Unfiltered):
    readers = PEOPLE

    @property
    def statement(self) -> statements.Statement:
        return statements.Statement(self.user, **self.query(StatementQuery))


class Statement(StatementView):
    serializer_class = StatementSerializer

    @extend_schema(parameters=[StatementQuery])
    def get(self, request: Request) -> Response:
        """A day or a month, by day and by bill determinant. A QSE sees only its own."""
        return self.reply(self.statement)


class Lines(StatementView):
    serializer_class = LineSerializer

    @extend_schema(parameters=[StatementQuery], responses=LineSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Every line, with its formula and inputs."""
        return self.page_of(self.statement.lines)


class LineDetail(Unfiltered, DetailView):
    """One line, of any version."""

    readers = PEOPLE
    serializer_class = LineSerializer

    def get_queryset(self) -> QuerySet[Line]:
        return statements.lines_for(self.user)


class Export(StatementView):
    content_negotiation_class = AnyAccept

    @extend_schema(parameters=[ExportQuery], responses=FILE)
    def get(self, request: Request) -> HttpResponse:
        """The lines as a file."""
        wanted = self.query(ExportQuery)
        file_type = wanted.pop("file_type")
        return download(exports.export(statements.Statement(self.user, **wanted), file_type))


class Changes(StatementView):
    serializer_class = ChangeSerializer

    @extend_schema(parameters=[StatementQuery], responses=ChangeSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The lines that differ from the version before."""
        statement = self.statement
        return self.page_of(
            [row for run in statement.runs for row in statements.changes(self.user, run, statement.qse)]
        )


class BilledDifferences(StatementView):
    serializer_class = BilledDifferenceSerializer

    @extend_schema(parameters=[StatementQuery], responses=BilledDifferenceSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Where the amounts sent to billed-amounts/ differ from ours. What a fleet has not settled is left out."""
        return self.page_of(statements.against_billed(self.statement)[1])


class QueryView(Unfiltered):
    serializer_class = LineQuerySerializer

    def get_queryset(self) -> QuerySet[LineQuery]:
        return statements.queries_for(self.user)


class Queries(QueryView, ListView):
    """Queries on lines, newest first. A QSE sees only its own."""

    timed_by, owned_by = "asked_at", "line__qse"
    readers, writers = PEOPLE, QSES

    @extend_schema(request=QueryBody, responses={201: LineQuerySerializer})
    def post(self, request: Request) -> Response:
        """Query a line."""
        given = self.body(QueryBody)
        line = statements.lines_for(self.user).filter(pk=given["line"]).first()
        if line is None:
            raise serializers.ValidationError({"line": "You have no such line."})
        return self.reply(
            queries.ask(by=self.user, now=timezone.now(), line=line, text=given["text"], key=self.idempotency_key),
            status=201,
        )


class Answer(QueryView):
    writers = IMPORTERS

    @extend_schema(request=TextBody, responses={201: LineQuerySerializer})
    def post(self, request: Request, pk: int) -> Response:
        """Answer a query."""
        queries.answer(
            by=self.user, now=timezone.now(), query=self.get_object(), key=self.idempotency_key, **self.body(TextBody)
        )
        return self.reply(self.get_object(), status=201)
