from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet, Sum

from deployments.models import RegulationInterval
from ercot_ops.core import progress
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import day_bounds, operating_day
from ercot_ops.market.queries.hourly import Period
from ercot_ops.market.queries.registry import resources_for

JOB = "regulation"
SIGNAL_LASTS = timedelta(seconds=20)


def _is_recent(ran_at: datetime, now: datetime) -> bool:
    """A cycle far in the future ran before the clock was set back, and its age is not known."""
    return abs(now - ran_at) <= SIGNAL_LASTS


def signal_mw(now: datetime) -> float | None:
    last = progress.of(JOB)
    return last.memory["signal_mw"] if last and _is_recent(last.ran_at, now) else None


def signal_for(user: User, now: datetime) -> dict[str, Any]:
    """The last cycle, with the shares of the Resources that `user` may see."""
    last = progress.of(JOB)
    if last is None or not _is_recent(last.ran_at, now):
        return {"computed_at": last and last.ran_at, "source": None, "signal_mw": None, "qses": [], "resources": []}
    expected = last.memory["expected_mw"]
    resources = [
        {"resource": name, "qse": code, "mw": round(expected[str(pk)], 2)}
        for pk, name, code in resources_for(user)
        .filter(pk__in=map(int, expected))
        .values_list("pk", "name", "qse__code")
    ]
    by_qse: defaultdict[str, float] = defaultdict(float)
    for row in resources:
        by_qse[row["qse"]] += row["mw"]
    qses = [{"qse": code, "mw": round(mw, 2)} for code, mw in sorted(by_qse.items())]
    return {
        "computed_at": last.ran_at,
        "source": last.memory["source"],
        "signal_mw": last.memory["signal_mw"],
        "qses": qses,
        "resources": resources,
    }


def intervals_for(user: User, period: Period) -> QuerySet[RegulationInterval]:
    rows = RegulationInterval.objects.filter(interval_start__gte=period[0], interval_start__lt=period[1])
    rows = rows.filter(qse=user.qse_id) if user.qse_id else rows
    return rows.select_related("resource", "qse").order_by("-interval_start", "resource__name")


def energy(user: User, period: Period, now: datetime) -> list[dict[str, Any]]:
    """System totals by Settlement Interval. QSEs see a day once it is over, Protocols 6.5.7.6.2.1(5)."""
    end = min(period[1], day_bounds(operating_day(now))[0]) if user.qse_id else period[1]
    rows = RegulationInterval.objects.filter(interval_start__gte=period[0], interval_start__lt=end).values_list(
        "interval_start"
    )
    totals: defaultdict[datetime, list[float]] = defaultdict(lambda: [0, 0])
    for start, up, down in rows.annotate(Sum("reg_up_mwh"), Sum("reg_down_mwh")):
        total = totals[start.replace(minute=start.minute - start.minute % 15)]
        total[:] = total[0] + up, total[1] + down
    return [
        {"interval_start": start, "reg_up_mwh": round(up, 3), "reg_down_mwh": round(down, 3)}
        for start, (up, down) in sorted(totals.items())
    ]
