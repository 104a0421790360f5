"""A list page and an entry form for each hourly dataset."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import URLPattern, path, reverse
from django.utils import timezone

from ercot_ops.core import switches
from ercot_ops.core.roles import PEOPLE, Role
from ercot_ops.core.rules.market_time import hour_ending, hour_label, operating_day
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.forms import showing_refusals, submitted
from ercot_ops.core.web.listing import Column, list_page
from ercot_ops.market import datasets, exports
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.forms import RowsForm
from ercot_ops.market.operations.submissions import Receipt, SubmissionRefused, submit_records
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import Row
from ercot_ops.market.views.labels import label_of

HOUR_COLUMN: Column = Column("Hour ending", "interval_start", value=lambda row: hour_label(HOUR_COLUMN.held(row)))

_PATHS = {"resource": "resource__name", **{party: f"{party}__code" for party in ("qse", "buyer", "seller")}}
_MONEY = {"capacity_price": "Price, $/MW", "mcpc": "MCPC, $/MW", "price": "Price, $/MWh", "amount": "Amount, $"}
_CODED = ("service", "market", "cause", "measure", "product", "offer_type", "bid_type")


@page(PEOPLE)
def index(request: Request) -> HttpResponse:
    shown = [
        each
        for each in datasets.ALL
        if request.user.role in each.readers and switches.is_on(each.switch or each.listed_with)
    ]
    groups = {
        "Submitted by QSEs": [dataset for dataset in shown if Role.QSE in dataset.writers],
        "Posted by the market operator": [dataset for dataset in shown if Role.QSE not in dataset.writers],
    }
    return render(request, "market/index.html", {"groups": groups})


def item_in_words(item: Row) -> str:
    prices = [
        f"{label_of(name.removesuffix('price'))} ${value}".strip()
        for name, value in item.items()
        if name.endswith("price")
    ]
    start = f":{item['minute']:02.0f} " if "minute" in item else ""
    fixed = " fixed" * (item.get("block") == "fixed")
    return f"{start}{show_number(item['mw'])} MW{fixed}{' at ' * bool(prices)}{', '.join(prices)}"


def _column(dataset: Dataset, name: str) -> Column:
    if dataset.repeated and name == dataset.repeated.name:
        return Column(label_of(name), "pk", value=lambda row: "; ".join(map(item_in_words, row[name])))
    if name in _CODED:
        return Column(label_of(name), name, searched=True, value=lambda row: label_of(row[name]))
    if name in _PATHS or name in ("status", "settlement_point", "determinant", "zone", "offer_id"):
        return Column(label_of(name), _PATHS.get(name, name), searched=True)
    if name in ("is_multi_hour", "is_withdrawn"):
        return Column(label_of(name), name, value=lambda row: "Yes" * row[name])
    if name == "share":
        return Column("Share, %", name, "number", value=lambda row: round(row[name] * 100, 6))
    if name in _MONEY:
        return Column(_MONEY[name], name, "money")
    is_number = name in ("interval", "second") or name.endswith("_adder")
    return Column(label_of(name.removesuffix("_mw")), name, "number" if is_number else "mw")


def _version(row: Row) -> str:
    return ", ".join(
        ["Superseded"] * bool(row["successor"]) + ["Made in the Operating Period"] * row["in_operating_period"]
    )


def rows(request: Request, dataset: Dataset) -> HttpResponse:
    day, with_superseded = chosen_day(request), "versions" in request.GET
    hidden = {"qse"} if request.user.qse_id and dataset is not datasets.TRADES else set()
    shown = [name for name in dataset.fields[1:] if name not in hidden and not name.endswith("soc_mwh")]
    columns = [
        HOUR_COLUMN,
        *(_column(dataset, name) for name in shown),
        Column("Submitted", "submission__submitted_at", "time"),
        Column("Version", "successor", value=_version),
    ]
    wanted = {column.key for column in columns} | {"in_operating_period", *shown} - _PATHS.keys()
    found = hourly.visible(dataset, request.user, hourly.days_from(day.day), with_superseded=with_superseded)
    may_write = request.user.role in dataset.writers
    return list_page(
        request,
        found.values(*wanted),
        columns,
        title=dataset.title,
        lead=dataset.explanation,
        empty=f"There is nothing for this day. Choose another{', enter some, or upload a file' * may_write}.",
        template="market/rows.html",
        actions=[("Enter", f"{reverse(f'new-{dataset.slug}')}?day={day.day}")] * may_write,
        day=day,
        with_superseded=with_superseded,
        may_write=may_write and dataset is not datasets.REDUCTIONS,
        file_types=exports.file_types(dataset, request.user),
        export_url=reverse(f"api:{dataset.slug}-export"),
        template_url=reverse(f"api:{dataset.slug}-template"),
    )


def announce(request: Request, receipt: Receipt) -> None:
    messages.success(request, f"Saved. Hours: {receipt}")
    for message in list(dict.fromkeys(finding.message for finding in receipt.warnings))[:8]:
        messages.warning(request, message)


def enter(request: Request, dataset: Dataset) -> HttpResponse:
    day, now = chosen_day(request).day, timezone.now()
    first_open_hour = hour_ending(now)[0] if day == operating_day(now) else 1
    initial: dict[str, Any] = {"first_hour": first_open_hour, **request.GET.dict(), "day": day.isoformat()}
    initial.pop("key", None)
    form = RowsForm(submitted(request), initial=initial, dataset=dataset, user=request.user)
    if form.is_valid():
        with showing_refusals(form):
            try:
                options = {"now": now, "source": "A form", "key": form.cleaned_data["key"]}
                announce(request, submit_records(dataset, form.records(), by=request.user, **options))
                return redirect(f"{reverse(dataset.slug)}?day={form.cleaned_data['day']}")
            except SubmissionRefused as refusal:
                for field, message in dict.fromkeys((error.field, error.message) for error in refusal.errors):
                    form.add_error(field if field in form.fields else None, message[0].upper() + message[1:])
    headings = [label_of(field.name) for field in dataset.repeated.fields] if dataset.repeated else []
    return render(request, "market/enter.html", {"form": form, "dataset": dataset, "headings": headings})


def routes() -> Iterator[URLPattern]:
    for dataset in datasets.ALL:
        yield path(
            f"market/{dataset.slug}/",
            page(dataset.readers, switch=dataset.switch)(rows),
            {"dataset": dataset},
            name=dataset.slug,
        )
        yield path(
            f"market/{dataset.slug}/new/",
            page(dataset.writers, switch=dataset.switch)(enter),
            {"dataset": dataset},
            name=f"new-{dataset.slug}",
        )
