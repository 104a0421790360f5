from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from ercot_ops.core.roles import ADMINS, STAFF
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import form_page, showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page
from ercot_ops.market.forms import ResourceForm
from ercot_ops.market.models import QSE, Resource, Standing
from ercot_ops.market.operations import registry as operations
from ercot_ops.market.queries import registry


def _edit_link(request: Request, url_name: str) -> Callable[[Any], str] | None:
    return (lambda entry: reverse(url_name, args=[entry])) if request.user.role in ADMINS else None


def _registry_page(request: Request, rows: Any, columns: list[Column], **context: Any) -> HttpResponse:
    actions = [("Add a QSE", reverse("new-qse")), ("Add a Resource", reverse("new-resource"))]
    return list_page(
        request,
        rows,
        columns,
        actions=actions if request.user.role in ADMINS else [],
        **context,
    )


@page(STAFF)
def resources(request: Request) -> HttpResponse:
    columns = [
        Column("Resource", "name", searched=True, link=_edit_link(request, "edit-resource")),
        Column("QSE", "qse__code", searched=True),
        Column("Kind", "kind", searched=True, value=lambda resource: resource.get_kind_display()),
        Column("Technology", "technology", searched=True, value=lambda resource: resource.get_technology_display()),
        Column("Rating, MW", "rating_mw", "mw"),
        Column("Ramp, MW/min", "ramp_mw_per_min", "mw"),
        Column("Emergency ramp, MW/min", "emergency_ramp_mw_per_min", "mw"),
        Column("Condenser, MW", "condenser_qualified_mw", "mw"),
        Column("Quick Start", "is_quick_start", value=lambda resource: "Yes" * resource.is_quick_start),
        Column("Train", "combined_cycle_train", searched=True),
        Column("Retired", "is_retired", value=lambda resource: "Yes" * resource.is_retired),
    ]
    empty = "No Resource is registered. An admin adds a QSE, then its Resources, or loads a SCED file."
    return _registry_page(request, registry.resources_for(request.user), columns, title="Registry", empty=empty)


@page(STAFF)
def qses(request: Request) -> HttpResponse:
    columns = [
        Column("Code", "code", searched=True, link=_edit_link(request, "edit-qse")),
        Column("Name", "name", searched=True),
        Column("Resources", "resource_count", "number"),
    ]
    registered = Count("resources", filter=Q(resources__standing=Standing.REGISTERED))
    rows = registry.qses_for(request.user).annotate(resource_count=registered).order_by("code")
    return _registry_page(request, rows, columns, title="Registry", empty="No QSE is registered. An admin adds them.")


@page(ADMINS)
def edit_qse(request: Request, code: str | None = None) -> HttpResponse:
    qse = get_object_or_404(QSE, code=code) if code else None
    return _edit(request, QSE, qse, operations.register_qses, key="code", then="qses")


@page(ADMINS)
def edit_resource(request: Request, name: str | None = None) -> HttpResponse:
    resource = get_object_or_404(Resource, name=name) if name else None
    return _edit(request, Resource, resource, operations.register_resources, key="name", then="registry")


def _edit(
    request: Request, model: Any, entry: Any, register: Callable[..., list[Any]], *, key: str, then: str
) -> HttpResponse:
    shape = forms.modelform_factory(
        model, form=ResourceForm if model is Resource else forms.ModelForm, exclude=[key] if entry else []
    )
    form = shape(submitted(request), instance=entry)
    if form.is_valid():
        with showing_refusals(form):
            if entry:
                saved = operations.update_entry(by=request.user, entry=entry, **form.cleaned_data)
            else:
                [saved] = register(by=request.user, entries=[form.cleaned_data])
            messages.success(request, f"{saved} is saved.")
            return redirect(then)
    title = f"{model.__name__} {entry}" if entry else f"Add a {model.__name__}"
    return form_page(request, form, title=title, button="Save")
