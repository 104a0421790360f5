"""The worker's round: finds what is to be scored, and scores it when it is due or when late data arrives."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Max, Q, QuerySet

from capacity_monitor.models import SampleBlock
from capacity_monitor.operations import five_minutes
from capacity_monitor.operations.samples import archive
from capacity_monitor.queries import samples as stored
from capacity_monitor.rules import samples
from deployments.models import Action, Instruction
from deployments.operations.endings import end_lapsed
from ercot_ops.core import locks, progress
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import (
    HOUR,
    central_label,
    day_and_hour,
    day_bounds,
    from_epoch_ms,
    iso_utc,
    operating_day,
    start_of_hour,
    to_epoch_ms,
)
from settlements.models import Event, EventKind, Work
from settlements.operations import faults, load_hours, qualifications, rescoring, reviews, sce, set_points
from settlements.queries import corrections, evidence, scorecards
from settlements.queries.scorecards import Case
from settlements.rules import rrs
from settlements.rules.window import Result

LOCK = JOB = rescoring.LOCK
GRACE = timedelta(seconds=10)  # for telemetry that is on its way
REDRAW_EVERY = timedelta(minutes=5)  # an event that is still open, at the soonest
MOST_BATCHES = 20  # of five-minute means in a round, so that a backlog holds up no other score
_CAPTURE = timedelta(seconds=rrs.CAPTURED[1])


def score_due(*, now: datetime) -> None:
    def step(key: str, subject: str, do: Callable[[], object]) -> None:
        faults.attempt(Work.STEP, key, subject, do, now)

    qualifications.start_due_tests(now=now)
    step("archive", "The archiving of telemetry", archive)
    step("means", "The five-minute means", partial(five_minutes.summarise, now=now, most_batches=MOST_BATCHES))
    step("ends", "The ends of deployments", partial(end_lapsed, now=now))
    step("instructions", "New instructions", partial(_note_instructions, now))
    step("samples", "New telemetry", partial(_note_samples, now))
    step("corrections", "Corrected COPs, curves and schedules", partial(_note_corrections, now))
    due = Event.objects.filter(due_at__lte=now).select_related("qse", "resource", "instruction__decision__parameters")
    by_start = defaultdict(list)
    for event in due.defer("chart"):
        by_start[event.started_at].append(event)
    for events in by_start.values():
        _score(events, now)
    _measure_hours(now)
    reviews.review_next(now)
    step("set points", "The month's set point scores", partial(set_points.review_month, now=now))


def measure_waiting_sce(day: date, now: datetime) -> None:
    """What the next round would measure for that day, for a settlement run that comes before it.

    It leaves the round's memory alone, so the two may run at once.
    """
    faults.attempt(Work.STEP, "archive", "The archiving of telemetry", archive, now)
    memory, (start, end) = _memory(), day_bounds(day)
    start -= timedelta(days=1)  # a unit that was heard the day before may be silent on this one
    blocks = SampleBlock.objects.filter(pk__gt=memory["block"], first_ms__range=(to_epoch_ms(start), to_epoch_ms(end)))
    hours = {start_of_hour(from_epoch_ms(first)) for first in blocks.values_list("first_ms", flat=True)}
    hours |= {from_epoch_ms(int(stamp * 1000)) for stamp in memory["hours"]}
    seen, newest = memory.get("corrections"), corrections.newest()
    if seen and newest:
        hours |= corrections.hours_of_sce(corrections.Marks(*seen), newest, now)
    for hour in sorted(hours):
        if start <= hour < end and hour + HOUR + GRACE <= now:
            _measure_hour(Work.SCE_HOUR, hour, now)


def rescore(events: QuerySet[Event], now: datetime, cause: str = "") -> None:
    rescoring.rescore(events, now, cause)


def _memory() -> dict[str, Any]:
    last = progress.of(JOB)
    return dict(last.memory) if last else {"instruction": 0, "block": 0, "hours": []}


def _remember(now: datetime, **changes: Any) -> None:
    progress.save(JOB, now, **{**_memory(), **changes})


@transaction.atomic
def _note_instructions(now: datetime) -> None:
    locks.hold(LOCK)
    last_seen = _memory()["instruction"]
    wanted = Q(pk__gt=last_seen) | Q(pk__in=faults.keys_of(Work.INSTRUCTION))
    instructions = list(Instruction.objects.filter(wanted).select_related("qse"))
    for instruction in instructions:
        subject = f"Instruction {instruction.pk} to {instruction.qse}"
        faults.attempt(Work.INSTRUCTION, instruction.pk, subject, partial(_note_instruction, instruction, now), now)
    _remember(now, instruction=max([last_seen, *(instruction.pk for instruction in instructions)]))


@transaction.atomic
def _note_instruction(instruction: Instruction, now: datetime) -> None:
    recent = Event.objects.filter(
        qse=instruction.qse_id, started_at__gte=instruction.begins_at - evidence.LONGEST_DEPLOYMENT
    )
    if instruction.action == Action.VERBAL:
        rescore(recent.filter(result=Result.FAILED), now, "A verbal instruction was recorded.")
        day = operating_day(instruction.begins_at)
        reviews.note_change(day, day, instruction.qse.code)
    elif instruction.action in (Action.DEPLOY, Action.RECALL):
        of_holder = Q(resource=instruction.resource_id, instruction__action=Action.DEPLOY)
        rescore(recent.filter(of_holder | Q(kind=EventKind.NON_SPIN_PORTFOLIO)), now, "A later instruction bore on it.")
    if instruction.action != Action.DEPLOY:
        return
    fields = {"qse_id": instruction.qse_id, "instruction": instruction, "started_at": instruction.begins_at}
    Event.objects.create(kind=instruction.service, resource_id=instruction.resource_id, due_at=now, **fields)
    if instruction.qse.is_zonal and instruction.service == EventKind.NON_SPIN:
        of_decision = recent.filter(kind=EventKind.NON_SPIN_PORTFOLIO, instruction__decision=instruction.decision_id)
        if not of_decision.exists():
            Event.objects.create(kind=EventKind.NON_SPIN_PORTFOLIO, due_at=now, **fields)


@transaction.atomic
def _note_samples(now: datetime) -> None:
    locks.hold(LOCK)
    memory = _memory()
    blocks = SampleBlock.objects.filter(pk__gt=memory["block"])
    newest = blocks.aggregate(newest=Max("pk"))["newest"] or memory["block"]
    by_hour: defaultdict[datetime, list[datetime]] = defaultdict(list)
    for first, last in blocks.filter(pk__lte=newest).values_list("first_ms", "last_ms"):
        by_hour[start_of_hour(from_epoch_ms(first))] += [from_epoch_ms(first), from_epoch_ms(last)]
    periods = {iso_utc(hour): (min(instants), max(instants)) for hour, instants in by_hour.items()}
    for start, end in periods.values():
        events = Event.objects.filter(started_at__lt=end + scorecards.LONGEST_LEAD, data_until__gte=start)
        rescore(events, now, "Late telemetry arrived.")
    for key in faults.keys_of(Work.FREQUENCY):
        periods[key] = datetime.fromisoformat(key), datetime.fromisoformat(key) + HOUR
    for key, (start, end) in periods.items():
        subject = f"Frequency in {day_and_hour(start_of_hour(start))}"
        faults.attempt(Work.FREQUENCY, key, subject, partial(_note_excursions, start, end, now), now)
    _remember(now, block=newest, hours=sorted({*memory["hours"], *(hour.timestamp() for hour in by_hour)}))


@transaction.atomic
def _note_corrections(now: datetime) -> None:
    locks.hold(LOCK)
    seen, newest = _memory().get("corrections"), corrections.newest()
    if newest is None or list(newest) == seen:
        return
    if seen:  # the first look, as after an upgrade, leaves every score as it is
        since = corrections.Marks(*seen)
        for events, cause in corrections.affected(since, newest, now):
            rescore(events, now, cause)
        if reviews.of_regulation().exists():
            for first, last in corrections.days_of_sce(since, newest):
                reviews.note_change(first, last)
        stamps = {hour.timestamp() for hour in corrections.hours_of_sce(since, newest, now)}
        _remember(now, hours=sorted({*_memory()["hours"], *stamps}))
    _remember(now, corrections=list(newest))


def _measure_hour(work: Work, hour: datetime, now: datetime) -> None:
    name, measure = ("SCE", sce.measure) if work is Work.SCE_HOUR else ("Loads", load_hours.measure)
    faults.attempt(work, iso_utc(hour), f"{name} in {day_and_hour(hour)}", partial(measure, hour), now)


def _measure_hours(now: datetime) -> None:
    """The finished hours that have new samples, and those that could not be measured before."""
    stamps = [stamp for stamp in _memory()["hours"] if stamp + (HOUR + GRACE).total_seconds() <= now.timestamp()]
    new = {from_epoch_ms(int(stamp * 1000)) for stamp in stamps}
    for work in (Work.LOAD_HOUR, Work.SCE_HOUR):
        for hour in sorted(new | set(map(datetime.fromisoformat, faults.keys_of(work)))):
            _measure_hour(work, hour, now)
    if stamps:
        with transaction.atomic():
            locks.hold(LOCK)
            _remember(now, hours=[stamp for stamp in _memory()["hours"] if stamp not in stamps])


@transaction.atomic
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
    """These began together, so their samples are read once."""
    cases: list[Case] = []

    def attempt(event: Event, do: Callable[[], object], *, is_all: bool) -> None:
        subject = f"Event {event.pk}: {event}, of {event.qse}, from {central_label(event.started_at)}"
        faults.attempt(Work.EVENT, event.pk, subject, do, now, is_all=is_all)

    def gather(event: Event) -> None:
        cases.append(Case(event, now - GRACE))

    for event in events:
        attempt(event, partial(gather, event), is_all=False)
    for with_all in (False, True):
        alike = [case for case in cases if case.needs_every_resource == with_all]
        if not alike:
            continue
        recording = evidence.Recording(
            min(case.start for case in alike),
            max(case.end for case in alike),
            {case.event.qse_id for case in alike},
            with_all=with_all,
            named=[case.event.resource_id for case in alike if case.event.resource_id],
        )
        for case in alike:
            attempt(case.event, partial(_score_case, case, recording, now), is_all=True)


def _score_case(case: Case, recording: evidence.Recording, now: datetime) -> None:
    card = case.card(recording)
    pending = [criterion.due for criterion in card.criteria if criterion.result == Result.PENDING]
    dues = [case.at(due) + GRACE for due in pending if due is not None]
    if pending:  # the longer it has run, the more there is to read, and the less often it is redrawn
        dues.append(now + max(REDRAW_EVERY, (now - case.origin) / 4))
    fields = {
        **scorecards.described(card, case.window, case.origin),
        "mw": case.deployment.mw or None,
        "data_until": case.end,
        "due_at": min(dues, default=None),
    }
    rescoring.store_score(case.event, fields, now)
