from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from ercot_ops.core.errors import Conflict
from ercot_ops.core.roles import ADMINS, IMPORTERS, STAFF
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import submitted
from ercot_ops.core.web.listing import Column, list_page
from settlements.models import Download, DownloadState
from settlements.operations.fetching import rounds
from settlements.queries.fetching import alarms, status

ROUNDS_SHOWN = 7


class SwitchForm(forms.Form):
    turn = forms.ChoiceField(choices=[("on", "on"), ("off", "off")])


@page(STAFF, writers=ADMINS)
def daily_fetch(request: Request) -> HttpResponse:
    now, form = timezone.now(), SwitchForm(submitted(request))
    if form.is_valid():
        rounds.switch(by=request.user, now=now, is_on=form.cleaned_data["turn"] == "on")
        messages.success(request, f"The daily fetch is {form.cleaned_data['turn']}.")
        return redirect("daily-fetch")
    summary = status.summary(now)
    shown = summary["under_way"] or summary["last"]
    context = {
        **summary,
        "shown": shown,
        "runs": status.runs_of(shown) if shown else [],
        "waiting_count": sum(report["waiting_count"] for report in summary["reports"]),
        "leaving": [found.message for found in alarms.in_force(now) if found.kind is alarms.PRICES_LEAVING],
        "rounds": status.rounds().exclude(finished_at=None)[:ROUNDS_SHOWN],
        "may_switch": request.user.role in ADMINS,
        "may_fetch": request.user.role in IMPORTERS,
        "is_demo": settings.DEMO,
    }
    return render(request, "settlements/daily_fetch.html", context)


@page(IMPORTERS)
@require_POST
def fetch_now(request: Request) -> HttpResponse:
    try:
        rounds.fetch_now(by=request.user, now=timezone.now())
    except Conflict as refusal:
        messages.warning(request, refusal.message)
    return redirect("daily-fetch")


@page(STAFF)
def files(request: Request) -> HttpResponse:
    columns = [
        Column("Posted", "posted_at", "time"),
        Column("Report", "report", searched=True),
        Column("File", "name", searched=True),
        Column("State", "state", value=Download.get_state_display, tone=_tone_of),
        Column("Problem", "problem", searched=True),
    ]
    wants_problems, found = "problems" in request.GET, status.downloads()
    return list_page(
        request,
        found.filter(state__in=DownloadState.problems()) if wants_problems else found,
        columns,
        title="Fetched files with a problem" if wants_problems else "Fetched files",
        actions=[("Back to the daily fetch", reverse("daily-fetch"))],
        empty="No file has a problem." if wants_problems else "The daily fetch has found no file yet.",
    )


def _tone_of(file: Download) -> str | None:
    return "warn" if file.state in DownloadState.problems() else None
