from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import Body, DayField, InstantField, ListView, ModelBody, NumberField, Unfiltered
from ercot_ops.core.roles import DECIDERS, IMPORTERS, PEOPLE, QSES, SUPERVISORS
from ercot_ops.market.models import Qualification
from ercot_ops.market.models.hourly import SERVICE_CHOICES
from settlements.models import QualificationTest
from settlements.operations import qualifications
from settlements.queries import performance
from settlements.rules.qualification import TESTS


class QualificationSerializer(ModelBody):
    qse = serializers.CharField(source="qse_id")
    resource = serializers.CharField(source="resource_id", allow_null=True, help_text="Null for all of the QSE's.")

    class Meta:
        model = Qualification
        exclude = ["is_set_aside", "granted_at"]


class ExistingQualificationBody(Body):
    qse = serializers.CharField(max_length=64)
    service = serializers.ChoiceField(SERVICE_CHOICES)
    start_date = DayField()
    expiry_date = DayField(required=False, help_text="Default: five years on.")
    is_load_only = serializers.BooleanField(default=False)


class RevocationBody(Body):
    reason = serializers.CharField(max_length=2000)


class QualificationTestBody(RevocationBody):
    resource = serializers.CharField(max_length=64)
    service = serializers.ChoiceField([service.value for service in TESTS])
    mw = NumberField(min_value=0.1, max_value=100_000)
    window_starts_at = InstantField()
    planned_at = InstantField(required=False, help_text="Default: a random time in the window.")
    is_unannounced = serializers.BooleanField(default=False)


class ProvisionalBody(Body):
    days = serializers.IntegerField()
    terms = serializers.CharField(max_length=2000)


class QualificationTestSerializer(ModelBody):
    qse = serializers.CharField()
    resource = serializers.CharField()
    state = serializers.CharField(help_text="`scheduled`, `called_off`, or its event's result.")
    planned_at = InstantField(allow_null=True, help_text="Null for a QSE.")

    class Meta:
        model = QualificationTest
        exclude = ["scheduled_by", "is_called_off"]

    def to_representation(self, test: QualificationTest) -> Any:
        return {
            **super().to_representation(test),
            **({"planned_at": None} if self.context["request"].user.qse_id else {}),
        }


class QualificationView(Unfiltered):
    serializer_class = QualificationSerializer

    def get_queryset(self) -> QuerySet[Qualification]:
        return performance.qualifications_for(self.user)


class Qualifications(QualificationView, ListView):
    """Qualifications, past and present. A QSE sees only its own."""

    readers, writers = PEOPLE, IMPORTERS

    @extend_schema(request=ExistingQualificationBody, responses={201: QualificationSerializer})
    def post(self, request: Request) -> Response:
        """Record one that was granted elsewhere."""
        return self.reply(
            qualifications.record_existing(by=self.user, **self.body(ExistingQualificationBody)), status=201
        )


class Requalify(QualificationView):
    writers = QSES | SUPERVISORS

    @extend_schema(request=None, responses={201: QualificationSerializer})
    def post(self, request: Request, pk: int) -> Response:
        """Renew it for five years, if five of the last six results passed."""
        return self.reply(
            qualifications.requalify(by=self.user, now=timezone.now(), qualification=self.get_object()), status=201
        )


class Revoke(QualificationView):
    writers = SUPERVISORS

    @extend_schema(request=RevocationBody)
    def post(self, request: Request, pk: int) -> Response:
        """End it today."""
        qualifications.revoke(
            by=self.user, now=timezone.now(), qualification=self.get_object(), **self.body(RevocationBody)
        )
        return self.reply(self.get_object())


class QualificationTestView(Unfiltered):
    serializer_class: Any = QualificationTestSerializer

    def get_queryset(self) -> QuerySet[QualificationTest]:
        return performance.tests_for(self.user)


class QualificationTests(QualificationTestView, ListView):
    """Qualification tests. A QSE sees its own, and never when one is to start."""

    readers, writers = PEOPLE, DECIDERS

    @extend_schema(request=QualificationTestBody, responses={201: QualificationTestSerializer})
    def post(self, request: Request) -> Response:
        """Schedule a test in an eight-hour window. It starts by itself."""
        given = self.body(QualificationTestBody)
        return self.reply(
            qualifications.schedule_test(by=self.user, now=timezone.now(), key=self.idempotency_key, **given),
            status=201,
        )


class CancelTest(QualificationTestView):
    writers = DECIDERS

    @extend_schema(request=None)
    def post(self, request: Request, pk: int) -> Response:
        """Call off a test that has not started."""
        qualifications.cancel_test(by=self.user, test=self.get_object())
        return self.reply(self.get_object())


class Provisional(QualificationTestView):
    writers = SUPERVISORS
    serializer_class = QualificationSerializer

    @extend_schema(request=ProvisionalBody, responses={201: QualificationSerializer})
    def post(self, request: Request, pk: int) -> Response:
        """After a failed test, qualify the QSE for up to 90 days."""
        given = self.body(ProvisionalBody)
        return self.reply(
            qualifications.grant_provisionally(by=self.user, now=timezone.now(), test=self.get_object(), **given),
            status=201,
        )
