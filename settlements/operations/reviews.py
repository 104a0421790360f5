"""A requalification for Regulation rests on six months of SCE scores, so a change to those has it looked at again."""

from datetime import date, datetime, timedelta
from functools import partial

from django.db import transaction
from django.db.models import QuerySet

from ercot_ops.core import locks
from ercot_ops.core.rules.market_time import month_days
from ercot_ops.core.rules.names import Service
from ercot_ops.market.models import Basis, Qualification
from settlements.models import ReviewDue, Work
from settlements.operations import faults, qualifications
from settlements.queries import sce

_SIX_MONTHS = timedelta(days=184)  # at their longest


def of_regulation() -> QuerySet[Qualification]:
    return Qualification.objects.filter(basis=Basis.REQUALIFICATION, service__in=(Service.REG_UP, Service.REG_DOWN))


def note_change(first: date, last: date, qse: str = "") -> None:
    """To what these days' SCE scores are worked out from. With no `qse`, it bears on every QSE."""
    renewals = of_regulation().filter(
        start_date__gt=month_days(first)[1], start_date__lte=month_days(last)[1] + _SIX_MONTHS
    )
    if qse:
        renewals = renewals.filter(qse__code=qse)
    ReviewDue.objects.bulk_create(ReviewDue(renewal_id=pk) for pk in renewals.values_list("pk", flat=True))


def review_next(now: datetime) -> None:
    """One in each round, because it reads half a year. Those that failed before do not take its turn."""
    failed_before = faults.keys_of(Work.REVIEW)
    due = Qualification.objects.filter(pk__in=ReviewDue.objects.values("renewal")).order_by("pk")
    for renewal in [*due.filter(pk__in=failed_before), *due.exclude(pk__in=failed_before)[:1]]:
        faults.attempt(Work.REVIEW, renewal.pk, f"The review of the {renewal}", partial(_review, renewal, now), now)


def _review(renewal: Qualification, now: datetime) -> None:
    asked = list(ReviewDue.objects.filter(renewal=renewal).values_list("pk", flat=True))  # a later change stays due
    passes = sce.monthly_passes(renewal.qse_id, renewal.start_date)
    with transaction.atomic():
        locks.hold(qualifications.LOCK)
        qualifications.hold_to_results(renewal, passes, now)
        ReviewDue.objects.filter(pk__in=asked).delete()
