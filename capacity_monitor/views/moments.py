from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone

from capacity_monitor.models import Snapshot, Source
from capacity_monitor.queries import snapshots
from capacity_monitor.queries.outlooks import outlook
from ercot_ops.core.models import User


@dataclass(frozen=True)
class Moment:
    """The snapshot a page shows: the live one, or the stored one that `?snapshot=` names."""

    snapshot: Snapshot | None
    at: datetime
    is_live: bool

    @property
    def suffix(self) -> str:
        return f"?snapshot={self.snapshot.sequence}" if self.snapshot and not self.is_live else ""

    def document(self) -> dict[str, Any]:
        return outlook().document(self.snapshot, self.at)

    def document_for(self, user: User) -> dict[str, Any]:
        return outlook().document_for(user, self.snapshot, self.at)


def on_this_page(request: HttpRequest) -> Snapshot | None:
    """Read once for a request, so that every figure on its page is of one snapshot."""
    if "snapshot_on_page" not in vars(request):
        vars(request)["snapshot_on_page"] = snapshots.on_screens()
    snapshot: Snapshot | None = vars(request)["snapshot_on_page"]
    return snapshot


def live_on_this_page(request: HttpRequest) -> Snapshot | None:
    snapshot = on_this_page(request)
    return snapshot if snapshot and snapshot.source == Source.LIVE else None


def stored_moment(sequence: int) -> Moment:
    snapshot = get_object_or_404(snapshots.stored(), sequence=sequence)
    return Moment(snapshot, snapshot.computed_at, is_live=False)


def moment_of(request: HttpRequest) -> Moment:
    sequence = request.GET.get("snapshot")
    if sequence is None:
        return Moment(live_on_this_page(request), timezone.now(), is_live=True)
    if not sequence.isdecimal() or len(sequence) > 18:
        raise Http404
    return stored_moment(int(sequence))
