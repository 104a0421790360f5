from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from django.db.models import Count, QuerySet


def by_hour(rows: QuerySet[Any], *fields: Any, then_by: str = "pk") -> Iterator[tuple[datetime, list[tuple[Any, ...]]]]:
    """Each hour with the `fields` of its rows. The caller reads at one instant, because this takes two queries.

    Making a datetime for each row would cost more than all the rest of reading it.
    """
    counts = list(rows.order_by("interval_start").values_list("interval_start").annotate(Count("pk")))
    in_order = iter(rows.order_by("interval_start", then_by).values_list(*fields) if counts else ())
    for hour, count in counts:
        yield hour, list(islice(in_order, count))
