"""The one account of what is deployed: instructions and commitments in, spans out. Protocols 6.5.7.6.2.2(8)."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar

from ercot_ops.core.rules.market_time import start_of_hour
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import to_tenth

Key = TypeVar("Key", bound=Hashable)

COMMITTED = "committed_mw"  # in a deployment's baseline: what its holder was committed to when it was instructed
SEEN_LATE = "seen_late"  # in an end's baseline: it was found in a backlog, so no desk showed it until it was recorded


class Cause(StrEnum):
    MANUAL = "manual"
    FREQUENCY = "frequency"


class Ending(StrEnum):
    RECALL = "recall"
    COMMITMENT = "commitment"


class Holder(NamedTuple):
    """The QSE for a release, and otherwise the Resource, under the QSE that was instructed."""

    service: Service
    qse_id: int
    resource_id: int | None

    @property
    def account(self) -> tuple[Service, str, int]:
        """Old records may deploy a Resource under one QSE and recall it under the next, so its account has no QSE."""
        return (self.service, "resource", self.resource_id) if self.resource_id else (self.service, "qse", self.qse_id)


@dataclass(frozen=True, eq=False)
class Entry:
    """An instruction that starts a deployment for some cause, or ends one."""

    holder: Holder
    what: Cause | Ending
    mw: Decimal
    begins_at: datetime
    issued_at: datetime
    instruction_id: int | None = None  # None for an end that has come about and is not yet recorded
    decision_id: int | None = None
    baseline: Mapping[str, Any] = field(default_factory=dict)
    is_provisional: bool = False  # an end that telemetry has shown for too short a time to tell its QSE


@dataclass(frozen=True)
class Span:
    """Some MW that went out together and ended together. A partial end splits a span in two."""

    mw: Decimal
    began: Entry
    ended: Entry | None = None
    end: datetime | None = None

    @property
    def holder(self) -> Holder:
        return self.began.holder

    @property
    def cause(self) -> Cause:
        return Cause(self.began.what)

    @property
    def start(self) -> datetime:
        return self.began.begins_at

    @property
    def why_ended(self) -> Ending | None:
        return Ending(self.ended.what) if self.ended else None

    def lasts_beyond(self, instant: datetime) -> bool:
        return self.end is None or self.end > instant

    def is_out_at(self, instant: datetime) -> bool:
        return self.start <= instant and self.lasts_beyond(instant)


@dataclass
class _Episode:
    """One holder's entries and spans since it last had nothing out."""

    entries: list[Entry] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)


class Ledger:
    """Entries are taken in the order in which they were issued."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries: list[Entry] = []
        self.levels: dict[Entry, Decimal] = {}  # what stands on its holder after each
        self._episodes: defaultdict[Hashable, _Episode] = defaultdict(_Episode)
        self._past: list[Span] = []
        for entry in entries:
            self.add(entry)

    @property
    def spans(self) -> list[Span]:
        every = [*self._past, *(span for episode in self._episodes.values() for span in episode.spans)]
        return sorted(every, key=lambda span: (span.start, span.began.instruction_id or 0))

    @property
    def unrecorded(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.instruction_id is None]

    def out_at(self, instant: datetime) -> list[Span]:
        """Oldest first. A recall that waits for a minimum run time leaves its MW out until it begins."""
        return [span for span in self.spans if span.is_out_at(instant)]

    def standing_mw(self, holder: Holder) -> Decimal:
        """What is out and has not been told to end."""
        return total(span for span in self._episodes[holder.account].spans if span.ended is None)

    def entries_needed_after(self, instant: datetime) -> list[Entry]:
        """Those from which the spans that last beyond `instant` can be worked out again."""
        lasting = [each for each in self._episodes.values() if any(span.lasts_beyond(instant) for span in each.spans)]
        return [entry for episode in lasting for entry in episode.entries]

    def add(self, entry: Entry) -> None:
        if isinstance(entry.what, Cause):
            self._start(entry)
        else:
            self._end(entry)
        self.entries.append(entry)
        self._episodes[entry.holder.account].entries.append(entry)
        if entry.what is Ending.COMMITMENT:  # MW whose recall waits for a minimum run time are still owed
            self.levels[entry] = total(self._out_on(entry.holder, entry.begins_at))
        else:
            self.levels[entry] = self.standing_mw(entry.holder)

    def excess_mw(self, holder: Holder, committed_mw: Decimal, at: datetime) -> Decimal:
        """What is out beyond the holder's commitment at that instant.

        An operator may deploy what telemetry shows and a COP does not. That stands for the rest of its hour, or until
        the commitment falls further.
        """
        out = self._out_on(holder, at)
        if not out:
            return Decimal(0)
        latest = out[-1].began
        is_same_hour = start_of_hour(latest.begins_at) == start_of_hour(at)
        has_not_fallen = COMMITTED in latest.baseline and committed_mw >= to_tenth(latest.baseline[COMMITTED])
        return Decimal(0) if is_same_hour and has_not_fallen else max(total(out) - committed_mw, Decimal(0))

    def hold_to(self, holder: Holder, committed_mw: Decimal, at: datetime, **marks: Any) -> None:
        """End that excess. `marks` are further fields of the entry."""
        self._lapse(holder, self.excess_mw(holder, committed_mw, at), at, **marks)

    def end_all(self, holder: Holder, at: datetime) -> None:
        self._lapse(holder, total(self._out_on(holder, at)), at)

    def deployed_before_the_hour(self, holder: Holder, at: datetime) -> bool:
        return all(span.start < start_of_hour(at) for span in self._out_on(holder, at))

    def _out_on(self, holder: Holder, at: datetime) -> list[Span]:
        return [span for span in self._episodes[holder.account].spans if span.is_out_at(at)]

    def _lapse(self, holder: Holder, mw: Decimal, at: datetime, **marks: Any) -> None:
        if mw:
            self.add(Entry(holder, Ending.COMMITMENT, mw, begins_at=at, issued_at=at, **marks))

    def _start(self, entry: Entry) -> None:
        account, at = entry.holder.account, entry.begins_at
        episode = self._episodes[account]
        if not any(span.lasts_beyond(at) for span in episode.spans):
            self._past += episode.spans
            episode = self._episodes[account] = _Episode()
        # A deployment takes the place of a recall that has not yet begun.
        episode.spans = [replace(span, end=at) if span.end and span.end > at else span for span in episode.spans]
        episode.spans.append(Span(entry.mw, entry))

    def _end(self, entry: Entry) -> None:
        episode, left_mw = self._episodes[entry.holder.account], entry.mw
        pieces: dict[int, list[Span]] = {}
        for place in _in_order_of_ending(episode.spans, entry):
            span = episode.spans[place]
            taken_mw = min(span.mw, left_mw)
            if not taken_mw:
                break
            left_mw -= taken_mw
            pieces[place] = [Span(taken_mw, span.began, entry, max(entry.begins_at, span.start))]
            if taken_mw < span.mw:
                pieces[place].append(replace(span, mw=span.mw - taken_mw))
        episode.spans = [piece for place, span in enumerate(episode.spans) for piece in pieces.get(place, [span])]


def _in_order_of_ending(spans: list[Span], entry: Entry) -> Iterator[int]:
    """What is already recalled goes first, then manual before frequency, and of those the newest."""
    if entry.what is Ending.RECALL:
        places = [place for place, span in enumerate(spans) if span.ended is None]
    else:
        places = [place for place, span in enumerate(spans) if span.is_out_at(entry.begins_at)]

    def rank(place: int) -> tuple[bool, bool, int]:
        return spans[place].ended is None, spans[place].cause is Cause.FREQUENCY, -place

    return iter(sorted(places, key=rank))


def total(spans: Iterable[Span]) -> Decimal:
    return sum((span.mw for span in spans), Decimal(0))


def totals_by(key: Callable[[Holder], Key], spans: Iterable[Span]) -> dict[Key, Decimal]:
    totals: defaultdict[Key, Decimal] = defaultdict(Decimal)
    for span in spans:
        totals[key(span.holder)] += span.mw
    return dict(totals)


def by_qse(spans: Iterable[Span]) -> dict[int, Decimal]:
    return totals_by(lambda holder: holder.qse_id, spans)


def by_resource(spans: Iterable[Span]) -> dict[int, Decimal]:
    return totals_by(lambda holder: holder.resource_id or 0, spans)


def standing_after(entry: Entry, spans: Iterable[Span]) -> Decimal:
    """What stood once the decision that issued `entry` had taken effect."""

    def was_issued(other: Entry | None) -> bool:
        return other is not None and (other.decision_id or 0) <= (entry.decision_id or 0)

    # An end may be recorded long after it came about, so the order of decisions is not enough.
    return total(
        span
        for span in spans
        if was_issued(span.began) and not was_issued(span.ended) and span.start <= entry.begins_at
        if span.end is None or span.end >= entry.begins_at
    )
