"""The zonal market's registry, and the checks on its hourly data."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from typing import Any

from django.db import transaction

from ercot_ops.core import audit
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import User
from ercot_ops.market import datasets
from ercot_ops.market.models import QSE, BalancingLoad, Holiday, Zone
from ercot_ops.market.operations.batches import Batch
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules import zonal
from ercot_ops.market.rules.facts import Finding, warning


@transaction.atomic
def add_zone(*, by: User | None, code: str) -> Zone:
    audit.record(by=by, action="zone.registered", subject=code)
    return Zone.objects.get_or_create(code=code)[0]


@transaction.atomic
def set_holiday(*, by: User, day: date, name: str, is_holiday: bool) -> Holiday:
    audit.record(by=by, action="holiday.set", subject=day, name=name, is_holiday=is_holiday)
    return Holiday.objects.update_or_create(day=day, defaults={"name": name, "is_holiday": is_holiday})[0]


def zone_named(code: str) -> Zone:
    zone = Zone.objects.filter(code=code).first()
    if zone is None:
        raise InvalidInput("zone", f"There is no Congestion Zone {code}.")
    return zone


@transaction.atomic
def register_balancing_load(
    *, by: User | None, qse: str, zone: str, customers_per_meter: float | None = None
) -> BalancingLoad:
    company = QSE.objects.filter(code=qse).first()
    if company is None:
        raise InvalidInput("qse", f"There is no QSE {qse}.")
    load, _ = BalancingLoad.objects.update_or_create(
        qse=company, zone=zone_named(zone), defaults={"customers_per_meter": customers_per_meter}
    )
    audit.record(by=by, action="balancing_load.registered", subject=load, customers_per_meter=customers_per_meter)
    return load


def _zones(batch: Batch) -> None:
    """An error even in loaded history, since nothing could use the row."""
    known = set(Zone.objects.values_list("code", flat=True))
    batch.findings += [
        Finding("zone", f"There is no Congestion Zone {e.row['zone']}.", line=e.line)
        for e in batch.changed
        if e.row["zone"] not in known
    ]


def _highest_schedules(rows: Any) -> defaultdict[tuple[Any, ...], float]:
    highest: defaultdict[tuple[Any, ...], float] = defaultdict(float)
    for row in rows:
        key = row["interval_start"], row["qse"], row["zone"]
        highest[key] = max(highest[key], row["mw"])
    return highest


def _bids(batch: Batch) -> None:
    _zones(batch)
    scheduled = _highest_schedules(hourly.current_by_key(datasets.ZONE_SCHEDULES, batch.period, batch.qses).values())
    loads = set(BalancingLoad.objects.values_list("qse__code", "zone__code"))
    for entry in batch.changed:
        bid = entry.row
        batch.note(entry, zonal.bid_findings(bid, batch.parameters))
        if bid["bid_type"] == "load" and (bid["qse"], bid["zone"]) not in loads:
            batch.note(
                entry, [Finding("bid_type", f"{bid['qse']} has no Balancing Up Load registered in {bid['zone']}.")]
            )
        if bid["bid_type"] == "down" and (
            lack := zonal.down_bid_lack(
                bid, scheduled[bid["interval_start"], bid["qse"], bid["zone"]], batch.parameters
            )
        ):
            batch.note(entry, [Finding("mw_1", lack)])


def _schedules(batch: Batch) -> None:
    _zones(batch)
    bids = hourly.current_by_key(datasets.BALANCING_BIDS, batch.period, batch.qses)
    for entry in [] if batch.is_history else batch.changed:
        row = entry.row
        if lack := zonal.down_bid_lack(
            bids.get((row["interval_start"], row["qse"], row["zone"], "down")), row["mw"], batch.parameters
        ):
            batch.note(entry, [warning("mw", lack)])


CHECKS: dict[datasets.Dataset, Callable[[Batch], None]] = {
    datasets.BALANCING_BIDS: _bids,
    datasets.ZONE_SCHEDULES: _schedules,
    datasets.LOAD_READINGS: _zones,
    datasets.CAPACITY_AWARDS: _zones,
}
