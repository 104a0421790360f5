"""Telemetry that is not believed, and the form that accepts a new size."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from capacity_monitor.operations.believing import accept_size
from capacity_monitor.queries import belief
from capacity_monitor.queries import resources as queries
from capacity_monitor.rules.belief.suspicion import REASON
from capacity_monitor.views.moments import moment_of
from capacity_monitor.views.resources import identity_columns
from ercot_ops.core.roles import DECIDERS, PEOPLE
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import OnceForm, form_page, showing_refusals, submitted, text_field
from ercot_ops.core.web.listing import Column, list_page
from ercot_ops.market.models import Resource


class SizeForm(OnceForm):
    mw = forms.FloatField(
        label="Size, MW", min_value=0.1, max_value=1_000_000, widget=forms.NumberInput({"step": "any"})
    )
    reason = text_field("Reason", help_text="Who confirmed it, and how.")


@page(PEOPLE)
def suspect_resources(request: Request) -> HttpResponse:
    moment = moment_of(request)
    rows = [row for row in queries.readings(request.user, moment.snapshot, moment.at).as_sent() if row["is_suspect"]]
    for row in rows:
        row.update(why=row["extras"][REASON], believed_at=row["in_use"] and row["in_use"]["measured_at"])
    columns = [
        *identity_columns(moment),
        Column("Why", "why", searched=True),
        Column("Sent", "measured_at", "time"),
        Column("Last believed", "believed_at", "time"),
    ]
    return list_page(
        request,
        rows,
        columns,
        title="Resources",
        lead="No working plant could have sent these rows. Each Resource counts by its last believable row, if any.",
        empty="All telemetry is believed.",
        tabs=slots.tabs("resources", request.user.role),
        is_live=moment.is_live,
    )


@page(DECIDERS)
def accept(request: Request, name: str) -> HttpResponse:
    resource = get_object_or_404(Resource, name=name)
    form = SizeForm(submitted(request), initial={"mw": belief.size_in_doubt(resource.pk)})
    if form.is_valid():
        with showing_refusals(form):
            accepted = accept_size(by=request.user, resource=resource, now=timezone.now(), **form.cleaned_data)
            messages.success(request, f"{resource} is believed at {show_mw(accepted.mw)} MW from its next row.")
            return redirect("resource", name)
    lead = "Do this only if the plant really is this large. Its new limits will count in PRC and the margin."
    return form_page(request, form, title=f"Accept a new size for {resource}", button="Accept the size", lead=lead)
