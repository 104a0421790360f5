from collections.abc import Callable
from datetime import date
from itertools import dropwhile
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from capacity_monitor.rules.five_minutes import INTERVAL
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.charts import Chart
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.listing import Column, list_page
from settlements.queries import set_points
from settlements.queries.set_points import Row
from settlements.rules.set_point_months import BANDS
from settlements.rules.set_points import RENEWABLE_GREDP, Outcome

MOST_BARS = 25

_FAILED = "Intervals that failed, %"
_TONES = {"failed": "alarm", "at_risk": "warn"}
_PASSED = Column("Passed, %", "pass_percent", "number")
_COUNTS = [
    Column(label, key, "number")
    for label, key in {"Scored": "scored", "Failed": "failed", "Excused": "excused", "No data": "no_data"}.items()
]


def _link(page_name: str, resource: str, day: date) -> str:
    return reverse(page_name, args=[resource], query={"day": day.isoformat()})


def _result(value: Callable[[Row], str]) -> Column:
    return Column("Result", "result", searched=True, value=value, tone=lambda row: _TONES.get(row["result"]))


def _standing(row: Row) -> str:
    return str(row["result"]).replace("_", " ").capitalize()


@page(PEOPLE)
def months(request: Request) -> HttpResponse:
    month = chosen_day(request)
    rows = set_points.months_for(request.user, month.day, timezone.now())
    columns = [
        Column(
            "Resource", "resource", searched=True, link=lambda r: _link("set-point-month", r["resource"], month.day)
        ),
        Column("QSE", "qse", searched=True),
        Column("Score", "measure", searched=True),
        _result(_standing),
        _PASSED,
        Column("Needs, %", "needed_percent", "number"),
        Column("More that may fail", "failures_left", "number"),
        *_COUNTS,
    ]
    return list_page(
        request,
        rows,
        columns,
        title="Set points",
        lead="How often each Resource followed its set point, in five-minute intervals. The limits are assumed.",
        empty="Nothing was scored in this month. Send set_point_mw with each Resource's telemetry.",
        template="core/chart_page.html",
        actions=[("Exclusions", reverse("exclusions"))],
        chart=_fleet_chart(rows),
        month=month,
    )


def _fleet_chart(rows: list[Row]) -> Chart:
    shown, chart = [row for row in rows if row["scored"]][:MOST_BARS], Chart(y_title=_FAILED)
    failed = [_rest(row["pass_percent"]) for row in shown]
    chart.add("Failed", [row["resource"] for row in shown], failed, style="light-bars")
    for needed_percent in {row["needed_percent"] for row in shown}:
        _mark_allowed(chart, needed_percent)
    return chart


def _rest(percent: float | None) -> float | None:
    return None if percent is None else round(100 - percent, 2)


def _mark_allowed(chart: Chart, needed_percent: float) -> None:
    chart.mark_y(100 - needed_percent, f"{show_number(100 - needed_percent)}% allowed")


@page(PEOPLE)
def month_of_resource(request: Request, name: str) -> HttpResponse:
    resource, month = get_object_or_404(set_points.scored_resources(request.user), name=name), chosen_day(request)
    card = set_points.scorecard_for(request.user, resource, month.day, timezone.now())
    rows = list(dropwhile(_is_silent, card.day_rows())) if card else []
    context: dict[str, Any] = {}
    if card:
        score = card.row()
        context = {
            "score": score,
            "standing": _standing(score),
            "tone": _TONES.get(score["result"], ""),
            "is_renewable": card.month.measure is RENEWABLE_GREDP,
            "bands": {unit: [score[f"{band}_{unit}_share"] for band in BANDS] for unit in ("percent", "mw")},
            "reasons": {why.label: count for why, count in card.month.tally.outcomes.items() if why > Outcome.FAILED},
            "chart": _month_chart(rows, card.month.needed_percent),
        }
    columns = [
        Column("Day", "day", link=lambda row: _link("set-point-day", name, row["day"])),
        _PASSED,
        Column("Month so far, %", "month_pass_percent", "number"),
        *_COUNTS,
    ]
    return list_page(
        request,
        rows[::-1],
        columns,
        title=f"{set_points.plant_of(resource).measure.name} of {resource}",
        empty="It sent no set point in this month.",
        template="settlements/set_point_month.html",
        actions=[("All Resources", reverse("set-point-scores", query={"day": month.day.isoformat()}))],
        month=month,
        **context,
    )


def _is_silent(day: Row) -> bool:
    return not day["scored"] and not day["excused"]


def _month_chart(rows: list[Row], needed_percent: float) -> Chart:
    chart, days = Chart(y_title=_FAILED), [f"{row['day']:%b} {row['day'].day}" for row in rows]
    chart.add("That day", days, [_rest(row["pass_percent"]) for row in rows], style="light-bars")
    chart.add("Month so far", days, [_rest(row["month_pass_percent"]) for row in rows])
    _mark_allowed(chart, needed_percent)
    return chart


@page(PEOPLE)
def day_of_resource(request: Request, name: str) -> HttpResponse:
    resource, day = get_object_or_404(set_points.scored_resources(request.user), name=name), chosen_day(request)
    rows = set_points.intervals_for(request.user, resource, day.day, timezone.now())
    if all(row["power_mw"] is None for row in rows):
        rows = []
    amounts = {"Power": "power_mw", "Set point": "set_point_mw", "Governor response": "response_mw"}
    amounts |= {"Error": "error_mw", "Passes under": "allowed_mw"}
    columns = [
        Column("From", "interval_start", "time"),
        _result(lambda row: Outcome[row["result"].upper()].label),
        *(Column(f"{label}, MW", key, "mw") for label, key in amounts.items()),
        Column("Error, %", "error_percent", "mw"),
    ]
    plant = set_points.plant_of(resource)
    error = "|consumption + governor response" if plant.kind.is_load else "|power − governor response"
    return list_page(
        request,
        sorted(rows, key=lambda row: row["result"] != "failed"),
        columns,
        title=f"{plant.measure.name} of {resource}",
        lead=f"Error = {error} − set point|, of five-minute means ({plant.measure.reference}). Failures come first.",
        empty="No finished interval of this day has its telemetry.",
        template="core/chart_page.html",
        actions=[("Its month", _link("set-point-month", name, day.day))],
        chart=_day_chart(rows),
        day=day,
    )


def _day_chart(rows: list[Row]) -> Chart:
    chart, times = Chart(y_title="Error, MW", is_time=True), [row["interval_start"] for row in rows]
    chart.add("Error", times, map(_signed_error_mw, rows), style="steps")
    for label, sign in (("Upper limit", 1), ("Lower limit", -1)):
        chart.add(label, times, [row["allowed_mw"] and sign * row["allowed_mw"] for row in rows], style="limit")
    failed = [row for row in rows if row["result"] == "failed"]
    middles = [row["interval_start"] + INTERVAL / 2 for row in failed]
    chart.add("Failed", middles, map(_signed_error_mw, failed), style="faults")
    return chart


def _signed_error_mw(row: Row) -> float | None:
    return None if row["error_mw"] is None else round(row["power_mw"] - row["expected_mw"], 3)
