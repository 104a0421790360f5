from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from capacity_monitor.queries import resources
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.rules import formulas
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.views import tiles
from capacity_monitor.views.moments import moment_of, on_this_page
from capacity_monitor.views.resources import identity_columns
from ercot_ops.core.queries.parameters import settings_at
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.listing import Column, list_page


@page(PEOPLE)
def overview(request: Request) -> HttpResponse:
    document = outlook().document_for(request.user, on_this_page(request), timezone.now())
    context = {"document": document, "tile_groups": tiles.tile_groups(document)}
    return render(request, "capacity_monitor/overview.html", context)


@page(PEOPLE)
def totals(request: Request) -> HttpResponse:
    moment = moment_of(request)
    context = {
        "tile_groups": tiles.tile_groups(moment.document_for(request.user)),
        "is_shown": outlook().shows_totals_to(request.user, moment.at),
    }
    return render(request, "capacity_monitor/totals.html", context)


def _held(row: resources.Row) -> str:
    if row["is_suspect"]:
        return "Suspect"
    return "Stale" if row["is_stale"] else ""


@page(PEOPLE)
def figure(request: Request, key: str) -> HttpResponse:
    moment = moment_of(request)
    document = moment.document_for(request.user)
    edition = EDITIONS[document["rulebook"]]
    if combined := edition.combined.get(key):
        terms = [tiles.tile(term, document, moment.suffix) for term in combined.terms]
        context = {"moment": moment, "figure": combined, "total": tiles.tile(key, document), "terms": terms}
        context["title"] = tiles.whose(document) + combined.label
        return render(request, "capacity_monitor/combined_figure.html", context)
    if key not in edition.sums:
        raise Http404

    summed = edition.sums[key]
    columns = [
        *identity_columns(moment),
        Column("Data", "is_stale", value=_held, tone=lambda row: "warn" if _held(row) else None),
        Column("Formula", "formula"),
        Column("MW", "mw", "mw"),
    ]
    return list_page(
        request,
        resources.parts(summed, resources.readings(request.user, moment.snapshot, moment.at)),
        columns,
        title=tiles.whose(document) + tiles.title_of(key, edition),
        empty="No Resource counts toward this figure at this moment.",
        template="capacity_monitor/summed_figure.html",
        moment=moment,
        figure=summed,
        total=tiles.tile(key, document),
        formula=formulas.in_symbols(summed.formula.text),
        factors=[
            setting
            for name, setting in settings_at(moment.at, edition.rulebook).items()
            if f"{{{name}}}" in summed.formula.text
        ],
    )
