"""What someone who asked for some posting days should know about the list."""

from collections.abc import Iterator, Sequence
from datetime import date

from ercot_ops.market.downloads import reports
from ercot_ops.market.downloads.listing import Document
from ercot_ops.market.downloads.reports import DISCLOSED_AFTER, Report

SUPPLEMENTED_DAYS = date(2025, 12, 5), date(2025, 12, 20)  # Operating Days whose SCED rows ERCOT posted again


def notes_on(report: Report, listed: Sequence[Document], since: date, until: date) -> Iterator[str]:
    if not listed:
        yield "its list is empty."
    elif since < listed[0].posting_day and report not in reports.CORRECTIONS:
        yield f"its list starts at {listed[0].posting_day}. ERCOT lists these files for {report.days_listed:,} days."
    if report is reports.SCED_DISCLOSURE:
        yield from _on_supplements([document for document in listed if document.is_supplement], since, until)


def _on_supplements(supplements: Sequence[Document], since: date, until: date) -> Iterator[str]:
    first, last = SUPPLEMENTED_DAYS
    wants_replaced_rows = since <= last + DISCLOSED_AFTER and until >= first + DISCLOSED_AFTER
    for document in supplements:
        if since <= document.posting_day <= until:
            yield f"{document.name} replaces rows of earlier zips, so load it after them."
        elif wants_replaced_rows:
            yield (
                f"ERCOT replaced the rows of {first} to {last}. "
                f"Fetch {document.name} too, which was posted on {document.posting_day}, and load it last."
            )
