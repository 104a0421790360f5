"""What an event is scored on: the samples around it, how it ended, and what excuses it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from math import inf

import numpy as np
from django.db.models import Q, QuerySet

from capacity_monitor.queries import samples as stored
from capacity_monitor.rules import samples
from capacity_monitor.rules.fleet import Fleet
from deployments.models import Action, Clock, Instruction
from deployments.queries import ledger as ledgers
from deployments.queries.desk import LOAD_SERVICES
from deployments.rules.ledger import Ending, Holder, Span
from ercot_ops.core.queries.parameters import parameters_at, rulebook_at
from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, start_of_hour, start_of_interval, to_epoch_ms
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.rulebooks import RULEBOOKS, Rulebook
from ercot_ops.market.models import CopHour
from settlements.models import Event, EventKind, Exclusion, ExclusionKind
from settlements.rules import deployed
from settlements.rules.cards import Deployment, Unit
from settlements.rules.window import INTERVAL, Excuse, Trace, Window

LONGEST_DEPLOYMENT = timedelta(hours=24)
_LOOKS_BACK = timedelta(hours=2)  # for what was out while a baseline was measured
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

    def __init__(
        self, start: datetime, end: datetime, qse_ids: set[int], *, with_all: bool = False, named: Collection[int] = ()
    ) -> None:
        """Without `with_all`, it has the Resources that carry reserves, and those whose ids are `named`."""
        self._period, self._qse_ids, self._with_all = (start, end), list(qse_ids), with_all
        self._named = named

    @cached_property
    def fleet(self) -> Fleet:
        def of_qses(matrix: samples.Matrix) -> np.ndarray:
            return np.isin(samples.row(matrix, "qse_id"), self._qse_ids)

        if self._with_all:
            return stored.between(*self._period, of_qses)
        # Found first, so that a Resource is still followed after it drops its responsibility.
        carriers = set(self._named)

        def note_carriers(matrix: samples.Matrix) -> np.ndarray:
            carries = samples.row(matrix, "rrs_mw") + samples.row(matrix, "non_spin_mw") > 0
            carriers.update(np.unique(matrix[0, of_qses(matrix) & carries]).tolist())
            return np.zeros(matrix.shape[1], bool)

        stored.between(*self._period, note_carriers)
        return stored.between(*self._period, stored.of_resources(carriers))

    def units(self, qse_id: int, window: Window, origin: datetime) -> dict[int, Unit]:
        own = self.fleet.where(self.fleet["qse_id"] == qse_id)
        return {pk: Recorded(own.where(own.ids == pk), window, origin) for pk in np.unique(own.ids).tolist()}

    def left_qse_ms(self, resource_id: int, qse_id: int) -> int | None:
        """When a Resource began to report under another QSE, if it has."""
        rows = self.fleet.where(self.fleet.ids == resource_id)
        own = rows.measured_ms[rows["qse_id"] == qse_id]
        later = rows.measured_ms[rows.measured_ms > own.max()] if own.size else own
        return int(later.min()) if later.size else None


def services_on_one_meter(instruction: Instruction) -> Collection[str]:
    """A load has one meter, so an instruction for one of its services bears on the score of another."""
    is_shared = instruction.resource_id and instruction.service in LOAD_SERVICES
    return LOAD_SERVICES if is_shared else [instruction.service]


def same_holder(event: Event) -> QuerySet[Instruction]:
    assert event.instruction
    services = services_on_one_meter(event.instruction) if event.resource_id else [event.instruction.service]
    moves = Instruction.objects.filter(qse=event.qse_id, service__in=services, action__in=_MOVES)
    return moves if event.kind == EventKind.NON_SPIN_PORTFOLIO else moves.filter(resource=event.resource_id)


def rulebook_of(event: Event) -> Rulebook:
    made_under = event.instruction.decision.parameters.rulebook if event.instruction else ""
    return RULEBOOKS.get(made_under) or rulebook_at(event.started_at)


def ramp_of(event: Event) -> timedelta:
    """The time that a deployment is allowed."""
    is_non_spin = event.kind in (EventKind.NON_SPIN, EventKind.NON_SPIN_PORTFOLIO)
    parameters = parameters_at(event.started_at, rulebook_of(event))
    return timedelta(minutes=parameters["non_spin_delivery_minutes" if is_non_spin else "rrs_response_minutes"])


def spans_of(event: Event) -> list[Span]:
    """Of its QSE, in every service, from a little before the event."""
    ledger = ledgers.since(event.started_at - _LOOKS_BACK, qse_id=event.qse_id)
    return [span for span in ledger.spans if span.holder.qse_id == event.qse_id]


def deployment_of(event: Event, now: datetime, spans: Sequence[Span] | None = None) -> Deployment:
    """A deployment is of all that is out after it. It lasts until none of that is left or more is due, or a day."""
    of_holder = [span for span in (spans_of(event) if spans is None else spans) if _bears_on(event, span.holder)]
    began = next(span.began for span in of_holder if span.began.instruction_id == event.instruction_id)
    out = deployed.out_after(began, of_holder)
    clocks = Clock.objects.filter(
        name="restored", instruction__in=[span.ended.instruction_id for span in out if span.ended]
    )
    returns_due = dict(clocks.values_list("instruction", "due_at"))
    sent_at = _cops_sent_as_they_ended(event, out)
    deployment = deployed.deployment_from(began, of_holder, returns_due, ramp=ramp_of(event), cops_sent_at=sent_at)
    if now < event.started_at + LONGEST_DEPLOYMENT:
        return deployment
    return deployment.expiring_at(round(LONGEST_DEPLOYMENT.total_seconds()))


def _cops_sent_as_they_ended(event: Event, spans: Sequence[Span]) -> set[datetime]:
    """When a COP for the running hour ended any of them."""
    whose = Q(resource__pk=event.resource_id) if event.resource_id else Q(qse__pk=event.qse_id)
    ends = {span.end for span in spans if span.end and span.why_ended is Ending.COMMITMENT}
    return {
        end
        for end in ends
        if CopHour.objects.filter(whose, interval_start=start_of_hour(end), submission__submitted_at=end).exists()
    }


def _bears_on(event: Event, holder: Holder) -> bool:
    assert event.instruction
    if event.kind == EventKind.NON_SPIN_PORTFOLIO:
        return holder.service == event.instruction.service
    return holder.resource_id == event.resource_id and holder.service in services_on_one_meter(event.instruction)


def excused_periods(
    qse_id: int,
    start: datetime,
    end: datetime,
    parameters: Parameters,
    *,
    with_ramps: bool = False,
    about: Collection[int] | None = None,
) -> Iterator[tuple[datetime, datetime, str]]:
    """Protocols 6.10.6. The ramps of a deployment excuse the QSE's other scores, and never the deployment's own.

    Given the ids that a score is `about`, a verbal instruction that names any other Resource is left out.
    """
    approved = Exclusion.objects.filter(
        Q(qse=qse_id) | Q(qse=None), is_approved=True, starts_at__lte=end, ends_at__gt=start
    )
    for exclusion in approved.exclude(kind=ExclusionKind.STARTUP_FAILURE):
        yield exclusion.starts_at, exclusion.ends_at, exclusion.get_kind_display()
    nearby = Instruction.objects.filter(
        qse=qse_id, begins_at__range=(start - timedelta(hours=1), end + SETTLEMENT_INTERVAL)
    )
    if about is not None:
        nearby = nearby.filter(~Q(action=Action.VERBAL) | Q(resource=None) | Q(resource__in=about))
    for action, service, at in nearby.values_list("action", "service", "begins_at").distinct().order_by():
        if action == Action.VERBAL:
            yield start_of_interval(at), start_of_interval(at) + SETTLEMENT_INTERVAL, "a verbal instruction"
        elif with_ramps and action in _MOVES:
            yield from excused_ramp(service, at, parameters)


def excused_ramp(service: str, at: datetime, parameters: Parameters) -> Iterator[tuple[datetime, datetime, str]]:
    """Of a deployment that starts or ends then, if its service has one."""
    if service == Service.RRS:
        yield at, at + timedelta(minutes=parameters["rrs_response_minutes"]), "the ramp of an RRS instruction"
    elif service == Service.NON_SPIN:
        ramped = at + timedelta(minutes=parameters["non_spin_delivery_minutes"], microseconds=-1)
        end = start_of_interval(ramped) + SETTLEMENT_INTERVAL
        yield start_of_interval(at), end, "the ramp of a Non-Spin instruction"


def excuses_of(event: Event, end: datetime, parameters: Parameters) -> list[Excuse]:
    origin = event.started_at
    about = [event.resource_id] if event.resource_id else []
    with_ramps = event.kind == EventKind.FREQUENCY
    periods = excused_periods(event.qse_id, origin, end, parameters, with_ramps=with_ramps, about=about)
    excuses = [
        Excuse((start - origin).total_seconds(), (stop - origin).total_seconds(), reason)
        for start, stop, reason in periods
    ]
    if event.exclusions.filter(kind=ExclusionKind.STARTUP_FAILURE, is_approved=True).exists():
        excuses.insert(0, Excuse(0, LONGEST_DEPLOYMENT.total_seconds(), ExclusionKind.STARTUP_FAILURE.label))
    return excuses


def excuses_by_resource(event: Event, end: datetime) -> dict[int, list[Excuse]]:
    """For an event that measures several Resources together: what excuses one of them, and no other."""
    origin, found = event.started_at, defaultdict(list)
    verbal = Instruction.objects.filter(
        qse=event.qse_id,
        action=Action.VERBAL,
        resource__isnull=False,
        begins_at__range=(start_of_interval(origin), end + SETTLEMENT_INTERVAL),
    )
    for pk, name, at in verbal.values_list("resource", "resource__name", "begins_at"):
        start = (start_of_interval(at) - origin).total_seconds()
        found[pk].append(Excuse(start, start + INTERVAL, f"a verbal instruction about {name}"))
    if event.kind == EventKind.NON_SPIN_PORTFOLIO:
        failed_starts = Exclusion.objects.filter(
            kind=ExclusionKind.STARTUP_FAILURE,
            is_approved=True,
            event__qse=event.qse_id,
            event__started_at__range=(origin - LONGEST_DEPLOYMENT, end),
        )
        for claim in failed_starts.select_related("event__resource", "event__instruction").defer("event__chart"):
            assert claim.event
            assert claim.event.resource
            start, lasted = (claim.event.started_at - origin).total_seconds(), deployment_of(claim.event, end).last.ends
            reason = f"the Startup Loading Failure of {claim.event.resource}"
            found[claim.event.resource.pk].append(Excuse(start, inf if lasted is None else start + lasted, reason))
    return dict(found)
