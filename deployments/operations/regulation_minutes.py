"""Records each zonal portfolio's Regulation by the minute, for its Schedule Control Error. Zonal Protocols 6.10.5.3."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import MW, Fleet
from deployments.models import RegulationMinute
from deployments.rules import regulation
from ercot_ops.core import progress
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.market.models import QSE

JOB = "regulation-minutes"

Sums = dict[str, list[float]]  # by QSE id: seconds, then MW-seconds as sent and as limited


def record_cycle(
    fleet: Fleet, *, was_sent: MW, is_sent: MW, held_seconds: float, now: datetime, parameters: Parameters
) -> None:
    """`was_sent` has stood for `held_seconds`, and `is_sent` now takes its place."""
    last = progress.of(JOB)
    memory: dict[str, Any] = last.memory if last else {"minute": 0, "sums": {}, "limited_mw": {}}
    ids = [str(pk) for pk in fleet.ids.tolist()]
    was_limited = np.array([memory["limited_mw"].get(pk, mw) for pk, mw in zip(ids, was_sent.tolist(), strict=True)])

    minute, sums = int(now.timestamp()) // 60 * 60, memory["sums"]
    in_this = min(held_seconds, now.timestamp() - minute)
    _integrate(sums, fleet, was_sent, was_limited, held_seconds - in_this)
    if minute > memory["minute"]:
        _store(memory["minute"], sums)
    if minute != memory["minute"]:
        sums = {}
    _integrate(sums, fleet, was_sent, was_limited, in_this)

    seconds = held_seconds or regulation.CYCLE_SECONDS
    limited = regulation.limited_for_scoring(
        fleet, previous=was_limited, sent=is_sent, seconds=seconds, parameters=parameters
    )
    limited_by_id = dict(zip(ids, np.round(limited, 4).tolist(), strict=True))
    progress.save(JOB, now, minute=minute, sums=sums, limited_mw=limited_by_id)


def _integrate(sums: Sums, fleet: Fleet, sent: MW, limited: MW, seconds: float) -> None:
    if not seconds:
        return
    is_generation = groups.generation(fleet)
    for qse_id in np.unique(fleet["qse_id"][is_generation]).astype(int).tolist():
        own = is_generation & (fleet["qse_id"] == qse_id)
        amounts = np.array([1, sent[own].sum(), limited[own].sum()]) * seconds
        sums[str(qse_id)] = np.round(amounts + sums.get(str(qse_id), 0), 4).tolist()


def _store(minute: int, sums: Sums) -> None:
    start, rows = datetime.fromtimestamp(minute, UTC), []
    for qse_id in QSE.objects.filter(is_zonal=True, pk__in=map(int, sums)).values_list("pk", flat=True):
        seconds, sent, limited = sums[str(qse_id)]
        if seconds:
            means = {"sent_mw": round(sent / seconds, 3), "limited_mw": round(limited / seconds, 3)}
            rows.append(RegulationMinute(start=start, qse_id=qse_id, **means))
    RegulationMinute.objects.bulk_create(rows, ignore_conflicts=True)
