"""What an event is scored on: the samples around it, how it ended, and what excuses it."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
from django.db.models import Q, QuerySet

from capacity_monitor.queries import samples as stored
from capacity_monitor.rules import samples
from capacity_monitor.rules.fleet import Fleet
from deployments.models import Action, Clock, Instruction
from deployments.queries import ledger as ledgers
from deployments.queries.desk import LOAD_SERVICES
from deployments.rules import responses
from deployments.rules.ledger import Ending, Holder, standing_after, total
from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, start_of_interval, to_epoch_ms
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.parameters import Parameters
from settlements.models import Event, EventKind, Exclusion, ExclusionKind
from settlements.rules import cards
from settlements.rules.cards import Deployment, Unit
from settlements.rules.window import Excuse, Trace, Window

LONGEST_DEPLOYMENT = timedelta(hours=24)
_MOVES = (Action.DEPLOY, Action.RECALL)


class Recorded(dict[str, Trace]):
    """One Resource's points over a window, each worked out when first asked for."""

    def __init__(self, rows: Fleet, window: Window, origin: datetime) -> None:
        super().__init__()
        self._rows, self._window, self._times = rows, window, (rows.measured_ms - to_epoch_ms(origin)) / 1000

    def __missing__(self, point: str) -> Trace:
        self[point] = self._window.held(self._times, self._rows[point])
        return self[point]


class Recording:
    """The samples of some QSEs over a period, read once for all the events of a decision."""

    def __init__(self, start: datetime, end: datetime, qse_ids: set[int], *, with_all: bool = False) -> None:
        self._period, self._qse_ids, self._with_all = (start, end), list(qse_ids), with_all

    @cached_property
    def fleet(self) -> Fleet:
        def of_qses(matrix: samples.Matrix) -> np.ndarray:
            return np.isin(samples.row(matrix, "qse_id"), self._qse_ids)

        if self._with_all:
            return stored.between(*self._period, of_qses)
        # Found first, so that a Resource is still followed after it drops its responsibility.
        carriers: set[int] = set()

        def note_carriers(matrix: samples.Matrix) -> np.ndarray:
            carries = samples.row(matrix, "rrs_mw") + samples.row(matrix, "non_spin_mw") > 0
            carriers.update(np.unique(matrix[0, of_qses(matrix) & carries]).tolist())
            return np.zeros(matrix.shape[1], bool)

        stored.between(*self._period, note_carriers)
        return stored.between(*self._period, stored.of_resources(carriers))

    def units(self, qse_id: int, window: Window, origin: datetime) -> dict[int, Unit]:
        own = self.fleet.where(self.fleet["qse_id"] == qse_id)
        return {pk: Recorded(own.where(own.ids == pk), window, origin) for pk in np.unique(own.ids).tolist()}


def services_on_one_meter(instruction: Instruction) -> Collection[str]:
    """A load has one meter, so an instruction for one of its services bears on the score of another."""
    is_shared = instruction.resource_id and instruction.service in LOAD_SERVICES
    return LOAD_SERVICES if is_shared else [instruction.service]


def same_holder(event: Event) -> QuerySet[Instruction]:
    assert event.instruction
    services = services_on_one_meter(event.instruction) if event.resource_id else [event.instruction.service]
    moves = Instruction.objects.filter(qse=event.qse_id, service__in=services, action__in=_MOVES)
    return moves if event.kind == EventKind.NON_SPIN_PORTFOLIO else moves.filter(resource=event.resource_id)


def deployment_of(event: Event, now: datetime) -> Deployment:
    """A deployment is of all that is out after it, and lasts until the next entry in the ledger, or for a day."""
    assert event.instruction
    ledger = ledgers.since(event.started_at, qse_id=event.qse_id)
    spans = [span for span in ledger.spans if _bears_on(event, span.holder) and span.holder.qse_id == event.qse_id]
    began = next(entry for entry in ledger.entries if entry.instruction_id == event.instruction_id)
    mw = standing_after(began, spans)
    is_added = mw > total(span for span in spans if span.began.decision_id == began.decision_id)
    deployment = Deployment(
        float(mw),
        from_mw=began.baseline.get("power_mw") if is_added else None,
        fall_before_mw=responses.fall_before(began.baseline),
    )

    def seconds_to(instant: datetime) -> int:
        return round((instant - event.started_at).total_seconds())

    moves = {entry for span in spans for entry in (span.began, span.ended) if entry}
    later = [e for e in moves if (e.decision_id or 0) > (began.decision_id or 0) and e.begins_at >= began.begins_at]
    following = min(later, key=lambda entry: (entry.begins_at, entry.instruction_id or 0), default=None)
    latest = event.started_at + LONGEST_DEPLOYMENT
    if following is None or following.begins_at > latest:
        return replace(deployment, ends=seconds_to(latest) if now >= latest else None)
    deployment = replace(deployment, ends=seconds_to(following.begins_at))
    if following.what == Ending.COMMITMENT:
        return replace(deployment, expires=seconds_to(cards.expiry(began.begins_at, following.begins_at)))
    if following.what != Ending.RECALL:
        return deployment
    restored = Clock.objects.filter(instruction=following.instruction_id, name="restored").first()
    return replace(
        deployment,
        mw_after_recall=float(standing_after(following, spans)),
        return_due=seconds_to(restored.due_at) if restored else None,
    )


def _bears_on(event: Event, holder: Holder) -> bool:
    assert event.instruction
    if event.kind == EventKind.NON_SPIN_PORTFOLIO:
        return holder.service == event.instruction.service
    return holder.resource_id == event.resource_id and holder.service in services_on_one_meter(event.instruction)


def excused_periods(
    qse_id: int, start: datetime, end: datetime, parameters: Parameters, *, with_ramps: bool = False
) -> Iterator[tuple[datetime, datetime, str]]:
    """Protocols 6.10.6. The ramps of a deployment excuse the QSE's other scores, and never the deployment's own."""
    approved = Exclusion.objects.filter(
        Q(qse=qse_id) | Q(qse=None), is_approved=True, starts_at__lte=end, ends_at__gt=start
    )
    for exclusion in approved.exclude(kind=ExclusionKind.STARTUP_FAILURE):
        yield exclusion.starts_at, exclusion.ends_at, exclusion.get_kind_display()
    nearby = Instruction.objects.filter(
        qse=qse_id, begins_at__range=(start - timedelta(hours=1), end + SETTLEMENT_INTERVAL)
    )
    for action, service, at in nearby.values_list("action", "service", "begins_at").distinct().order_by():
        if action == Action.VERBAL:
            yield start_of_interval(at), start_of_interval(at) + SETTLEMENT_INTERVAL, "a verbal instruction"
        elif with_ramps and service == Service.RRS and action in _MOVES:
            yield at, at + timedelta(minutes=parameters["rrs_response_minutes"]), "the ramp of an RRS instruction"
        elif with_ramps and service == Service.NON_SPIN and action in _MOVES:
            ramped = at + timedelta(minutes=parameters["non_spin_delivery_minutes"], microseconds=-1)
            yield (
                start_of_interval(at),
                start_of_interval(ramped) + SETTLEMENT_INTERVAL,
                "the ramp of a Non-Spin instruction",
            )


def excuses_of(event: Event, end: datetime, parameters: Parameters) -> list[Excuse]:
    origin = event.started_at
    periods = excused_periods(event.qse_id, origin, end, parameters, with_ramps=event.kind == EventKind.FREQUENCY)
    excuses = [
        Excuse((start - origin).total_seconds(), (stop - origin).total_seconds(), reason)
        for start, stop, reason in periods
    ]
    if event.exclusions.filter(kind=ExclusionKind.STARTUP_FAILURE, is_approved=True).exists():
        excuses.insert(0, Excuse(0, LONGEST_DEPLOYMENT.total_seconds(), ExclusionKind.STARTUP_FAILURE.label))
    return excuses
