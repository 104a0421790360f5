from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import Any

from django.db.models import Case, F, Q, QuerySet, When

from ercot_ops.core.giving_way import giving_way
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import day_bounds
from ercot_ops.core.rules.names import Kind
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import Resource
from ercot_ops.market.models.staging import hidden_submissions
from ercot_ops.market.rules.facts import ResourceFacts, Row

Period = tuple[datetime, datetime]  # it excludes its end


def days_from(day: date, count: int = 1) -> Period:
    return day_bounds(day)[0], day_bounds(day + timedelta(count - 1))[1]


def versions(dataset: Dataset, period: Period) -> QuerySet[Any]:
    return dataset.rows.filter(interval_start__gte=period[0], interval_start__lt=period[1])


def is_in_force() -> Q:
    """A staged load marks the rows that it will supersede, and they stand until it is revealed."""
    return Q(superseded_by=None) | Q(superseded_by__in=hidden_submissions())


def unless_in_force(field: str) -> Case:
    """Read `superseded_by`, or a path through it, only by way of this."""
    return Case(When(is_in_force(), then=None), default=F(field))


def current(dataset: Dataset, period: Period) -> QuerySet[Any]:
    return versions(dataset, period).filter(is_in_force())


def as_of(dataset: Dataset, period: Period, instant: datetime) -> QuerySet[Any]:
    was_current = is_in_force() | Q(superseded_by__submitted_at__gt=instant)
    return versions(dataset, period).filter(was_current, submission__submitted_at__lte=instant)


def visible(
    dataset: Dataset, user: User, period: Period, *, with_superseded: bool = False, **wanted: str
) -> QuerySet[Any]:
    """A QSE sees what is public, what is its own, and the other side's report of its trades."""
    rows = (versions if with_superseded else current)(dataset, period)
    if user.qse and dataset is datasets.TRADES:
        rows = rows.filter(Q(buyer=user.qse.code) | Q(seller=user.qse.code))
    elif user.qse and "qse" in dataset.fields:
        rows = rows.filter(qse=user.qse.code)
    rows = rows.filter(**{name: value for name, value in wanted.items() if value and name in dataset.fields})
    by_column = [dataset.model._meta.get_field(name).attname for name in dataset.layout.key]  # type: ignore[union-attr]
    shown: QuerySet[Any] = rows.annotate(successor=unless_in_force("superseded_by"))
    return shown.order_by("interval_start", *by_column, "-pk")


def current_by_key(dataset: Dataset, period: Period, qses: Collection[str]) -> dict[Any, Row]:
    """The rows that these QSEs' submissions could replace, each with its `pk`."""
    rows = current(dataset, period)
    if "resource" in dataset.fields:  # by present owner, because a Resource's key outlives a change of hands
        # Listed, because with a subquery PostgreSQL can take minutes over a table that has just been filled.
        rows = rows.filter(
            resource__in=list(Resource.objects.filter(qse__code__in=qses).values_list("name", flat=True))
        )
    elif "qse" in dataset.fields:
        rows = rows.filter(qse__in=qses)
    return {dataset.key_of(row): row for row in giving_way(rows.values("pk", *dataset.fields).iterator())}


def resource_facts(qse: str | None = None) -> dict[str, ResourceFacts]:
    resources = Resource.objects.filter(qse__code=qse) if qse else Resource.objects.all()
    fields = ("name", "kind", "qse__code", "is_quick_start", "combined_cycle_train", "qualified_services", "is_retired")
    return {
        name: ResourceFacts(name, Kind(kind), owner, is_quick_start, train, frozenset(qualified), is_retired)
        for name, kind, owner, is_quick_start, train, qualified, is_retired in resources.values_list(*fields)
    }


def given_by_staff(rows: QuerySet[Any]) -> QuerySet[Any]:
    """Those that no QSE's user submitted."""
    of_qses = User.objects.filter(qse__isnull=False).values("username")
    return rows.exclude(submission__submitted_by__in=of_qses)
