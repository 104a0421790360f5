"""Checks telemetry rows against the registry, a column at a time, and keeps the good ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np
from msgspec.structs import astuple

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import (
    KINDS,
    MW,
    STATUS_CODES,
    STATUSES,
    TELEMETERED,
    Fleet,
    Integers,
    Mask,
    last_of_each_instant,
)
from capacity_monitor.rules.messages import RowNote, TelemetryRow
from ercot_ops.core.rules.market_time import iso_utc, to_epoch_ms
from ercot_ops.core.rules.names import Status
from ercot_ops.core.rules.rulebooks import Rulebook

_EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)
_EXTRAS = ("configuration", "switches_closed", "agreed_points")

Sent = dict[str, list[Any]]  # by field, the value in each row; a field that no row has is left out


class Registry:
    """The Resources that may send telemetry, with their registered points."""

    def __init__(
        self,
        names: Sequence[str],
        registered: Fleet,
        *,
        ratings_mw: Mapping[int, float] | None = None,
        accepted_mw: Mapping[int, float] | None = None,
        trains: Mapping[int, str] | None = None,
    ) -> None:
        """The mappings are by Resource id, and leave out those to which they do not apply."""
        self.ids, self.trains = registered.ids, trains or {}
        self.has_ratings = bool(ratings_mw)
        self._ratings_mw, self._accepted_mw = self._by_id(ratings_mw or {}), self._by_id(accepted_mw or {})
        self._places = np.zeros(self.ids.max(initial=0) + 1, np.intp)
        self._places[self.ids] = np.arange(len(self.ids))
        self.names = dict(zip(registered.ids.tolist(), names, strict=True))
        self._positions = {name: position for position, name in enumerate(names)}
        nobody = {point: np.append(column, 0) for point, column in registered.columns.items()}
        self._all = Fleet.of(ids=np.append(registered.ids, 0), **nobody)

    def lookup(self, names: Sequence[str]) -> Fleet:
        """A place for each name, holding its registered points. An unknown name has the id 0."""
        return self._all.where(np.fromiter(map(self._positions.get, names, repeat(-1)), np.intp))

    def registered(self, ids: Integers) -> Fleet:
        return self._all.where(self._places[ids])

    def ratings_mw(self, ids: Integers) -> MW:
        return self._ratings_mw[ids]

    def accepted_mw(self, ids: Integers) -> MW:
        return self._accepted_mw[ids]

    def _by_id(self, amounts: Mapping[int, float]) -> MW:
        column = np.full(self.ids.max(initial=0) + 1, np.nan)
        column[list(amounts)] = list(amounts.values())
        return column


@dataclass(frozen=True)
class Clock:
    now: datetime
    future_tolerance_seconds: float

    def objection(self, measured_at: datetime) -> str | None:
        if measured_at > self.now + timedelta(seconds=self.future_tolerance_seconds):
            return (
                f"measured_at: {measured_at.isoformat()} is more than {self.future_tolerance_seconds:g} s in "
                f"the future; the server's time is {iso_utc(self.now.replace(microsecond=0))}."
            )
        return "measured_at: This is before 1990." if measured_at < _EARLIEST else None

    def counted(self, fleet: Fleet) -> Fleet:
        """A row that is dated ahead counts as of its arrival, so that it never blocks later rows."""
        now_ms = to_epoch_ms(self.now)
        if (fleet.measured_ms <= now_ms).all():
            return fleet
        in_order = fleet.where(np.argsort(fleet.measured_ms, kind="stable"))  # the latest of them wins the tie
        np.minimum(in_order.measured_ms, now_ms, out=in_order.measured_ms)
        return in_order


def admit(
    rows: Sequence[TelemetryRow],
    *,
    measured_at: datetime,
    registry: Registry,
    rulebook: Rulebook,
    clock: Clock,
    only_qse_id: int | None = None,
) -> tuple[Fleet, list[RowNote]]:
    if not rows:
        return Fleet.of(), []
    sent = _by_field(rows)
    fleet = _columns(sent, registry)
    times = [at or measured_at for at in sent["measured_at"]] if "measured_at" in sent else [measured_at]
    untimely = {at: clock.objection(at) for at in set(times)}
    fleet.measured_ms[:] = [-1 if untimely[at] else to_epoch_ms(at) for at in times]

    objections: dict[int, str] = {}
    for failing, explain in _checks(fleet, rulebook, only_qse_id):
        for position in np.flatnonzero(failing).tolist():
            objections.setdefault(position, explain(rows[position], KINDS[int(fleet["kind"][position])].label.lower()))
    for position in np.flatnonzero(fleet.measured_ms < 0).tolist():
        objections.setdefault(position, untimely[rows[position].measured_at or measured_at] or "")

    rejected = [RowNote(rows[position].resource[:200], objections[position]) for position in sorted(objections)]
    if objections:
        fleet = fleet.where(np.setdiff1d(np.arange(len(rows)), list(objections)))
    if len(places := last_of_each_instant(fleet.ids, fleet.measured_ms)) < len(fleet):
        twice = "resource: It appears twice in this post for one instant; the last row is kept."
        rejected += [RowNote(registry.names[pk], twice) for pk in np.delete(fleet.ids, places).tolist()]
        fleet = fleet.where(places)
    return clock.counted(fleet), rejected


def _by_field(rows: Sequence[TelemetryRow]) -> Sent:
    flat: list[Any] = []
    for row in rows:
        flat += astuple(row)
    fields, nothing = TelemetryRow.__struct_fields__, [None] * len(rows)
    columns = ((field, flat[offset :: len(fields)]) for offset, field in enumerate(fields))
    return {field: column for field, column in columns if column != nothing}


def _columns(sent: Sent, registry: Registry) -> Fleet:
    fleet = registry.lookup(sent["resource"])
    fleet["status"][:] = np.fromiter(map(STATUS_CODES.get, sent["status"], repeat(STATUS_CODES[Status.NA])), float)
    for point in sent.keys() & TELEMETERED:
        fleet.overlay(point, np.fromiter(sent[point], float, len(fleet)))  # what is omitted stays as registered
    for name in sent.keys() & _EXTRAS:
        for position, value in enumerate(sent[name]):
            if value:
                fleet.extras[position] = {**(fleet.extras[position] or {}), name: value}
    fleet.fill_omitted()
    return fleet


def _checks(
    fleet: Fleet, rulebook: Rulebook, only_qse_id: int | None
) -> Iterator[tuple[Mask, Callable[[TelemetryRow, str], str]]]:
    """Which rows fail each check, and how to say so given the row and its kind."""
    # One answer for unknown and for another's, so that a QSE cannot learn what others have registered.
    strangers = fleet.ids == 0 if only_qse_id is None else fleet["qse_id"] != only_qse_id
    yours = " to your QSE" * (only_qse_id is not None)
    yield strangers, lambda row, kind: f"resource: No active Resource of this name is registered{yours}."
    yield (
        ~_fitting_statuses(rulebook)[fleet["kind"].astype(np.intp), fleet["status"].astype(np.intp)],
        lambda row, kind: f"status: {row.status[:40]!r} is not a status of a {kind} Resource under {rulebook.name}.",
    )
    is_load = groups.load(fleet)
    for point, needed in (("hsl_mw", ~is_load), ("lsl_mw", ~is_load), ("mpc_mw", is_load), ("lpc_mw", is_load)):
        yield needed & np.isnan(fleet[point]), _required(point)


def _required(point: str) -> Callable[[TelemetryRow, str], str]:
    return lambda row, kind: f"{point}: This field is required for a {kind} Resource."


@cache
def _fitting_statuses(rulebook: Rulebook) -> Mask:
    return np.array([[status in rulebook.statuses[kind] for status in STATUSES] for kind in KINDS])
