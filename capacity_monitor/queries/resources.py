"""Resources' telemetry and limits in one snapshot, for those the asker may see."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from capacity_monitor.models import Snapshot, Source
from capacity_monitor.queries.snapshots import empty_scan, scan_of
from capacity_monitor.rules import freshness, storage
from capacity_monitor.rules.belief.suspicion import REASON, flag_for
from capacity_monitor.rules.doubts import doubts
from capacity_monitor.rules.figures import Sum
from capacity_monitor.rules.fleet import KINDS, STATUSES, Fleet, Mask
from capacity_monitor.rules.fleet import TELEMETERED as TELEMETERED
from capacity_monitor.rules.formulas import SYMBOLS, filled_in
from capacity_monitor.rules.limits import Limits
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import from_epoch_ms, to_epoch_ms
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import known
from ercot_ops.market.models import QSE
from ercot_ops.market.queries.registry import resources_for

SWITCHES = ("reg_up_blocked", "reg_down_blocked", "breaker_closed", "relay_armed")


Row = dict[str, Any]


@dataclass(frozen=True)
class Readings:
    scan: Scan
    rows: list[Row]  # the rows in use, in the order of the scan
    suspect: Mapping[str, Row] = field(default_factory=dict)  # by name, the newer rows that were not believed

    def by_name(self) -> list[Row]:
        return sorted(self.rows, key=lambda row: row["resource"])

    def in_use(self) -> list[Row]:
        """By name. A Resource that has sent nothing believable is listed too, with every value unknown."""
        unknown = dict.fromkeys([*TELEMETERED, *Limits._fields])
        rows = {name: {**row, **unknown} for name, row in self.suspect.items()}
        rows |= {row["resource"]: row for row in self.rows}
        return [row for _, row in sorted(rows.items())]

    def as_sent(self) -> list[Row]:
        """By name, each Resource's latest row. One that is suspect has the row that stands in for it as `in_use`."""
        believed = {row["resource"]: row for row in self.rows}
        rows = {name: {**row, "in_use": None} for name, row in believed.items()}
        for name, row in self.suspect.items():
            held = believed.get(name)
            rows[name] = {**row, "in_use": held, "is_stale": bool(held and held["is_stale"])}
        return [row for _, row in sorted(rows.items())]


def readings(user: User, snapshot: Snapshot | None, at: datetime, *, name: str | None = None) -> Readings:
    if snapshot is None:
        return Readings(empty_scan(at), [])
    visible = resources_for(user) if name is None else resources_for(user).filter(name=name)
    names, codes = dict(visible.values_list("pk", "name")), dict(QSE.objects.values_list("pk", "code"))

    def is_visible(fleet: Fleet) -> Mask:
        wanted = np.isin(fleet.ids, list(names))
        if user.qse_id:  # what a Resource sent under its previous QSE stays that QSE's
            wanted &= fleet["qse_id"] == user.qse_id
        return wanted

    whole = scan_of(snapshot)
    scan = replace(whole.where(is_visible(whole.fleet)), suspect=whole.suspect.where(is_visible(whole.suspect)))
    suspect = {row["resource"]: row for row in _rows(scan.suspect, names, codes)}
    for row in suspect.values():
        row.update(is_stale=False, is_suspect=True, flags=[flag_for(row["extras"][REASON])])

    rows = _rows(scan.fleet, names, codes, scan.limits)
    is_stale = freshness.stale_resources(scan, to_epoch_ms(at)) & (snapshot.source == Source.LIVE)
    doubtful = doubts(scan)
    for row, pk, stale in zip(rows, scan.fleet.ids.tolist(), is_stale.tolist(), strict=True):
        sent = suspect.get(row["resource"])
        row.update(is_stale=stale, is_suspect=bool(sent), flags=sent["flags"] if sent else doubtful.get(pk, []))
    return Readings(scan, rows, suspect)


def _rows(fleet: Fleet, names: Mapping[int, str], codes: Mapping[int, str], limits: Limits | None = None) -> list[Row]:
    numbers = {point: _with_nulls(fleet[point]) for point in TELEMETERED}
    if limits:
        numbers |= {name: _with_nulls(column) for name, column in limits._asdict().items()}
    for point in SWITCHES:
        numbers[point] = [None if value is None else bool(value) for value in numbers[point]]
    columns = {
        "resource": [names[resource_id] for resource_id in fleet.ids.tolist()],
        "qse": [codes[int(qse_id)] for qse_id in fleet["qse_id"]],
        "kind": [KINDS[int(code)] for code in fleet["kind"]],
        "status": [STATUSES[int(code)] for code in fleet["status"]],
        "measured_at": [from_epoch_ms(ms) for ms in fleet.measured_ms.tolist()],
        "extras": [extra or {} for extra in fleet.extras],
        **numbers,
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def storage_readings(user: User, snapshot: Snapshot | None, at: datetime, *, name: str | None = None) -> list[dict]:
    """Storage Resources, with how long each can sustain its awards. Those in trouble come first."""
    found = readings(user, snapshot, at, name=name)
    lasts = storage.endurance(found.scan.fleet, found.scan.parameters)
    columns = {name: _with_nulls(column) for name, column in lasts._asdict().items()}
    states = storage.states(lasts, found.scan.parameters)
    rows = [
        {**row, **{name: column[place] for name, column in columns.items()}, "state": states[place]}
        for place, row in enumerate(found.rows)
        if row["kind"] == Kind.STORAGE
    ]
    return sorted(rows, key=lambda row: (storage.STATES.index(row["state"]), row["resource"]))


def _with_nulls(column: Any) -> list[Any]:
    return [None if value != value else value for value in (np.round(column, 3) + 0.0).tolist()]


def parts(figure: Sum, found: Readings) -> list[dict[str, Any]]:
    """What each Resource in a figure's group adds to it, largest first."""
    amounts, formula = figure.parts(found.scan), figure.formula.text
    named = {
        name: found.scan[name] for name in SYMBOLS if f"{{{name}}}" in formula and name not in found.scan.parameters
    }
    rows = [
        {
            **found.rows[position],
            "mw": known(amounts[position]),
            "formula": filled_in(formula, {**found.scan.parameters, **{n: c[position] for n, c in named.items()}}),
        }
        for position in np.flatnonzero(found.scan.group(figure.members))
    ]
    return sorted(rows, key=lambda row: (-row["mw"], row["resource"]))
