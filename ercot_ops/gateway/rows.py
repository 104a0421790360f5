"""Makes a row of telemetry from readings, or withholds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ercot_ops.gateway.changes import State
from ercot_ops.gateway.fields import Field
from ercot_ops.gateway.points import BadValue, Point, Reading, Value, rounded
from ercot_ops.gateway.sources import Source

MOST_FAULTS_LOGGED = 3


@dataclass(frozen=True)
class Entry:
    name: str
    member: str | None  # within a field that is a table
    field: Field
    origin: Value | tuple[Point, ...]  # a constant, one point, or points to be summed

    @property
    def label(self) -> str:
        return self.name if self.member is None else f"{self.name}.{self.member}"

    @property
    def points(self) -> tuple[Point, ...]:
        return self.origin if isinstance(self.origin, tuple) else ()

    def value(self, readings: Mapping[Point, Reading]) -> Value:
        if not isinstance(self.origin, tuple):
            return self.origin
        values = []
        for point in self.origin:
            try:
                values.append(point.value(readings[point]))
            except BadValue as error:
                raise BadValue(f"{point.source} {point.name}: {error}") from error
        return values[0] if len(values) == 1 else rounded(sum(map(float, values)))


@dataclass(frozen=True)
class Sample:
    resource: str | None  # None for the system's points
    at: float
    values: dict[str, Any]


class Row:
    def __init__(self, resource: str | None, entries: Sequence[Entry]) -> None:
        self.resource, self.entries = resource, entries
        self.name = "system" if resource is None else resource
        self.points = [point for entry in entries for point in entry.points]
        self._sent: Mapping[Point, Reading] = {}
        self._state = State(self.name)

    def take(self, sources: Mapping[str, Source]) -> Sample | None:
        """A new sample, once each point has been read again or is known to be bad. No reading is sent twice."""
        readings = {}
        for point in self.points:
            reading = sources[point.source].reading(point.address)
            if reading is None or reading is self._sent.get(point):
                return None
            readings[point] = reading
        sample, faults = self.judge(readings)
        if faults:
            outcome = "its row is withheld" if sample is None else f"its row is sent without {', '.join(faults)}"
            self._state.trouble(f"{outcome}. Bad: {_listed(faults)}", kind=f"{outcome} {list(faults)}")
        else:
            self._state.normal("every point is good again")
        if sample:
            good = [entry for entry in self.entries if entry.label not in faults]
            self._sent = {point: readings[point] for entry in good for point in entry.points}
        return sample

    def judge(self, readings: Mapping[Point, Reading]) -> tuple[Sample | None, dict[str, str]]:
        """The sample, unless it must be withheld, and why each bad field is bad."""
        values: dict[str, Any] = {}
        faults, times, is_withheld = {}, [], False
        for entry in self.entries:
            try:
                value = entry.value(readings)
            except BadValue as error:
                faults[entry.label] = str(error)
                is_withheld |= not entry.field.may_be_dropped
                continue
            times += [readings[point].at for point in entry.points]
            if entry.member is None:
                values[entry.name] = value
            else:
                values.setdefault(entry.name, {})[entry.member] = value
        if is_withheld or not times:  # constants never keep a row alive
            return None, faults
        return Sample(self.resource, min(times), values), faults


def _listed(faults: Mapping[str, str]) -> str:
    causes = [f"{label} ({fault})" for label, fault in faults.items()]
    if len(causes) > MOST_FAULTS_LOGGED:
        causes[MOST_FAULTS_LOGGED:] = [f"and {len(causes) - MOST_FAULTS_LOGGED} more"]
    return "; ".join(causes)
