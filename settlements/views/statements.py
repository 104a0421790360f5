from collections import defaultdict
from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.market_time import day_and_hour, month_days
from ercot_ops.core.web import charts, slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import ChosenDay, chosen_day
from ercot_ops.core.web.listing import Column, list_page
from ercot_ops.market.queries.registry import qses_for
from settlements.models import Line, Run
from settlements.queries import statements
from settlements.queries.statements import Statement, service_label

HOUR = Column("Hour", "interval_start", value=lambda row: day_and_hour(row["interval_start"]))
CHANGE_COLUMNS = [
    HOUR,
    Column("QSE", "qse", searched=True),
    Column("Determinant", "determinant", searched=True),
    Column("Detail", "detail", searched=True),
    Column("Before, $", "previous_amount", "money"),
    Column("Now, $", "amount", "money"),
    Column("Difference, $", "difference", "money"),
]
_FLEET_CHANGE_COLUMNS = [
    Column("From", "interval_start", "time"),
    Column("Resource", "resource", searched=True, value=lambda row: row["resource"] or row["qse"]),
    Column("Determinant", "determinant", searched=True),
    *CHANGE_COLUMNS[-3:],
]
_LINE_COLUMNS = [
    Column("Hour", "interval_start", value=lambda line: day_and_hour(line.interval_start)),
    Column("Service", "service", searched=True, value=lambda line: service_label(line.service)),
    Column("Determinant", "determinant", searched=True, link=Line.get_absolute_url),
    Column(
        "What it is",
        "detail",
        searched=True,
        value=lambda line: ", ".join(filter(None, [line.rule.title, line.detail, "shadow" * line.is_shadow])),
    ),
    Column("Working", "formula", value=lambda line: statements.workings(line)["numbers"]),
    Column("Amount, $", "amount_cents", "money", value=lambda line: line.amount),
]
_FLEET_LINE_COLUMNS = [
    Column("When", "interval_start", value=lambda line: line.when),
    Column("Resource", "resource", searched=True, value=lambda line: line.resource or line.qse_id),
    Column("Determinant", "determinant", searched=True, link=Line.get_absolute_url),
    Column("What it is", "formula", value=lambda line: line.rule.title),
    Column("Working", "pk", value=lambda line: statements.workings(line)["numbers"]),
    Column("Stand-ins", "stand_ins", value=lambda line: len(line.stand_ins_in_words) or None),
    _LINE_COLUMNS[-1],
]


def change_columns(run: Run) -> list[Column]:
    return _FLEET_CHANGE_COLUMNS if run.is_of_fleet else CHANGE_COLUMNS


def statements_page(request: Request, rows: Any, columns: list[Column], **context: Any) -> HttpResponse:
    kept = urlencode({name: request.GET[name] for name in ("day", "qse") if name in request.GET})
    return list_page(
        request,
        rows,
        columns,
        **{"title": "Statements", **context},
        tabs=slots.tabs("statements", request.user.role),
        tab_query=kept,
    )


def _chosen(request: Request, *, whole_month: bool = False) -> tuple[ChosenDay, Statement]:
    day, code, version = (
        chosen_day(request, default=statements.latest_day()),
        request.GET.get("qse"),
        request.GET.get("version", ""),
    )
    qse = get_object_or_404(qses_for(request.user), code=code.replace("\0", "")) if code else request.user.qse
    days = month_days(day.day) if whole_month else (day.day, day.day)
    wanted = int(version) if version.isdecimal() and len(version) < 5 and not whole_month else None
    return day, Statement(request.user, *days, qse=qse.code if qse else "", version=wanted)


def _summary(statement: Statement, period: dict[str, Any]) -> dict[str, Any]:
    paid: defaultdict[str, float] = defaultdict(float)
    charged: defaultdict[str, float] = defaultdict(float)
    rows = [{**row, "service": service_label(row["service"])} for row in statement.by_determinant]
    for row in (row for row in rows if not row["is_shadow"]):
        paid[row["service"]] += max(-row["cents"], 0) / 100
        charged[row["service"]] += max(row["cents"], 0) / 100
    chart = charts.Chart(y_title="$")
    chart.add("Paid", paid, paid.values(), style="bars")
    chart.add("Charged", charged, charged.values(), style="light-bars")
    export = _url("api:statement-export", statement.qse, **period)
    return {
        "statement": statement,
        "determinants": rows,
        "chart": chart,
        "export_url": export,
        "template": "settlements/statement.html",
    }


def _url(name: str, qse: str, **query: Any) -> str:
    return reverse(name, query={**query, "qse": qse} if qse else query)


@page(PEOPLE)
def day_statement(request: Request) -> HttpResponse:
    day, statement = _chosen(request)
    run = statement.runs[0] if statement.runs else None
    context = {
        **_summary(statement, {"day": day.day, **({"version": run.version} if run else {})}),
        "day": day,
        "run": run,
        "lists_lines": bool(run and (statement.qse or run.is_of_fleet)),
        "versions": statements.runs().filter(day=day.day).values_list("version", flat=True),
        "unsettled": statements.unsettled_for(request.user, run, statement.qse) if run else [],
        "empty": "There is no line on this day."
        if run
        else "This day is not settled. An analyst settles it under Runs.",
    }
    if run and "changes" in request.GET:
        rows = statements.changes(request.user, run, statement.qse)
        return statements_page(
            request,
            rows,
            change_columns(run),
            **{**context, "empty": "Nothing differs."},
            caption=f"Changes since version {run.version - 1}",
        )
    if statement.qse or statement.is_of_fleet:
        columns = _FLEET_LINE_COLUMNS if statement.is_of_fleet else _LINE_COLUMNS
        return statements_page(request, statement.lines, columns, is_whole="print" in request.GET, **context)
    columns = [
        Column("QSE", "qse", searched=True, link=lambda row: _url("statements", row["qse"], day=day.day)),
        Column("Lines", "line_count", "number"),
        Column("Amount, $", "amount", "money"),
    ]
    return statements_page(request, statement.by_qse, columns, **context)


@page(PEOPLE)
def month_statement(request: Request) -> HttpResponse:
    day, statement = _chosen(request, whole_month=True)

    def state(row: dict[str, Any]) -> str:
        return ", ".join(
            ["Preliminary"] * row["is_preliminary"] + [f"{len(row['unsettled'])} not settled"] * bool(row["unsettled"])
        )

    columns = [
        Column("Operating Day", "day", link=lambda row: _url("statements", statement.qse, day=row["day"])),
        Column("Version", "version", "number"),
        Column("State", "is_preliminary", value=state, tone=lambda row: "warn" * bool(state(row))),
        Column("Amount, $", "amount", "money"),
    ]
    summary = _summary(statement, {"month": f"{day.day:%Y-%m}"})
    return statements_page(
        request, statement.days, columns, month=day, empty="No day of this month is settled.", **summary
    )


@page(PEOPLE)
def billed_differences(request: Request) -> HttpResponse:
    day, statement = _chosen(request, whole_month=True)
    count, rows = statements.beside_billed(statement)
    unknown = sum(1 for row in rows if row["not_compared"])
    columns = [
        HOUR,
        Column("QSE", "qse", searched=True),
        Column(
            "Determinant",
            "determinant",
            searched=True,
            link=lambda row: row["line"] and reverse("statement-line", args=[row["line"]]),
        ),
        Column("Billed, $", "billed_amount", "money"),
        Column("Ours, $", "amount", "money"),
        Column("Ours less billed, $", "difference", "money"),
    ]
    caption = f"{count:,} billed amounts compared, with {len(rows):,} differences."
    if unknown:
        columns.append(Column("Why not compared", "not_compared", searched=True))
        caption = (
            f"{count:,} billed amounts, with {len(rows) - unknown:,} differences. {unknown:,} could not be compared."
        )
    actions = [
        ("Template", f"{reverse('api:billed-amounts-template')}?file_type=xlsx"),
        ("Upload billed amounts", reverse("uploads")),
    ]
    return statements_page(
        request,
        rows,
        columns,
        month=day,
        caption=count and caption,
        empty="Every amount agrees." if count else "No billed amount is uploaded for a settled day of this month.",
        actions=actions * (not request.user.decides),
    )
