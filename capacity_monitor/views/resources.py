from datetime import timedelta
from typing import Any, NamedTuple

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from capacity_monitor.queries import resources as queries
from capacity_monitor.rules import formulas
from capacity_monitor.rules.belief import giving, suspicion
from capacity_monitor.views.limit_bar import limit_bar
from capacity_monitor.views.moments import Moment, moment_of
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import known
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.listing import Column, list_page
from ercot_ops.market.queries.registry import resources_for

POINT_LABELS = {
    **formulas.SYMBOLS,
    "power_mw": "Net real power",
    "base_point_mw": "Base Point",
    "set_point_mw": "Set point (UDSP)",
    "efficiency_percent": "Charging efficiency",
    "hel_mw": "HEL",
    "lel_mw": "LEL",
    "gross_power_mw": "Gross real power",
    "auxiliary_power_mw": "Power to auxiliary load",
    "scheduled_power_mw": "Scheduled Power Consumption",
    "scheduled_power_2h_mw": "The same, two hours ahead",
    "gross_reactive_mvar": "Gross reactive power",
    "net_reactive_mvar": "Net reactive power",
    "reg_up_participation_percent": "Reg-Up participation",
    "reg_down_participation_percent": "Reg-Down participation",
    "reg_up_blocked": "Reg-Up blocked",
    "reg_down_blocked": "Reg-Down blocked",
    "breaker_closed": "Breaker closed",
    "relay_armed": "Under-frequency relay armed",
}
_UNITS = {"mw": "MW", "min": "MW/min", "mwh": "MWh", "mvar": "MVAr", "percent": "%"}


def identity_columns(moment: Moment) -> list[Column]:
    def link(row: dict[str, Any]) -> str:
        return reverse("resource", args=[row["resource"]]) + moment.suffix

    return [
        Column("Resource", "resource", searched=True, link=link),
        Column("QSE", "qse", searched=True),
        Column("Status", "status", searched=True),
    ]


def _concerns(row: dict[str, Any]) -> str:
    if row["is_suspect"]:
        return "Held: suspect" if row["power_mw"] is not None else "Suspect, with nothing held"
    return "; ".join(["Held: stale", *row["flags"]] if row["is_stale"] else row["flags"])


@page(PEOPLE)
def resources(request: Request) -> HttpResponse:
    moment = moment_of(request)
    readings = queries.readings(request.user, moment.snapshot, moment.at)
    rows, edition = readings.in_use(), readings.scan.edition
    for row in rows:
        is_load = row["kind"].is_load
        row.update(high=row["mpc_mw" if is_load else "hsl_mw"], low=row["lpc_mw" if is_load else "lsl_mw"])
        row["concerns"] = _concerns(row) or None
    numbers = {"Power": "power_mw", "HSL / MPC": "high", "LSL / LPC": "low", **edition.listed_points}
    columns = [
        *identity_columns(moment),
        Column("Kind", "kind", searched=True, value=lambda row: row["kind"].label),
        *(Column(label, key, "mw") for label, key in numbers.items()),
        Column("Flags", "concerns", searched=True, tone=lambda row: row["concerns"] and "warn"),
    ]
    return list_page(
        request,
        rows,
        columns,
        title="Resources",
        lead=f"Telemetry and limits in MW. {edition.services_note}",
        empty="No Resource has sent telemetry. Register Resources, then post to /api/v1/telemetry/.",
        template="capacity_monitor/resources.html",
        moment=moment,
    )


@page(PEOPLE)
def storage(request: Request) -> HttpResponse:
    moment, tones = moment_of(request), {"short": "alarm", "short_soon": "warn"}
    rows = queries.storage_readings(request.user, moment.snapshot, moment.at)
    lead = "Each battery's charge against what its awards need. Those in trouble come first."
    if any(row["soc_mwh"] is not None for row in rows):
        tones["unknown"] = "warn"
    elif rows:
        lead += " None sends its state of charge, which only the rtc-2025 rulebook asks for."
    numbers = {"Power, MW": "power_mw", "SOC, MWh": "soc_mwh", "Awards up, MW": "awarded_up_mw"}
    numbers |= {"They need, MWh": "required_mwh", "Spare, MWh": "spare_mwh", "Sustains them, min": "sustain_minutes"}
    columns = [
        *identity_columns(moment),
        *(Column(label, key, "mw") for label, key in numbers.items()),
        Column("Short in, min", "minutes_until_short", "mw"),
        Column(
            "State",
            "state",
            searched=True,
            value=lambda row: row["state"].replace("_", " ").capitalize(),
            tone=lambda row: tones.get(row["state"]),
        ),
    ]
    return list_page(
        request,
        rows,
        columns,
        title="Storage",
        lead=lead,
        empty="No storage Resource has sent telemetry.",
        template="capacity_monitor/resources.html",
        moment=moment,
    )


class Point(NamedTuple):
    label: str
    unit: str | None
    sent: float | None
    in_use: float | None


def _points(readings: queries.Readings, sent: queries.Row) -> list[Point]:
    """What is in use differs from what was sent if the row is suspect, or holds more than the Resource can give."""
    in_use = dict(readings.rows[0]) if readings.rows else {}
    if in_use:
        usable = readings.scan.usable
        for point in ("power_mw", *(point for service in Service for point in giving.points_of(service))):
            is_schedule = point.endswith("_schedule_mw")
            in_use[point] = known((giving.deliverable_mw(usable, point) if is_schedule else usable[point])[0])
    return [
        Point(POINT_LABELS[point], _UNITS.get(point.rpartition("_")[2]), sent[point], in_use.get(point))
        for point in queries.TELEMETERED
        if point not in readings.scan.edition.unused_points and {sent[point], in_use.get(point)} != {None}
    ]


def _workings(readings: queries.Readings) -> list[formulas.Working]:
    scan, row = readings.scan, readings.rows[0]
    prc = [
        formulas.Working(
            "PRC",
            formulas.in_symbols(term.formula.text),
            formulas.filled_in(term.formula.text, scan.usable_values_at(0)),
            term.parts(scan)[0],
            "MW",
            term.reference,
        )
        for term in scan.edition.prc_terms
        if scan.group(term.members)[0]
    ]
    return scan.edition.workings(scan.values_at(0), row["kind"]) + prc


@page(PEOPLE)
def resource(request: Request, name: str) -> HttpResponse:
    registered = get_object_or_404(resources_for(request.user), name=name)
    moment = moment_of(request)
    readings = queries.readings(request.user, moment.snapshot, moment.at, name=name)
    context: dict[str, Any] = {"resource": registered, "moment": moment}
    context["period"] = {"start": moment.at - timedelta(days=1), "end": moment.at + timedelta(minutes=1)}
    for sent in readings.as_sent():
        points, reason = _points(readings, sent), sent["extras"].get(suspicion.REASON)
        context |= {
            "sent": sent,
            "points": points,
            "shows_both": bool(reason) or any(point.sent != point.in_use for point in points),
            "suspicion": reason,
            "may_accept": reason and suspicion.is_about_size(reason) and moment.is_live and request.user.decides,
            "switches": sent["extras"].get("switches_closed", {}).items(),
            "agreed_points": sent["extras"].get("agreed_points", {}).items(),
        }
    for row in readings.rows:
        storage = next(iter(queries.storage_readings(request.user, moment.snapshot, moment.at, name=name)), None)
        context |= {"row": row, "bar": limit_bar(row), "workings": _workings(readings), "storage": storage}
        context["floor_mwh"] = (row["minimum_soc_mwh"] or 0) + (storage or {}).get("required_mwh", 0)
    return render(request, "capacity_monitor/resource.html", context)
