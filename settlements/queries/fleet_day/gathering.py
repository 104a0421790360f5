from datetime import date, datetime, timedelta

from ercot_ops.core.errors import Conflict
from ercot_ops.core.queries.parameters import parameters_at, rulebook_at
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.rulebooks import REAL_TIME_AWARDS
from ercot_ops.market.models import QSE, Resource, Technology
from ercot_ops.market.queries import hourly, points
from ercot_ops.market.queries.representation import Handover, handovers_since
from settlements.queries.fleet_day.day_ahead import Awards, awards_by_resource, positions_of_qses
from settlements.queries.fleet_day.prices import prices_for
from settlements.queries.fleet_day.real_time import Course, RealTime
from settlements.rules.fleet_runs import FleetDay
from settlements.rules.shadow.inputs import Day, ResourceDay

_INTERMITTENT = (Technology.WIND, Technology.SOLAR)


def fleet_day(day: date, now: datetime) -> FleetDay:
    period = hourly.days_from(day)
    rulebook = rulebook_at(period[0])
    if not rulebook.has(REAL_TIME_AWARDS):
        raise Conflict(f"A fleet is settled only under rtc-2025, and {day} is under {rulebook.name}.", field="day")

    registered = list(Resource.objects.select_related("qse"))
    awards, real_time = awards_by_resource(period), RealTime(period, [resource.pk for resource in registered])
    courses = {
        resource.name: course
        for resource in registered
        if (course := real_time.course_of(resource.pk, is_intermittent=resource.technology in _INTERMITTENT))
    }
    codes, active = dict(QSE.objects.values_list("pk", "code")), awards.keys() | courses.keys()
    settled = [resource for resource in registered if resource.name in active or not resource.is_retired]
    resources = [_resource_day(each, awards.get(each.name), courses.get(each.name), codes) for each in settled]
    handovers = handovers_since(period[0])
    for resource, entry in zip(resources, settled, strict=True):
        is_disclosed = resource.name in awards and awards[resource.name].is_disclosed
        if resource.name in handovers and not is_disclosed:  # ERCOT's own file knows best whose it was
            _hand_over(resource, handovers[resource.name], entry.qse.code, period[1])
    if unplaced := [resource for resource in resources if resource.settlement_point is None]:
        usual_points = points.by_resource()
        for resource in unplaced:
            resource.settlement_point = usual_points[resource.name]

    used = {point for each in resources for point in (each.settlement_point, each.dam_settlement_point) if point}
    inputs = Day(
        day,
        resources,
        prices_for(period, used),
        positions_of_qses(period),
        real_time.grid(),
        dict(parameters_at(min(now, period[1] - timedelta.resolution), rulebook)),
        until=max(now, period[0]) if now < period[1] else None,
    )
    return FleetDay(
        inputs,
        is_blank=not (active or inputs.positions),
        telemetered={name: course.telemetered for name, course in courses.items() if course.telemetered},
        taken_as_unawarded=[each.name for each in resources if each.name not in awards and each.dam_hours],
        high_limits_mw={name: course.high_limit_mw for name, course in courses.items() if course.high_limit_mw},
    )


def _hand_over(resource: ResourceDay, handovers: list[Handover], todays_qse: str, end: datetime) -> None:
    """Shares the day among the QSEs that the registry gave the Resource to in the course of it."""
    resource.former_qses = [(each.at, each.former_qse) for each in handovers if each.at < end]
    if resource.former_qses:
        resource.qse = next((each.former_qse for each in handovers if each.at >= end), todays_qse)


def _resource_day(
    resource: Resource, awards: Awards | None, course: Course | None, codes: dict[int, str]
) -> ResourceDay:
    """It belongs to the QSE that its day's data names, because it may have changed hands since."""
    found = ResourceDay(
        resource.name,
        resource.qse.code,
        Kind(resource.kind),
        resource.settlement_point or None,
        is_intermittent=resource.technology in _INTERMITTENT,
        dam_hours=[],
    )
    if course:
        found.qse = codes.get(course.qse_id or 0, found.qse)
        found.runs, found.telemetry, found.exemptions = course.runs, course.telemetry, course.exemptions
        found.dam_hours = course.own_hours  # an owner who sends an hour's telemetry also sends its awards, if any
    if awards:
        found.qse = awards.qse
        found.dam_settlement_point = awards.settlement_point or None
        found.settlement_point = found.settlement_point or found.dam_settlement_point
        found.dam_energy_mw, found.dam_awards_mw = awards.energy_mw, awards.services_mw
        found.dam_hours = sorted(awards.hours) if awards.is_disclosed else None
    return found
