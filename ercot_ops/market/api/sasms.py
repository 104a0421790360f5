from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import Body, DetailView, InstantField, ListView, ModelBody, NumberField, Unfiltered
from ercot_ops.core.roles import DECIDERS, PEOPLE, QSES, STAFF
from ercot_ops.market.models import Sasm, SasmCause
from ercot_ops.market.models.hourly import SERVICE_CHOICES
from ercot_ops.market.operations import sasms as operations
from ercot_ops.market.queries import sasms

MOST_NEEDS = 5 * 49


class HourAmountBody(Body):
    interval_start = InstantField()
    service = serializers.ChoiceField(SERVICE_CHOICES)
    mw = NumberField(min_value=0, max_value=100_000)


class NeedBody(HourAmountBody):
    mw = NumberField(min_value=0.1, max_value=100_000)


class CancellationBody(Body):
    reason = serializers.CharField(max_length=2000)


class SasmBody(CancellationBody):
    cause = serializers.ChoiceField(SasmCause.choices)
    needs = serializers.ListField(child=NeedBody(), min_length=1, max_length=MOST_NEEDS)


class NeedSerializer(NeedBody):
    procure_mw = serializers.FloatField(allow_null=True, help_text="The need, less what QSEs self-arranged.")
    awarded_mw = serializers.FloatField(allow_null=True)
    shortfall_mw = serializers.FloatField(allow_null=True)
    mcpc = serializers.DecimalField(8, 2, allow_null=True)
    curve = serializers.ListField(child=serializers.DictField(), allow_null=True, help_text="Null for a QSE.")


class SasmSerializer(ModelBody):
    needs = serializers.SerializerMethodField()
    next_step_at = InstantField(allow_null=True)

    class Meta:
        model = Sasm
        exclude = ["opened_by", "reason", "cancellation_reason"]

    @extend_schema_field(NeedSerializer(many=True))
    def get_needs(self, sasm: Sasm) -> Any:
        return NeedSerializer(sasms.needs_for(self.context["request"].user, sasm), many=True).data

    def to_representation(self, sasm: Sasm) -> Any:
        """An operator's reasons may name a QSE, so only staff see them."""
        words = {
            "opened_by": str(sasm.opened_by),
            "reason": sasm.reason,
            "cancellation_reason": sasm.cancellation_reason,
        }
        return {**super().to_representation(sasm), **({} if self.context["request"].user.qse_id else words)}


class AddedObligationSerializer(serializers.Serializer):
    qse = serializers.CharField(source="qse_id")
    interval_start = InstantField(source="need.interval_start")
    service = serializers.CharField(source="need.service")
    mw = serializers.FloatField()
    self_arranged_mw = serializers.FloatField()


class OfferResultSerializer(serializers.Serializer):
    qse = serializers.CharField()
    resource = serializers.CharField()
    interval_start = InstantField()
    block = serializers.DictField(help_text="As it was offered.")
    awards = serializers.DictField(child=serializers.FloatField(), help_text="MW by service.")
    why = serializers.CharField()


class CopGapSerializer(serializers.Serializer):
    qse = serializers.CharField()
    interval_start = InstantField()
    service = serializers.CharField()
    short_mw = serializers.FloatField()


class ShortfallSerializer(serializers.Serializer):
    service = serializers.CharField()
    mw = serializers.FloatField()
    start = InstantField()
    end = InstantField()
    opens_at = InstantField(help_text="When its Adjustment Period starts. No SASM can open for it sooner.")


class SasmView(Unfiltered):
    readers = PEOPLE
    serializer_class: Any = SasmSerializer

    def get_queryset(self) -> QuerySet[Sasm]:
        return sasms.sasms()


class Sasms(SasmView, ListView):
    """Supplemental Ancillary Services Markets, newest first."""

    timed_by = "opened_at"
    writers = DECIDERS

    @extend_schema(request=SasmBody, responses={201: SasmSerializer})
    def post(self, request: Request) -> Response:
        """Open one, at least two hours before its first hour. It then runs by itself."""
        given = self.body(SasmBody)
        return self.reply(
            operations.open_sasm(by=self.user, now=timezone.now(), key=self.idempotency_key, **given), status=201
        )


class SasmDetail(SasmView, DetailView):
    """Where a SASM stands. A QSE sees its results once they are posted."""


class Cancel(SasmView):
    writers = DECIDERS

    @extend_schema(request=CancellationBody)
    def post(self, request: Request, pk: int) -> Response:
        """Cancel a SASM that has not cleared."""
        operations.cancel_sasm(by=self.user, now=timezone.now(), sasm=self.get_object(), **self.body(CancellationBody))
        return self.reply(self.get_object())


class Obligations(SasmView):
    writers = QSES
    serializer_class = AddedObligationSerializer

    @extend_schema(responses=AddedObligationSerializer(many=True))
    def get(self, request: Request, pk: int) -> Response:
        """The obligations that it added. A QSE sees only its own."""
        return self.page_of(sasms.obligations_for(self.user, self.get_object()))

    @extend_schema(request=HourAmountBody(many=True), responses=AddedObligationSerializer(many=True))
    def post(self, request: Request, pk: int) -> Response:
        """Self-arrange up to the added obligation."""
        rows = self.body(HourAmountBody, many=True, max_length=MOST_NEEDS)
        amounts = {(row["interval_start"], row["service"]): row["mw"] for row in rows}
        operations.self_arrange(by=self.user, now=timezone.now(), sasm=self.get_object(), amounts=amounts)
        return self.get(request, pk)


class Offers(SasmView):
    serializer_class = OfferResultSerializer

    @extend_schema(responses=OfferResultSerializer(many=True))
    def get(self, request: Request, pk: int) -> Response:
        """Each block in each hour, and why it did or did not clear. A QSE sees only its own."""
        return self.page_of(sasms.offers_for(self.user, self.get_object()))


class CopGaps(SasmView):
    serializer_class = CopGapSerializer

    @extend_schema(responses=CopGapSerializer(many=True))
    def get(self, request: Request, pk: int) -> Response:
        """Where COPs were short of what the SASM added, when they fell due. A QSE sees only its own."""
        return self.page_of(sasms.cop_gaps_for(self.user, self.get_object()))


class Shortfalls(Unfiltered):
    readers = STAFF
    serializer_class = ShortfallSerializer

    @extend_schema(responses=ShortfallSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Capacity that is missing today and tomorrow, and that a SASM could still buy."""
        return self.page_of(sasms.shortfalls(timezone.now()))
