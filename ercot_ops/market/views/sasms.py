from itertools import accumulate
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from ercot_ops.core import switches
from ercot_ops.core.roles import DECIDERS, PEOPLE, QSES
from ercot_ops.core.rules.market_time import HOUR, day_and_hour, hour_ending, operating_day
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.rules.rulebooks import SASM
from ercot_ops.core.web import charts
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.forms import form_page, showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page
from ercot_ops.market.forms import CancellationForm, SasmForm
from ercot_ops.market.models import Sasm, SasmStage
from ercot_ops.market.models.sasm import STAGE_ENDS
from ercot_ops.market.operations import sasms as operations
from ercot_ops.market.queries import sasms as queries
from ercot_ops.market.rules.facts import Row
from ercot_ops.market.views.datasets import item_in_words

_STEPS = ("Self-arrangement ends", "Offers close, and it clears", "Awards and prices are posted", "COPs are validated")


def _opening(shortfall: Row) -> Row:
    first, last = shortfall["start"], shortfall["end"] - HOUR
    hours = {"day": operating_day(first), "first_hour": hour_ending(first)[0], "last_hour": hour_ending(last)[0]}
    query = urlencode({**hours, f"{shortfall['service']}_mw": shortfall["mw"]})
    is_early = timezone.now() < shortfall["opens_at"]
    return {**shortfall, "last": last, "is_early": is_early, "url": f"{reverse('new-sasm')}?{query}"}


@page(PEOPLE)
def sasms(request: Request) -> HttpResponse:
    columns = [
        Column("SASM", "pk", value=str, link=Sasm.get_absolute_url),
        Column("Opened", "opened_at", "time"),
        Column("Cause", "cause", searched=True, value=lambda sasm: sasm.get_cause_display()),
        Column("Buys", "market", searched=True, value=queries.in_words),
        Column("Stage", "stage", searched=True, value=lambda sasm: sasm.get_stage_display()),
        Column("Next step", "cops_due_at", "time", value=lambda sasm: sasm.next_step_at),
    ]
    return list_page(
        request,
        queries.sasms(),
        columns,
        title="SASMs",
        lead="A supplemental market replaces capacity that has failed, or buys more than was planned."
        if switches.is_on(SASM)
        else switches.refusal(SASM),
        empty="None has been opened.",
        template="market/sasms.html",
        actions=[("Open a SASM", reverse("new-sasm"))] * (request.user.decides and switches.is_on(SASM)),
        shortfalls=[] if request.user.qse_id else list(map(_opening, queries.shortfalls(timezone.now()))),
        is_live=True,
    )


@page(DECIDERS, switch=SASM)
def new_sasm(request: Request) -> HttpResponse:
    initial: dict[str, Any] = {**request.GET.dict(), "day": chosen_day(request).day.isoformat()}
    initial.pop("key", None)
    form = SasmForm(submitted(request), initial=initial)
    if form.is_valid():
        with showing_refusals(form):
            return redirect(operations.open_sasm(by=request.user, now=timezone.now(), **form.arguments()))
    lead = (
        "Every QSE is notified at once. The first hour must start at least two hours from now, "
        "and tomorrow's hours can be bought from 18:00 Central time."
    )
    return form_page(request, form, title="Open a SASM", button="Open it", lead=lead)


@page(DECIDERS)
def cancel(request: Request, pk: int) -> HttpResponse:
    sasm, form = get_object_or_404(Sasm, pk=pk), CancellationForm(submitted(request))
    if form.is_valid():
        with showing_refusals(form):
            operations.cancel_sasm(by=request.user, now=timezone.now(), sasm=sasm, **form.cleaned_data)
            return redirect(sasm)
    return form_page(request, form, title=f"Cancel {sasm}", button="Cancel it", lead="Its added obligations lapse.")


def _curve(need: Row) -> dict[str, Any]:
    prices = [float(step["price"]) for step in need["curve"]]
    chart = charts.Chart(x_title="MW offered", y_title="$/MW")
    chart.add("Offers", [0, *accumulate(step["mw"] for step in need["curve"])], [*prices, prices[-1]], style="steps")
    chart.mark_x(need["procure_mw"], f"Need {show_mw(need['procure_mw'])} MW")
    if need["mcpc"] is not None:
        chart.mark_y(float(need["mcpc"]), f"MCPC ${need['mcpc']}")
    return {"need": need, "chart": chart}


def _won(offer: Row) -> str:
    return ", ".join(f"{show_mw(mw)} MW of {Service(service).label}" for service, mw in offer["awards"].items())


@page(PEOPLE, writers=QSES)
def sasm(request: Request, pk: int) -> HttpResponse:
    shown, user = get_object_or_404(queries.sasms(), pk=pk), request.user
    own = {added.need_id: added for added in queries.obligations_for(user, shown)} if user.qse_id else {}
    form = forms.Form(submitted(request))
    for need_id, added in own.items():
        label = f"Self-arranged {added.need.get_service_display()}, {day_and_hour(added.need.interval_start)}"
        widget = forms.NumberInput({"step": "0.1", "aria-label": label})
        form.fields[f"need-{need_id}"] = forms.FloatField(
            min_value=0, max_value=added.mw, initial=added.self_arranged_mw, widget=widget
        )
    if form.is_valid() and own:
        with showing_refusals(form):
            amounts = {
                (a.need.interval_start, a.need.service): form.cleaned_data[f"need-{need}"] for need, a in own.items()
            }
            operations.self_arrange(by=user, now=timezone.now(), sasm=shown, amounts=amounts)
            messages.success(request, f"Saved. Your COPs must carry it by the last step of {shown}.")
            return redirect(shown)

    needs = [
        {**need, "own": own.get(need["id"]), "field": need["id"] in own and form[f"need-{need['id']}"]}
        for need in queries.needs_for(user, shown)
    ]
    drawable = sorted(
        (need for need in needs if need["curve"]), key=lambda need: str(need["id"]) != request.GET.get("need")
    )
    stages = list(STAGE_ENDS)
    reached = stages.index(SasmStage(shown.stage)) if shown.stage in stages else len(stages)
    columns = [
        Column("Hour", "interval_start", value=lambda offer: day_and_hour(offer["interval_start"])),
        *[Column("QSE", "qse", searched=True)] * (not user.qse_id),
        Column("Resource", "resource", searched=True),
        Column("Offered", "offered", value=lambda offer: item_in_words(offer["block"])),
        Column("Awarded", "won", searched=True),
        Column("Why", "why", searched=True),
    ]
    return list_page(
        request,
        [{**offer, "offered": offer["block"]["mw"], "won": _won(offer)} for offer in queries.offers_for(user, shown)],
        columns,
        title=str(shown),
        empty="There was no offer for these hours."
        if shown.is_posted
        else "Each offer's result appears here once it is posted.",
        template="market/sasm.html",
        sasm=shown,
        buys=queries.in_words(shown),
        steps=[
            {"label": label, "at": getattr(shown, field), "is_done": place < reached, "is_next": place == reached}
            for place, (label, field) in enumerate(zip(_STEPS, STAGE_ENDS.values(), strict=True))
        ],
        needs=needs,
        has_obligations=bool(own),
        may_arrange=bool(own) and shown.stage == SasmStage.OPEN,
        form=form,
        curve=_curve(drawable[0]) if drawable else None,
        cop_gaps=queries.cop_gaps_for(user, shown),
    )
