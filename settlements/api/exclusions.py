from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import (
    AnyAccept,
    Body,
    InstantField,
    ListView,
    ModelBody,
    Unfiltered,
)
from ercot_ops.core.api.parsers import ShallowJSONParser
from ercot_ops.core.api.schema import FILE
from ercot_ops.core.roles import PEOPLE, QSES, SUPERVISORS
from settlements.models import Document, Exclusion
from settlements.operations import exclusions
from settlements.queries import performance


class DocumentSerializer(ModelBody):
    class Meta:
        model = Document
        fields = ["id", "name"]


class ExclusionSerializer(ModelBody):
    qse = serializers.CharField(allow_null=True)
    state = serializers.CharField()
    claimed_by = serializers.CharField()
    decided_by = serializers.CharField(allow_null=True)
    documents = DocumentSerializer(many=True)

    class Meta:
        model = Exclusion
        exclude = ["is_approved"]


class ClaimBody(Body):
    kind = serializers.ChoiceField([kind.value for kind in exclusions.CLAIMS])
    explanation = serializers.CharField(max_length=2000)
    event = serializers.IntegerField(min_value=1, max_value=2**62, required=False)
    starts_at = InstantField(required=False, help_text="Default: when the event started.")
    documents = serializers.ListField(child=serializers.FileField(max_length=255), default=list)


class DeclarationBody(Body):
    kind = serializers.ChoiceField([kind.value for kind in exclusions.DECLARED])
    explanation = serializers.CharField(max_length=2000, help_text="Every QSE that it covers can read this.")
    starts_at = InstantField()
    ends_at = InstantField()
    qse = serializers.CharField(default="", help_text="Default: every QSE.")


class FindingBody(Body):
    approve = serializers.BooleanField()
    finding = serializers.CharField(max_length=2000)


class ExclusionView(Unfiltered):
    serializer_class = ExclusionSerializer

    def get_queryset(self) -> QuerySet[Exclusion]:
        return performance.exclusions_for(self.user)


class Exclusions(ExclusionView, ListView):
    """Claims, and periods that a supervisor excluded."""

    timed_by, owned_by = "starts_at", "qse__code"
    readers, writers = PEOPLE, SUPERVISORS

    @extend_schema(request=DeclarationBody, responses={201: ExclusionSerializer})
    def post(self, request: Request) -> Response:
        """Exclude an Unusual Event, or a period of abnormal operations."""
        return self.reply(
            exclusions.declare(
                by=self.user, now=timezone.now(), key=self.idempotency_key, **self.body(DeclarationBody)
            ),
            status=201,
        )


class Claims(ExclusionView):
    writers = QSES
    parser_classes = [MultiPartParser, ShallowJSONParser]

    @extend_schema(request=ClaimBody, responses={201: ExclusionSerializer})
    def post(self, request: Request) -> Response:
        """Claim an exclusion. Send its documents as multipart files."""
        return self.reply(
            exclusions.claim(by=self.user, now=timezone.now(), key=self.idempotency_key, **self.body(ClaimBody)),
            status=201,
        )


class ClaimDecision(ExclusionView):
    writers = SUPERVISORS

    @extend_schema(request=FindingBody)
    def post(self, request: Request, pk: int) -> Response:
        """Approve or reject a claim. What it covers is then scored again."""
        return self.reply(
            exclusions.decide(by=self.user, now=timezone.now(), exclusion=self.get_object(), **self.body(FindingBody))
        )


class DocumentFile(Unfiltered):
    readers = PEOPLE
    content_negotiation_class = AnyAccept

    def get_queryset(self) -> QuerySet[Document]:
        return performance.documents_for(self.user)

    @extend_schema(responses=FILE)
    def get(self, request: Request, pk: int) -> HttpResponse:
        """A claim's document, always as a download."""
        document: Any = self.get_object()
        headers = {"Content-Disposition": content_disposition_header(True, document.name)}
        return HttpResponse(bytes(document.content), content_type="application/octet-stream", headers=headers)
