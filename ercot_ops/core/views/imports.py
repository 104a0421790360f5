from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from ercot_ops.core import file_kinds
from ercot_ops.core.errors import Conflict
from ercot_ops.core.forms import UploadForm
from ercot_ops.core.models import Import, Withdrawal
from ercot_ops.core.operations import uploads as operations
from ercot_ops.core.operations import withdrawals
from ercot_ops.core.queries.uploads import progress_of, uploads_for
from ercot_ops.core.roles import IMPORTERS, SUBMITTERS
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.tasks import advance
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import TextForm, showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page


def _standing(record: Import) -> str:
    if hasattr(record, "withdrawal"):
        return f"Withdrawn by {record.withdrawal.withdrawn_by}, {operating_day(record.withdrawal.withdrawn_at)}"
    return "Withdraw…"


IMPORT_COLUMNS = [
    Column("No.", "id", value=lambda record: str(record.pk)),
    Column("Loaded", "imported_at", "time"),
    Column("File", "name", searched=True),
    Column("Kind", "kind", searched=True),
    Column("Rows", "row_count", "number"),
    Column("By", "imported_by", searched=True),
    Column(
        "Withdrawal",
        "withdrawal__withdrawn_at",
        value=_standing,
        link=lambda record: reverse("withdraw-import", args=[record.pk]),
    ),
    Column("Notes", "pk", value=lambda record: " ".join(record.notes)[:600]),
]
UPLOAD_COLUMNS = [
    Column("Time", "changed_at", "time"),
    Column("Files", "name", searched=True, link=lambda upload: reverse("upload", args=[upload.pk])),
    Column("State", "state", searched=True, value=lambda upload: upload.get_state_display()),
]


def _tabs(request: Request) -> list[tuple[str, str]]:
    tabs = [("Your uploads", reverse("uploads")), ("All that is loaded", reverse("imports"))]
    return tabs if request.user.role in IMPORTERS else []


def _kinds_for(request: Request) -> dict[str, str]:
    layouts = file_kinds.layouts()
    if request.user.qse_id:
        layouts = [layout for layout in layouts if file_kinds.of(layout).is_for_qses]
    return file_kinds.titles(layouts)


@page(IMPORTERS)
def imports(request: Request) -> HttpResponse:
    empty = "Nothing has been loaded. Upload files, or run ercot-ops load."
    rows = Import.objects.select_related("withdrawal").order_by("-pk")
    return list_page(request, rows, IMPORT_COLUMNS, title="Upload files", empty=empty, tabs=_tabs(request))


@page(IMPORTERS)
def withdrawal(request: Request, pk: int) -> HttpResponse:
    record, form = get_object_or_404(Import, pk=pk), TextForm(submitted(request), label="Reason")
    if form.is_valid():
        with showing_refusals(form):
            reason, key = form.cleaned_data["text"], form.cleaned_data["key"]
            withdrawals.withdraw(record, by=request.user, now=timezone.now(), reason=reason, key=key)
            return redirect("withdraw-import", pk)
    made = Withdrawal.objects.filter(of_import=record).first()
    context = {"record": record, "withdrawal": made, "preview": withdrawals.preview(record), "form": form}
    return render(request, "core/withdrawal.html", context)


@page(SUBMITTERS)
def uploads(request: Request) -> HttpResponse:
    kinds = _kinds_for(request)
    form = UploadForm(submitted(request), request.FILES or None, initial={"kind": request.GET.get("kind")})
    form.offer_kinds(kinds)
    if request.user.qse_id:
        del form.fields["qse"], form.fields["skip_bad_rows"]
    if form.is_valid():
        with showing_refusals(form):
            files = form.cleaned_data.pop("file")
            upload = operations.start_upload(by=request.user, now=timezone.now(), files=files, **form.cleaned_data)
            advance(upload)
            return redirect("upload", upload.pk)
    return list_page(
        request,
        uploads_for(request.user),
        UPLOAD_COLUMNS,
        title="Upload files",
        empty="You have uploaded nothing yet. Choose files above.",
        template="core/uploads.html",
        tabs=_tabs(request),
        form=form,
        kinds=list(dict.fromkeys(kinds.values())),
    )


@page(SUBMITTERS)
def upload(request: Request, pk: int) -> HttpResponse:
    shown = get_object_or_404(uploads_for(request.user), pk=pk)
    if request.method == "POST":
        try:
            operations.confirm_upload(upload=shown, now=timezone.now())
        except Conflict:
            pass  # the page shows the state that stands in the way
        else:
            advance(shown)
        return redirect("upload", pk)
    kinds = _kinds_for(request)
    choices = {kind: kinds[kind] for kind in shown.result.get("choices", ()) if kind in kinds}
    return render(request, "core/upload.html", {"upload": shown, "progress": progress_of(shown), "choices": choices})
