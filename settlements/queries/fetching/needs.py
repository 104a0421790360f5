"""Which of ERCOT's files settlement needs, and which days they change."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from ercot_ops.core import audit
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.rules.seats import FLEET, GRID
from ercot_ops.market import datasets
from ercot_ops.market.downloads import reports
from ercot_ops.market.downloads.listing import Document
from ercot_ops.market.downloads.reports import Report
from ercot_ops.market.models import Resource, Submission
from ercot_ops.market.queries import hourly
from settlements.models import Download, DownloadState

DISCLOSURES_REACH = timedelta(days=31)  # of postings. They are listed for four years, at tens of MB a day
BY_SETTLEMENT_POINT = (reports.DAM_SPP, reports.REAL_TIME_SPP, reports.NODE_LMP)
CORRECTED_IN = {
    **dict.fromkeys((reports.DAM_MCPC, reports.DAM_SPP, reports.DAM_CORRECTIONS), reports.DAM_CORRECTIONS),
    **dict.fromkeys((*reports.REAL_TIME, reports.REAL_TIME_CORRECTIONS), reports.REAL_TIME_CORRECTIONS),
}

_REPORTS = {
    GRID: (reports.REAL_TIME_SPP, reports.REAL_TIME_MCPC, reports.DAM_MCPC, *reports.CORRECTIONS),
    FLEET: (*reports.REAL_TIME, reports.DAM_MCPC, reports.DAM_SPP, *reports.CORRECTIONS, *reports.DISCLOSURES),
}
# The two lists also hold corrections of prices that we do not keep, such as those of buses and meters.
_CORRECTION_NAMES = ("DAM_SPP", "DAM_MCPC", "RTM_SPP", "RTM_MCPC_SPP", "RTM_MCPC_SCED")


def daily_reports() -> Sequence[Report]:
    return _REPORTS[seat_in_force()]


def wanted_of(report: Report, documents: Sequence[Document], now: datetime) -> list[Document]:
    if report in reports.CORRECTIONS:
        return [each for each in documents if any(name in each.label.upper() for name in _CORRECTION_NAMES)]
    if report in reports.DISCLOSURES:
        recent = [each for each in documents if each.posted_at > now - DISCLOSURES_REACH and not each.is_supplement]
        return [each for each in recent if _has_prices(_disclosed_day(each.posted_at))] if _has_fleet() else []
    return list(documents)


def days_to_settle(last_submission: int, now: datetime) -> list[date]:
    """Yesterday, and each earlier day for which the worker has stored anything since that submission."""
    yesterday = operating_day(now) - timedelta(1)
    since = Submission.objects.filter(pk__gt=last_submission, submitted_by=audit.WORKER)
    days = {yesterday}
    for kind in set(since.values_list("kind", flat=True)) & set(datasets.BY_KIND):
        rows = datasets.BY_KIND[kind].rows.filter(submission__in=since.filter(kind=kind))
        days.update(map(operating_day, rows.values_list("interval_start", flat=True).distinct()))
    # SCED runs are stored as snapshots, and not by submissions.
    runs = Download.objects.filter(report=reports.SCED_DISCLOSURE.name, state=DownloadState.LOADED)
    recent = runs.filter(posted_at__gt=now - DISCLOSURES_REACH).values_list("posted_at", flat=True)
    days.update(map(_disclosed_day, recent))
    return sorted(day for day in days if day <= yesterday)


def _disclosed_day(posted_at: datetime) -> date:
    return operating_day(posted_at) - reports.DISCLOSED_AFTER


def _has_fleet() -> bool:
    """Without a Resource to narrow it to, a 60-day file would register all of ERCOT's."""
    return Resource.objects.exists()


def _has_prices(day: date) -> bool:
    return hourly.current(datasets.REAL_TIME_PRICES, hourly.days_from(day)).exists()
