"""The worker's round: finds what is to be scored, and scores it when it is due or when late data arrives."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np
from django.db import transaction
from django.db.models import Max, QuerySet

from capacity_monitor.models import SampleBlock
from capacity_monitor.operations.samples import archive
from capacity_monitor.queries import samples as stored
from capacity_monitor.rules import samples
from deployments.models import Action, Instruction
from deployments.operations.endings import end_lapsed
from ercot_ops.core import audit, locks, progress
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import HOUR, from_epoch_ms, start_of_hour
from settlements.models import Event, EventKind
from settlements.operations import load_hours, qualifications, sce
from settlements.queries import evidence, scorecards
from settlements.rules import rrs
from settlements.rules.window import Result

LOCK = JOB = "scoring"
GRACE = timedelta(seconds=10)  # for telemetry that is on its way
REDRAW_EVERY = timedelta(minutes=5)  # an event that is still open, at the soonest
_CAPTURE = timedelta(seconds=rrs.CAPTURED[1])


def score_due(*, now: datetime) -> None:
    qualifications.start_due_tests(now=now)
    archive()
    end_lapsed(now=now)
    with transaction.atomic():
        locks.hold(LOCK)
        hours = _take_stock(now)
    by_start = defaultdict(list)
    for event in (
        Event.objects.filter(due_at__lte=now)
        .select_related("resource", "instruction__decision__parameters")
        .defer("chart")
    ):
        by_start[event.started_at].append(event)
    for events in by_start.values():
        _score(events, now)
    for hour in hours:
        load_hours.measure(hour)
        sce.measure(hour)
        with transaction.atomic():
            locks.hold(LOCK)
            memory = _memory()
            progress.save(
                JOB, now, **{**memory, "hours": [each for each in memory["hours"] if each != hour.timestamp()]}
            )


def _memory() -> dict:
    last = progress.of(JOB)
    return dict(last.memory) if last else {"instruction": 0, "block": 0, "hours": []}


def _take_stock(now: datetime) -> list[datetime]:
    """Looks at the instructions and samples that are new. Gives the finished hours that have new samples."""
    memory = _memory()
    instructions = list(Instruction.objects.filter(pk__gt=memory["instruction"]).select_related("qse"))
    _note_instructions(instructions, now)
    spans: defaultdict[datetime, list[datetime]] = defaultdict(list)
    hours = set(memory["hours"])
    blocks = SampleBlock.objects.filter(pk__gt=memory["block"])
    newest = blocks.aggregate(newest=Max("pk"))["newest"] or memory["block"]
    for first, last in blocks.filter(pk__lte=newest).values_list("first_ms", "last_ms"):
        spans[start_of_hour(from_epoch_ms(first))] += [from_epoch_ms(first), from_epoch_ms(last)]
    for hour, instants in spans.items():
        rescore(
            Event.objects.filter(started_at__lt=max(instants) + scorecards.LONGEST_LEAD, data_until__gte=min(instants)),
            now,
        )
        _note_excursions(min(instants), max(instants), now)
        hours.add(hour.timestamp())
    progress.save(
        JOB,
        now,
        instruction=instructions[-1].pk if instructions else memory["instruction"],
        block=newest,
        hours=sorted(hours),
    )
    return [hour for hour in (from_epoch_ms(int(each * 1000)) for each in sorted(hours)) if hour + HOUR + GRACE <= now]


def rescore(events: QuerySet[Event], now: datetime) -> None:
    events.update(due_at=now, scored_at=now)  # a score that is being worked out meanwhile is then thrown away


def _note_instructions(instructions: Iterable[Instruction], now: datetime) -> None:
    portfolios = set()
    for instruction in instructions:
        recent = Event.objects.filter(
            qse=instruction.qse_id, started_at__gte=instruction.begins_at - evidence.LONGEST_DEPLOYMENT
        )
        if instruction.action == Action.VERBAL:
            rescore(recent.filter(result=Result.FAILED), now)
        elif instruction.action in (Action.DEPLOY, Action.RECALL):
            services = evidence.services_on_one_meter(instruction)
            rescore(recent.filter(instruction__service__in=services, resource=instruction.resource_id), now)
            rescore(recent.filter(kind=EventKind.NON_SPIN_PORTFOLIO), now)
        if instruction.action == Action.DEPLOY:
            fields = {
                "qse_id": instruction.qse_id,
                "instruction": instruction,
                "started_at": instruction.begins_at,
                "due_at": now,
            }
            Event.objects.create(kind=instruction.service, resource_id=instruction.resource_id, **fields)
            if (
                instruction.qse.is_zonal
                and instruction.service == EventKind.NON_SPIN
                and (instruction.decision_id, instruction.qse_id) not in portfolios
            ):
                portfolios.add((instruction.decision_id, instruction.qse_id))
                Event.objects.create(kind=EventKind.NON_SPIN_PORTFOLIO, **fields)


def _note_excursions(start: datetime, end: datetime, now: datetime) -> None:
    system = stored.system_between(start - timedelta(minutes=1), end)
    for at in map(
        from_epoch_ms,
        rrs.excursions(system["measured_ms"], system["frequency_hz"], parameters_at(start)["frequency_event_hz"]),
    ):
        if not Event.objects.filter(
            kind=EventKind.FREQUENCY, started_at__range=(at - _CAPTURE, at + _CAPTURE)
        ).exists():
            carriers = stored.between(at - timedelta(minutes=1), at, lambda matrix: samples.row(matrix, "rrs_mw") > 0)
            Event.objects.bulk_create(
                Event(kind=EventKind.FREQUENCY, qse_id=pk, started_at=at, due_at=now)
                for pk in np.unique(carriers["qse_id"]).astype(int).tolist()
            )


def _score(events: Sequence[Event], now: datetime) -> None:
    cases = [scorecards.Case(event, now - GRACE) for event in events]
    period = min(case.start for case in cases), max(case.end for case in cases)
    recordings = {
        with_all: evidence.Recording(
            *period, {c.event.qse_id for c in cases if c.needs_every_resource == with_all}, with_all=with_all
        )
        for with_all in (False, True)
    }
    for case in cases:
        event, card = case.event, case.card(recordings[case.needs_every_resource])
        fields = scorecards.described(card, case.window, case.origin)
        pending = [criterion.due for criterion in card.criteria if criterion.result == Result.PENDING]
        # The longer it has run, the more there is to read, and the less often it is redrawn.
        dues = [case.at(due) + GRACE for due in pending if due is not None] + [
            now + max(REDRAW_EVERY, (now - case.origin) / 4)
        ] * bool(pending)
        with transaction.atomic():
            locks.hold(LOCK)
            unchanged = Event.objects.filter(pk=event.pk, scored_at=event.scored_at)
            if unchanged.update(
                **fields,
                mw=case.deployment.mw or None,
                scored_at=now,
                data_until=case.end,
                due_at=min(dues, default=None),
            ):
                if event.result not in (Result.PENDING, fields["result"]):
                    audit.record(
                        by=audit.WORKER,
                        action="event.rescored",
                        subject=f"{event.pk}: {event}",
                        result={"from": event.result, "to": fields["result"]},
                    )
                if event.kind == EventKind.TEST and fields["result"] == Result.PASSED:
                    qualifications.certify(event, now)
