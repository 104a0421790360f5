"""Notes the months that are in trouble, so that the desk's round and the home page need not score them."""

from datetime import datetime

from django.db.models import Max

from capacity_monitor.queries import five_minutes
from ercot_ops.core import progress
from ercot_ops.core.rules.market_time import day_bounds
from ercot_ops.market.models import Resource
from settlements.models import Exclusion
from settlements.queries.set_point_warnings import JOB, Trouble, month_of
from settlements.queries.set_points import Scoring, scored_until
from settlements.rules.set_point_months import Standing
from settlements.rules.set_points import MEASURES


def review_month(*, now: datetime) -> None:
    """Once in each interval, and again after late telemetry or an exclusion."""
    month, until = month_of(now), scored_until(now)
    changed_at = five_minutes.last_changed(day_bounds(month)[0], until)
    if changed_at is None:
        return
    inputs = [str(each) for each in (until, changed_at, Exclusion.objects.aggregate(at=Max("decided_at"))["at"])]
    last = progress.of(JOB)
    if last and last.memory["inputs"] == inputs:
        return
    resources = Resource.objects.filter(kind__in=MEASURES, is_retired=False)
    troubles = [
        Trouble(card.resource.name, card.resource.qse_id, card.month.standing, card.month.sentence)
        for card in Scoring(month, now, is_own_only=True).scorecards(resources)
        if card.month.standing in (Standing.FAILED, Standing.AT_RISK)
    ]
    progress.save(JOB, now, month=month.isoformat(), inputs=inputs, troubles=troubles)
