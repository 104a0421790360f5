"""Measures each hour of the zonal portfolios from telemetry. Zonal Protocols 6.10.5.3.

What is stored is generation less everything instructed. The schedule is taken off when SCE is read, so one that is
corrected, withdrawn or late needs no second measurement.
"""

from datetime import date, datetime, timedelta

import numpy as np
from django.db import transaction

from capacity_monitor.models import Snapshot
from capacity_monitor.queries import samples, snapshots
from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import Fleet
from ercot_ops.core import audit, locks
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import HOUR, day_and_hour, hours_of, to_epoch_ms
from ercot_ops.core.rules.quantities import known
from ercot_ops.market.models import Resource
from ercot_ops.market.queries.representation import zonal_since
from settlements.models import MinuteSeries
from settlements.operations import series
from settlements.queries.corrected_plans import planned_on_line
from settlements.queries.evidence import Recording
from settlements.queries.instructed import GENERATING, Instructions
from settlements.rules import cards, sce
from settlements.rules.window import Trace, Window

_LEAD = timedelta(minutes=5)  # for where each unit stood before a disturbance that runs into the hour
_HOURS_LOOKED_BACK = 24
_UNKNOWN = np.full(60, np.nan)


def measure_onward(hour: datetime) -> None:
    """Late telemetry may bear on the hours that follow, so those are measured again for as long as they change."""
    while _measure(hour) and _is_measured(hour + HOUR):
        hour += HOUR


def measure_earlier_releases(day: date) -> None:
    """Release 1.0.0 stored SCE itself, which cannot follow a corrected schedule. Telemetry that is kept replaces it."""
    if MinuteSeries.objects.filter(day=day, name="sce_mw", is_imported=False).exists():
        for hour in hours_of(day):
            if series.is_any_known("sce_mw", hour):
                _measure(hour)


def _is_measured(hour: datetime) -> bool:
    return series.is_any_known(sce.NET_OUTPUT, hour) or series.is_any_known("sce_mw", hour)


def _measure(hour: datetime) -> bool:
    """Says whether any portfolio's minutes changed."""
    parameters = parameters_at(hour)
    if not parameters["zonal_services"] or not samples.are_kept(hour):
        return False
    window = Window(-int(_LEAD.total_seconds()), 3599, parameters)
    instructions = Instructions(hour, window)

    def by_minute(trace: Trace) -> Trace:
        return sce.averages(window.part(trace, 0, 3600), 60, parameters["score_coverage_percent"])

    series.store("frequency_hz", "", hour, by_minute(instructions.system["frequency_hz"]), is_imported=False)
    series.store("net_regulation_mw", "", hour, by_minute(instructions.net_regulation_mw), is_imported=False)

    qses = list(zonal_since(hour))
    if not qses:
        return False
    recording = Recording(hour - 2 * _LEAD, hour + HOUR, {qse.pk for qse in qses}, with_all=True)
    fleets, has_changed = _Fleets(hour), False
    for qse in qses:
        heard = recording.units(qse.pk, window, hour)
        units = {pk: unit for pk, unit in heard.items() if cards.is_kind(unit, *GENERATING)}
        if not units:
            continue
        if fleets.has_silent_generator(qse.pk, set(units)):  # its output is unknown, and never 0 MW
            has_changed |= _replace(qse.code, hour, _UNKNOWN, _UNKNOWN)
            continue
        output = cards.total(window, [unit["power_mw"] for unit in units.values()])
        owed = instructions.to(qse, units)
        has_changed |= _replace(qse.code, hour, by_minute(output - owed.total), by_minute(owed.regulation_lead))
    return has_changed


@transaction.atomic
def _replace(qse: str, hour: datetime, net_output: Trace, regulation_lead: Trace) -> bool:
    locks.hold(series.LOCK)
    before = series.replace_hour(sce.NET_OUTPUT, qse, hour, net_output)
    series.replace_hour(sce.REGULATION_LEAD, qse, hour, regulation_lead)
    earlier_release = series.replace_hour("sce_mw", qse, hour, _UNKNOWN)
    changed = ~np.isclose(before, net_output, rtol=0, atol=1e-6, equal_nan=True)
    if not np.isnan(earlier_release).all():
        details = {"sce_mw_before": _mean(earlier_release), "net_output_mw": _mean(net_output)}
        audit.record(by=audit.WORKER, action="sce.remeasured", subject=f"{qse}, {day_and_hour(hour)}", **details)
    elif changed.any() and not np.isnan(before).all():
        audit.record(
            by=audit.WORKER,
            action="sce.remeasured",
            subject=f"{qse}, {day_and_hour(hour)}",
            minutes=int(changed.sum()),
            net_output_mw={"from": _mean(before[changed]), "to": _mean(net_output[changed])},
        )
    return bool(changed.any())


def _mean(minutes: Trace) -> float | None:
    return None if np.isnan(minutes).all() else known(float(np.nanmean(minutes)))


class _Fleets:
    """The generators that the monitor knew of when an hour began, those that it knows of now, and those planned."""

    def __init__(self, hour: datetime) -> None:
        self._hour = hour
        self._then = _generators_in(snapshots.live_at(hour))
        self._now = _generators_in(snapshots.latest_live())
        self._planned = planned_on_line(hour)

    def has_silent_generator(self, qse_id: int, heard: set[int]) -> bool:
        """One that sent nothing for the hour, though it had been heard from before or its COP has it on-line."""
        if self._lacks_a_planned_unit(qse_id, heard):
            return True

        def unheard(fleet: Fleet) -> Fleet:
            return fleet.where((fleet["qse_id"] == qse_id) & ~np.isin(fleet.ids, list(heard)))

        now = unheard(self._now)
        if len(unheard(self._then)) or (now.measured_ms < to_epoch_ms(self._hour)).any():
            return True
        # Rows that came late are in no snapshot of their own time.
        return len(now) > 0 and self._was_heard_earlier(now.ids.tolist(), qse_id)

    def _lacks_a_planned_unit(self, qse_id: int, heard: set[int]) -> bool:
        """A combined-cycle train may run in another configuration than the one planned."""
        unheard = [unit for unit in self._planned[qse_id] if unit.pk not in heard]
        if not unheard:
            return False
        of_trains = Resource.objects.filter(pk__in=heard).exclude(combined_cycle_train="")
        heard_trains = set(of_trains.values_list("combined_cycle_train", flat=True))
        return any(unit.combined_cycle_train not in heard_trains for unit in unheard)

    def _was_heard_earlier(self, ids: list[int], qse_id: int) -> bool:
        for back in range(_HOURS_LOOKED_BACK):
            end = self._hour - HOUR * back
            if (samples.between(end - HOUR, end, samples.of_resources(ids))["qse_id"] == qse_id).any():
                return True
        return False


def _generators_in(snapshot: Snapshot | None) -> Fleet:
    fleet = snapshots.scan_of(snapshot, is_aside=True).fleet if snapshot else Fleet.of()
    return fleet.where(groups.generation(fleet))
