"""Set point scores. They are worked out from the five-minute means when asked for, so they follow every correction."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import QuerySet

from capacity_monitor.queries import five_minutes
from capacity_monitor.rules.five_minutes import INTERVAL, FiveMinutes, number_of, start_of
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import day_bounds, month_days
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import known
from ercot_ops.market.models import Resource, Technology
from ercot_ops.market.queries.registry import resources_for
from settlements.queries.set_point_excuses import Excuses, eeas_between
from settlements.rules import set_points
from settlements.rules.set_point_months import BANDS, Month, Standing, Tally
from settlements.rules.set_points import MEASURES, Intervals, Outcome, Plant

LAG = timedelta(minutes=1)  # for the worker to store an interval's means

Row = dict[str, Any]


def scored_until(now: datetime) -> datetime:
    return start_of(number_of(now - LAG))


def scored_resources(user: User) -> QuerySet[Resource]:
    return resources_for(user).filter(kind__in=MEASURES)


def plant_of(resource: Resource) -> Plant:
    return Plant(
        Kind(resource.kind),
        is_renewable=resource.technology in (Technology.WIND, Technology.SOLAR),
        is_combined_cycle=bool(resource.combined_cycle_train),
        has_governor=not resource.lacks_frequency_response,
    )


@dataclass(frozen=True)
class Scorecard:
    resource: Resource
    month: Month
    days: dict[date, Tally]

    def row(self) -> Row:
        month, tally = self.month, self.month.tally
        return {
            "resource": self.resource.name,
            "qse": self.resource.qse.code,
            "measure": month.measure.name,
            "reference": month.measure.reference,
            "result": month.standing,
            "sentence": month.sentence,
            **_counts(tally),
            "needed_percent": month.needed_percent,
            "intervals_left": month.intervals_left,
            "failures_left": max(month.failures_left, 0) if month.intervals_left and tally.scored else None,
            "most_failed_in_an_eea": month.most_failed_in_an_eea,
            "limit_percent": month.parameters[month.measure.percent],
            "limit_mw": month.parameters[month.measure.mw],
            **{f"{band}_{unit}_share": tally.band_percent(unit, band) for unit in ("percent", "mw") for band in BANDS},
        }

    def day_rows(self) -> Iterator[Row]:
        so_far = Tally()
        for day, tally in self.days.items():
            so_far += tally
            yield {"day": day, **_counts(tally), "month_pass_percent": so_far.pass_percent}


def _counts(tally: Tally) -> Row:
    no_data = tally.outcomes[Outcome.NO_DATA]
    return {
        "scored": tally.scored,
        "passed": tally.passed,
        "failed": tally.failed,
        "no_data": no_data,
        "excused": tally.outcomes.total() - tally.scored - no_data,
        "without_frequency": tally.without_frequency,
        "pass_percent": tally.pass_percent,
    }


class Scoring:
    """One month as it stands. Its limits are those in force at its end, so that correcting one mends all of it."""

    def __init__(self, day: date, now: datetime, *, is_own_only: bool) -> None:
        """With `is_own_only`, what a Resource did under an earlier QSE is left out."""
        self.first_day, last_day = month_days(day)
        self.start, end = day_bounds(self.first_day)[0], day_bounds(last_day)[1]
        self.until = min(max(scored_until(now), self.start), end)
        self.intervals_left = (end - self.until) // INTERVAL
        self.parameters = parameters_at(min(now, end - timedelta(microseconds=1)))
        self._excuses, self._is_own_only = Excuses(self.start, end, self.parameters), is_own_only

    def scorecards(self, resources: Iterable[Resource]) -> list[Scorecard]:
        """Of those that were heard in the month, gravest first."""
        by_id = {resource.pk: resource for resource in resources}
        candidates = [by_id[pk] for pk in five_minutes.maybe_heard(self.start, self.until, by_id)]
        eeas = eeas_between(self.start, self.until)
        under_way = next((eea.start for eea in eeas if number_of(self.until) - 1 in eea), None)
        days: defaultdict[int, dict[date, Tally]] = defaultdict(dict)
        heard: set[int] = set()
        for day in self._days_so_far():
            for means, intervals in self._scored(day, candidates):
                heard.update(means.ids[(means["heard_seconds"] > 0).any(axis=1)].tolist())
                for place, pk in enumerate(means.ids.tolist()):
                    days[pk][day] = Tally.of(intervals.row(place), means.numbers, eeas)

        cards = []
        for pk in heard:
            tally = sum(days[pk].values(), Tally())
            month = Month(plant_of(by_id[pk]).measure, tally, self.intervals_left, self.parameters, under_way)
            cards.append(Scorecard(by_id[pk], month, days[pk]))
        return sorted(cards, key=_gravity)

    def interval_rows(self, day: date, resource: Resource) -> list[Row]:
        """Those that are over."""
        rows = []
        for means, intervals in self._scored(day, [resource]):
            columns = {name: means[name] for name in ("power_mw", "set_point_mw", "frequency_hz")} | intervals._asdict()
            outcomes = columns.pop("outcomes")[0].tolist()
            for place, start in enumerate(means.starts):
                numbers = {name: known(column[0, place], 4) for name, column in columns.items()}
                rows.append({"interval_start": start, **numbers, "result": Outcome(outcomes[place]).name.lower()})
        return rows

    def _days_so_far(self) -> Iterator[date]:
        day = self.first_day
        while day_bounds(day)[0] < self.until:
            yield day
            day += timedelta(1)

    def _scored(self, day: date, resources: list[Resource]) -> Iterator[tuple[FiveMinutes, Intervals]]:
        """Like plants together, a day at a time, which bounds the memory."""
        start, end = day_bounds(day)
        if start >= self.until or not resources:
            return
        lead = set_points.intervals_after_outage(self.parameters)
        owners = {resource.pk: resource.qse_id for resource in resources}
        whole = five_minutes.between(start - lead * INTERVAL, min(end, self.until), owners)
        if self._is_own_only:
            whole.forget(whole["qse_id"] != np.array([[owners[pk]] for pk in whole.ids.tolist()]))
        by_plant = defaultdict(list)
        for resource in resources:
            by_plant[plant_of(resource)].append(resource.pk)
        for plant, ids in by_plant.items():
            means = whole.only(ids)
            intervals = set_points.score(plant, means, self.parameters, self._excuses.of(plant, means))
            yield means.after(lead), intervals.after(lead)


def _gravity(card: Scorecard) -> tuple[int, float, str]:
    return list(Standing).index(card.month.standing), card.month.tally.pass_percent or 0, card.resource.name


def scoring_for(user: User, day: date, now: datetime) -> Scoring:
    return Scoring(day, now, is_own_only=user.qse_id is not None)


def months_for(user: User, day: date, now: datetime, *, qse: str = "") -> list[Row]:
    resources = scored_resources(user).filter(qse__code=qse) if qse else scored_resources(user)
    return [card.row() for card in scoring_for(user, day, now).scorecards(resources)]


def scorecard_for(user: User, resource: Resource, day: date, now: datetime) -> Scorecard | None:
    return next(iter(scoring_for(user, day, now).scorecards([resource])), None)


def intervals_for(user: User, resource: Resource, day: date, now: datetime) -> list[Row]:
    return scoring_for(user, day, now).interval_rows(day, resource)
