from collections.abc import Callable
from functools import cached_property
from typing import Any

import django_filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import DetailView, ListView, ModelBody
from ercot_ops.core.roles import ADMINS, EVERYONE
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.models.hourly import SERVICE_CHOICES
from ercot_ops.market.operations import registry as operations
from ercot_ops.market.queries import registry

MOST_ENTRIES = 25_000


@extend_schema_field(str)
class QseCodeField(serializers.Field):
    """Looks the QSEs up once for a whole list."""

    @cached_property
    def _qses(self) -> dict[str, QSE]:
        return QSE.objects.in_bulk(field_name="code")

    def to_internal_value(self, data: Any) -> QSE:
        if not isinstance(data, str) or data not in self._qses:
            raise serializers.ValidationError(f"There is no QSE {data!r}.")
        return self._qses[data]

    def to_representation(self, value: QSE) -> str:
        return value.code


class QseSerializer(ModelBody):
    class Meta:
        model = QSE
        fields = ["code", "name", "is_zonal"]
        extra_kwargs = {"code": {"validators": QSE._meta.get_field("code").validators}}


class ResourceSerializer(ModelBody):
    qse = QseCodeField()
    qualified_services = serializers.ListField(
        child=serializers.ChoiceField(SERVICE_CHOICES), required=False, help_text="Default: all five."
    )

    class Meta:
        model = Resource
        exclude = ["id", "standing"]
        # Without DRF's query per row for uniqueness, which the operation checks under its lock.
        extra_kwargs = {"name": {"validators": Resource._meta.get_field("name").validators}}


class ResourceFilter(django_filters.FilterSet):  # type: ignore[misc]
    qse = django_filters.CharFilter("qse__code")

    class Meta:
        model = Resource
        fields = ["kind", "technology", "is_retired"]


class Entries(ListView):
    readers, writers = EVERYONE, ADMINS

    def register(self, operation: Callable[..., list[Any]]) -> Response:
        shape = self.get_serializer_class()
        assert issubclass(shape, serializers.Serializer)
        if isinstance(self.request.data, list):
            entries = self.body(shape, many=True, max_length=MOST_ENTRIES)
            return self.reply(operation(by=self.user, entries=entries), status=201, many=True)
        return self.reply(operation(by=self.user, entries=[self.body(shape)])[0], status=201)


class Qses(Entries):
    """Registered QSEs. A QSE sees only itself."""

    serializer_class = QseSerializer
    filter_backends = []

    def get_queryset(self) -> QuerySet[QSE]:
        return registry.qses_for(self.user)

    def post(self, request: Request) -> Response:
        """Register a QSE, or a list of them."""
        return self.register(operations.register_qses)


class Resources(Entries):
    """Registered Resources. A QSE sees only its own."""

    serializer_class = ResourceSerializer
    filterset_class = ResourceFilter
    queryset = Resource.objects.none()

    def get_queryset(self) -> QuerySet[Resource]:
        return registry.resources_for(self.user)

    def post(self, request: Request) -> Response:
        """Register a Resource, or a list of them."""
        return self.register(operations.register_resources)


class QseDetail(DetailView):
    """One QSE."""

    readers, writers = EVERYONE, ADMINS
    serializer_class = QseSerializer
    lookup_field = "code"

    def get_queryset(self) -> QuerySet[QSE]:
        return registry.qses_for(self.user)

    def patch(self, request: Request, code: str) -> Response:
        """Rename a QSE."""
        changes = self.body(QseSerializer, partial=True)
        return self.reply(operations.update_entry(by=self.user, entry=self.get_object(), **changes))


class ResourceDetail(DetailView):
    """One Resource."""

    readers, writers = EVERYONE, ADMINS
    serializer_class = ResourceSerializer
    lookup_field = "name"

    def get_queryset(self) -> QuerySet[Resource]:
        return registry.resources_for(self.user)

    def patch(self, request: Request, name: str) -> Response:
        """Change, move or retire a Resource. New values apply from its next telemetry."""
        changes = self.body(ResourceSerializer, partial=True)
        return self.reply(operations.update_entry(by=self.user, entry=self.get_object(), **changes))
