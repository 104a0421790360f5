from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core import file_kinds
from ercot_ops.core.api.base import ApiView, Body, DetailView, InstantField, ListView, ModelBody
from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.models import Import, Upload, Withdrawal
from ercot_ops.core.operations import uploads, withdrawals
from ercot_ops.core.operations.imports import ImportRefused, load_files
from ercot_ops.core.queries.uploads import progress_of, uploads_for
from ercot_ops.core.roles import IMPORTERS, SUBMITTERS
from ercot_ops.core.rules.names import IDENTIFIER
from ercot_ops.core.tasks import advance


class ImportSerializer(ModelBody):
    withdrawn_by = serializers.CharField(source="withdrawal.withdrawn_by", allow_null=True)
    withdrawn_at = InstantField(source="withdrawal.withdrawn_at", allow_null=True)
    withdrawal_reason = serializers.CharField(source="withdrawal.reason", allow_null=True)

    class Meta:
        model = Import
        fields = [
            *("id", "name", "kind", "row_count", "notes", "imported_by", "imported_at"),
            *("withdrawn_by", "withdrawn_at", "withdrawal_reason"),
        ]


class FilesBody(Body):
    file = serializers.ListField(child=serializers.FileField(allow_empty_file=True), allow_empty=False)
    skip_bad_rows = serializers.BooleanField(default=False)
    qse = serializers.RegexField(IDENTIFIER.pattern, default="", help_text="For rows that name no QSE. Staff only.")
    kind = serializers.CharField(default="", help_text="What a file is, where its header leaves doubt, as `as_prices`.")

    def validate_kind(self, kind: str) -> str:
        kinds = file_kinds.titles(file_kinds.layouts())
        if kind and kind not in kinds:
            raise ValidationError(f"Give one of {', '.join(sorted(kinds))}.")
        return kind


def _lines() -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), default=list)


class LoadedTableSerializer(serializers.Serializer):
    id = serializers.IntegerField(allow_null=True, help_text="Of its import. Null in a preview, and for a QSE.")
    name = serializers.CharField()
    kind = serializers.CharField()
    row_count = serializers.IntegerField()
    notes, warnings, changes = _lines(), _lines(), _lines()


class OutcomeSerializer(serializers.Serializer):
    loaded = LoadedTableSerializer(many=True, default=list)
    unchanged, skipped, problems = _lines(), _lines(), _lines()
    choices = serializers.ListField(
        child=serializers.CharField(), default=list, help_text="The kinds that a refused file could be sent as."
    )
    unchanged_ids = serializers.ListField(
        child=serializers.IntegerField(), default=list, help_text="The import that stands for each of `unchanged`."
    )


class WithdrawalBody(Body):
    reason = serializers.CharField(max_length=2000)


class WithdrawalPreviewSerializer(serializers.Serializer):
    objection = serializers.CharField(allow_null=True, help_text="Why it cannot be withdrawn, if it cannot.")
    notes, warnings, changes = _lines(), _lines(), _lines()


class WithdrawalSerializer(ModelBody):
    import_id = serializers.IntegerField(source="of_import_id")
    notes = _lines()

    class Meta:
        model = Withdrawal
        fields = ["import_id", "reason", "withdrawn_by", "withdrawn_at", "notes"]


class UploadSerializer(ModelBody):
    result = OutcomeSerializer(help_text="While the state is `ready`, what saving would do.")
    progress = serializers.SerializerMethodField()

    class Meta:
        model = Upload
        fields = ["id", "name", "state", "changed_at", "progress", "result"]

    def get_progress(self, upload: Upload) -> dict[str, Any] | None:
        return progress_of(upload)


class Imports(ListView):
    """The tables that were loaded, newest first."""

    timed_by = "imported_at"
    readers = writers = IMPORTERS
    parser_classes = [MultiPartParser]
    serializer_class = ImportSerializer
    queryset = Import.objects.select_related("withdrawal").order_by("-pk")
    is_long = True

    @extend_schema(request=FilesBody, responses={201: OutcomeSerializer})
    def post(self, request: Request) -> Response:
        """Load files at once, as `ercot-ops load` does. If any has a problem, nothing is stored."""
        given = self.body(FilesBody)
        loading = Loading(self.user, timezone.now(), lambda *_: None, given["qse"] or None)
        try:
            outcome = load_files(
                [(f.name, f) for f in given["file"]],
                loading,
                skip_bad_rows=given["skip_bad_rows"],
                kind=given["kind"] or None,
            )
        except ImportRefused as refusal:
            raise ValidationError({"file": refusal.problems}) from refusal
        return Response(OutcomeSerializer(outcome).data, status=201)


class ImportWithdrawal(ApiView):
    readers = writers = IMPORTERS
    serializer_class = WithdrawalSerializer
    queryset = Import.objects.all()
    filter_backends = []
    is_long = True

    @extend_schema(responses=WithdrawalPreviewSerializer)
    def get(self, request: Request, pk: int) -> Response:
        """What withdrawing the import would change."""
        return Response(WithdrawalPreviewSerializer(withdrawals.preview(self.get_object())).data)

    @extend_schema(request=WithdrawalBody, responses={201: WithdrawalSerializer})
    def post(self, request: Request, pk: int) -> Response:
        """Withdraw the import, which puts back the versions before it."""
        record, reason = self.get_object(), self.body(WithdrawalBody)["reason"]
        made = withdrawals.withdraw(record, by=self.user, now=timezone.now(), reason=reason, key=self.idempotency_key)
        return self.reply(made, status=201)


class OwnUploads(ApiView):
    readers = writers = SUBMITTERS
    serializer_class = UploadSerializer
    filter_backends = []
    is_long = True

    def get_queryset(self) -> QuerySet[Upload]:
        return uploads_for(self.user)


class Uploads(OwnUploads, ListView):
    """Your uploads, newest first."""

    parser_classes = [MultiPartParser]

    @extend_schema(request=FilesBody, responses={201: UploadSerializer})
    def post(self, request: Request) -> Response:
        """Upload files for a preview. Nothing is saved until you confirm. Poll while the state is `checking`."""
        given = self.body(FilesBody)
        upload = uploads.start_upload(by=self.user, now=timezone.now(), files=given.pop("file"), **given)
        advance(upload)
        return self.reply(upload, status=201)


class UploadDetail(OwnUploads, DetailView):
    """One upload, with its progress or its preview."""


class UploadConfirmation(OwnUploads):
    @extend_schema(request=None)
    def post(self, request: Request, pk: int) -> Response:
        """Save a previewed upload. It is checked again. Poll while the state is `saving`."""
        upload = self.get_object()
        uploads.confirm_upload(upload=upload, now=timezone.now())
        advance(upload)
        return self.reply(upload)
