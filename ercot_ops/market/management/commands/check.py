from argparse import ArgumentParser
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.apps import apps
from django.core.management import CommandError
from django.core.management.commands import check

from ercot_ops.core.management.base import FileCommand, add_kind_argument
from ercot_ops.core.rules.rulebooks import RULEBOOKS, Calendar, always, calendar_of_file
from ercot_ops.core.tables.layout import Problem
from ercot_ops.market import datasets
from ercot_ops.market.operations.batches import entries_of
from ercot_ops.market.rules import cop
from ercot_ops.market.rules.facts import Finding

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table


class Command(check.Command, FileCommand):
    help = "Validate COP files, with no server or database. With no file, run Django's system checks."

    def add_arguments(self, parser: ArgumentParser) -> None:
        check.Command.add_arguments(self, parser)  # type: ignore[arg-type]
        parser.add_argument("--format", choices=["table", "json"], default="table")
        parser.add_argument("--rulebook", choices=list(RULEBOOKS), help="default: the one that the file shows")
        add_kind_argument(parser, [datasets.COPS.layout])
        parser.usage = (
            "%(prog)s FILE... [--format table|json] [--rulebook NAME]\n       %(prog)s [options for Django's checks]"
        )

    def handle(self, *names: Any, **options: Any) -> None:
        if all(name in apps.app_configs and not Path(name).is_file() for name in names):
            super().handle(*names, **options)
            return
        reading = self.read([Path(name) for name in names], [datasets.COPS.layout], "XML", kind=options.get("kind"))
        refused = [f"{t.name}: holds {t.layout.title}, not COPs" for t in reading.tables if t.layout.kind != "cop"]
        cops = [table for table in reading.tables if table.layout.kind == "cop"]
        forced = RULEBOOKS.get(options["rulebook"])
        judged = [(t, always(forced) if forced else calendar_of_file(set(t.rows["status"]))) for t in cops]
        found = [
            {
                "file": table.name,
                "severity": "error" if finding.is_error else "warning",
                **asdict(_problem(table, finding)),
            }
            for table, days in judged
            for finding in _findings(table, days)
        ]
        errors = sum(finding["severity"] == "error" for finding in found)
        summary = {"rows": sum(len(table.rows) for table in cops), "errors": errors, "warnings": len(found) - errors}
        used = sorted({days.at(hour).name for table, days in judged for hour in table.rows["interval_start"].unique()})
        if options["format"] == "json":
            self.print_json({"findings": found, "summary": summary, "rulebooks": used})
        else:
            for finding in found:
                problem = Problem(finding["line"], finding["column"], finding["message"])
                self.stdout.write(f"{finding['file']}: {finding['severity']}: {problem}")
            self.stdout.write("".join(f"Checked under {name}.\n" for name in used), ending="")
            self.stdout.write(", ".join(f"{name}: {count:,}" for name, count in summary.items()))
        if failures := reading.failures + refused + ["The COP has errors."] * bool(errors):
            raise CommandError("\n".join(failures))


def _problem(table: "Table", finding: Finding) -> Problem:
    return Problem(finding.line, table.headings.get(finding.field, finding.field) or None, finding.message)


def _findings(table: "Table", days: Calendar) -> list[Finding]:
    entries, findings = entries_of(datasets.COPS, table)
    rows = [entry.row for entry in entries]
    resources, plan = cop.guessed_facts(rows), {datasets.COPS.key_of(row): row for row in rows}
    clashes = cop.train_clashes(rows, resources)
    for line, row in entries:
        clash = clashes.get((row["interval_start"], row["resource"]))
        book = days.at(row["interval_start"])
        broken = [
            *cop.hour_findings(row, resources[row["resource"]], book, book.defaults, plan),
            *([clash] if clash else []),
        ]
        findings += [replace(finding, line=line) for finding in broken]
    findings += [Finding("", note, is_error=not table.rows.height and not findings) for note in table.notes]
    return sorted(findings, key=lambda finding: finding.line or 0)
