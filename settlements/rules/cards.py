"""What scoring an event is given, and what it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from capacity_monitor.rules.fleet import KIND_CODES, STATUS_CODES
from deployments.rules.commitments import TURN_OF_HOUR
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Kind, Status
from settlements.rules.window import MINUTE, Criterion, Trace, Window

Unit = Mapping[str, Trace]  # a Resource's points
BEFORE = 5 * MINUTE


@dataclass(frozen=True)
class Deployment:
    mw: float
    ends: int | None = None  # the next instruction, or the end of its commitment, if there has been one
    mw_after_recall: float | None = None  # what is still out, if that was a recall
    return_due: int | None = None
    from_mw: float | None = None  # where the Resource stood before an earlier instruction that is still out
    fall_before_mw: float = 0  # how far a QSE's schedules were already under its responsibility
    expires: int | None = None  # when nothing more is owed, if it ended with its commitment

    @property
    def cut_short(self) -> int | None:
        """A deadline after this does not count."""
        return self.ends if self.expires is None else self.expires


@dataclass(frozen=True)
class Card:
    criteria: Sequence[Criterion]
    traces: Mapping[str, Trace]  # to draw, in MW
    limits: Mapping[str, float] = field(default_factory=dict)


def expiry(began_at: datetime, commitment_fell_at: datetime) -> datetime:
    """An obligation runs by the hour, so a QSE that takes it down within one still owes that hour's deadlines."""
    hour = start_of_hour(commitment_fell_at)
    is_at_the_turn = began_at < hour and commitment_fell_at - hour <= TURN_OF_HOUR
    return commitment_fell_at if is_at_the_turn else hour + HOUR


def has_status(unit: Unit, statuses: frozenset[Status]) -> np.ndarray:
    return np.isin(unit["status"], [STATUS_CODES[status] for status in statuses])


def is_kind(unit: Unit, *kinds: Kind) -> bool:
    return bool(np.isin(unit["kind"], [KIND_CODES[kind] for kind in kinds]).any())


def total(window: Window, traces: Sequence[Trace]) -> Trace:
    """Unknown wherever any part is, and throughout if there are none."""
    return np.sum(traces, axis=0) if traces else np.full(len(window.seconds), np.nan)


def change(window: Window, unit: Unit, before: int = BEFORE) -> Trace:
    """More output, or less consumption, than the mean of the time before the event."""
    baseline = window.mean(unit["power_mw"], -before, 0)
    rise = unit["power_mw"] - (np.nan if baseline is None else baseline)
    return -rise if is_kind(unit, Kind.LOAD, Kind.CONTROLLABLE_LOAD) else rise


def sustained_until(window: Window, deployment: Deployment, responsibility: Trace, start: int) -> int | None:
    """The recall, or the expiry of the responsibility if that comes first."""
    lapsed = np.flatnonzero(window.part(responsibility, start + 1, window.now + 1) == 0)
    return min(
        [*([] if deployment.ends is None else [deployment.ends]), *(start + 1 + lapsed[:1]).tolist()], default=None
    )


def band_of(window: Window, high: str = "response_high_percent") -> tuple[float, float]:
    return window.parameters["response_low_percent"], window.parameters[high]


def band_limits(band: tuple[float, float], mw: float) -> dict[str, float]:
    return {f"{share:g}%": mw * share / 100 for share in band}
