"""The part of a round that loads what was saved. The result is as if each file were loaded in the order of posting."""

import io
import logging
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import BinaryIO

from django.db import OperationalError

from ercot_ops.core import audit
from ercot_ops.core.errors import Conflict
from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.operations.imports import ImportRefused, Outcome, load_files
from ercot_ops.core.rules.market_time import day_bounds, operating_day
from ercot_ops.market.downloads import reports
from ercot_ops.market.downloads.joining import joined
from ercot_ops.market.queries import points
from settlements.models import Download, DownloadState, FetchRound
from settlements.queries.fetching import needs, status

logger = logging.getLogger(__name__)

WAIT_SECONDS = 3  # behind another load. Then the step ends, and the next one tries again


class Loader:
    """Loads a report's files of one posting day together, and one by one if that does not give every row."""

    def __init__(self, fetch: FetchRound, now: datetime) -> None:
        self._fetch = fetch
        self._loading = Loading(None, now, lambda *_: None, actor=audit.WORKER)

    def load_once(self) -> bool:
        """Whether there was anything to load."""
        batch = _next_batch()
        if not batch:
            return False
        if lost := [download for download in batch if not download.path.is_file()]:
            for download in lost:
                download.become(DownloadState.FAILED, "It is no longer in the data folder.")
            self._fetch.note(f"{lost[0].report}: files gone from the data folder: {len(lost):,}", is_passing=True)
            return True
        _load_later_corrections_again(batch[0])
        if len(batch) == 1 or not self._load_together(batch):
            for download in batch:
                self._load_alone(download)
        return True

    def _load_together(self, batch: Sequence[Download]) -> bool:
        table = joined([download.path for download in batch])
        if table is None:
            return False
        name = f"{batch[0].report}, {len(batch):,} files posted on {operating_day(batch[0].posted_at)}"
        try:
            outcome = self._load([(name, io.BytesIO(table))])
        except ImportRefused:
            return False
        # Rows on which two files disagree are left out of a table, whereas the later file is to stand.
        if outcome.skipped or any(loaded.warnings for loaded in outcome.loaded):
            return False
        Download.objects.filter(pk__in=[each.pk for each in batch]).update(state=DownloadState.LOADED, problem="")
        self._fetch.loaded_count += len(batch)
        return True

    def _load_alone(self, download: Download) -> None:
        try:
            self._load(_opened(download))
        except ImportRefused as refusal:
            download.become(DownloadState.REFUSED, refusal.problems[0])
            self._fetch.note(refusal.problems[0])
        else:
            download.become(DownloadState.LOADED)
            self._fetch.loaded_count += 1
            if reports.BY_NAME[download.report] in reports.DISCLOSURES:  # they are large, and listed for years
                download.path.unlink()

    def _load(self, files: Iterable[tuple[str, BinaryIO]]) -> Outcome:
        try:
            return load_files(files, self._loading, wait_seconds=WAIT_SECONDS)
        except (ImportRefused, OperationalError):
            raise
        except Conflict as conflict:
            raise ImportRefused([conflict.message]) from conflict
        except Exception as error:  # one file never stops the others
            logger.exception("Loading a fetched file failed")
            raise ImportRefused(["A file could not be loaded. The server's log has the cause."]) from error


def allow_for_new_points(fetch: FetchRound) -> None:
    """Earlier loads left out the prices of a Settlement Point that has since come into use."""
    last, in_use = status.last_round(), points.in_use()
    fetch.settlement_points = sorted(in_use)
    if last and not in_use <= set(last.settlement_points):
        names = [report.name for report in needs.BY_SETTLEMENT_POINT]
        Download.objects.filter(report__in=names, state=DownloadState.LOADED).update(state=DownloadState.SAVED)


def _next_batch() -> list[Download]:
    saved = Download.objects.filter(state=DownloadState.SAVED).order_by("posted_at", "document_id")
    corrections = [report.name for report in reports.CORRECTIONS]
    first = saved.exclude(report__in=corrections).first()
    if first is None:
        return list(saved[:1])
    return list(saved.filter(report=first.report, posted_at__lt=day_bounds(operating_day(first.posted_at))[1]))


def _load_later_corrections_again(download: Download) -> None:
    """A file that comes late must not undo the corrections that were posted after it."""
    if corrections := needs.CORRECTED_IN.get(reports.BY_NAME[download.report]):
        later = Download.objects.filter(report=corrections.name, posted_at__gt=download.posted_at)
        later.filter(state=DownloadState.LOADED).update(state=DownloadState.SAVED)


def _opened(download: Download) -> Iterator[tuple[str, BinaryIO]]:
    with download.path.open("rb") as file:
        yield download.name, file
