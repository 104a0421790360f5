"""The forms that record decisions."""

from collections.abc import Callable
from typing import Any

from django import forms as django_forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from deployments import forms
from deployments.models import Decision
from deployments.operations import conditions, non_spin, rrs
from deployments.queries.desk import Desk
from deployments.views.panels import desk_on_page
from ercot_ops.core.roles import DECIDERS, STAFF
from ercot_ops.core.rules.rulebooks import RRS_RELEASE
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import showing_refusals, submitted


def recorded(request: Request, form: django_forms.Form, operation: Callable[..., Decision]) -> HttpResponse | None:
    if form.is_valid():
        with showing_refusals(form):
            decision = operation(by=request.user, clock=timezone.now, **form.cleaned_data)
            messages.success(request, f"Recorded: {decision}.")
            return redirect(decision)
    return None


def rrs_page(
    request: Request,
    form: forms.RecallForm,
    template: str,
    suggest: Callable[[Desk], Any],
    outstanding: Callable[[Desk], Any] = lambda desk: desk.rrs.outstanding_mw,
) -> HttpResponse:
    desk = desk_on_page(request)
    seen = {"expected_outstanding_mw": str(outstanding(desk))}
    form.initial = {"mw": suggest(desk) or None, **seen}
    if form.is_bound:  # the operator is being shown the present state, so the next try is judged against it
        form.data = {**request.POST.dict(), **seen}
    return render(request, template, {"form": form, "desk": desk, "tabs": slots.tabs("rrs", request.user.role)})


@page(STAFF, writers=DECIDERS, switch=RRS_RELEASE)
def release_rrs(request: Request) -> HttpResponse:
    form = forms.ReleaseForm(submitted(request))
    return recorded(request, form, rrs.release_rrs) or rrs_page(
        request,
        form,
        "deployments/release.html",
        lambda desk: (desk.rrs.procedure.options or desk.rrs.procedure.bases)[0].mw,
    )


@page(STAFF, writers=DECIDERS, switch=RRS_RELEASE)
def recall_rrs(request: Request) -> HttpResponse:
    form = forms.RecallForm(submitted(request))
    return recorded(request, form, rrs.recall_rrs) or rrs_page(
        request,
        form,
        "deployments/recall.html",
        lambda desk: desk.rrs.procedure.recallable_mw or desk.rrs.outstanding_mw,
    )


def _non_spin_page(request: Request, form: forms.NonSpinRecallForm, *, deploying: bool) -> HttpResponse:
    desk, target = desk_on_page(request), forms.TargetForm(request.GET or None, label_suffix="")
    resources = desk.non_spin.resources()
    proposed = desk.non_spin.proposal(target.cleaned_data["target"]) if deploying and target.is_valid() else []
    amounts = desk.non_spin.undeployed if deploying else desk.non_spin.recallable
    offered = [(row, amounts[row.resource.pk]) for row in resources if row.resource.pk in amounts]
    context = {
        "form": form,
        "deploying": deploying,
        "offered": offered,
        "total_mw": sum(mw for _, mw in offered),
        "chosen": request.POST.getlist("resources") if form.is_bound else [row.resource.name for row in proposed],
        "recalled": [] if deploying else [row for row in resources if row.is_recalled],
        "desk": desk,
        "target": target,
    }
    return render(request, "deployments/non_spin.html", context)


@page(STAFF, writers=DECIDERS)
def deploy_non_spin(request: Request) -> HttpResponse:
    form = forms.NonSpinDeploymentForm(submitted(request))
    return recorded(request, form, non_spin.deploy_non_spin) or _non_spin_page(request, form, deploying=True)


@page(STAFF, writers=DECIDERS)
def recall_non_spin(request: Request) -> HttpResponse:
    form = forms.NonSpinRecallForm(submitted(request))
    return recorded(request, form, non_spin.recall_non_spin) or _non_spin_page(request, form, deploying=False)


@page(STAFF, writers=DECIDERS)
def grid_condition(request: Request) -> HttpResponse:
    form, desk = forms.GridConditionForm(submitted(request)), desk_on_page(request)
    form.fields["level"].widget.choices = [(level, level.label) for level in desk.condition.levels]
    return recorded(request, form, conditions.declare_grid_condition) or render(
        request, "deployments/grid_condition.html", {"form": form, "desk": desk}
    )
