"""What every part of the report reads from, and what it gives back."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from django.db.models import Q

from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import day_bounds, month_days
from ercot_ops.core.rules.quantities import show_number
from settlements.rules.window import Result

PERCENTAGES = ("Intervals in ONRL", "LRNEDP under X%", "LRNEDP under Y MW")


class Scope:
    """One month, for one QSE or for all that the user may see."""

    def __init__(self, user: User, month: date, qse: str = "") -> None:
        self.user, self.qse = user, qse
        self.first_day, last_day = month_days(month)
        self.start, self.end = day_bounds(self.first_day)[0], day_bounds(last_day)[1]
        self.parameters = parameters_at(self.end - timedelta(seconds=1))
        self.whose = (Q(qse__code=qse) if qse else Q()) & (Q(qse=user.qse_id) if user.qse_id else Q())


@dataclass(frozen=True)
class Finding:
    qse: str
    measure: str
    title: str
    result: Result
    sentence: str
    reference: str
    is_reportable: bool = False
    resource: str = ""
    failures: list[dict[str, Any]] = field(default_factory=list)
    # What Protocols 8.1.1.4.3(7) has posted for each load.
    onrl_percent: float | None = None
    under_x_percent: float | None = None
    under_y_percent: float | None = None

    @property
    def percentages(self) -> dict[str, float | None]:
        """By label."""
        return dict(zip(PERCENTAGES, (self.onrl_percent, self.under_x_percent, self.under_y_percent), strict=True))


def share(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,} ({show_number(round(part / whole * 100, 1))}%)"


def verdict(scored: int, complies: bool) -> Result:
    if not scored:
        return Result.NOT_SCORED
    return Result.PASSED if complies else Result.FAILED
