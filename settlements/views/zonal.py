from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from deployments.views.balancing import QSE, zonal_page
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.market_time import day_and_hour
from ercot_ops.core.switches import ZONAL
from ercot_ops.core.web import charts
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.days import chosen_day
from ercot_ops.core.web.listing import Column, result_column
from ercot_ops.market.queries.registry import qses_for
from settlements.queries import replacement, sce


@page(PEOPLE, switch=ZONAL)
def scores(request: Request) -> HttpResponse:
    month = chosen_day(request, default=sce.latest_day())
    columns = [
        Column(
            "QSE",
            "qse",
            searched=True,
            link=lambda row: reverse("sce-day", args=[row["qse"]], query={"day": row["last_day"]}),
        ),
        Column("Periods with data, at least 90%", "coverage_percent", "number"),
        Column("SCPS1, at most 1", "scps1_ratio", "number"),
        result_column("SCPS1", "scps1_result"),
        Column("SCPS2, at least 90%", "scps2_percent", "number"),
        result_column("SCPS2", "scps2_result"),
        Column("Balancing intervals delivered, %", "balancing_percent", "number"),
        result_column("Balancing Energy", "balancing_result"),
    ]
    lead = "Schedule Control Error. The SCPS equations are missing from the Protocol text, and ours are reconstructed."
    return zonal_page(
        request,
        sce.scores_for(request.user, month.day),
        columns,
        lead=lead,
        empty="There is no SCE for this month.",
        month=month,
    )


@page(PEOPLE, switch=ZONAL)
def day_of_sce(request: Request, code: str) -> HttpResponse:
    qse, day = get_object_or_404(qses_for(request.user), code=code), chosen_day(request)
    minutes = {"1": 1, "10": 10, "15": 15}.get(request.GET.get("minutes", ""), 5)
    rows, chart = sce.ZonalDay(day.day, qse.code).rows(qse.code, minutes), charts.Chart(y_title="MW", is_time=True)
    times, charged = [row["interval_start"] for row in rows], [row for row in rows if row["charge"]]
    chart.add("SCE", times, [row["sce_mw"] for row in rows], style="steps")
    for name, sign in (("Deadband, above", 1), ("Deadband, below", -1)):
        chart.add(name, times, [row["deadband_mw"] and sign * row["deadband_mw"] for row in rows], style="limit")
    chart.add("Charged", [row["interval_start"] for row in charged], [row["sce_mw"] for row in charged], style="faults")
    amounts = {"SCE": "sce_mw", "Deadband": "deadband_mw", "Net Regulation": "net_regulation_mw"}
    columns = [
        Column("From", "interval_start", "time"),
        *(Column(f"{label}, MW", key, "mw") for label, key in amounts.items()),
        *[Column("Charge, $", "charge", "money")] * (minutes == 5),
    ]
    return zonal_page(
        request,
        sorted(rows, key=lambda row: not row["charge"]),
        columns,
        title=f"SCE of {qse}",
        lead=(
            f"{minutes}-minute averages. ERCOT rejected the SCE Performance "
            "Charge, so it is a shadow charge unless an admin bills it."
        ),
        empty="There is no SCE for this day.",
        template="core/chart_page.html",
        actions=[(f"{size} min", f"?day={day.day}&minutes={size}") for size in (1, 5, 10, 15)],
        chart=chart,
        day=day,
    )


@page(PEOPLE, switch=ZONAL)
def capacity(request: Request) -> HttpResponse:
    day = chosen_day(request)
    amounts = {"Awarded": "mw", "Bid": "bid_mw", "Provided": "provided_mw", "Load's response": "response_mw"}
    columns = [
        Column("Hour", "interval_start", value=lambda row: day_and_hour(row["interval_start"])),
        QSE,
        Column("Resource", "resource", searched=True),
        Column("Product", "product", searched=True, value=lambda row: row["product"].upper()),
        *(Column(f"{label}, MW", key, "mw") for label, key in amounts.items()),
        result_column(),
        Column("Earned, $", "compensation", "money"),
        Column("Withheld, $", "withheld", "money"),
    ]
    rows, lead = (
        replacement.availability(request.user, day.day, timezone.now()),
        "Replacement Reserve and OOMC earn only while on-line and bid as Balancing Energy.",
    )
    return zonal_page(
        request,
        rows,
        columns,
        lead=lead,
        empty="No awarded hour of this day is over.",
        actions=[("Awards", reverse("capacity-awards"))],
        day=day,
    )
