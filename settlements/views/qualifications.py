from django import forms as django_forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from ercot_ops.core.roles import DECIDERS, IMPORTERS, PEOPLE, QSES, SUPERVISORS
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import form_page, showing_refusals, submitted
from ercot_ops.core.web.listing import Column
from ercot_ops.market.models import Qualification
from settlements import forms
from settlements.models import QualificationTest
from settlements.operations import qualifications as operations
from settlements.queries import performance
from settlements.views.performance import TONES, performance_page


@page(PEOPLE)
def qualifications(request: Request) -> HttpResponse:
    today = operating_day(timezone.now())
    columns = [
        Column("QSE", "qse__code", searched=True, value=lambda held: held.qse_id),
        Column(
            "Service",
            "service",
            searched=True,
            value=lambda held: held.get_service_display() + ", loads only" * held.is_load_only,
            link=Qualification.get_absolute_url,
        ),
        Column("Resource", "resource_id", value=lambda held: held.resource_id or "Any"),
        Column("Up to", "mw", value=lambda held: "No limit" if held.mw is None else f"{show_mw(held.mw)} MW"),
        Column("Basis", "basis", searched=True, value=lambda held: held.get_basis_display()),
        Column("From", "start_date"),
        Column("Ends", "expiry_date", value=lambda held: held.end_date),
        Column(
            "State",
            "revoked_date",
            value=lambda held: "In force" if held.holds_on(today) else "Not in force",
            tone=lambda held: "warn" * (not held.holds_on(today)),
        ),
    ]
    empty = "None is recorded. They come from tests, or from a file with QSE, Service and Qualified On columns."
    actions = [("Upload existing ones", reverse("uploads"))] * (request.user.role in IMPORTERS)
    return performance_page(
        request, performance.qualifications_for(request.user), columns, empty=empty, actions=actions
    )


@page(PEOPLE, writers=QSES | SUPERVISORS)
def certificate(request: Request, pk: int) -> HttpResponse:
    held, now = get_object_or_404(performance.qualifications_for(request.user), pk=pk), timezone.now()
    form = django_forms.Form(submitted(request))
    if form.is_valid():
        with showing_refusals(form):
            return redirect(operations.requalify(by=request.user, now=now, qualification=held))
    context = {
        "held": held,
        "form": form,
        "is_in_force": held.holds_on(operating_day(now)),
        "objection": performance.requalification_objection(held, operating_day(now)),
        "may_requalify": request.user.role in QSES | SUPERVISORS,
        "may_revoke": request.user.role in SUPERVISORS,
    }
    return render(request, "settlements/certificate.html", context)


@page(SUPERVISORS)
def revoke(request: Request, pk: int) -> HttpResponse:
    held, form = get_object_or_404(Qualification, pk=pk), forms.RevocationForm(submitted(request))
    if form.is_valid():
        operations.revoke(by=request.user, now=timezone.now(), qualification=held, **form.cleaned_data)
        return redirect(held)
    return form_page(request, form, title=f"Revoke the {held}", button="Revoke it", lead="It ends today.")


def _next_step(request: Request, test: QualificationTest) -> tuple[str, str | None]:
    if test.may_be_provisional and request.user.role in SUPERVISORS:
        return "Qualify provisionally", reverse("provisional", args=[test.pk])
    if test.certificate_id:
        return "Certificate", reverse("certificate", args=[test.certificate_id])
    if test.state == "scheduled" and request.user.decides:
        return "Call it off", reverse("cancel-test", args=[test.pk])
    return "", None


@page(PEOPLE)
def tests(request: Request) -> HttpResponse:
    columns = [
        Column("Window from", "window_starts_at", "time"),
        *[Column("Planned for", "planned_at", "time")] * (not request.user.qse_id),  # or sorting by it would tell
        Column("QSE", "qse__code", searched=True),
        Column(
            "Test",
            "resource__name",
            searched=True,
            value=lambda test: f"{test}{', unannounced' * test.is_unannounced}",
            link=lambda test: test.event and test.event.get_absolute_url(),
        ),
        Column("MW", "mw", "mw"),
        Column(
            "State",
            "event__result",
            value=lambda test: test.state.replace("_", " ").capitalize(),
            tone=lambda test: TONES.get(test.state),
        ),
        Column(
            "Next",
            "pk",
            value=lambda test: _next_step(request, test)[0],
            link=lambda test: _next_step(request, test)[1],
        ),
    ]
    actions = [("Schedule a test", reverse("new-test"))] * request.user.decides
    return performance_page(
        request, performance.tests_for(request.user), columns, empty="No test has been scheduled.", actions=actions
    )


@page(DECIDERS)
def new_test(request: Request) -> HttpResponse:
    form = forms.QualificationTestForm(submitted(request))
    if form.is_valid():
        with showing_refusals(form):
            test = operations.schedule_test(by=request.user, now=timezone.now(), **form.cleaned_data)
            messages.success(request, f"The {test} is scheduled, and starts by itself.")
            return redirect("qualification-tests")
    return form_page(
        request,
        form,
        title="Schedule a qualification test",
        button="Schedule it",
        lead="Confirm the window with the QSE on both voice circuits.",
    )


@page(DECIDERS)
def cancel_test(request: Request, pk: int) -> HttpResponse:
    test, form = get_object_or_404(QualificationTest, pk=pk), django_forms.Form(submitted(request))
    if form.is_valid():
        with showing_refusals(form):
            operations.cancel_test(by=request.user, test=test)
            return redirect("qualification-tests")
    return form_page(request, form, title=f"Call off the {test}", button="Call it off")


@page(SUPERVISORS)
def provisional(request: Request, pk: int) -> HttpResponse:
    test, form = get_object_or_404(QualificationTest, pk=pk), forms.ProvisionalForm(submitted(request))
    if form.is_valid():
        with showing_refusals(form):
            return redirect(
                operations.grant_provisionally(by=request.user, now=timezone.now(), test=test, **form.cleaned_data)
            )
    return form_page(
        request,
        form,
        title=f"Qualify {test.qse} provisionally",
        button="Grant it",
        lead="For a test made in good faith, whose problems are not critical.",
    )
