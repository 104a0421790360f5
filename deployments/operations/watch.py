"""The desk's own round, every few seconds: clocks, relay trips, what has become permitted, and alarms."""

from datetime import datetime, timedelta

import numpy as np
from django.db import transaction

from capacity_monitor.alarms import Condition, Watching, sources
from capacity_monitor.operations import alarms
from capacity_monitor.queries import snapshots
from capacity_monitor.queries.alarms import monitor_conditions
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.queries.published import published_conditions
from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import POINTS, Mask
from deployments.models import Action, Clock, DecisionKind, Instruction, Opening, RelayTrip
from deployments.operations.endings import end_lapsed
from deployments.operations.quick_start import set_missing_schedules
from deployments.operations.recording import LOCK
from deployments.queries.alarms import desk_conditions
from deployments.queries.desk import Desk
from deployments.queries.instructions import running_clocks
from deployments.rules import emergencies, ledger, responses
from ercot_ops.core import locks, progress
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.market_time import HOUR, to_epoch_ms
from ercot_ops.core.rules.seats import FLEET, GRID

JOB = "watch"
TRIP_LOOKS_BACK = timedelta(seconds=12)


@transaction.atomic
def watch(*, now: datetime) -> None:
    locks.hold(LOCK)
    end_lapsed(now=now)
    watching, conditions = _ROUNDS[seat_in_force()](now)
    for source in (published_conditions, *sources):
        conditions += source(watching)
    alarms.reconcile(conditions, now=now)


def _watch_the_grid(now: datetime) -> tuple[Watching, list[Condition]]:
    desk = Desk(now)
    _check_clocks(desk)
    _record_relay_trips(desk)
    _record_openings(desk)
    set_missing_schedules(desk)
    watching = Watching(now, desk.monitor, desk.scan, alarms.active_keys())
    return watching, [*monitor_conditions(watching), *desk_conditions(desk, watching)]


def _watch_the_fleet(now: datetime) -> tuple[Watching, list[Condition]]:
    """An owner's totals call for nothing of the grid, so only its telemetry is watched."""
    latest = snapshots.latest_live()
    scan = snapshots.scan_of(latest) if latest else snapshots.empty_scan(now)
    watching = Watching(now, outlook().document(latest, now), scan, alarms.active_keys())
    return watching, list(monitor_conditions(watching))


_ROUNDS = {GRID: _watch_the_grid, FLEET: _watch_the_fleet}


def _check_clocks(desk: Desk) -> None:
    met = [clock.pk for clock in running_clocks() if _is_met(clock, desk)]
    Clock.objects.filter(pk__in=met).update(met_at=desk.now)


def _is_met(clock: Clock, desk: Desk) -> bool:
    """Only telemetry that is current, and newer than the instruction, can meet its clock."""
    instruction, fleet, parameters = clock.instruction, desk.fleet, desk.parameters
    concerned = _concerned(instruction, desk)
    is_since = fleet.measured_ms[concerned] >= to_epoch_ms(instruction.begins_at)
    if not is_since.any() or desk.is_stale[concerned].any():
        return False
    mw, baseline = float(instruction.mw or 0), instruction.baseline
    if instruction.resource_id:
        owed_mw = baseline.get("owed_mw", mw)
        if instruction.action == Action.DEPLOY:  # less, if its commitment has since fallen
            out = [span for span in desk.out if span.holder.resource_id == instruction.resource_id]
            owed_mw = min(owed_mw, float(ledger.total(out)))
        return responses.is_met(
            clock.name,
            {point: float(fleet[point][np.argmax(concerned)]) for point in POINTS},
            service=instruction.service,
            mw=owed_mw,
            baseline_mw=baseline.get("power_mw", 0),
            parameters=parameters,
        )
    fall = responses.fall_since(baseline, desk.rrs.falls.get(instruction.qse_id, 0), desk.now)
    out_mw = float(desk.rrs.outstanding.get(instruction.qse_id, 0))
    if instruction.action == Action.DEPLOY:
        return responses.has_deployed(responded_mw=fall, instructed_mw=out_mw, parameters=parameters)
    return responses.has_returned(responded_mw=fall, instructed_mw=out_mw, recalled_mw=mw, parameters=parameters)


def _concerned(instruction: Instruction, desk: Desk) -> Mask:
    """The Resources whose telemetry answers it. A QSE that no longer carries RRS answers with all that it has."""
    if instruction.resource_id:
        return np.equal(desk.fleet.ids, instruction.resource_id)
    carriers = desk.rrs.carriers_of(instruction.qse_id)
    if carriers:
        return np.isin(desk.fleet.ids, carriers)
    return np.equal(desk.fleet["qse_id"], instruction.qse_id) & ~desk.is_stale


def _record_relay_trips(desk: Desk) -> None:
    frequency, fleet = desk.monitor["system"]["frequency_hz"], desk.fleet
    is_low = frequency is not None and frequency <= desk.parameters["relay_frequency_hz"]
    opened = set(fleet.ids[groups.load(fleet) & (fleet["rrs_mw"] > 0) & (fleet["breaker_closed"] == 0)].tolist())
    last = progress.of("relays")
    progress.save("relays", desk.now, opened=sorted(opened))
    if not (is_low or opened - set(last.memory["opened"] if last else [])):
        return  # the usual case, which spares reading an earlier state
    earlier = snapshots.live_at(desk.now - TRIP_LOOKS_BACK)
    if earlier is None:
        return
    known = {*RelayTrip.objects.filter(tripped_at__gt=desk.now - HOUR).values_list("resource", flat=True)}
    known |= {*desk.loads.deployed_ids, *desk.non_spin.deployed}
    shed = emergencies.tripped_loads(snapshots.scan_of(earlier, is_aside=True).usable, fleet, is_under_frequency=is_low)
    RelayTrip.objects.bulk_create(
        RelayTrip(resource_id=pk, qse_id=desk.qse_ids[pk], tripped_at=desk.now, mw=mw, frequency_hz=frequency)
        for pk, mw in shed.items()
        if pk not in known
    )


def _record_openings(desk: Desk) -> None:
    open_now = {
        DecisionKind.NON_SPIN_DEPLOYMENT.value: desk.non_spin.is_advised,
        **desk.practice.openings,
        **({str(desk.condition.recommended): True} if desk.condition.calls_for_graver_level else {}),
    }
    last, actions = progress.of(JOB), [action for action, is_open in open_now.items() if is_open]
    Opening.objects.bulk_create(
        Opening(action=a, at=desk.now) for a in actions if not last or a not in last.memory["open"]
    )
    progress.save(JOB, desk.now, open=actions)
