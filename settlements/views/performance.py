from datetime import datetime
from itertools import groupby
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from ercot_ops.core.roles import PEOPLE, STAFF
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.forms import form_page, showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page, result_column
from settlements import forms
from settlements.models import Event, ScoringFault, Work
from settlements.operations import faults, rescoring
from settlements.queries import meter, performance
from settlements.queries.compliance import Report
from settlements.queries.faults import is_held_up, listed_faults
from settlements.rules.window import Result

TONES = {"failed": "alarm", "rejected": "alarm", "not_scored": "warn"}


def performance_page(request: Request, rows: Any, columns: list[Column], **context: Any) -> HttpResponse:
    return list_page(
        request, rows, columns, title="Performance", tabs=slots.tabs("events", request.user.role), **context
    )


@page(PEOPLE)
def events(request: Request) -> HttpResponse:
    columns = [
        Column("Started", "started_at", "time"),
        Column("QSE", "qse__code", searched=True),
        Column("Event", "resource__name", searched=True, value=str, link=Event.get_absolute_url),
        result_column(),
        Column("Why", "summary", searched=True),
    ]
    return performance_page(
        request,
        performance.events_for(request.user),
        columns,
        empty="Nothing has been scored. Each deployment appears here by itself.",
    )


def _with_times(criteria: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {**c, "due_at": c["due_at"] and datetime.fromisoformat(c["due_at"]), "result": Result(c["result"])}
        for c in criteria
    ]


@page(PEOPLE)
def scorecard(request: Request, pk: int) -> HttpResponse:
    event = get_object_or_404(performance.events_for(request.user), pk=pk)
    card = {
        "result": Result(event.result),
        "summary": event.summary,
        "criteria": _with_times(event.criteria),
        "chart": {"document": event.chart},
    }
    rescorings = [
        {"change": each, "before": Result(each.result_before), "after": Result(each.result)}
        for each in event.rescorings.reverse()
    ]
    context = {"claims": event.exclusions.all(), "rescorings": rescorings, "is_held_up": is_held_up(event)}
    return render(request, "settlements/scorecard.html", {"event": event, "card": card, **context})


@page(STAFF)
def rescore(request: Request, pk: int) -> HttpResponse:
    event = get_object_or_404(performance.events_for(request.user), pk=pk)
    form = forms.RescoringForm(submitted(request))
    if form.is_valid():
        return redirect(
            rescoring.ask_for_rescoring(by=request.user, now=timezone.now(), event=event, **form.cleaned_data)
        )
    lead = f"{event}. It is scored again on its inputs as now corrected, and its page keeps what the score was."
    return form_page(request, form, title=f"Rescore event {event.pk}", button="Rescore it", lead=lead)


@page(STAFF)
def scoring_faults(request: Request) -> HttpResponse:
    if request.method == "POST":
        faults.retry_all(by=request.user, now=timezone.now())
        messages.success(request, "The next round will try each of them again.")
        return redirect("scoring-faults")
    columns = [
        Column("Since", "first_failed_at", "time"),
        Column("What", "subject", searched=True, link=_page_of),
        Column("Cause", "cause", searched=True),
        Column("Attempts", "attempts", "number"),
        Column("Next attempt", "retry_at", "time"),
    ]
    empty = "Scoring has worked out everything that is due. Anything that it cannot is listed here, with its cause."
    return performance_page(request, listed_faults(), columns, empty=empty, template="settlements/faults.html")


def _page_of(fault: ScoringFault) -> str | None:
    return reverse("scorecard", args=[fault.key]) if fault.work == Work.EVENT else None


@page(PEOPLE)
def meter_file(request: Request) -> HttpResponse:
    form, card = forms.MeterForm(submitted(request), request.FILES or None), None
    if form.is_valid():
        with showing_refusals(form):
            given = dict(form.cleaned_data)
            file = given.pop("file")
            found = meter.load_response(meter.samples_in(file.name, file), now=timezone.now(), **given)
            card = {
                **found,
                "result": Result(found["result"]),
                "criteria": _with_times(found["criteria"]),
                "chart": {"document": found["chart"]},
            }
    return render(
        request, "settlements/meter.html", {"form": form, "card": card, "tabs": slots.tabs("events", request.user.role)}
    )


@page(PEOPLE)
def compliance(request: Request) -> HttpResponse:
    month, qse = chosen_day(request), request.GET.get("qse", "").replace("\0", "")
    findings = Report(request.user, month.day, qse).findings
    query = {"month": f"{month.day:%Y-%m}", **({"qse": qse} if qse else {})}
    actions = [
        (name, reverse("api:compliance-export", query={**query, "file_type": name.lower()})) for name in ("CSV", "xlsx")
    ]
    if qse or request.user.qse_id:
        context = {
            "findings": findings,
            "month": month,
            "qse": request.user.qse or qse,
            "actions": actions,
            "tabs": slots.tabs("events", request.user.role),
        }
        return render(
            request,
            "settlements/report.html",
            {**context, "is_reportable": any(finding.is_reportable for finding in findings)},
        )
    rows = []
    for code, group in groupby(findings, lambda finding: finding.qse):
        found = list(group)
        reportable = "; ".join(dict.fromkeys(finding.title for finding in found if finding.is_reportable))
        rows.append(
            {
                "qse": code,
                "reportable": reportable,
                **{result.value: sum(f.result == result for f in found) for result in Result},
            }
        )
    columns = [
        Column(
            "QSE",
            "qse",
            searched=True,
            link=lambda row: reverse("compliance", query={"day": month.day, "qse": row["qse"]}),
        ),
        *(
            Column(f"Measures {result.label.lower()}", result, "number")
            for result in (Result.PASSED, Result.FAILED, Result.NOT_SCORED)
        ),
        Column(
            "Reportable to Texas RE", "reportable", searched=True, tone=lambda row: "alarm" * bool(row["reportable"])
        ),
    ]
    return performance_page(
        request,
        sorted(rows, key=lambda row: not row["reportable"]),
        columns,
        empty="Nothing was measured in this month.",
        month=month,
        actions=actions,
    )
