from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import Body, InstantField, ListView, ModelBody, NumberField, Unfiltered
from ercot_ops.core.roles import DECIDERS, PEOPLE, QSES, STAFF
from ercot_ops.market import attention
from ercot_ops.market.api.datasets import DaysQuery, ReceiptSerializer, receipt_reply
from ercot_ops.market.models import Inability, Move
from ercot_ops.market.models.hourly import SERVICE_CHOICES
from ercot_ops.market.operations import notices as operations
from ercot_ops.market.queries import hourly, notices, positions


class PositionSerializer(serializers.Serializer):
    qse = serializers.CharField()
    interval_start = InstantField()
    service = serializers.CharField()
    coverage = serializers.ChoiceField(["short", "over", "covered", "none"])
    obligation_mw = serializers.FloatField(allow_null=True)

    def get_fields(self) -> dict[str, serializers.Field]:
        terms = (
            "added_obligation",
            "self_arranged",
            "sasm_self_arranged",
            "sold",
            "bought",
            "dam",
            "sasm",
            "failed",
            "undeliverable",
            "responsibility",
            "cop",
            "gap",
        )
        return {**super().get_fields(), **{f"{term}_mw": serializers.FloatField() for term in terms}}


class SufficiencySerializer(serializers.Serializer):
    interval_start = InstantField()
    service = serializers.CharField()
    plan_mw = serializers.FloatField(allow_null=True)
    awarded_mw = serializers.FloatField()
    responsibility_mw = serializers.FloatField()
    cop_mw = serializers.FloatField()
    unprocured_mw = serializers.FloatField(allow_null=True, help_text="Null with no plan, or before the DAM's results.")
    cop_shortfall_mw = serializers.FloatField()
    short_qses = serializers.ListField(child=serializers.CharField())


class AttentionSerializer(serializers.Serializer):
    kind = serializers.CharField()
    level = serializers.CharField()
    message = serializers.CharField()
    url = serializers.CharField()


class MoveSerializer(ModelBody):
    qse = serializers.CharField(source="qse_id")
    state = serializers.SerializerMethodField()
    decided_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Move
        exclude = ["is_approved"]

    def get_state(self, move: Move) -> str:
        return move.state_at(timezone.now())


class AmountBody(Body):
    service = serializers.ChoiceField(SERVICE_CHOICES)
    mw = NumberField(min_value=0.1, max_value=100_000)


class NewMoveBody(AmountBody):
    from_resource = serializers.CharField()
    to_resource = serializers.CharField()
    start = InstantField()
    end = InstantField()


class MoveDecisionBody(Body):
    ids = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62), allow_empty=False, max_length=900
    )
    approve = serializers.BooleanField()
    reason = serializers.CharField(max_length=2000, default="", allow_blank=True, help_text="Needed to reject.")


class NewInabilityBody(AmountBody):
    duration_minutes = serializers.IntegerField(min_value=1, max_value=operations.LONGEST_HOURS * 60)
    reason = serializers.CharField(max_length=2000)
    starts_at = InstantField(required=False, help_text="Default: now.")


class InabilitySerializer(ModelBody):
    qse = serializers.CharField(source="qse_id")
    reported_by = serializers.CharField()

    class Meta:
        model = Inability
        fields = "__all__"


class Positions(Unfiltered):
    readers = PEOPLE
    serializer_class = PositionSerializer

    @extend_schema(parameters=[DaysQuery], responses=PositionSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Supply responsibility against COPs, by QSE, hour and service. A QSE sees only its own."""
        wanted = self.query(DaysQuery)
        found = positions.positions_for(self.user, hourly.days_from(wanted["day"], wanted["days"]), wanted.get("qse"))
        return self.page_of([p for p in found.in_order() if p.service == wanted.get("service", p.service)])


class Sufficiency(Unfiltered):
    readers = STAFF
    serializer_class = SufficiencySerializer

    @extend_schema(parameters=[DaysQuery], responses=SufficiencySerializer(many=True))
    def get(self, request: Request) -> Response:
        """The plan against awards against COPs for the whole grid. Protocols 6.4.8.1."""
        wanted = self.query(DaysQuery)
        rows = positions.sufficiency(hourly.days_from(wanted["day"], wanted["days"]))
        return self.page_of([row for row in rows if row["service"] == wanted.get("service", row["service"])])


class Attention(Unfiltered):
    readers = QSES
    serializer_class = AttentionSerializer

    @extend_schema(responses=AttentionSerializer(many=True))
    def get(self, request: Request) -> Response:
        """What your QSE's home page lists, the most urgent first."""
        return self.page_of(attention.items_for(self.user, timezone.now()))


class Moves(Unfiltered, ListView):
    """Requests to move a responsibility between Resources. A QSE sees only its own."""

    timed_by, owned_by = "interval_start", "qse__code"
    readers, writers = PEOPLE, QSES
    serializer_class = MoveSerializer
    is_long = True

    def get_queryset(self) -> QuerySet[Move]:
        return notices.moves_for(self.user)

    @extend_schema(request=NewMoveBody, responses={201: ReceiptSerializer})
    def post(self, request: Request) -> Response:
        """Change two COPs together. Any COP change that moves a responsibility raises the same request."""
        given: dict[str, Any] = {"key": self.idempotency_key, **self.body(NewMoveBody)}
        receipt = operations.move_responsibility(by=self.user, now=timezone.now(), **given)
        return receipt_reply(receipt, [{"field": f.field, "message": f.message} for f in receipt.warnings])


class MoveDecisions(Unfiltered):
    writers = DECIDERS
    serializer_class = MoveSerializer
    pagination_class = None

    @extend_schema(request=MoveDecisionBody, responses=MoveSerializer(many=True))
    def post(self, request: Request) -> Response:
        """Approve or reject requests whose hours have not started."""
        return self.reply(
            operations.decide_moves(by=self.user, now=timezone.now(), **self.body(MoveDecisionBody)), many=True
        )


class Inabilities(Unfiltered, ListView):
    """Notices that a QSE cannot provide. A QSE sees only its own."""

    timed_by, owned_by = "starts_at", "qse__code"
    readers, writers = PEOPLE, QSES
    serializer_class = InabilitySerializer

    def get_queryset(self) -> QuerySet[Inability]:
        return notices.inabilities_for(self.user)

    @extend_schema(request=NewInabilityBody, responses={201: InabilitySerializer})
    def post(self, request: Request) -> Response:
        """Tell the operator that you cannot provide, and for how long. Protocols 6.5.7.5(2)."""
        given: dict[str, Any] = {"key": self.idempotency_key, **self.body(NewInabilityBody)}
        return self.reply(operations.report_inability(by=self.user, now=timezone.now(), **given), status=201)
