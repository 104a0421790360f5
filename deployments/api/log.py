from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from deployments.api import serializers
from deployments.operations import remarks
from deployments.queries import decisions
from ercot_ops.core.api.base import ApiView, DetailView, ListView
from ercot_ops.core.roles import DECIDERS, STAFF, SUPERVISORS


class Decisions(ListView):
    """The decision log, newest first."""

    timed_by = "decided_at"
    readers = STAFF
    serializer_class = serializers.DecisionSerializer
    queryset = decisions.decisions_in_full()
    filterset_fields = ["kind", "is_override"]


class DecisionDetail(DetailView):
    """One decision, with its evidence."""

    readers = STAFF
    serializer_class = serializers.DecisionSerializer
    queryset = decisions.decisions_in_full()


class Notes(ApiView):
    writers = DECIDERS
    serializer_class = serializers.NoteSerializer
    queryset = decisions.decisions()

    @extend_schema(request=serializers.RemarkBody, responses={201: serializer_class})
    def post(self, request: Request, pk: int) -> Response:
        """Add a note or a correction. The decision itself never changes."""
        given = {"decision": self.get_object(), "key": self.idempotency_key, **self.body(serializers.RemarkBody)}
        return self.reply(remarks.add_note(by=self.user, now=timezone.now(), **given), status=201)


class Reviews(ApiView):
    writers = SUPERVISORS
    serializer_class = serializers.ReviewSerializer
    queryset = decisions.decisions()

    @extend_schema(request=serializers.RemarkBody, responses={201: serializer_class})
    def post(self, request: Request, pk: int) -> Response:
        """Record the review of an override."""
        given = {"decision": self.get_object(), "key": self.idempotency_key, **self.body(serializers.RemarkBody)}
        return self.reply(remarks.review_override(by=self.user, now=timezone.now(), **given), status=201)
