"""What needs a QSE's attention in the hours that its COP must cover."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime

from django.db.models import Count, Q
from django.urls import reverse

from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import calendar, parameters_at
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import HOUR, hour_label, hours_of, operating_day, start_of_hour
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.rules.rulebooks import NODAL_2014, RESPONSIBILITIES
from ercot_ops.market import datasets
from ercot_ops.market.attention import Item
from ercot_ops.market.queries import hourly, notices, positions
from ercot_ops.market.queries.backing import SET_FOR_QUICK_START, Backing
from ercot_ops.market.queries.relay_loads import RelayLoads
from ercot_ops.market.rules.cop import PLANNED_DAYS, SERVICE_FIELDS, planned_days
from ercot_ops.market.rules.curves import NEED_A_CURVE


def planning_period(now: datetime) -> hourly.Period:
    """From this hour to the end of the next seven Operating Days."""
    return start_of_hour(now), hourly.days_from(operating_day(now), PLANNED_DAYS + 1)[1]


def market_items(user: User, now: datetime) -> Iterator[Item]:
    if user.qse is None:  # only a QSE's own users keep its COPs
        return
    held = positions.positions(planning_period(now), [user.qse.code])
    yield from _coverage(held)
    yield from _relay_loads(user.qse.code, now, held)
    for source in (_missing_cops, _unbacked_hours, _schedules_set, _trades):
        yield from source(user.qse.code, now)
    yield from _moves(user, now)


def hours_in_words(hours: Iterable[datetime]) -> str:
    """Hours of one day, such as "Thu 13 Aug, HE 1–6, 17"."""
    runs: list[list[datetime]] = []
    for hour in sorted(set(hours)):
        if runs and hour - runs[-1][-1] == HOUR:
            runs[-1].append(hour)
        else:
            runs.append([hour])
    spans = ("–".join(dict.fromkeys(map(hour_label, (run[0], run[-1])))) for run in runs)
    return f"{day_in_words(operating_day(runs[0][0]))}, HE {', '.join(spans)}"


def day_in_words(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def _coverage(held: positions.Positions) -> Iterator[Item]:
    grouped = defaultdict(list)
    for position in held.in_order():
        if position.coverage in ("short", "over"):
            grouped[operating_day(position.interval_start), position.service, position.coverage].append(position)
    for (day, service, coverage), found in grouped.items():
        gaps = {show_mw(position.size_mw) for position in found}
        amount = "up to " * (len(gaps) > 1) + show_mw(max(position.size_mw for position in found))
        state = "short of" if coverage == "short" else "over"
        when = hours_in_words(position.interval_start for position in found)
        message = f"Your COPs are {amount} MW {state} your {service.label} responsibility: {when}."
        url = f"{reverse('coverage')}?day={day}"
        yield Item(f"cop_{coverage}", "alarm" if coverage == "short" else "warn", message, "Fix it", url)


def _relay_loads(qse: str, now: datetime, held: positions.Positions) -> Iterator[Item]:
    loads, parameters = RelayLoads(planning_period(now), [qse]), parameters_at(now, NODAL_2014)
    grouped = defaultdict(list)
    for position in held.in_order():
        if loads.excess(position, parameters):
            grouped[operating_day(position.interval_start)].append(position)
    for day, found in grouped.items():
        when = hours_in_words(position.interval_start for position in found)
        first = "In the first of these hours: " if len(found) > 1 else ""
        message = f"{when}. {first}{loads.excess(found[0], parameters)}"
        yield Item("relay_load_limit", "warn", message, "Fix it", f"{reverse('cop-days')}?day={day}")


def _missing_cops(qse: str, now: datetime) -> Iterator[Item]:
    active = [name for name, resource in hourly.resource_facts(qse).items() if not resource.is_retired]
    planned = hourly.current(datasets.COPS, planning_period(now)).filter(qse=qse, resource__is_retired=False)
    counts = dict(planned.values_list("interval_start").annotate(Count("pk")))
    lacking = {}
    for day in planned_days(operating_day(now)):
        if most := max(len(active) - counts.get(hour, 0) for hour in hours_of(day) if hour >= start_of_hour(now)):
            lacking[day] = most
    if lacking:
        days = ", ".join(map(day_in_words, lacking))
        message = f"Hours have no COP, for up to {max(lacking.values()):,} of your {len(active):,} Resources: {days}."
        yield Item("cop_missing", "warn", message, "Fill them in", f"{reverse('cop-days')}?day={min(lacking)}")


def _unbacked_hours(qse: str, now: datetime) -> Iterator[Item]:
    period = start_of_hour(now), hourly.days_from(operating_day(now), 2)[1]
    resources, parameters, backing = hourly.resource_facts(qse), parameters_at(now, NODAL_2014), Backing(period, [qse])
    cops = hourly.current(datasets.COPS, period).filter(
        Q(non_spin_mw__gt=0) | Q(status__in=list(NEED_A_CURVE)), qse=qse
    )
    grouped, days = defaultdict(list), calendar()
    for cop in cops.filter(resource__qse__code=qse).values(*datasets.COPS.fields):
        if not days.at(cop["interval_start"]).has(RESPONSIBILITIES):
            continue
        day, resource = operating_day(cop["interval_start"]), resources[cop["resource"]]
        if cop["status"] in statuses.WITH_OUTPUT_SCHEDULE:
            lacking = datasets.OUTPUT_SCHEDULES
        else:
            lacking = datasets.ENERGY_BIDS if resource.kind.is_load else datasets.OFFER_CURVES
        for finding in backing.findings(cop, resource, parameters):
            grouped[day, resource.name, lacking, finding.message].append(cop["interval_start"])
    for (day, name, dataset, message), hours in grouped.items():
        url = f"{reverse(f'new-{dataset.slug}')}?day={day}&resource={name}"
        yield Item("curve", "warn", f"{name}, {hours_in_words(hours)}: {message}", "Submit one", url)


def _schedules_set(qse: str, now: datetime) -> Iterator[Item]:
    schedules = hourly.current(datasets.OUTPUT_SCHEDULES, planning_period(now))
    set_here = schedules.filter(qse=qse, submission__source=SET_FOR_QUICK_START).order_by("interval_start")
    latest = {
        name: (hour, points) for name, hour, points in set_here.values_list("resource", "interval_start", "points")
    }
    for name, (hour, points) in sorted(latest.items()):
        message = (
            f"{name}, {hours_in_words([hour])}: it had no Energy Offer Curve, so its Output Schedule is set "
            f"to its output of {show_mw(points[0]['mw'])} MW (3.8.3(7))."
        )
        url = f"{reverse('new-energy-offer-curves')}?day={operating_day(hour + HOUR)}&resource={name}"
        yield Item("output_schedule_set", "warn", message, "Submit a curve", url)


def _trades(qse: str, now: datetime) -> Iterator[Item]:
    grouped = defaultdict(list)
    for trade in positions.trades(planning_period(now), [qse]):
        if trade.is_disputed:
            other = trade.seller if trade.buyer == qse else trade.buyer
            grouped[operating_day(trade.interval_start), Service(trade.service), other].append(trade.interval_start)
    for (day, service, other), hours in grouped.items():
        when = hours_in_words(hours)
        message = f"Your {service.label} trade with {other} counts once you both report the same MW: {when}."
        yield Item("trade_unconfirmed", "warn", message, "See trades", f"{reverse('trades')}?day={day}")


def _moves(user: User, now: datetime) -> Iterator[Item]:
    assert user.qse
    if rejected := list(notices.moves_for(user).filter(is_approved=False, interval_start__gte=start_of_hour(now))):
        period = start_of_hour(now), max(move.interval_start for move in rejected) + HOUR
        cops, grouped = hourly.current_by_key(datasets.COPS, period, [user.qse.code]), defaultdict(list)
        for move in rejected:
            field = SERVICE_FIELDS[Service(move.service)]
            gainers = [(name, before) for name, (before, after) in move.changes.items() if after > before]
            if any(cops.get((move.interval_start, name), {}).get(field, 0) > before for name, before in gainers):
                grouped[operating_day(move.interval_start), move.get_service_display(), move.reason].append(
                    move.interval_start
                )
        for (_, service, reason), hours in grouped.items():
            message = (
                f"Your move of {service} for {hours_in_words(hours)} was rejected, so change your COP back: {reason}"
            )
            yield Item("move_rejected", "alarm", message, "See moves", reverse("moves"))
    if count := notices.pending_moves(user, now).count():
        message = f"Moves between Resources await the operator in {count:,} hour{'s' * (count > 1)}."
        yield Item("move_pending", "info", message, "See moves", reverse("moves"))
