"""Finds the scores that rest on hourly rows which have changed."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from django.db.models import Max, Min, Q, QuerySet

from capacity_monitor.models import SampleBlock
from deployments.queries import ledger as ledgers
from ercot_ops.core.models import Withdrawal
from ercot_ops.core.rules.market_time import HOUR, from_epoch_ms, operating_day, start_of_hour
from ercot_ops.core.rules.names import Service
from ercot_ops.market.models import Award, CopHour, EnergyBid, EnergyOfferCurve, Submission, ZoneSchedule
from ercot_ops.market.models.staging import StagedSubmission
from ercot_ops.market.queries.representation import zonal_since
from settlements.models import Event, EventKind


class Marks(NamedTuple):
    """The newest id in each table."""

    cop: int
    schedule: int
    award: int
    submission: int
    withdrawal: int
    curve: int = 0
    bid: int = 0


def newest() -> Marks | None:
    """None while a load is staged, because its rows have their ids before they can be seen."""
    models = (CopHour, ZoneSchedule, Award, Submission, Withdrawal, EnergyOfferCurve, EnergyBid)
    marks = Marks(*(QuerySet(model).aggregate(newest=Max("pk"))["newest"] or 0 for model in models))
    return None if StagedSubmission.objects.exists() else marks


def affected(since: Marks, until: Marks, now: datetime) -> Iterator[tuple[QuerySet[Event], str]]:
    """Each with the cause."""
    ended = _ended(since, until)
    if until.cop > since.cop or ended:
        deployments = Event.objects.exclude(kind__in=(EventKind.FREQUENCY, EventKind.TEST))
        rows = CopHour.objects.filter(Q(pk__gt=since.cop) | ended)
        for qse, resource, first, last in _changed(rows, now, "resource"):
            concerned = deployments.filter(Q(resource=None) | Q(resource__name=resource), qse__code=qse)
            yield concerned.filter(started_at__lt=last + HOUR, data_until__gte=first), "A COP was changed."
    if until.schedule > since.schedule or ended:
        portfolios = Event.objects.filter(kind__in=(EventKind.NON_SPIN_PORTFOLIO, EventKind.RRS), resource=None)
        for qse, _, first, last in _changed(ZoneSchedule.objects.filter(Q(pk__gt=since.schedule) | ended), now, "zone"):
            # The base power function ramps across the turn of the hour.
            events = portfolios.filter(qse__code=qse, started_at__lt=last + 2 * HOUR, data_until__gte=first - HOUR)
            yield events, "A zonal schedule was corrected."
    for model, seen, last_id in ((EnergyOfferCurve, since.curve, until.curve), (EnergyBid, since.bid, until.bid)):
        if last_id > seen or ended:
            for qse, resource, first, last in _changed(model.objects.filter(Q(pk__gt=seen) | ended), now, "resource"):
                starts = Event.objects.filter(kind=EventKind.NON_SPIN, qse__code=qse, resource__name=resource)
                yield starts.filter(started_at__lt=last + HOUR, data_until__gte=first), "A curve or bid was changed."


def days_of_sce(since: Marks, until: Marks) -> Iterator[tuple[date, date]]:
    """The first and last days of the changed schedules, and of the changed awards, which set participation factors."""
    ended = _ended(since, until)
    schedules = ZoneSchedule.objects.filter(Q(pk__gt=since.schedule) | ended)
    awards = Award.objects.filter(Q(pk__gt=since.award) | ended, service__in=(Service.REG_UP, Service.REG_DOWN))
    for rows in (schedules, awards):
        hours = rows.aggregate(first=Min("interval_start"), last=Max("interval_start"))
        if hours["first"]:
            yield operating_day(hours["first"]), operating_day(hours["last"])


def hours_of_sce(since: Marks, until: Marks, now: datetime) -> set[datetime]:
    """The finished hours whose COPs changed, and those into which a deployment that rested on one went on."""
    ended = _ended(since, until)
    if until.cop == since.cop and not ended:
        return set()
    first_ms = SampleBlock.objects.aggregate(first=Min("first_ms"))["first"]
    if first_ms is None:
        return set()
    recorded = start_of_hour(from_epoch_ms(first_ms)), now - HOUR
    rows = CopHour.objects.filter(
        Q(pk__gt=since.cop) | ended, interval_start__range=recorded, qse__in=zonal_since(recorded[0]).values("code")
    )
    changed = set(rows.values_list("qse__pk", "interval_start").distinct())
    hours = {hour for _, hour in changed}
    for span in ledgers.since(min(hours)).spans if hours else ():
        hour, is_reached = start_of_hour(span.start) + HOUR, False
        while hour < min((span.end or now) + HOUR, now):  # its ramp out may run into one more
            is_reached = is_reached or (span.holder.qse_id, hour) in changed
            if is_reached:
                hours.add(hour)
            hour += HOUR
    return hours


def _ended(since: Marks, until: Marks) -> Q:
    """A withdrawal may end rows and add none, and only a scan finds those."""
    return Q(superseded_by__gt=since.submission) if until.withdrawal > since.withdrawal else Q()


def _changed(rows: QuerySet, now: datetime, by: str) -> Iterator[tuple[str, str, datetime, datetime]]:
    """For each QSE that has events, and each value of `by`: the first and last hours that may have been scored."""
    hours = defaultdict(list)
    scored = rows.filter(interval_start__lte=now + HOUR, qse__in=Event.objects.values("qse__code"))
    for qse, name, hour in scored.values_list("qse", by, "interval_start").iterator():
        hours[qse, name].append(hour)
    for (qse, name), each in hours.items():
        yield qse, name, min(each), max(each)
