"""How the daily fetch stands, and when it next runs."""

from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

from django.db.models import Count, Max, Min, QuerySet

from ercot_ops.core import progress
from ercot_ops.core.models import User
from ercot_ops.core.queries import parameters
from ercot_ops.core.rules.market_time import HOUR, day_bounds, operating_day
from ercot_ops.market.downloads import reports
from settlements.models import Download, DownloadState, FetchRound, Run
from settlements.queries.fetching import needs

SWITCH = "fetch_daily"
LISTS = "fetch-lists"  # the job state that holds when each report's list was last read
AFTER_MIDNIGHT = HOUR  # by when the prices of a day's last interval have been posted
RETRY_AFTER = tuple(timedelta(minutes=minutes) for minutes in (15, 30, 60, 120, 240))  # by failures in a row


def is_on(now: datetime) -> bool:
    return bool(parameters.parameters_at(now)[SWITCH])


def turned_on_by(now: datetime) -> User:
    """The fetch's settlement runs are made in this admin's name."""
    return parameters.changes().filter(key=SWITCH, value=1, effective_at__lte=now)[0].changed_by


def rounds() -> QuerySet[FetchRound]:
    return FetchRound.objects.order_by("-pk")


def downloads() -> QuerySet[Download]:
    return Download.objects.order_by("-posted_at", "-pk")


def open_round() -> FetchRound | None:
    newest = rounds().first()
    return newest if newest and not newest.finished_at else None


def last_round() -> FetchRound | None:
    return rounds().exclude(finished_at=None).first()


def runs_of(fetch: FetchRound) -> QuerySet[Run]:
    return Run.objects.filter(pk__in=fetch.run_ids).order_by("day")


def listed_at() -> dict[str, datetime]:
    state = progress.of(LISTS)
    return {name: datetime.fromisoformat(at) for name, at in (state.memory if state else {}).items()}


def next_round_at(now: datetime) -> datetime:
    """Soon after midnight, or sooner after a failure, but never while ERCOT has asked to be left alone."""
    recent = list(rounds().exclude(finished_at=None)[: len(RETRY_AFTER)])
    if not recent:
        return now
    last = recent[0]
    due = day_bounds(operating_day(last.started_at - AFTER_MIDNIGHT))[1] + AFTER_MIDNIGHT
    failures = len(list(takewhile(lambda fetch: fetch.is_incomplete, recent)))
    if failures and last.finished_at:
        due = min(due, last.finished_at + RETRY_AFTER[failures - 1])
    return max(due, last.quiet_until)


def first_loss_at() -> datetime | None:
    """When the oldest real-time prices that we lack leave their list, be they known to us or posted since we looked."""
    watched = [report for report in needs.daily_reports() if report in reports.REAL_TIME]
    looked = listed_at()
    losses = [looked[report.name] + timedelta(report.days_listed) for report in watched if report.name in looked]
    unfetched = Download.objects.filter(state__in=DownloadState.unfetched(), report__in=[r.name for r in watched])
    if known := unfetched.aggregate(first=Min("leaves_at"))["first"]:
        losses.append(known)
    return min(losses, default=None)


def by_report() -> list[dict[str, Any]]:
    groups = Download.objects.values_list("report", "state").annotate(Count("pk"), Max("posted_at")).order_by()
    counts = {(report, state): count for report, state, count, _ in groups}
    newest = {report: posted_at for report, state, _, posted_at in groups if state == DownloadState.LOADED}
    looked = listed_at()

    def count(name: str, *states: DownloadState) -> int:
        return sum(counts.get((name, state), 0) for state in states)

    return [
        {
            "report": report.name,
            "title": report.title,
            "days_listed": report.days_listed,
            "listed_at": looked.get(report.name),
            "newest_loaded_at": newest.get(report.name),
            "loaded_count": count(report.name, DownloadState.LOADED),
            "waiting_count": count(report.name, DownloadState.LISTED, DownloadState.SAVED),
            "problem_count": count(report.name, *DownloadState.problems()),
        }
        for report in needs.daily_reports()
    ]


def summary(now: datetime) -> dict[str, Any]:
    under_way, is_fetching = open_round(), is_on(now)
    return {
        "is_on": is_fetching,
        "under_way": under_way,
        "last": last_round(),
        "next_at": max(next_round_at(now), now) if is_fetching and not under_way else None,
        "first_loss_at": first_loss_at(),
        "reports": by_report(),
    }
