"""Reads everything that zonal portfolios were told to do over a window."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from functools import cached_property
from math import inf

import numpy as np
from django.db.models import QuerySet, Sum

from capacity_monitor.queries import samples
from deployments.models import Action, Instruction, RegulationInterval, RegulationMinute
from deployments.queries import ledger as ledgers
from deployments.queries.balancing import levels_over
from deployments.rules.balancing import ramped
from ercot_ops.core.rules.market_time import HOUR, SETTLEMENT_INTERVAL, start_of_interval, to_epoch_ms
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market.models import QSE, Resource
from settlements.queries.corrected_plans import spans_as_corrected
from settlements.rules import instructed
from settlements.rules.cards import Unit
from settlements.rules.instructed import Instructed, Order
from settlements.rules.window import MINUTE, Trace, Window

GENERATING = (Kind.GENERATION, Kind.STORAGE)
_SCED_INTERVAL = timedelta(minutes=5)
_TESTS_REACH = 2 * HOUR  # the longest test, and its ramp out


def generation_tests(start: datetime, end: datetime) -> QuerySet[Instruction]:
    """The qualification tests of generators that may bear on a period."""
    return Instruction.objects.filter(
        action=Action.TEST, resource__kind__in=GENERATING, begins_at__range=(start - _TESTS_REACH, end)
    )


def end_of_test(test: Instruction) -> datetime:
    return test.begins_at + timedelta(minutes=test.duration_minutes or 0)


class Instructions:
    """The window's seconds are counted from `origin`. Only what falls on generation and storage is included."""

    def __init__(self, origin: datetime, window: Window) -> None:
        self._origin, self._window = origin, window
        self._start = origin + timedelta(seconds=window.first)
        self._end = origin + timedelta(seconds=window.now + 1)

    def to(self, qse: QSE, units: Mapping[int, Unit]) -> Instructed:
        """`units` are its generators, by id."""
        sent, limited = self._regulation(qse)
        governed = [unit for pk, unit in units.items() if pk not in self._ungoverned_ids]
        return Instructed(
            balancing=self._balancing(qse),
            regulation=limited,
            reserves=instructed.ordered_mw(self._window, self._reserves(qse)),
            tests=instructed.ordered_mw(self._window, self.tests(qse)),
            governor=instructed.governor_mw(self._window, governed, self.system["frequency_hz"]),
            regulation_lead=sent - limited,
        )

    @cached_property
    def system(self) -> dict[str, Trace]:
        """Each of the grid's own points."""
        stored = samples.system_between(self._start - _SCED_INTERVAL, self._end)
        seconds = (stored["measured_ms"] - to_epoch_ms(self._origin)) / 1000
        return {point: self._window.held(seconds, stored[point]) for point in samples.SYSTEM_POINTS}

    @property
    def net_regulation_mw(self) -> Trace:
        """Of the whole grid: as the feed gives it, or else as it was sent from here."""
        up, down = self.system["reg_up_deployed_mw"], self.system["reg_down_deployed_mw"]
        sent = np.full(len(up), np.nan)
        for start, mw in self._regulation_intervals.values_list("interval_start").annotate(
            Sum("expected_regulation_mw")
        ):
            self._part(sent, start, 5 * MINUTE)[:] = mw
        return np.where(np.isnan(up) & np.isnan(down), sent, np.nan_to_num(up) - np.nan_to_num(down))

    @cached_property
    def _ungoverned_ids(self) -> set[int]:
        return set(Resource.objects.filter(lacks_frequency_response=True).values_list("pk", flat=True))

    @cached_property
    def _load_ids(self) -> set[int]:
        return set(Resource.objects.exclude(kind__in=GENERATING).values_list("pk", flat=True))

    @cached_property
    def _interval_starts(self) -> list[datetime]:
        first = start_of_interval(self._start) - SETTLEMENT_INTERVAL
        return [first + SETTLEMENT_INTERVAL * n for n in range((self._end - first) // SETTLEMENT_INTERVAL + 2)]

    @cached_property
    def _balancing_levels(self) -> dict[tuple[str, str, bool], list[float]]:
        return levels_over(self._interval_starts)

    @property
    def _regulation_intervals(self) -> QuerySet[RegulationInterval]:
        return RegulationInterval.objects.filter(
            interval_start__gt=self._start - _SCED_INTERVAL, interval_start__lt=self._end
        )

    def _second(self, instant: datetime) -> float:
        return (instant - self._origin).total_seconds()

    def _part(self, trace: Trace, start: datetime, seconds: int) -> Trace:
        first = round(self._second(start))
        return self._window.part(trace, first, first + seconds)

    def _balancing(self, qse: QSE) -> Trace:
        minutes = (self._window.seconds - self._second(self._interval_starts[0])) / MINUTE
        total = np.zeros(len(minutes))
        for (code, _, is_load), levels in self._balancing_levels.items():
            if code == qse.code and not is_load:
                total += ramped(levels, minutes)
        return total

    def _regulation(self, qse: QSE) -> tuple[Trace, Trace]:
        """As sent, and as limited. Where no minute was recorded, the five-minute mean stands for both."""
        sent = np.zeros(len(self._window.seconds))
        intervals = self._regulation_intervals.filter(qse=qse, resource__kind__in=GENERATING)
        for start, mw in intervals.values_list("interval_start").annotate(Sum("expected_regulation_mw")):
            self._part(sent, start, 5 * MINUTE)[:] = mw
        limited = sent.copy()
        for minute in RegulationMinute.objects.filter(qse=qse, start__range=(self._start - _SCED_INTERVAL, self._end)):
            self._part(sent, minute.start, MINUTE)[:] = minute.sent_mw
            self._part(limited, minute.start, MINUTE)[:] = minute.limited_mw
        return sent, limited

    def _reserves(self, qse: QSE) -> Iterator[Order]:
        ramps = {service: instructed.ramp_seconds(service, self._window.parameters) for service in Service}
        ledger = ledgers.since(self._start - timedelta(seconds=max(ramps.values())), qse_id=qse.pk)
        own = [s for s in ledger.spans if s.holder.qse_id == qse.pk and s.holder.resource_id not in self._load_ids]
        for span in spans_as_corrected(own, qse.pk, self._end):
            end = self._second(span.end) if span.end else inf
            yield Order(float(span.mw), self._second(span.start), end, ramps[span.holder.service])

    def tests(self, qse: QSE) -> Iterator[Order]:
        for test in generation_tests(self._start, self._end).filter(qse=qse):
            ramp = instructed.ramp_seconds(test.service, self._window.parameters)
            yield Order(float(test.mw or 0), self._second(test.begins_at), self._second(end_of_test(test)), ramp)
