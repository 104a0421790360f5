from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone

from ercot_ops.core.forms import ParameterForm, RulebookForm, SeatForm
from ercot_ops.core.operations.parameters import change_parameter, choose_rulebook, choose_seat
from ercot_ops.core.queries import parameters as queries
from ercot_ops.core.roles import ADMINS, STAFF
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page

COLUMNS = [
    Column("Parameter", "parameter__label", searched=True, link=lambda s: reverse("parameter", args=[s.parameter.key])),
    Column("Value", "value", "number"),
    Column("Unit", "parameter__unit"),
    Column("Provenance", "provenance", searched=True, tone=lambda s: "warn" if s.provenance == "assumed" else None),
    Column("Source", "citation", searched=True),
    Column("In force from", "effective_at", "time"),
]


@page(STAFF)
def parameters(request: Request) -> HttpResponse:
    return list_page(
        request,
        list(queries.settings_at(timezone.now()).values()),
        COLUMNS,
        title="Parameters",
        lead="An assumed value is ours, because the Protocols give none. It is marked until an admin sets it.",
        empty="This rulebook has no parameters.",
    )


@page(STAFF, writers=ADMINS)
def rulebook(request: Request) -> HttpResponse:
    now = timezone.now()
    in_force = queries.rulebook_at(now)
    form = RulebookForm(submitted(request), initial={"rulebook": in_force.name, "first_day": operating_day(now)})
    if form.is_valid():
        choice = choose_rulebook(by=request.user, now=now, **form.cleaned_data)
        messages.success(request, f"Recorded: {choice}.")
        return redirect("rulebook")
    context = {"in_force": in_force, "choices": queries.rulebook_choices(), "form": form}
    return render(request, "core/rulebook.html", context)


@page(STAFF, writers=ADMINS)
def seat(request: Request) -> HttpResponse:
    now, in_force = timezone.now(), queries.seat_in_force()
    form = SeatForm(submitted(request), initial={"seat": in_force.name})
    if form.is_valid():
        choose_seat(by=request.user, now=now, **form.cleaned_data)
        messages.success(request, f"This is now the {form.cleaned_data['seat']} seat.")
        return redirect("seat")
    context = {"in_force": in_force, "rulebook": queries.rulebook_at(now), "choices": queries.seat_choices()}
    return render(request, "core/seat.html", {**context, "form": form})


@page(STAFF, writers=ADMINS)
def parameter(request: Request, key: str) -> HttpResponse:
    setting = queries.settings_at(timezone.now()).get(key)
    if setting is None:
        raise Http404
    form = ParameterForm(submitted(request), initial={"value": f"{setting.value:g}"})
    if form.is_valid():
        with showing_refusals(form):
            change_parameter(by=request.user, key=key, now=timezone.now(), **form.cleaned_data)
            messages.success(request, "The change is recorded.")
            return redirect("parameter", key)
    in_force = queries.rulebook_at(timezone.now())
    changes = queries.changes().filter(key=key, rulebook__in=in_force.sharing(key))
    context = {"setting": setting, "changes": changes, "form": form, "rulebook": in_force}
    return render(request, "core/parameter.html", context)
