"""What scoring an event is given, and what it gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from capacity_monitor.rules.fleet import KIND_CODES, STATUS_CODES
from deployments.rules.commitments import TURN_OF_HOUR
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Kind, Status
from settlements.rules.window import MINUTE, Band, Criterion, Result, Rule, Trace, Window

Unit = Mapping[str, Trace]  # a Resource's points
BEFORE = 5 * MINUTE


class Addition(NamedTuple):
    """MW that a later instruction put out. `end` is infinite while they stand."""

    mw: float
    start: float
    end: float


@dataclass(frozen=True)
class Deployment:
    """What is out, until that changes. Times are in seconds from the instruction that is being scored."""

    mw: float
    ends: int | None = None  # a recall, the end of its commitment, or when the next deployment is due
    mw_after_recall: float | None = None  # what is still out, if that was a recall
    return_due: int | None = None
    from_mw: float | None = None  # where the Resource stood before an earlier instruction that is still out
    fall_before_mw: float = 0  # how far a QSE's schedules were already under its responsibility
    expires: int | None = None  # when nothing more is owed, if it ended with its commitment
    rest: "Deployment | None" = None  # what stays out, if only a part ended
    out_since: int = 0  # the earliest instruction that is still out
    deployed_again: int | None = None  # the next deployment, which has a score of its own
    additions: Sequence[Addition] = ()  # which may be delivered on top of it
    obligation: Trace | None = None  # what its holder was committed to. None leaves that to its telemetry

    @property
    def cut_short(self) -> int | None:
        """A deadline after this does not count."""
        return self.ends if self.expires is None else self.expires

    def stages(self) -> Iterator["Deployment"]:
        stage: Deployment | None = self
        while stage:
            yield stage
            stage = stage.rest

    @property
    def last(self) -> "Deployment":
        return list(self.stages())[-1]

    def at_deadline(self, due: int) -> "Deployment":
        """The stage that owes this deadline, or the last if all were over by then."""
        owing = (stage for stage in self.stages() if stage.cut_short is None or due <= stage.cut_short)
        return next(owing, self.last)

    def expiring_at(self, second: int) -> "Deployment":
        if self.ends is None or second < self.ends:
            return replace(self, ends=second, expires=second, mw_after_recall=None, rest=None)
        expires = None if self.expires is None else min(self.expires, second)
        return replace(self, expires=expires, rest=self.rest and self.rest.expiring_at(second))


@dataclass(frozen=True)
class Card:
    criteria: Sequence[Criterion]
    traces: Mapping[str, Trace]  # to draw, in MW
    limits: Mapping[str, float] = field(default_factory=dict)


def expiry(began_at: datetime, commitment_fell_at: datetime, *, by_new_cop: bool) -> datetime:
    """An obligation runs by the hour, so a QSE that takes it down within one still owes that hour's deadlines.

    Telemetry has a little while to show a new hour. A COP has none, because it could be sent before the hour began.
    """
    hour = start_of_hour(commitment_fell_at)
    grace = timedelta(0) if by_new_cop else TURN_OF_HOUR
    is_at_the_turn = began_at < hour and commitment_fell_at - hour <= grace
    return commitment_fell_at if is_at_the_turn else hour + HOUR


def has_status(unit: Unit, statuses: frozenset[Status]) -> np.ndarray:
    return np.isin(unit["status"], [STATUS_CODES[status] for status in statuses])


def is_kind(unit: Unit, *kinds: Kind) -> bool:
    return bool(np.isin(unit["kind"], [KIND_CODES[kind] for kind in kinds]).any())


def total(window: Window, traces: Sequence[Trace]) -> Trace:
    """Unknown wherever any part is, and throughout if there are none."""
    return np.sum(traces, axis=0) if traces else np.full(len(window.seconds), np.nan)


def is_load(unit: Unit) -> bool:
    return is_kind(unit, Kind.LOAD, Kind.CONTROLLABLE_LOAD)


def change(window: Window, unit: Unit, before: int = BEFORE, *, since: int = 0) -> Trace:
    """More output, or less consumption, than the mean of the time before an instruction."""
    baseline = window.mean(unit["power_mw"], since - before, since)
    rise = unit["power_mw"] - (np.nan if baseline is None else baseline)
    return -rise if is_load(unit) else rise


def sustained_until(window: Window, deployment: Deployment, responsibility: Trace, start: int) -> int | None:
    """The recall, or the expiry of the responsibility if that comes first."""
    lapsed = _first_zero(window, responsibility, start)
    return min((end for end in (deployment.ends, lapsed) if end is not None), default=None)


def _first_zero(window: Window, trace: Trace, start: int) -> int | None:
    zeros = np.flatnonzero(window.part(trace, start + 1, window.now + 1) == 0)
    return start + 1 + int(zeros[0]) if zeros.size else None


def within_obligation(window: Window, deployment: Deployment, telemetered: Trace) -> Deployment:
    """Nothing is owed after the obligation has expired, even in an EEA. Protocols 8.1.1.4.3(3)(d)."""
    obligation = telemetered if deployment.obligation is None else deployment.obligation
    expired = _first_zero(window, obligation, 0)
    deployment = replace(deployment, obligation=obligation)
    return deployment if expired is None else deployment.expiring_at(expired)


def asked_of(
    window: Window, deployment: Deployment, percents: tuple[float, float], *, allowed: int, to_return: int
) -> tuple[Band, int | None]:
    """What must be maintained once the `allowed` seconds are up, and until when. A part that ends has `to_return`."""
    asked, highest = np.zeros(len(window.seconds)), np.zeros(len(window.seconds))
    end = deployment.last.ends
    for stage in reversed(list(deployment.stages())):
        until = np.inf if stage.ends is None else stage.ends
        if stage.expires is not None and until <= allowed < stage.expires:
            # It was taken down within the hour, before it was due. The deadline is still owed.
            until = min(allowed + MINUTE, stage.expires)
            end = None if end is None else max(end, until)
        asked[window.seconds < until] = stage.mw
        highest[window.seconds < until + to_return] = stage.mw
    for addition in deployment.additions:
        highest[window.during(addition.start, addition.end + to_return)] += addition.mw
    return Band(*percents, asked, highest), end


def returned(
    window: Window, rule: Rule, is_back: Trace, what: str, deployment: Deployment, *, start: int, due: int
) -> Criterion:
    """A return after a recall, which is owed only while there is something to return to."""
    expired = None if deployment.obligation is None else _first_zero(window, deployment.obligation, start)
    reasons = {expired: "Its obligation expired", deployment.deployed_again: "It was deployed again"}
    void_at = min((second for second in reasons if second is not None and second <= due), default=None)
    if void_at is not None and 1 not in window.part(is_back, start, void_at):
        return Criterion(rule, Result.PASSED, f"{reasons[void_at]} before a return was due, so none is owed.", void_at)
    return window.by_deadline(rule, is_back, what, start=start, due=due)


def excluding(card: Card, relieved: Card, reason: str) -> Card:
    """`relieved` is the same event, scored as if some of its Resources had done just what was asked."""
    without = {criterion.rule: criterion for criterion in relieved.criteria}

    def judged(criterion: Criterion) -> Criterion:
        other = without.get(criterion.rule)
        if criterion.result != Result.FAILED or (other and other.result == Result.FAILED):
            return criterion
        if other and other.result == Result.PENDING:
            return other
        sentence = f"{criterion.sentence} That is excluded: {reason}."
        return replace(criterion, result=Result.EXCLUDED, sentence=sentence)

    return replace(card, criteria=[judged(criterion) for criterion in card.criteria])


def band_of(window: Window, high: str = "response_high_percent") -> tuple[float, float]:
    return window.parameters["response_low_percent"], window.parameters[high]


def band_limits(band: tuple[float, float], mw: float) -> dict[str, float]:
    return {f"{share:g}%": mw * share / 100 for share in band}
