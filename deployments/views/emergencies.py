from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone

from deployments import forms
from deployments.operations import emergencies, instructions
from deployments.queries.decisions import relay_trips_for
from deployments.views.deciding import recorded, rrs_page
from ercot_ops.core.roles import DECIDERS, PEOPLE, STAFF
from ercot_ops.core.rules.rulebooks import RRS_RELEASE
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import form_page, showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page


@page(STAFF, writers=DECIDERS, switch=RRS_RELEASE)
def frequency(request: Request) -> HttpResponse:
    form = forms.RecallForm(submitted(request))
    return recorded(request, form, emergencies.deploy_for_frequency) or rrs_page(
        request, form, "deployments/frequency.html", lambda desk: desk.frequency.excess_mw
    )


@page(STAFF, writers=DECIDERS)
def loads(request: Request) -> HttpResponse:
    form = forms.RecallForm(submitted(request))
    return recorded(request, form, emergencies.deploy_loads) or rrs_page(
        request, form, "deployments/loads.html", lambda desk: None, outstanding=lambda desk: desk.loads.deployed_mw
    )


@page(DECIDERS)
def recall_loads(request: Request) -> HttpResponse:
    form, lead = forms.ReasonForm(submitted(request)), "Every load that is deployed for RRS or ECRS may return."
    return recorded(request, form, emergencies.recall_loads) or form_page(
        request, form, title="Recall loads", button="Record the recall", lead=lead
    )


@page(DECIDERS)
def verbal_instruction(request: Request) -> HttpResponse:
    form, lead = (
        forms.VerbalForm(submitted(request)),
        "It is numbered and sent to the QSE to acknowledge, and changes no deployed total.",
    )
    return recorded(request, form, instructions.record_verbal_instruction) or form_page(
        request, form, title="Record a verbal instruction", button="Record it", lead=lead
    )


@page(PEOPLE)
def relay_trips(request: Request) -> HttpResponse:
    columns = [
        Column("Time", "tripped_at", "time"),
        Column("Load", "resource__name", searched=True),
        Column("QSE", "qse__code", searched=True),
        Column("Shed, MW", "mw", "mw"),
        Column("Frequency, Hz", "frequency_hz", "number"),
        Column("Recorded by", "recorded_by__username", value=lambda trip: trip.recorded_by or "Telemetry"),
    ]
    return list_page(
        request,
        relay_trips_for(request.user),
        columns,
        title="Relay trips",
        empty="No under-frequency relay has tripped.",
        tabs=slots.tabs("instructions" if request.user.qse_id else "rrs", request.user.role),
        actions=[("Record a trip", reverse("new-relay-trip"))] * request.user.decides,
    )


@page(DECIDERS)
def new_relay_trip(request: Request) -> HttpResponse:
    form = forms.RelayTripForm(submitted(request))
    if form.is_valid():
        with showing_refusals(form):
            emergencies.record_relay_trip(by=request.user, now=timezone.now(), **form.cleaned_data)
            messages.success(request, "The trip is recorded.")
            return redirect("relay-trips")
    return form_page(
        request, form, title="Record a relay trip", button="Record it", lead="For a trip that telemetry did not show."
    )
