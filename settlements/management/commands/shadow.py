from argparse import ArgumentParser
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
from django.core.management import CommandError

from ercot_ops.core import file_kinds
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.management.base import MOST_ROWS_ON_SCREEN, FileCommand, opened
from ercot_ops.core.rules.rulebooks import RTC_2025
from settlements.shadow_files.choice import Choice
from settlements.shadow_files.report import Report, ReportLine


class Command(FileCommand):
    help = "Settle a Resource or a QSE from ERCOT's public files, under rtc-2025. Needs no server or database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--resource", metavar="NAME", help="settle only this Resource")
        parser.add_argument("--qse", metavar="CODE", help="settle this QSE's Resources and AS-only awards")
        explanation = "take real-time prices from this point, such as HB_HUBAVG, in place of each Resource's own"
        parser.add_argument("--settlement-point", metavar="NAME", help=explanation)

    def handle(self, *, files: list[Path], **options: Any) -> None:
        from settlements.shadow_files import settling, sifting  # these bring in polars

        choice = Choice(*(options[name] for name in Choice._fields))
        reading, holdings = sifting.read_files(opened(files), self.layouts or file_kinds.layouts(), choice)
        if reading.failures and not reading.tables:
            raise CommandError("\n".join(reading.failures))
        try:
            report = settling.report_on(reading, holdings, RTC_2025.defaults)
        except InvalidInput as refusal:
            raise CommandError("\n".join([*reading.failures, refusal.message])) from refusal

        if options["format"] == "json":
            self.stdout.write(msgspec.json.encode(report).decode())
        elif options["format"] == "csv":
            header, *rows = report.cells()
            self.print_csv(header, rows)
            for reason in report.not_settled:
                self.stderr.write(f"Not settled: {reason}", style_func=str)
        else:
            self._show(report, choice)
        # A table with no rows is most likely one that has none of the chosen, which needs no note.
        self.finish(replace(reading, tables=[each for each in reading.tables if len(each.rows) or each.all_problems]))

    def _show(self, report: Report, choice: Choice) -> None:
        if report.lines:
            rows = [_on_screen(line) for line in report.lines[:MOST_ROWS_ON_SCREEN]]
            header = ["Resource", "From", "Determinant", "Amount, $", "Working", "Stand-ins"]
            title = f"Shadow settlement of {choice}. Negative is paid to the QSE."
            self.print_table(title, header, rows, total=len(report.lines))
            titles = report.titles
            totals = [(determinant, titles[determinant], amount) for determinant, amount in report.totals.items()]
            self.print_table("Totals", ["Determinant", "What it is", "Amount, $"], [*totals, ("All", "", report.total)])
        else:
            self.stdout.write(f"The files settle no amount for {choice}.\n\n")
        self._list("Stand-ins", [f"{key}: {meaning}" for key, meaning in report.stand_ins.items()])
        self._list("Not settled, and so not in the totals", report.not_settled)
        self._list("Not shadowed", report.not_shadowed)

    def _list(self, title: str, entries: list[str]) -> None:
        if entries:
            shown = [f"  {entry}" for entry in entries[:MOST_ROWS_ON_SCREEN]]
            if len(entries) > len(shown):
                shown.append(f"  and {len(entries) - len(shown):,} more; --format json prints them all")
            self.stdout.write("\n".join([title, *shown, "\n"]))


def _on_screen(line: ReportLine) -> Sequence[Any]:
    whose = line.resource or line.qse
    return whose, line.interval_start, line.determinant, line.amount, line.working, ", ".join(line.stand_ins)
