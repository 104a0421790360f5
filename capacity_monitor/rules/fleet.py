"""Telemetry as columns: one array for each point, with one place in it for each Resource."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ercot_ops.core.rules.names import Kind, Status

MW = NDArray[np.float64]  # NaN where a value is not known
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

# Stored frames hold these by position: add only at the end.
POINTS = (
    # From the registry, as it stood when the row arrived.
    "kind",
    "qse_id",
    "is_wind",
    "is_nuclear",
    "lacks_frequency_response",
    "is_quick_start",
    "condenser_qualified_mw",
    "has_curve",  # an Energy Offer Curve or RTM Energy Bid for the hour; unknown if its QSE submitted none
    # Telemetered, Protocols 6.5.5.2.
    "status",
    "power_mw",
    "hsl_mw",
    "lsl_mw",
    "mpc_mw",
    "lpc_mw",
    "reg_up_mw",
    "reg_down_mw",
    "rrs_mw",
    "rrs_schedule_mw",
    "non_spin_mw",
    "non_spin_schedule_mw",
    "ecrs_mw",
    "ecrs_schedule_mw",
    "ramp_mw_per_min",
    "emergency_ramp_mw_per_min",
    "hel_mw",
    "lel_mw",
    "gross_power_mw",
    "auxiliary_power_mw",
    "scheduled_power_mw",
    "gross_reactive_mvar",
    "net_reactive_mvar",
    "reg_up_participation_percent",
    "reg_down_participation_percent",
    "reg_up_blocked",
    "reg_down_blocked",
    "breaker_closed",
    "relay_armed",
    "base_point_mw",
    "scheduled_power_2h_mw",
    # Telemetered since real-time co-optimization, which also made the services above real-time awards.
    "ramp_up_mw_per_min",
    "ramp_down_mw_per_min",
    "reg_up_capability_mw",
    "reg_down_capability_mw",
    "rrs_capability_mw",
    "ffr_capability_mw",
    "ecrs_capability_mw",
    "non_spin_capability_mw",
    "ffr_mw",
    "frchl_mw",
    "frco_mw",
    "soc_mwh",
    "minimum_soc_mwh",
    "maximum_soc_mwh",
    "set_point_mw",  # UDSP, Protocols 6.5.7.4.1
    "efficiency_percent",
)
POSITION = {point: position for position, point in enumerate(POINTS)}
TELEMETERED = POINTS[POSITION["power_mw"] :]

KINDS, STATUSES = list(Kind), list(Status)
KIND_CODES: Mapping[str, int] = {kind: code for code, kind in enumerate(KINDS)}
STATUS_CODES: Mapping[str, int] = {status: code for code, status in enumerate(STATUSES)}


@dataclass(frozen=True, eq=False)
class Fleet:
    ids: Integers
    measured_ms: Integers
    columns: dict[str, MW]  # a point that no Resource has needs no column
    extras: NDArray[np.object_]  # None, or a dict of the few points that are not numbers, such as named switches

    @classmethod
    def of(cls, *, ids: ArrayLike = (), measured_ms: ArrayLike = 0, **points: ArrayLike) -> "Fleet":
        resource_ids = np.asarray(ids, np.int64)
        size = len(resource_ids)
        columns = {point: np.full(size, column, np.float64) for point, column in points.items()}
        return cls(resource_ids, np.full(size, measured_ms, np.int64), columns, np.empty(size, object))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, point: str) -> MW:
        if point not in self.columns:
            if point not in POSITION:
                raise KeyError(point)
            self.columns[point] = np.full(len(self), np.nan)
        return self.columns[point]

    def where(self, wanted: Mask | NDArray[np.intp]) -> "Fleet":
        places = np.flatnonzero(wanted) if wanted.dtype == bool else wanted
        columns = {point: column.take(places) for point, column in self.columns.items()}
        return Fleet(self.ids[places], self.measured_ms[places], columns, self.extras[places])

    def replacing(self, columns: Mapping[str, MW]) -> "Fleet":
        return Fleet(self.ids, self.measured_ms, {**self.columns, **columns}, self.extras)

    def overlay(self, point: str, given: MW) -> None:
        """Take the values that are given, and keep ours where they are not."""
        self.columns[point] = np.where(np.isnan(given), self[point], given) if point in self.columns else given

    def has_status(self, *statuses: Status) -> Mask:
        return _status_table(statuses)[self["status"].astype(np.intp)]

    def is_kind(self, kind: Kind) -> Mask:
        return np.equal(self["kind"], KIND_CODES[kind])

    def fill_omitted(self) -> None:
        """An omitted responsibility is zero, and an omitted schedule equals its responsibility."""
        for service in ("reg_up", "reg_down", "rrs", "non_spin", "ecrs"):
            responsibility = self[f"{service}_mw"]
            responsibility[np.isnan(responsibility)] = 0
            if f"{service}_schedule_mw" in POSITION:
                schedule = self[f"{service}_schedule_mw"]
                np.copyto(schedule, responsibility, where=np.isnan(schedule))


@cache
def _status_table(statuses: tuple[Status, ...]) -> Mask:
    return np.array([status in statuses for status in STATUSES])


def newest(ids: NDArray[np.integer], measured_ms: Integers) -> NDArray[np.intp]:
    """The place of each Resource's newest row, in order of id. Of rows measured together, the later wins."""
    order = np.lexsort((measured_ms, ids))  # stable, so arrival breaks ties
    places: NDArray[np.intp] = order[np.diff(ids[order], append=-1) != 0]
    return places


def last_of_each_instant(ids: Integers, measured_ms: Integers) -> NDArray[np.intp]:
    """A gateway that catches up may send a Resource's rows for many instants at once."""
    order = np.lexsort((measured_ms, ids))
    places: NDArray[np.intp] = order[
        (np.diff(ids[order], append=-1) != 0) | (np.diff(measured_ms[order], append=-1) != 0)
    ]
    return places
