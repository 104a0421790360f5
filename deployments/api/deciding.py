"""The routes that record decisions. Each lists its own kind as well."""

from collections.abc import Callable

from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from capacity_monitor.api.serializers import AtQuery
from deployments.api import serializers
from deployments.models import Decision, DecisionKind
from deployments.operations import conditions, non_spin, rrs
from deployments.queries import decisions
from deployments.queries.conditions import known_level
from deployments.queries.desk import Desk
from ercot_ops.core.api.base import ApiView, ListView
from ercot_ops.core.roles import DECIDERS, EVERYONE, STAFF


def records(body: type[Serializer]) -> Callable[[Callable[..., Response]], Callable[..., Response]]:
    return extend_schema(request=body, responses={201: serializers.DecisionSerializer})


class DecisionsOfKind(ListView):
    """Decisions of this kind, newest first."""

    timed_by = "decided_at"
    readers, writers = STAFF, DECIDERS
    serializer_class = serializers.DecisionSerializer
    kind: DecisionKind

    def get_queryset(self) -> QuerySet[Decision]:
        return decisions.decisions_in_full().filter(kind=self.kind)

    def decide(self, operation: Callable[..., Decision], body: type[Serializer]) -> Response:
        decision = operation(by=self.user, clock=timezone.now, key=self.idempotency_key, **self.body(body))
        return self.reply(self.get_queryset().get(pk=decision.pk), status=201)


class RrsChecks(ApiView):
    readers = STAFF
    serializer_class = serializers.RrsChecksSerializer

    @extend_schema(parameters=[AtQuery])
    def get(self, request: Request) -> Response:
        """What the procedures permit now, or permitted at an earlier instant, and why."""
        at = self.query(AtQuery).get("at")
        return self.reply(Desk(at or timezone.now(), is_replay=bool(at)))


class RrsReleases(DecisionsOfKind):
    kind = DecisionKind.RRS_RELEASE

    @records(serializers.ReleaseBody)
    def post(self, request: Request) -> Response:
        """Release RRS. The checks run again here, and a refusal is a 409 that carries them."""
        return self.decide(rrs.release_rrs, serializers.ReleaseBody)


class RrsRecalls(DecisionsOfKind):
    kind = DecisionKind.RRS_RECALL

    @records(serializers.RecallBody)
    def post(self, request: Request) -> Response:
        """Recall RRS. The checks run again here, and a refusal is a 409 that carries them."""
        return self.decide(rrs.recall_rrs, serializers.RecallBody)


class NonSpinResources(ApiView):
    readers = STAFF
    serializer_class = serializers.NonSpinResourceSerializer
    filter_backends = []

    @extend_schema(responses=serializers.NonSpinResourceSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Resources with Non-Spin to deploy or to recall."""
        return self.page_of(Desk(timezone.now()).non_spin.resources())


class NonSpinProposal(NonSpinResources):
    @extend_schema(parameters=[serializers.ProposalQuery], responses=serializers.NonSpinResourceSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Whole Resources that reach `mw`, with loads last."""
        return self.page_of(Desk(timezone.now()).non_spin.proposal(self.query(serializers.ProposalQuery)["mw"]))


class NonSpinDeployments(DecisionsOfKind):
    kind = DecisionKind.NON_SPIN_DEPLOYMENT

    @records(serializers.NonSpinDeploymentBody)
    def post(self, request: Request) -> Response:
        """Deploy all the Non-Spin of each Resource named."""
        return self.decide(non_spin.deploy_non_spin, serializers.NonSpinDeploymentBody)


class NonSpinRecalls(DecisionsOfKind):
    kind = DecisionKind.NON_SPIN_RECALL

    @records(serializers.NonSpinRecallBody)
    def post(self, request: Request) -> Response:
        """Recall all the Non-Spin of each Resource named."""
        return self.decide(non_spin.recall_non_spin, serializers.NonSpinRecallBody)


class GridConditions(DecisionsOfKind):
    kind = DecisionKind.GRID_CONDITION

    @records(serializers.GridConditionBody)
    def post(self, request: Request) -> Response:
        """Declare an Advisory, a Watch or an EEA level, or end one with `normal`."""
        return self.decide(conditions.declare_grid_condition, serializers.GridConditionBody)


class CurrentGridCondition(ApiView):
    readers = EVERYONE
    serializer_class = serializers.GridConditionSerializer

    def get(self, request: Request) -> Response:
        """The declared grid condition. In the fleet seat it is ERCOT's, and 404 while that is not known."""
        level = known_level(timezone.now())
        if level is None:
            raise Http404("The grid condition is not known: ERCOT's published figures are missing or stale.")
        return self.reply({"level": level})
