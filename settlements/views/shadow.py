from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from ercot_ops.core import spreadsheets
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.names import IDENTIFIER, IDENTIFIER_HINT
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import FilesField, showing_refusals, submitted
from settlements.queries import what_if
from settlements.queries.shadow_files import settle_files
from settlements.rules.shadow.deviation import BY_STATUS, REASONS
from settlements.rules.shadow.formulas import FORMULAS, INPUTS
from settlements.rules.workings import written_out
from settlements.shadow_files.choice import Choice
from settlements.shadow_files.report import Report

MOST_LINES_SHOWN = 500


def _name(label: str, help_text: str) -> forms.RegexField:
    messages = {"invalid": f"Use {IDENTIFIER_HINT}."}
    return forms.RegexField(
        IDENTIFIER,
        strip=True,
        empty_value=None,
        required=False,
        label=label,
        help_text=help_text,
        error_messages=messages,
    )


def _mw(label: str, **options: Any) -> forms.FloatField:
    return forms.FloatField(label=label, min_value=-1_000_000, max_value=1_000_000, **options)


def _hz(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, min_value=50, max_value=70, required=False)


class FilesForm(forms.Form):
    file = FilesField(
        label="ERCOT’s files",
        help_text="Drop or choose up to 250 CSV, xlsx or zip files, 64 MB in all.",
    )
    resource = _name("Resource", "As ERCOT names it.")
    qse = _name("QSE", "For all its Resources.")
    settlement_point = _name("Stand-in point", "For real-time prices, such as HB_HUBAVG.")


class DeviationForm(forms.Form):
    kind = forms.ChoiceField(choices=what_if.KINDS, initial="storage")
    set_point_mw = _mw("Mean set point, MW", help_text="Charging is negative.")
    power_mw = _mw("Mean power, MW", help_text="A load’s is consumption.")
    price = forms.DecimalField(label="Real-time price, $/MWh", max_digits=8, decimal_places=2)
    status = forms.ChoiceField(choices=[("", "Any other"), *((each, each) for each in BY_STATUS)], required=False)
    lsl_mw = _mw("Mean LSL, MW", required=False)
    lowest_frequency_hz = _hz("Lowest frequency, Hz")
    highest_frequency_hz = _hz("Highest frequency, Hz")
    curtailed = forms.BooleanField(label="It is wind or solar, curtailed in every SCED run", required=False)
    exemptions = forms.MultipleChoiceField(
        label="In the interval",
        choices={each: REASONS[each] for each in what_if.DECLARED},
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )


@page(PEOPLE)
def deviation(request: Request) -> HttpResponse:
    """It stores nothing, so the case is in the address and can be sent to a colleague."""
    form, result = DeviationForm(request.GET if "kind" in request.GET else None), None
    if form.is_valid():
        with showing_refusals(form):
            result = what_if.set_point_deviation(now=timezone.now(), **form.cleaned_data)
    return render(request, "settlements/what_if.html", {"form": form, "result": result})


@page(PEOPLE)
def from_files(request: Request) -> HttpResponse:
    form = FilesForm(submitted(request), request.FILES or None)
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        with showing_refusals(form):
            choice = Choice(*(form.cleaned_data[name] for name in Choice._fields))
            report = settle_files(form.cleaned_data["file"], choice, timezone.now())
            if "download" in request.POST:
                return spreadsheets.download(spreadsheets.table("shadow-settlement", report.cells(), "csv"))
            context |= {"choice": choice, **_shown(report)}
    return render(request, "settlements/shadow_files.html", context)


def _shown(report: Report) -> dict[str, Any]:
    titles = report.titles
    lines = [
        {
            "line": line,
            "formula": FORMULAS[line.formula],
            "workings": written_out(FORMULAS[line.formula], line.inputs, INPUTS),
            "stand_ins": [report.stand_ins[key] for key in line.stand_ins],
        }
        for line in report.lines[:MOST_LINES_SHOWN]
    ]
    totals = [(determinant, titles[determinant], amount) for determinant, amount in report.totals.items()]
    return {"report": report, "totals": totals, "lines": lines}
