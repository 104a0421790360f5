"""What apps supply so that an import can be withdrawn.

Afterwards each row is what the last word on it gave, of all that still stand: a file, a submission or a form.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from ercot_ops.core.models import Import, User
from ercot_ops.core.staging import Stage


@dataclass(frozen=True)
class Withdrawing:
    by: User
    now: datetime
    stage: Stage


@dataclass
class Tally:
    """What becomes of the rows that an import gave."""

    restored: int = 0
    removed: int = 0
    replaced: int = 0
    vouched_for: int = 0

    def __str__(self) -> str:
        counts = {
            "put back to an earlier version": self.restored,
            "removed, with no earlier version": self.removed,
            "left, as replaced since": self.replaced,
            "left, as another import or a submission gives the same": self.vouched_for,
        }
        return "; ".join(f"{count:,} {fate}" for fate, count in counts.items() if count) + "."


@dataclass(frozen=True)
class Plan:
    """For one dataset or series that the import fed."""

    title: str
    tally: Tally
    # It writes only by way of `core.staging`. None where the withdrawal's own record is all that is needed.
    carry_out: Callable[[Withdrawing], None] | None = None
    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # a sample


# Apps add these in AppConfig.ready(). Each looks for what it tied to the import, and writes nothing.
planners: list[Callable[[Import], Iterable[Plan]]] = []
