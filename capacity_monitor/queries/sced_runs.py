"""The rows that SCED files have given for each run."""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import QuerySet

from capacity_monitor.models import Frame, Source
from capacity_monitor.rules import frames


def standing_frames(instant: datetime) -> QuerySet[Frame]:
    """Those of imports that are not withdrawn, oldest first."""
    of_run = Frame.objects.filter(source=Source.IMPORT, measured_at=instant)
    return of_run.filter(file_run__of_import__withdrawal=None).order_by("pk")


def rows_by_resource(parts: Iterable[Frame]) -> dict[int, bytes]:
    """By Resource id, its row in the last frame that has one, in a form that can be compared."""
    rows: dict[int, bytes] = {}
    for frame in parts:
        packed = frames.decode(bytes(frame.content))
        columns = frames.padded(packed.matrix).T.copy()
        rows.update(zip(packed.ids.tolist(), map(bytes, columns), strict=True))
    return rows
