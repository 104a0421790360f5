"""The rows that the server has not taken yet. The newest go first, and the oldest are dropped for room."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count

import msgspec

from ercot_ops.gateway.changes import log
from ercot_ops.gateway.rows import Sample

MOST_ROWS_IN_A_POST = 2000


@dataclass(frozen=True, slots=True)
class _Poll:
    """Already in JSON, which takes a fraction of the memory of its objects."""

    names: tuple[str, ...]
    rows: bytes
    system: bytes | None
    at: float  # of `system`, if it has that


@dataclass(frozen=True)
class Post:
    numbers: list[int]  # of its polls
    names: set[str]
    body: bytes


class Outbox:
    def __init__(self, most_rows: int) -> None:
        self.most_rows, self.rows = most_rows, 0
        self._polls: OrderedDict[int, _Poll] = OrderedDict()
        self._numbers = count()
        self._dropped_rows, self._dropped_from, self._dropped_until = 0, 0.0, 0.0

    def add(self, samples: Sequence[Sample]) -> None:
        """One poll's samples. The newest poll is kept whatever its size."""
        if not samples:
            return
        self._polls[next(self._numbers)] = _encoded(samples)
        self.rows += len(samples)
        while self.rows > self.most_rows and len(self._polls) > 1:
            self._drop_oldest()

    def next_post(self, most_polls: int) -> Post:
        """Its rows stay here until `delivered`. A post has room for only one `system`."""
        polls: dict[int, _Poll] = {}
        rows, with_system = 0, None
        for number, poll in reversed(self._polls.items()):
            rows += len(poll.names)
            if polls and (len(polls) == most_polls or rows > MOST_ROWS_IN_A_POST or (with_system and poll.system)):
                break
            polls[number] = poll
            if poll.system:
                with_system = poll
        dated = with_system or next(iter(polls.values()))
        body: dict[str, str | msgspec.Raw] = {
            "measured_at": instant(dated.at),
            "resources": msgspec.Raw(b"[%b]" % b",".join(poll.rows for poll in polls.values() if poll.rows)),
        }
        if dated.system:
            body["system"] = msgspec.Raw(dated.system)
        return Post(list(polls), {name for poll in polls.values() for name in poll.names}, msgspec.json.encode(body))

    def delivered(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            if poll := self._polls.pop(number, None):
                self.rows -= len(poll.names)
        if not self.rows:
            self.report_dropped()

    def report_dropped(self) -> None:
        if self._dropped_rows:
            period = instant(self._dropped_from), instant(self._dropped_until)
            log.warning("queue: %d rows were dropped, measured from %s to %s", self._dropped_rows, *period)
            self._dropped_rows = 0

    def _drop_oldest(self) -> None:
        _, poll = self._polls.popitem(last=False)
        if not self._dropped_rows:
            self._dropped_from = poll.at
            message = "queue: it is full at %d rows (queue_rows), so the oldest are being dropped, from %s on"
            log.warning(message, self.most_rows, instant(poll.at))
        self.rows -= len(poll.names)
        self._dropped_rows += len(poll.names)
        self._dropped_until = poll.at


def _encoded(samples: Sequence[Sample]) -> _Poll:
    system = next((sample for sample in samples if sample.resource is None), None)
    rows = [
        {"resource": sample.resource, "measured_at": instant(sample.at), **sample.values}
        for sample in samples
        if sample is not system
    ]
    return _Poll(
        names=tuple(sample.resource or "system" for sample in samples),
        rows=msgspec.json.encode(rows)[1:-1],
        system=msgspec.json.encode(system.values) if system else None,
        at=(system or samples[0]).at,
    )


def instant(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
