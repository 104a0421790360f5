"""One Regulation cycle: find the signal, share it, and integrate what was expected since the last."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from django.db import transaction

from capacity_monitor.models import Snapshot
from capacity_monitor.rules.belief.changes import Backlog
from capacity_monitor.rules.fleet import Fleet
from deployments.models import RegulationInterval
from deployments.operations import regulation_minutes
from deployments.queries.desk import Desk
from deployments.queries.regulation import JOB, signal_mw
from deployments.rules import regulation
from ercot_ops.core import locks, progress
from ercot_ops.core.rules.seats import MARKET_OPERATION

CYCLE_SECONDS = regulation.CYCLE_SECONDS
SCED_INTERVAL_SECONDS = 300
LONGEST_CYCLE = timedelta(seconds=60)  # after a longer gap, what happened in it is not known

Sums = dict[str, list[float]]  # by Resource id: QSE id, then seconds and MW-seconds as `_integrate` adds them


@transaction.atomic
def run_cycle(*, now: datetime) -> None:
    locks.hold(JOB)
    desk, last = Desk(now), progress.of(JOB)
    memory: dict[str, Any] = last.memory if last else {"interval": 0, "sums": {}, "expected_mw": {}, "signal_mw": None}
    if not desk.seat.has(MARKET_OPERATION):
        return
    if last and 0 <= (last.ran_at - now).total_seconds() < CYCLE_SECONDS:
        return  # another worker has just done this cycle
    elapsed = max((now - last.ran_at).total_seconds(), 0) if last else 0
    seconds = elapsed if elapsed <= LONGEST_CYCLE.total_seconds() else 0
    fleet = desk.fleet.where(desk.fleet["reg_up_mw"] + desk.fleet["reg_down_mw"] > 0)
    previous = np.array([memory["expected_mw"].get(str(pk), 0.0) for pk in fleet.ids.tolist()])

    # The last cycle's signal held until now, and may straddle the start of an interval.
    interval = int(now.timestamp()) // SCED_INTERVAL_SECONDS * SCED_INTERVAL_SECONDS
    held = seconds if desk.is_current and memory["signal_mw"] is not None else 0
    in_this = min(held, now.timestamp() - interval)
    _integrate(memory["sums"], fleet, previous, held - in_this)
    # If the clock was set back, the interval in hand is still to come, and a scrap stored now would keep it out.
    if interval > memory["interval"]:
        _store(memory["interval"], memory["sums"])
    if interval != memory["interval"]:
        memory["sums"] = {}
    _integrate(memory["sums"], fleet, previous, in_this)

    source, signal = _signal(desk, fleet, memory["signal_mw"], elapsed)
    wanted = regulation.targets(fleet, signal or 0)
    expected = regulation.ramped(fleet, previous=previous, wanted=wanted, seconds=elapsed or CYCLE_SECONDS)
    by_id = (
        {} if signal is None else dict(zip(map(str, fleet.ids.tolist()), np.round(expected, 4).tolist(), strict=True))
    )
    progress.save(JOB, now, interval=interval, sums=memory["sums"], expected_mw=by_id, signal_mw=signal, source=source)
    if desk.parameters["zonal_services"]:
        regulation_minutes.record_cycle(
            fleet, was_sent=previous, is_sent=expected, held_seconds=held, now=now, parameters=desk.parameters
        )


def note_signal(snapshot: Snapshot, backlog: Backlog) -> None:
    """The checks read the signal from their snapshot, so that a replay of them comes out the same."""
    is_fed = snapshot.totals.get("tiles", {}).get("reg_up_deployed_mw") is not None
    signal = None if is_fed else signal_mw(snapshot.computed_at)
    if signal:
        snapshot.regulation_signal_mw = signal
        snapshot.save(update_fields=["regulation_signal_mw"])


def _signal(desk: Desk, fleet: Fleet, previous_mw: float | None, elapsed: float) -> tuple[str | None, float | None]:
    """Its source and its MW. With nothing to steer by it is held, and never started again from 0."""
    up, down = (desk.monitor["tiles"][f"{service}_deployed_mw"] for service in ("reg_up", "reg_down"))
    frequency_hz, parameters = desk.monitor["system"]["frequency_hz"], desk.parameters
    if desk.is_current and (up is not None or down is not None):
        return "feed", round((up or 0) - (down or 0), 3)
    if desk.is_current and frequency_hz is not None:
        # One reading says nothing of a long gap before it, so it steers for one cycle.
        steered = elapsed if 0 < elapsed <= parameters["stale_after_seconds"] else CYCLE_SECONDS
        before = regulation.held(previous_mw=previous_mw or 0, seconds=max(elapsed - steered, 0), parameters=parameters)
        source = "controller"
        signal = regulation.controller_step(
            previous_mw=before, frequency_hz=frequency_hz, seconds=steered, parameters=parameters
        )
    elif previous_mw is not None:
        source, signal = "held", regulation.held(previous_mw=previous_mw, seconds=elapsed, parameters=parameters)
    else:
        return None, None
    most_up, most_down = (float(regulation.capability(fleet, service).sum()) for service in ("reg_up", "reg_down"))
    return source, round(min(max(signal, -most_down), most_up), 3)  # held there, so that it cannot wind up


def _integrate(sums: Sums, fleet: Fleet, expected: "np.ndarray", seconds: float) -> None:
    if not seconds:
        return
    # A load regulates up by consuming less.
    actual = (fleet["power_mw"] - fleet["base_point_mw"]) * np.where(np.isnan(fleet["mpc_mw"]), 1, -1)
    rates = [
        np.ones(len(fleet)),
        np.maximum(expected, 0),
        np.maximum(-expected, 0),
        fleet["power_mw"],
        ~np.isnan(actual),
        np.nan_to_num(actual),
    ]
    for pk, qse_id, amounts in zip(
        fleet.ids.tolist(), fleet["qse_id"].tolist(), (np.array(rates).T * seconds).tolist(), strict=True
    ):
        before = sums.get(str(pk), [0.0] * 7)[1:]
        sums[str(pk)] = [qse_id, *(round(old + new, 4) for old, new in zip(before, amounts, strict=True))]


def _store(interval: int, sums: Sums) -> None:
    rows = [
        RegulationInterval(
            interval_start=datetime.fromtimestamp(interval, UTC),
            resource_id=int(pk),
            qse_id=int(qse_id),
            seconds=seconds,
            reg_up_mwh=round(up / 3600, 6),
            reg_down_mwh=round(down / 3600, 6),
            expected_regulation_mw=round((up - down) / seconds, 3),
            power_mw=round(power / seconds, 3),
            actual_regulation_mw=round(actual / actual_seconds, 3) if actual_seconds else None,
        )
        for pk, (qse_id, seconds, up, down, power, actual_seconds, actual) in sums.items()
        if seconds
    ]
    RegulationInterval.objects.bulk_create(rows, ignore_conflicts=True)
