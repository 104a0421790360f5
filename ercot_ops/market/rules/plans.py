"""What a COP commits a Resource to in one hour, and when that was so."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from ercot_ops.core.rules.names import Service


@dataclass(frozen=True)
class Plan:
    resource_id: int
    qse_id: int
    is_on_relay: bool
    mw: Mapping[Service, float]
    submitted_at: datetime
    superseded_at: datetime | None = None
    status: str = ""

    @property
    def releasable_rrs_mw(self) -> float:
        return 0 if self.is_on_relay else self.mw[Service.RRS]

    def was_current_at(self, instant: datetime) -> bool:
        return self.submitted_at <= instant and (self.superseded_at is None or instant < self.superseded_at)
