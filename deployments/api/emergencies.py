from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from deployments.api.deciding import DecisionsOfKind, records
from deployments.api.serializers import LONGEST_TEXT, AmountBody, CheckSerializer, ReasonBody
from deployments.models import DecisionKind, RelayTrip
from deployments.operations import emergencies, instructions
from deployments.queries.decisions import relay_trips_for
from deployments.queries.desk import Desk
from ercot_ops.core.api.base import Body, InstantField, ListView, ModelBody, NumberField, Unfiltered
from ercot_ops.core.roles import DECIDERS, PEOPLE, STAFF


class LoadRecallBody(ReasonBody):
    resources = serializers.ListField(
        child=serializers.CharField(max_length=64),
        required=False,
        allow_empty=False,
        max_length=5000,
        help_text="Default: all that are out.",
    )


class VerbalBody(Body):
    qse = serializers.CharField(max_length=64)
    text = serializers.CharField(max_length=LONGEST_TEXT)
    resource = serializers.CharField(max_length=64, default="", allow_blank=True)
    given_at = InstantField(required=False, help_text="Default: now.")


class RelayTripBody(Body):
    resource = serializers.CharField(max_length=64)
    mw = NumberField(min_value=0.1, max_value=100_000)
    tripped_at = InstantField(required=False, help_text="Default: now.")


class RelayTripSerializer(ModelBody):
    resource = serializers.CharField()
    qse = serializers.CharField()
    recorded_by = serializers.CharField(allow_null=True)

    class Meta:
        model = RelayTrip
        fields = "__all__"


class FrequencyDeployments(DecisionsOfKind):
    kind = DecisionKind.RRS_FREQUENCY

    @records(AmountBody)
    def post(self, request: Request) -> Response:
        """Deploy RRS when frequency needs more than Reg-Up can give. Recall it at rrs/recalls/."""
        return self.decide(emergencies.deploy_for_frequency, AmountBody)


class LoadChecksSerializer(serializers.Serializer):
    permitted = serializers.BooleanField(source="practice.permits_loads")
    checks = CheckSerializer(source="practice.load_checks", many=True)
    available_mw = serializers.FloatField(source="loads.available_mw")
    outstanding_mw = serializers.FloatField(source="loads.deployed_mw")


class LoadChecks(Unfiltered):
    readers = STAFF
    serializer_class = LoadChecksSerializer

    def get(self, request: Request) -> Response:
        """Whether non-controllable loads may be deployed now."""
        return self.reply(Desk(timezone.now()))


class LoadDeployments(DecisionsOfKind):
    kind = DecisionKind.RRS_LOAD_DEPLOYMENT

    @records(AmountBody)
    def post(self, request: Request) -> Response:
        """Deploy up to `mw` from non-controllable loads. A block goes whole, or is skipped."""
        return self.decide(emergencies.deploy_loads, AmountBody)


class LoadRecalls(DecisionsOfKind):
    kind = DecisionKind.RRS_LOAD_RECALL

    @records(LoadRecallBody)
    def post(self, request: Request) -> Response:
        """Let deployed loads return."""
        return self.decide(emergencies.recall_loads, LoadRecallBody)


class VerbalInstructions(DecisionsOfKind):
    kind = DecisionKind.VERBAL_INSTRUCTION

    @records(VerbalBody)
    def post(self, request: Request) -> Response:
        """Record an instruction that was given by voice."""
        return self.decide(instructions.record_verbal_instruction, VerbalBody)


class RelayTrips(ListView):
    """Loads that their under-frequency relays tripped. A QSE sees only its own."""

    timed_by, owned_by = "tripped_at", "qse__code"
    readers, writers = PEOPLE, DECIDERS
    serializer_class = RelayTripSerializer
    filter_backends = []

    def get_queryset(self) -> QuerySet[RelayTrip]:
        return relay_trips_for(self.user)

    @extend_schema(request=RelayTripBody, responses={201: RelayTripSerializer})
    def post(self, request: Request) -> Response:
        """Record a trip that telemetry did not show."""
        given = self.body(RelayTripBody)
        return self.reply(
            emergencies.record_relay_trip(by=self.user, now=timezone.now(), key=self.idempotency_key, **given),
            status=201,
        )
