from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from ercot_ops.market.downloads import reports
from ercot_ops.market.downloads.folder import Folder, sole_use_of
from ercot_ops.market.downloads.listing import Document
from ercot_ops.market.downloads.notes import notes_on
from ercot_ops.market.downloads.reports import Report
from ercot_ops.market.downloads.service import NotFetched, Pace, Service, Unavailable, connected

LONGEST_PAUSE_SECONDS = 3600

_RESUME = "Run the same command again to fetch what is missing."


class Command(BaseCommand):
    help = "Save ERCOT's public files, by report and posting day. Needs no server or database."
    requires_system_checks: list[str] = []
    pace = Pace()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("wanted", metavar="REPORT", nargs="+", type=_report, help="such as NP4-188-CD")
        parser.add_argument("--since", metavar="DAY", type=_day, required=True, help="first posting day, as 2026-09-28")
        parser.add_argument("--until", metavar="DAY", type=_day, default=date.max, help="last posting day, included")
        parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="files already there are kept")
        parser.add_argument(
            "--pause", metavar="SECONDS", type=_pause, default=Pace.pause_seconds, help="between requests (default: 2)"
        )
        parser.formatter_class = RawDescriptionHelpFormatter
        known = (f"  {each.name:<12}{each.title}, listed for {each.days_listed:,} days" for each in reports.ALL)
        parser.epilog = "\n".join(["reports:", *known])

    def handle(self, *, wanted: list[Report], since: date, until: date, out: Path, pause: float, **_: Any) -> None:
        if until < since:
            raise CommandError("--until is before --since", returncode=2)
        self.console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self.problem_count = 0
        pace = replace(self.pace, pause_seconds=pause)
        try:
            with (
                connected(settings.ERCOT_URL, pace, on_retry=self.console.print) as service,
                sole_use_of(out, on_wait=lambda: self.console.print(f"Waiting for another fetch into {out}")) as folder,
            ):
                for report in dict.fromkeys(wanted):
                    self._fetch(service, folder, report, since, until)
        except Unavailable as error:
            raise CommandError(f"{error}. {_RESUME}") from error
        except OSError as error:
            raise CommandError(f"cannot save files in {out}: {error.strerror}") from error
        except KeyboardInterrupt as error:
            raise CommandError(f"Stopped. {_RESUME}", returncode=130) from error
        if self.problem_count:
            raise CommandError(f"Lists or files with a problem: {self.problem_count:,}. {_RESUME}")

    def _fetch(self, service: Service, folder: Folder, report: Report, since: date, until: date) -> None:
        try:
            listing = service.listing(report)
        except NotFetched as error:
            self._report_problem(str(error))
            return
        for problem in listing.problems:
            self._report_problem(problem)
        for note in notes_on(report, listing.documents, since, until):
            self.console.print(f"{report.name}: {note}")
        posted = [document for document in listing.documents if since <= document.posting_day <= until]
        missing = [document for document in posted if not folder.holds(document.name)]
        counts = Counter({"saved": 0, "already there": len(posted) - len(missing)})
        try:
            with self._progress_bar() as bar:
                for number, document in enumerate(bar.track(missing, description=report.name), start=1):
                    is_saved = self._save(service, folder, document)
                    counts["saved" if is_saved else "failed"] += 1
                    if is_saved and bar.disable:
                        self.console.print(f"{number:,}/{len(missing):,} {document.name}")
        finally:
            summary = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items())
            self.stdout.write(f"{report.name}: {summary if posted else 'nothing is listed for those posting days'}.")

    def _save(self, service: Service, folder: Folder, document: Document) -> bool:
        try:
            service.save(document, folder)
        except NotFetched as error:
            self._report_problem(str(error))
            return False
        return True

    def _report_problem(self, problem: str) -> None:
        self.problem_count += 1
        self.console.print(problem)

    def _progress_bar(self) -> Progress:
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        return Progress(*columns, console=self.console, transient=True, disable=not self.console.is_terminal)


def _report(text: str) -> Report:
    if text.upper() not in reports.BY_NAME:
        raise ArgumentTypeError(f"{text!r} is not one of {', '.join(reports.BY_NAME)}")
    return reports.BY_NAME[text.upper()]


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError as error:
        raise ArgumentTypeError(f"{text!r} is not a day such as 2026-09-28") from error


def _pause(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or float(text) > LONGEST_PAUSE_SECONDS:
        raise ArgumentTypeError(f"{text!r} is not a number of seconds from 0 to {LONGEST_PAUSE_SECONDS:,}")
    return float(text)
