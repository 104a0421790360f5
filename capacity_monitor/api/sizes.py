from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.models import AcceptedSize
from capacity_monitor.operations.believing import accept_size
from capacity_monitor.queries.belief import accepted_sizes_for
from ercot_ops.core.api.base import Body, ListView, ModelBody, NumberField
from ercot_ops.core.roles import DECIDERS, STAFF
from ercot_ops.market.models import Resource


class SizeBody(Body):
    mw = NumberField(min_value=0.1, max_value=1_000_000, help_text="The limit that it is sending, to within 10%.")
    reason = serializers.CharField(max_length=2000)


class AcceptedSizeSerializer(ModelBody):
    resource = serializers.CharField()
    accepted_by = serializers.CharField()

    class Meta:
        model = AcceptedSize
        fields = ["id", "resource", "mw", "reason", "accepted_by", "accepted_at"]


class AcceptedSizes(ListView):
    """The sizes that operators have accepted for this Resource, newest first."""

    readers, writers = STAFF, DECIDERS
    serializer_class = AcceptedSizeSerializer
    queryset = AcceptedSize.objects.none()
    filter_backends = []

    @property
    def resource(self) -> Resource:
        return get_object_or_404(Resource, name=self.kwargs["name"])

    def get_queryset(self) -> QuerySet[AcceptedSize]:
        return accepted_sizes_for(self.user).filter(resource=self.resource)

    @extend_schema(request=SizeBody, responses={201: AcceptedSizeSerializer})
    def post(self, request: Request, name: str) -> Response:
        """Accept that a Resource whose limits are suspect really is that large. It counts from its next row."""
        given = {"resource": self.resource, "key": self.idempotency_key, **self.body(SizeBody)}
        return self.reply(accept_size(by=self.user, now=timezone.now(), **given), status=201)
