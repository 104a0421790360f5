"""What every API view and serializer is built on."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from typing import Any, cast, get_args

from django.db import models
from django.http import HttpResponse
from rest_framework import generics, mixins, serializers
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core import switches
from ercot_ops.core.api import repeats
from ercot_ops.core.models import User
from ercot_ops.core.roles import Roles


class InstantField(serializers.DateTimeField):
    default_error_messages = {
        "naive": "Give the time with its offset, such as 2026-08-12T21:30:00Z.",
        "range": "Give a time from 1990 to 2999.",
    }

    def __init__(self, **options: Any) -> None:
        super().__init__(default_timezone=UTC, **options)

    def enforce_timezone(self, value: datetime) -> datetime:
        if value.tzinfo is None:
            self.fail("naive")
        if not 1990 <= value.year <= 2999:
            self.fail("range")
        return super().enforce_timezone(value)


class DayField(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        day = super().to_internal_value(value)
        if not 1990 <= day.year <= 2999:
            raise serializers.ValidationError("Give a day from 1990 to 2999.")
        return day


class AnyAccept(DefaultContentNegotiation):
    """For routes that answer with a file or XML, whatever the client says it accepts."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class NumberField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool):
            self.fail("invalid")
        return super().to_internal_value(data)


class Body(serializers.Serializer):
    """Refuses a field it does not know: a misspelt option must not pass for an omitted one."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            raise serializers.ValidationError({name: ["This field is not known."] for name in unknown})
        return super().to_internal_value(data)


class ModelBody(Body, serializers.ModelSerializer):
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.DateTimeField: InstantField,
        models.FloatField: NumberField,
    }


_FIELDS: dict[type, Callable[..., serializers.Field]] = {
    str: serializers.CharField,
    int: serializers.IntegerField,
    float: serializers.FloatField,
    bool: serializers.BooleanField,
    date: serializers.DateField,
    datetime: InstantField,
    Decimal: partial(serializers.DecimalField, 18, 2),
}


def shape(name: str, /, **types: Any) -> type[serializers.Serializer]:
    """A serializer for plain rows, from the type of each field, such as `float | None`."""
    fields = {
        field: _FIELDS[(get_args(kind) or [kind])[0]](allow_null=bool(get_args(kind))) for field, kind in types.items()
    }
    return type(f"{name}Serializer", (serializers.Serializer,), fields)


class ApiView(generics.GenericAPIView):
    readers: Roles = frozenset()
    writers: Roles = frozenset()
    switch = ""
    honours_key = True  # whether its POST honours Idempotency-Key
    is_long = False  # its POST may take seconds, so it opens its own transactions and none is held around it

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        switches.require(self.switch)
        post = getattr(self, "post", None)
        if post and request.method == "POST" and self.honours_key and self.idempotency_key:
            setattr(self, "post", partial(self._post_once, post))  # noqa: B010 - DRF looks the handler up next

    def _post_once(self, post: Callable[..., Response], request: Request, **kwargs: Any) -> HttpResponse:
        def answer() -> HttpResponse:
            reply = self.finalize_response(request, post(request, **kwargs))
            if isinstance(reply, Response):
                reply.render()
            return reply

        return repeats.answer_once(request, self.idempotency_key, answer, is_atomic=not self.is_long)

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    @property
    def idempotency_key(self) -> str:
        return self.request.headers.get("Idempotency-Key", "")

    def body(self, form: type[serializers.Serializer], **options: Any) -> Any:
        return _validated(form(data=self.request.data, **options))

    def query(self, form: type[serializers.Serializer]) -> Any:
        return _validated(form(data=self.request.query_params))

    def reply(self, instance: Any, *, status: int = 200, many: bool = False) -> Response:
        return Response(self.get_serializer(instance, many=many).data, status=status)

    def page_of(self, rows: Sequence[Any] | models.QuerySet) -> Response:
        return self.get_paginated_response(self.get_serializer(self.paginate_queryset(rows), many=True).data)


class Unfiltered(ApiView):
    filter_backends = []


class RecordsQuery(serializers.Serializer):
    start = InstantField(required=False)
    end = InstantField(required=False, help_text="Not included.")


class OwnedRecordsQuery(RecordsQuery):
    qse = serializers.CharField(required=False)


class ListView(mixins.ListModelMixin, ApiView):
    # Lists of things that happened all take the same filters.
    timed_by = ""  # the field that `start` and `end` look at
    owned_by = ""  # the path to the code that `qse` looks at

    @property
    def records_query(self) -> type[serializers.Serializer] | None:
        return OwnedRecordsQuery if self.owned_by else RecordsQuery if self.timed_by else None

    def filter_queryset(self, queryset: Any) -> Any:
        if self.records_query:
            lookups = {"start": f"{self.timed_by}__gte", "end": f"{self.timed_by}__lt", "qse": self.owned_by}
            queryset = queryset.filter(
                **{lookups[name]: value for name, value in self.query(self.records_query).items()}
            )
        return super().filter_queryset(queryset)

    def get(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self.list(request)


class DetailView(ApiView):
    def get(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self.reply(self.get_object())


def _validated(serializer: serializers.BaseSerializer) -> Any:
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data
