"""The part of a round that asks ERCOT."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from ercot_ops.core import progress
from ercot_ops.core.rules.market_time import central_label
from ercot_ops.market.downloads import reports
from ercot_ops.market.downloads.folder import sole_use_of
from ercot_ops.market.downloads.listing import Document
from ercot_ops.market.downloads.reports import Report
from ercot_ops.market.downloads.service import NotFetched, Service, Unavailable
from settlements.models import Download, DownloadState, FetchRound
from settlements.queries.fetching import needs, status

KEEP_FILES = timedelta(days=90)  # past the 60-day files, which may be the first to name a Resource's Settlement Point


def ask_once(fetch: FetchRound, service: Service, now: datetime) -> bool:
    """For the next list, or else the file that leaves its list first. Whether there was anything to ask for."""
    try:
        if fetch.reports_to_list:
            _take_list(fetch, service, reports.BY_NAME[fetch.reports_to_list.pop(0)], now)
        elif download := next_download():
            _save(fetch, service, download)
        else:
            return False
    except NotFetched as error:
        fetch.note(str(error), is_passing=True)
    except Unavailable as error:
        cut_short(fetch, str(error))
    return True


def cut_short(fetch: FetchRound, cause: str) -> None:
    fetch.note(cause, is_passing=True)
    fetch.is_cut_short = True


def next_download() -> Download | None:
    """Those that failed before go last, so that a few bad files cannot end every round."""
    return Download.objects.filter(state=DownloadState.LISTED).order_by("failures", "leaves_at", "pk").first()


def _take_list(fetch: FetchRound, service: Service, report: Report, now: datetime) -> None:
    listing = service.listing(report)
    for problem in listing.problems:
        fetch.note(problem)
    if not listing.documents and report not in (*reports.CORRECTIONS, *reports.DISCLOSURES):
        raise NotFetched(f"the list of {report.name} is empty")
    wanted = needs.wanted_of(report, listing.documents, now)
    _forget_old(report, wanted, now)
    _note_what_left(fetch, report, wanted, now)
    _add_new(report, wanted)
    own = Download.objects.filter(report=report.name)
    own.filter(state=DownloadState.FAILED).update(state=DownloadState.LISTED)
    own.filter(state=DownloadState.REFUSED, leaves_at__gt=now).update(state=DownloadState.SAVED)
    listed = status.listed_at() | {report.name: now}
    progress.save(status.LISTS, now, **{name: at.isoformat() for name, at in listed.items()})


def _add_new(report: Report, documents: Sequence[Document]) -> None:
    own = Download.objects.filter(report=report.name)
    known = set(own.exclude(state=DownloadState.MISSED).values_list("document_id", flat=True))
    Download.objects.bulk_create(
        [
            Download(
                report=report.name,
                document_id=document.id,
                name=document.name,
                size=document.size,
                posted_at=document.posted_at,
                leaves_at=document.posted_at + timedelta(report.days_listed),
            )
            for document in documents
            if document.id not in known
        ],
        update_conflicts=True,  # one that was taken for missed is back on the list
        update_fields=["state"],
        unique_fields=["report", "document_id"],
    )


def _note_what_left(fetch: FetchRound, report: Report, documents: Sequence[Document], now: datetime) -> None:
    listed = {document.id for document in documents}
    unfetched = Download.objects.filter(report=report.name, state__in=DownloadState.unfetched())
    missed = [pk for pk, number in unfetched.values_list("pk", "document_id") if number not in listed]
    if missed:
        Download.objects.filter(pk__in=missed).update(state=DownloadState.MISSED)
        fetch.note(f"{report.name}: files that left ERCOT's list unfetched: {len(missed):,}")
    last_listed = status.listed_at().get(report.name)
    if report in reports.REAL_TIME and last_listed:
        oldest = documents[0].posted_at
        if last_listed < min(oldest, now - timedelta(report.days_listed)):
            period = f"{central_label(last_listed)} to {central_label(oldest)}"
            fetch.note(f"{report.name}: what was posted from {period} left ERCOT's list unfetched")


def _forget_old(report: Report, documents: Sequence[Document], now: datetime) -> None:
    """One that is still wanted is remembered, or it would be fetched again."""
    listed = {document.id for document in documents}
    old = Download.objects.filter(report=report.name, posted_at__lt=now - KEEP_FILES)
    forgotten = [download for download in old if download.document_id not in listed]
    for download in forgotten:
        download.path.unlink(missing_ok=True)
    Download.objects.filter(pk__in=[download.pk for download in forgotten]).delete()


def _save(fetch: FetchRound, service: Service, download: Download) -> None:
    document = Document(download.document_id, download.name, "", download.posted_at, download.size)
    try:
        try:
            with sole_use_of(download.path.parent) as folder:
                service.save(document, folder)
        except OSError as error:
            raise Unavailable(f"cannot save files in the data folder: {error.strerror}") from error
    except (NotFetched, Unavailable) as error:
        download.failures += 1
        download.become(DownloadState.FAILED, str(error))
        raise
    download.become(DownloadState.SAVED)
    fetch.fetched_count += 1
