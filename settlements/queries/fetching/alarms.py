"""The daily fetch's alarms, which the fleet's home page lists too."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.urls import reverse

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.models import Priority
from ercot_ops.core.models import User
from ercot_ops.core.roles import STAFF
from ercot_ops.core.rules.market_time import central_label
from ercot_ops.market.attention import Item
from settlements.models import FetchRound
from settlements.queries.fetching import status

WARN_BEFORE = timedelta(days=2)
STALLED_AFTER = timedelta(minutes=30)

# fmt: off
FETCH_FAILED = AlarmKind("fetch_failed", Priority.LOW,
    "The page says what went wrong, and when it is tried again.", "daily-fetch")
PRICES_LEAVING = AlarmKind("prices_leaving", Priority.MEDIUM,
    "Check the network and the jobs worker, or run ercot-ops fetch elsewhere and load its files.", "daily-fetch")
# fmt: on


def conditions(watching: Watching) -> Iterator[Condition]:
    return in_force(watching.now)


def attention_items(user: User, now: datetime) -> Iterator[Item]:
    if user.role in STAFF:
        for found in in_force(now):
            yield Item(found.kind.name, "warn", found.message, "Open the daily fetch", reverse("daily-fetch"))


def in_force(now: datetime) -> Iterator[Condition]:
    if not status.is_on(now):
        return
    under_way = status.open_round()
    latest = under_way if under_way and under_way.problems else status.last_round()
    if latest and latest.problems:
        more = f", and {latest.problem_count - 1:,} more" if latest.problem_count > 1 else ""
        yield FETCH_FAILED(f"The daily fetch had a problem: {latest.problems[0].removesuffix('.')}{more}.")
    # The oldest files on a list are always about to leave it, so a round that is catching up is left to do so.
    if under_way and _is_moving(under_way, now) and not (latest and latest.is_incomplete):
        return
    loss_at = status.first_loss_at()
    if loss_at and loss_at - now <= WARN_BEFORE:
        verb = "start" if loss_at > now else "started"
        yield PRICES_LEAVING(f"Unfetched real-time prices {verb} to leave ERCOT's list at {central_label(loss_at)}.")


def _is_moving(fetch: FetchRound, now: datetime) -> bool:
    return now - (fetch.stepped_at or fetch.started_at) < STALLED_AFTER
