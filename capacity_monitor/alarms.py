"""What an alarm source is given, and what it says."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from capacity_monitor.models import Priority
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.rules.quantities import to_tenth


@dataclass(frozen=True)
class AlarmKind:
    name: str
    priority: Priority
    guidance: str
    url_name: str
    delay_seconds: int = 0  # how long the condition must last first

    def __call__(self, message: str, subject: object = "") -> "Condition":
        return Condition(self, str(subject), message)


@dataclass(frozen=True)
class Condition:
    kind: AlarmKind
    subject: str
    message: str


@dataclass(frozen=True)
class Watching:
    now: datetime
    monitor: dict[str, Any]
    scan: Scan
    active: Collection[tuple[str, str]]  # the kinds and subjects of the alarms that hold now

    @property
    def is_current(self) -> bool:
        return bool(self.monitor["quality"] == "good")

    def holds(self, kind: AlarmKind, subject: object = "") -> bool:
        return (kind.name, str(subject)) in self.active

    def is_at_or_under(
        self, kind: AlarmKind, value_mw: float | None, threshold_mw: float, subject: object = ""
    ) -> bool:
        """Once raised, it takes the deadband to clear. Stale data neither raises nor clears."""
        if value_mw is None or not self.is_current:
            return self.holds(kind, subject)
        deadband = self.scan.parameters["alarm_deadband_mw"] * self.holds(kind, subject)
        return to_tenth(value_mw) <= to_tenth(threshold_mw + deadband)


# Higher apps add theirs in AppConfig.ready(), and the desk's round asks each.
sources: list[Callable[[Watching], Iterable[Condition]]] = []
