from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from ercot_ops.core.roles import IMPORTERS, PEOPLE, QSES, STAFF
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import TextForm, form_page, showing_refusals, submitted
from ercot_ops.core.web.listing import Column
from settlements.forms import RunForm
from settlements.models import RequestState, Run
from settlements.operations import queries
from settlements.operations.requests import request_run
from settlements.queries import statements
from settlements.tasks import settle_soon
from settlements.views.statements import change_columns, statements_page


@page(STAFF, writers=IMPORTERS)
def runs(request: Request) -> HttpResponse:
    form = RunForm(submitted(request))
    if form.is_valid():
        with showing_refusals(form):
            asked = request_run(by=request.user, now=timezone.now(), **form.cleaned_data)
            settle_soon()
            return redirect(asked)
    columns = [
        Column("Operating Day", "day", link=Run.get_absolute_url),
        Column("Version", "version", "number"),
        Column("Run", "run_at", "time"),
        Column("By", "run_by__username", searched=True),
        Column("Lines", "line_count", "number"),
        Column(
            "Not settled",
            "pk",
            "number",
            value=lambda run: len(run.problems),
            tone=lambda run: "warn" * bool(run.problems),
        ),
        Column("State", "is_preliminary", value=lambda run: "Preliminary" * run.is_preliminary),
    ]
    return statements_page(
        request,
        statements.runs(),
        columns,
        empty="No day is settled yet.",
        template="settlements/runs.html",
        form=form if request.user.role in IMPORTERS else None,
        unfinished=statements.run_requests().filter(state__in=RequestState.unfinished()),
    )


@page(STAFF)
def run_request(request: Request, pk: int) -> HttpResponse:
    asked = get_object_or_404(statements.run_requests(), pk=pk)
    if asked.run is None:
        tabs = slots.tabs("statements", request.user.role)
        return render(request, "settlements/run_request.html", {"asked": asked, "tabs": tabs})
    if "HX-Request" in request.headers:  # the whole page is to change, and not only the part that asked
        return HttpResponse(headers={"HX-Redirect": asked.run.get_absolute_url()})
    return redirect(asked.run)


@page(STAFF)
def run(request: Request, pk: int) -> HttpResponse:
    shown = get_object_or_404(statements.runs(), pk=pk)
    return statements_page(
        request,
        statements.changes(request.user, shown),
        change_columns(shown),
        title=f"Settlement of {shown}",
        caption=shown.version > 1 and f"Changes since version {shown.version - 1}",
        empty="Nothing differs." if shown.version > 1 else "This is the first version, so there is nothing to compare.",
        template="settlements/run.html",
        actions=[
            ("Its statements", f"{reverse('statements')}?day={shown.day}&version={shown.version}"),
            ("Its inputs", reverse("api:run-inputs", args=[pk])),
        ],
        run=shown,
        unsettled=statements.unsettled_for(request.user, shown),
    )


@page(PEOPLE, writers=QSES)
def line(request: Request, pk: int) -> HttpResponse:
    shown, form = (
        get_object_or_404(statements.lines_for(request.user).select_related("run"), pk=pk),
        TextForm(submitted(request), label="Your query"),
    )
    if form.is_valid():
        with showing_refusals(form):
            queries.ask(by=request.user, now=timezone.now(), line=shown, **form.cleaned_data)
            return redirect(shown)
    context = {
        "line": shown,
        "service": statements.service_label(shown.service),
        "workings": statements.workings(shown),
        "queries": statements.queries_for(request.user).filter(line=shown).reverse(),
        "may_answer": request.user.role in IMPORTERS,
        "form": form,
    }
    return render(request, "settlements/line.html", context)


@page(PEOPLE)
def line_queries(request: Request) -> HttpResponse:
    columns = [
        Column("Asked", "asked_at", "time"),
        Column("QSE", "line__qse_id"),
        Column(
            "Line",
            "line__determinant",
            searched=True,
            value=lambda query: query.line,
            link=lambda query: query.line.get_absolute_url(),
        ),
        Column("Query", "text", searched=True),
        Column(
            "Answer",
            "answer__text",
            searched=True,
            value=lambda q: q.answer.text if hasattr(q, "answer") else "Not yet",
            tone=lambda q: "warn" * (not hasattr(q, "answer")),
        ),
    ]
    return statements_page(
        request,
        statements.queries_for(request.user),
        columns,
        empty="No line has been queried. A QSE does that on the line's page.",
    )


@page(IMPORTERS)
def answer(request: Request, pk: int) -> HttpResponse:
    query, form = (
        get_object_or_404(statements.queries_for(request.user), pk=pk),
        TextForm(submitted(request), label="Answer"),
    )
    if form.is_valid():
        with showing_refusals(form):
            queries.answer(by=request.user, now=timezone.now(), query=query, **form.cleaned_data)
            return redirect(query.line)
    return form_page(request, form, title=f"Answer the query on {query.line}", button="Answer", lead=query.text)
