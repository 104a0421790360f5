from collections.abc import Callable

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from deployments.models import Decision
from deployments.operations import remarks
from deployments.queries import decisions as queries
from ercot_ops.core.roles import DECIDERS, STAFF, SUPERVISORS
from ercot_ops.core.rules.rulebooks import RULEBOOKS
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import TextForm, showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page


def _override(decision: Decision) -> str:
    if not decision.is_override:
        return ""
    return "Override, reviewed" if hasattr(decision, "review") else "Override, awaits review"


COLUMNS = [
    Column("Number", "pk", "number"),
    Column("Time", "decided_at", "time"),
    Column("Decision", "kind", searched=True, value=str, link=Decision.get_absolute_url),
    Column("Override", "is_override", value=_override, tone=lambda decision: "warn" * decision.is_override),
    Column("By", "decided_by__username", searched=True, value=lambda decision: decision.decider),
    Column("Reason", "reason", searched=True),
]


@page(STAFF)
def decisions(request: Request, *, to_review: bool = False) -> HttpResponse:
    return list_page(
        request,
        queries.awaiting_review() if to_review else queries.decisions(),
        COLUMNS,
        title="Log",
        tabs=slots.tabs("shift-log", request.user.role),
        empty="No override awaits review." if to_review else "Nothing is decided yet. Start from RRS or Non-Spin.",
    )


@page(STAFF, writers=DECIDERS)
def decision(request: Request, pk: int) -> HttpResponse:
    return _evidence_page(request, pk, "note_form", remarks.add_note)


@page(SUPERVISORS)
def review(request: Request, pk: int) -> HttpResponse:
    return _evidence_page(request, pk, "review_form", remarks.review_override)


def _evidence_page(request: Request, pk: int, posted_form: str, operation: Callable[..., object]) -> HttpResponse:
    shown = get_object_or_404(queries.decisions_in_full(), pk=pk)
    forms = {
        name: TextForm(submitted(request) if name == posted_form else None, auto_id=f"{name}_%s")
        for name in ("note_form", "review_form")
    }
    forms["review_form"].fields["text"].label = "Finding"
    if (form := forms[posted_form]).is_valid():
        with showing_refusals(form):
            operation(by=request.user, decision=shown, now=timezone.now(), **form.cleaned_data)
            return redirect(shown)
    described = RULEBOOKS[shown.parameters.rulebook].parameters
    context = {
        "decision": shown,
        "may_review": request.user.role in SUPERVISORS,
        "parameters": [
            (described[key], shown.parameters.values[key]) for key in described if key in shown.parameters.values
        ],
        **forms,
    }
    return render(request, "deployments/decision.html", context)
