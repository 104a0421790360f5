"""Three routes for each hourly dataset: its rows, its export and its template."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import URLPattern, path
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import AnyAccept, ApiView, DayField, InstantField, ListView, ModelBody
from ercot_ops.core.api.schema import FILE
from ercot_ops.core.giving_way import giving_way
from ercot_ops.core.roles import QSES
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.rules.names import Service
from ercot_ops.core.spreadsheets import CONTENT_TYPES, download
from ercot_ops.market import datasets, exports
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.operations.bid_sets import submit_bid_set
from ercot_ops.market.operations.submissions import Receipt, SubmissionRefused, submit_records
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import Finding

MOST_ROWS = 400_000
ALL_TIME = datetime(1990, 1, 1, tzinfo=UTC), datetime(3001, 1, 1, tzinfo=UTC)

_NAMES = ("qse", "resource", "buyer", "seller")
_READ_ONLY = ("id", "submission", "submitted_at", "superseded_by", "in_operating_period")


class DayRangeQuery(serializers.Serializer):
    day = DayField(required=False, help_text="The first Operating Day.")
    days = serializers.IntegerField(min_value=1, max_value=32, default=1)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return {"day": operating_day(timezone.now()), **attrs}


class DaysQuery(DayRangeQuery):
    qse = serializers.CharField(required=False)
    service = serializers.ChoiceField(list(Service), required=False)


class RowsQuery(DaysQuery):
    resource = serializers.CharField(required=False)
    with_superseded = serializers.BooleanField(default=False, help_text="Every version, the newest first.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return attrs  # with no day, every day


class FileQuery(DaysQuery):
    resource = serializers.CharField(required=False)
    file_type = serializers.ChoiceField(list(CONTENT_TYPES), default="csv")


class FindingSerializer(serializers.Serializer):
    field = serializers.CharField()
    message = serializers.CharField()


class ReceiptSerializer(serializers.Serializer):
    submission = serializers.IntegerField(allow_null=True, help_text="Null when nothing changed.")
    added = serializers.IntegerField()
    changed = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    moves = serializers.IntegerField(help_text="Requests raised by moving a responsibility between Resources.")
    warnings = FindingSerializer(many=True)


def receipt_reply(receipt: Receipt, warnings: list[dict[str, str]]) -> Response:
    submission = receipt.submission.pk if receipt.submission else None
    return Response(ReceiptSerializer({**vars(receipt), "submission": submission, "warnings": warnings}).data, 201)


class Rows(ListView):
    filter_backends = []
    dataset: Dataset
    is_long = True

    def get_queryset(self) -> QuerySet[Any]:
        wanted = self.query(RowsQuery)
        day, days = wanted.pop("day", None), wanted.pop("days")
        period = hourly.days_from(day, days) if day else ALL_TIME
        return hourly.visible(self.dataset, self.user, period, **wanted).select_related("submission")

    def post(self, request: Request) -> Response:
        """Submit a row or a list of rows. If any has an error, none is stored."""
        given: Any = request.data
        is_list = isinstance(given, list)
        if is_list and len(given) > MOST_ROWS:
            raise serializers.ValidationError(f"Send at most {MOST_ROWS:,} rows.")
        rows = giving_way(given if is_list else [given])
        records = [(n, self._cells(row, f"[{n - 1}]" if is_list else "")) for n, row in enumerate(rows, 1)]

        def place(finding: Finding) -> str:
            field = finding.field
            if self.dataset.repeated and (numbered := re.fullmatch(r"(.+)_(\d+)", field)):
                field = f"{self.dataset.repeated.name}[{int(numbered[2]) - 1}].{numbered[1]}"
            return f"[{(finding.line or 1) - 1}].{field}" if is_list else field

        try:
            options = {"by": self.user, "now": timezone.now(), "source": "API", "key": self.idempotency_key}
            receipt = submit_records(self.dataset, records, **options)  # type: ignore[arg-type]
        except SubmissionRefused as refusal:
            errors: dict[str, list[str]] = {}
            for finding in refusal.errors[:200]:
                errors.setdefault(place(finding), []).append(finding.message)
            raise serializers.ValidationError(errors) from refusal
        return receipt_reply(receipt, [{"field": place(f), "message": f.message} for f in receipt.warnings[:200]])

    def _cells(self, row: Any, place: str) -> dict[str, str | None]:
        """The row as the table reader takes it, so that JSON and files are held to the same rules."""
        if not isinstance(row, dict):
            raise serializers.ValidationError({place: "Expected an object."})
        repeated = self.dataset.repeated
        given = {name: value for name, value in row.items() if name not in (*_READ_ONLY, "offer_type")}
        if repeated and repeated.name in given:
            items = given.pop(repeated.name)
            if not (
                isinstance(items, list) and len(items) <= repeated.most and all(isinstance(i, dict) for i in items)
            ):
                raise serializers.ValidationError({f"{place}.{repeated.name}": f"Give up to {repeated.most} objects."})
            given |= repeated.spread(items)
        for name, value in given.items():
            if name not in self.dataset.layout.column_names or isinstance(value, list | dict):
                cause = "Give one value." if name in self.dataset.layout.column_names else "This field is not known."
                raise serializers.ValidationError({f"{place}.{name}": cause})
        return {
            name: None if value is None else str(value).encode(errors="replace").decode()
            for name, value in given.items()
        }


class Export(ApiView):
    content_negotiation_class = AnyAccept
    dataset: Dataset

    @extend_schema(parameters=[FileQuery], responses=FILE)
    def get(self, request: Request) -> HttpResponse:
        """The rows in force, as a file that reads back unchanged. `xml` is ERCOT's, for one day."""
        return download(exports.export(self.dataset, self.user, **self.query(FileQuery)))


class Template(Export):
    @extend_schema(parameters=[FileQuery], responses=FILE)
    def get(self, request: Request) -> HttpResponse:
        """A blank file to fill in and upload."""
        wanted = {name: value for name, value in self.query(FileQuery).items() if name in ("day", "days", "file_type")}
        return download(exports.template(self.dataset, self.user, **wanted))


class BidSets(ApiView):
    writers = QSES
    content_negotiation_class = AnyAccept
    is_long = True

    @extend_schema(
        request={"application/xml": OpenApiTypes.STR}, responses={(200, "application/xml"): OpenApiTypes.STR}
    )
    def post(self, request: Request) -> HttpResponse:
        """Submit ERCOT's BidSet XML, bare or in SOAP. The reply is a BidSet with a status for each item."""
        reply = submit_bid_set(by=self.user, now=timezone.now(), content=request.body)
        return HttpResponse(reply, content_type="application/xml")


def _row_serializer(dataset: Dataset) -> type[ModelBody]:
    fields: dict[str, Any] = {
        "id": serializers.IntegerField(read_only=True),
        "submitted_at": InstantField(source="submission.submitted_at", read_only=True),
        "superseded_by": serializers.IntegerField(source="successor", read_only=True, allow_null=True),
        **{
            name: serializers.CharField(source=f"{name}_id", required=name != "qse")
            for name in _NAMES
            if name in dataset.fields
        },
    }
    optional = {column.name: {"required": False} for column in dataset.columns if not column.required}
    meta = {
        "model": dataset.model,
        "fields": ["id", *dataset.fields, "submission", "submitted_at", "superseded_by", "in_operating_period"],
        "read_only_fields": [
            "submission",
            "in_operating_period",
            *({"offer_type"} & {*dataset.fields}),
        ],
        "extra_kwargs": {name: options for name, options in optional.items() if name not in fields},
        "validators": [],
    }
    return type(f"{dataset.model.__name__}Serializer", (ModelBody,), {**fields, "Meta": type("Meta", (), meta)})


def routes() -> Iterator[URLPattern]:
    for dataset in datasets.ALL:
        shape = _row_serializer(dataset)
        access = {"dataset": dataset, "readers": dataset.readers, "switch": dataset.switch}
        attributes = {**access, "writers": dataset.writers, "serializer_class": shape}
        rows = extend_schema_view(
            get=extend_schema(parameters=[RowsQuery]),
            post=extend_schema(request=shape(many=True), responses={201: ReceiptSerializer}),
        )(
            type(
                f"{dataset.model.__name__}Rows",
                (Rows,),
                {**attributes, "__doc__": f"{dataset.title}. {dataset.explanation}"},
            )
        )
        yield path(f"{dataset.slug}/", rows.as_view())  # type: ignore[attr-defined]
        for name, view in (("export", Export), ("template", Template)):
            of_dataset: Any = type(f"{dataset.model.__name__}{view.__name__}", (view,), access)
            yield path(f"{dataset.slug}/{name}/", of_dataset.as_view(), name=f"{dataset.slug}-{name}")
