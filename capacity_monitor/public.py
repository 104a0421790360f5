"""What anyone may see: system totals every five minutes, and notices. Higher apps add the notices."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import Any

from capacity_monitor.queries.outlooks import outlook
from ercot_ops.core.rules.market_time import iso_utc

POSTING_MINUTES = 5
NOTICES_FOR = timedelta(days=2)

_TOTALS = ("quality", "rulebook", "prc_mw", "prc_terms", "spinning_reserve_mw", "headroom_mw", "tiles")

NoticeSource = Callable[[datetime], Iterable[dict[str, Any]]]  # those since an instant

notice_sources: set[NoticeSource] = set()


def posting(now: datetime) -> dict[str, Any]:
    """Protocols 6.5.7.5(1). Notices are not held back to the next posting."""
    posted_at = now.replace(minute=now.minute - now.minute % POSTING_MINUTES, second=0, microsecond=0)
    document = outlook().public_document(posted_at)
    notices = [notice for source in notice_sources for notice in source(now - NOTICES_FOR)]
    return {
        "posted_at": iso_utc(posted_at),
        "next_posting_at": iso_utc(posted_at + timedelta(minutes=POSTING_MINUTES)),
        **{name: document[name] for name in _TOTALS},
        "notices": sorted(notices, key=lambda notice: notice["at"], reverse=True),
    }
