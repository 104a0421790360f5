from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
from django.db.models import Max, Q, QuerySet

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.models import Alarm, AlarmEvent, AlarmState, Priority
from capacity_monitor.rules import compliance, freshness
from ercot_ops.core import progress
from ercot_ops.core.rules.market_time import HOUR, day_and_hour, start_of_hour, to_epoch_ms
from ercot_ops.core.rules.names import some_of
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.models import QSE, Inability, Resource, SasmNeed
from ercot_ops.market.queries.positions import positions
from ercot_ops.market.rules.facts import NOISE_MW

MOST_LINK_ALARMS = 3  # more links than this failing together is one fault, and most likely ours
JOBS_SILENT_FOR = timedelta(minutes=2)

# fmt: off
LINK_LOST = AlarmKind("telemetry_stale", Priority.MEDIUM,
    "Call the QSE. Its Resources keep their last values until telemetry returns.", "resources")
FEED_LOST = AlarmKind("feed_stale", Priority.HIGH,
    "Check the feed and the network. Checks are unknown meanwhile, so a decision needs an override.", "overview")
TELEMETRY_SUSPECT = AlarmKind("telemetry_suspect", Priority.MEDIUM,
    "Call the QSE. Its last believable values count meanwhile. Accept a real new size on the Resource's page.",
    "suspect-resources", 30)
SHORTFALL = AlarmKind("shortfall", Priority.MEDIUM,
    "Ask the QSE to move the responsibility to another Resource, or record the MW as failed.", "sufficiency-now", 60)
COP_SHORTFALL = AlarmKind("cop_shortfall", Priority.LOW,
    "Ask the QSE to correct its COP before the hour starts.", "positions", 60)
INABILITY = AlarmKind("cannot_provide", Priority.MEDIUM,
    "Decide whether to record the MW as failed, and whether to replace them.", "inabilities")
SASM_SHORT = AlarmKind("sasm_short", Priority.MEDIUM,
    "Ask QSEs for offers, and open another SASM while there is time.", "sasms")
WORKER_DEAD = AlarmKind("worker_dead", Priority.HIGH,
    "No other alarm can be raised meanwhile. Check Redis, the worker and beat at /readyz.", "overview")
JOBS_STOPPED = AlarmKind("jobs_stopped", Priority.MEDIUM,
    "Uploads, SASMs and scores wait meanwhile. Check the worker of the jobs queue.", "overview", 60)
# fmt: on


def alarms() -> QuerySet[Alarm]:
    return Alarm.objects.filter(is_pending=False).order_by("-raised_at", "-pk")


def open_alarms(now: datetime) -> list[Alarm]:
    """Those that need a person come first, by priority."""
    states, priorities = AlarmState.values, Priority.values
    return sorted(
        alarms().filter(closed_at=None), key=lambda a: (states.index(a.state_at(now)), priorities.index(a.priority))
    )


def open_as_of(instant: datetime) -> QuerySet[AlarmEvent]:
    """The last event, by then, of each alarm that was open then."""
    were_open = AlarmEvent.objects.filter(Q(alarm__closed_at=None) | Q(alarm__closed_at__gt=instant), at__lte=instant)
    return AlarmEvent.objects.filter(
        pk__in=were_open.values("alarm").annotate(last=Max("pk")).values("last")
    ).select_related("alarm")


def monitor_conditions(watching: Watching) -> Iterator[Condition]:
    monitor, limit = watching.monitor, watching.scan.parameters
    fleet, codes = watching.scan.fleet, dict(QSE.objects.values_list("pk", "code"))
    stale = freshness.silent_resources(watching.scan, to_epoch_ms(watching.now))
    stale_counts = {
        codes[pk]: count
        for pk, count in zip(*np.unique(fleet["qse_id"][stale].astype(int), return_counts=True), strict=True)
    }
    if len(stale_counts) > MOST_LINK_ALARMS:
        yield FEED_LOST(f"Telemetry is stale for {len(stale_counts)} QSEs.")
    else:
        yield from (
            LINK_LOST(f"Telemetry from {code} is stale, for {count:,} of its Resources.", code)
            for code, count in stale_counts.items()
        )
        sent_at = monitor["system"]["measured_at"]
        if sent_at and (watching.now - datetime.fromisoformat(sent_at)).total_seconds() > limit["stale_after_seconds"]:
            yield FEED_LOST("System load and frequency are stale.")
    if (jobs := progress.of(progress.JOBS_WORKER)) and watching.now - jobs.ran_at > JOBS_SILENT_FOR:
        yield JOBS_STOPPED("The jobs worker has stopped.")
    suspect = list(_suspect_telemetry(watching, codes))
    yield from suspect
    yield from _shortfalls(watching, codes, silent={*stale_counts, *(condition.subject for condition in suspect)})


def _suspect_telemetry(watching: Watching, codes: dict[int, str]) -> Iterator[Condition]:
    """One alarm for each QSE, however many of its Resources it concerns."""
    suspect, by_qse = watching.scan.suspect, defaultdict(list)
    names = dict(Resource.objects.filter(pk__in=suspect.ids.tolist()).values_list("pk", "name"))
    for pk, qse_id in zip(suspect.ids.tolist(), suspect["qse_id"].astype(int).tolist(), strict=True):
        by_qse[codes[qse_id]].append(names[pk])
    for code, resources in by_qse.items():
        yield TELEMETRY_SUSPECT(f"Telemetry from {code} cannot be believed, for {some_of(sorted(resources))}.", code)


def _shortfalls(watching: Watching, codes: dict[int, str], silent: set[str]) -> Iterator[Condition]:
    """One alarm for each QSE, however many services and hours it is short in."""
    hour = start_of_hour(watching.now)
    carried = {(codes[pk], service): mw for (pk, service), mw in compliance.carried(watching.scan.usable).items()}
    now_short, soon_short = defaultdict(list), defaultdict(list)
    for position in positions((hour, hour + 3 * HOUR)).in_order():
        if position.interval_start > hour and position.coverage == "short":
            soon_short[position.qse].append(position)
        elif position.interval_start == hour and (mw := carried.get((position.qse, position.service))) is not None:
            lacking = position.responsibility_mw - mw
            if lacking >= NOISE_MW and (position.qse not in silent or watching.holds(SHORTFALL, position.qse)):
                now_short[position.qse].append(f"{show_mw(lacking)} MW of {position.service.label}")
    for qse, amounts in now_short.items():
        yield SHORTFALL(f"{qse} is short of {' and '.join(amounts)}.", qse)
    for qse, (first, *_) in soon_short.items():
        when = day_and_hour(first.interval_start)
        yield COP_SHORTFALL(
            f"The COPs of {qse} are {show_mw(first.size_mw)} MW short of {first.service.label} in {when}.", qse
        )
    for report in Inability.objects.filter(starts_at__lte=watching.now + 2 * HOUR, ends_at__gt=watching.now):
        yield INABILITY(f"{report}.", report.pk)
    unbought = SasmNeed.objects.filter(interval_start__gt=watching.now, shortfall_mw__gt=0).values_list("sasm")
    for pk, mw in unbought.annotate(Max("shortfall_mw")).order_by():
        yield SASM_SHORT(f"SASM {pk} fell short of its need, by up to {show_mw(mw)} MW.", pk)
