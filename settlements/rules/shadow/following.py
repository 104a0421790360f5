"""How Resources followed their set points through a day, and what that costs. Protocols 6.6.5."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ercot_ops.core.rules.names import Service
from settlements.rules.charges import in_cents
from settlements.rules.shadow import missing_runs
from settlements.rules.shadow.deviation import BY_STATUS, DETERMINANT, INTERMITTENT, RULES, Deviation
from settlements.rules.shadow.energy import NO_OUTPUT
from settlements.rules.shadow.inputs import DEVIATION, Exemption, GridInterval, ResourceDay
from settlements.rules.shadow.market import Market, gap, no_point_price
from settlements.rules.shadow.results import Line, NotSettled
from settlements.rules.shadow.steps import Floats, Instants, Pieces, Steps, decimals, picked

NO_SET_POINT = "neither its set point nor its Base Points are known"
NO_CURTAILMENT = "without its Base Points and limits, it is not known whether it was curtailed"
RAMP_MS = 270_000  # a set point is still on its way from a Base Point this old
SAME_MW = 0.05  # ERCOT's files carry float noise


class Course(NamedTuple):
    """One Resource's means and circumstances, for each interval."""

    power_mw: Floats
    set_point_mw: Floats
    lsl_mw: Floats
    is_estimated: NDArray[np.bool_]
    is_partial: NDArray[np.bool_]
    is_curtailed: NDArray[np.bool_]  # known to be, in every SCED run
    shown: dict[Exemption, NDArray[np.bool_]]
    missing_runs: list[tuple[str, ...]]


def settle(resources: Sequence[ResourceDay], market: Market) -> Iterator[Line | NotSettled]:
    groups: defaultdict[tuple[str, str, str], list[ResourceDay]] = defaultdict(list)
    for resource in resources:
        if resource.kind in RULES:
            is_grouped = resource.is_intermittent and resource.group
            groups[resource.qse, resource.group, "" if is_grouped else resource.name].append(resource)
    for members in groups.values():
        yield from _group(members, market)


def _group(members: list[ResourceDay], market: Market) -> Iterator[Line | NotSettled]:
    """Most Resources are a group of one."""
    rule = INTERMITTENT if members[0].is_intermittent else RULES[members[0].kind]
    courses = [_course(member, market) for member in members]
    means = np.sum([(each.power_mw, each.set_point_mw, each.lsl_mw) for each in courses], axis=0)
    is_near = np.abs(means[0] - means[1]) <= rule.least_band_mw(market.day.parameters)
    for number in np.flatnonzero(~is_near).tolist():
        start, (power_mw, set_point_mw, lsl_mw) = market.starts[number], decimals(means[:, number])
        if power_mw is None or set_point_mw is None:
            reason = NO_OUTPUT if power_mw is None else NO_SET_POINT
            yield from (gap(member, DEVIATION, DETERMINANT, reason, start) for member in members)
            continue
        grid = market.day.grid.get(start) or GridInterval()
        told = [exemption for member in members for exemption in member.exemptions.get(start, ())]
        deviation = Deviation(
            rule,
            set_point_mw,
            power_mw,
            market.day.parameters,
            lsl_mw=lsl_mw,
            lowest_hz=grid.lowest_hz,
            highest_hz=grid.highest_hz,
            circumstances={*grid.exemptions, *told, *_shown(courses, number)},
            group_size=len(members),
        )
        if not deviation.is_charged:
            continue
        if rule is INTERMITTENT and not any(course.is_curtailed[number] for course in courses):
            yield from (gap(member, DEVIATION, DETERMINANT, NO_CURTAILMENT, start) for member in members)
            continue
        stand_ins = _stand_ins(courses, number, grid)
        for member in members:
            price = market.prices.real_time_spp.get(member.settlement_point or "", {}).get(start)
            if price is None:
                yield gap(member, DEVIATION, DETERMINANT, no_point_price(member.settlement_point), start)
            else:
                working = deviation.formula, in_cents(deviation.charge(price)), deviation.inputs(price)
                used = stand_ins + member.point_stand_ins
                yield Line(member.qse, member.name, start, DEVIATION, DETERMINANT, *working, used)


def _shown(courses: list[Course], number: int) -> set[Exemption]:
    """A group counts as curtailed if any of it is."""
    each = [{exemption for exemption, holds in course.shown.items() if holds[number]} for course in courses]
    return (set().union(*each) - {Exemption.NOT_CURTAILED}) | set.intersection(*each)


def _stand_ins(courses: list[Course], number: int, grid: GridInterval) -> tuple[str, ...]:
    used = {
        "estimated_set_point": any(course.is_estimated[number] for course in courses),
        "part_of_interval": any(course.is_partial[number] for course in courses),
        "missing_run": any(course.missing_runs[number] for course in courses),
        "no_frequency": grid.lowest_hz is None or grid.highest_hz is None,
    }
    return tuple(key for key, is_used in used.items() if is_used)


def _course(resource: ResourceDay, market: Market) -> Course:
    telemetry, runs = resource.telemetry, Steps(resource.runs.at_ms)
    samples = Steps(telemetry.at_ms, telemetry.stands_for_ms)
    pieces = Pieces(market.edges, samples, runs)
    rows, run_rows = samples.rows_at(pieces.starts), runs.rows_at(pieces.starts)
    power, told = picked(telemetry.power_mw, rows), picked(telemetry.set_point_mw, rows)
    set_point = pieces.mean(power) - pieces.mean(power - told)  # only seconds that have both can show an error
    is_estimated = np.isnan(set_point)
    if is_estimated.any():
        estimate = np.where(np.isnan(told), picked(_nearest_set_points(resource, samples, runs, market), rows), told)
        set_point = np.where(is_estimated, pieces.mean(power) - pieces.mean(power - estimate), set_point)

    def ever(holds: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return pieces.share(holds) > 0

    statuses = set(telemetry.status or ())
    shown = {
        exemption: ever(picked([each == status for each in telemetry.status or ()], rows) == 1)
        for status, exemption in BY_STATUS.items()
        if status in statuses
    }
    flags = picked(resource.runs.is_curtailed, run_rows)
    is_curtailed = ever(run_rows >= 0) & ~ever((run_rows >= 0) & (flags != 1))
    if resource.is_intermittent:
        shown[Exemption.NOT_CURTAILED] = ever(flags == 0)
    if resource.kind.is_load and resource.runs.base_point_mw is not None:
        consumed = picked(telemetry.power_mw, samples.rows_at(runs.starts))
        differs = ~(np.abs(consumed - np.array(resource.runs.base_point_mw, dtype=float)) <= SAME_MW)
        shown[Exemption.BASE_POINT_IS_CONSUMPTION] = ever(run_rows >= 0) & ~ever(picked(differs, run_rows) == 1)
    lsl = pieces.mean(picked(telemetry.lsl_mw, rows))
    is_partial = ever(np.isnan(power)) | (ever(np.isnan(told)) & ~is_estimated)
    missing = missing_runs.stand_ins(resource.runs, market)
    return Course(pieces.mean(power), set_point, lsl, is_estimated, is_partial, is_curtailed, shown, missing)


def _nearest_set_points(resource: ResourceDay, samples: Steps, runs: Steps, market: Market) -> Floats:
    """For each sample, the set point nearest to its power that SCED's instructions could have given.

    Power lags the Base Point: in ERCOT's files it is read before that row's Base Point is sent. Regulation moves
    the set point too. Neither is a deviation, so this gives the least deviation that the data shows.
    """
    given, power = resource.runs, np.array(resource.telemetry.power_mw, dtype=float)
    current = runs.rows_at(samples.starts)
    before_current = np.append(runs.starts, 0)[current] - 1
    recent = [current, *map(runs.rows_at, (before_current, samples.starts - RAMP_MS, samples.ends - 1))]

    def reach(service: Service, rows: Instants) -> Floats:
        return np.nan_to_num(picked(given.awards_mw.get(service), rows))

    raising, lowering = Service.REG_UP, Service.REG_DOWN
    if resource.kind.is_load:
        raising, lowering = lowering, raising
    lowest = np.min([picked(given.base_point_mw, rows) - reach(lowering, rows) for rows in recent], axis=0)
    highest = np.max([picked(given.base_point_mw, rows) + reach(raising, rows) for rows in recent], axis=0)
    is_free = np.isnan(lowest)  # with no earlier Base Point, lag cannot be told from deviation
    is_free |= picked(missing_runs.is_beside_a_hole(given, market), current) == 1  # nor can a Base Point that we lack
    if resource.is_intermittent:
        is_free |= np.any([picked(given.is_curtailed, rows) != 1 for rows in recent], axis=0)
    nearest = np.where(is_free, power, np.clip(power, lowest, highest))
    return np.where(np.isnan(picked(given.base_point_mw, current)), np.nan, nearest)
