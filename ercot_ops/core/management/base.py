"""What the commands share: a ready database, and the files and output formats of the file commands."""

import csv
import json
import sqlite3
import sys
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.db import DatabaseError, OperationalError

from ercot_ops.core.capped.command import now_reading
from ercot_ops.core.file_kinds import document_readers, titles
from ercot_ops.core.rules.market_time import central_label, iso_utc
from ercot_ops.core.rules.quantities import show_money, show_number
from ercot_ops.core.spreadsheets import csv_cell
from ercot_ops.core.tables.layout import Layout

if TYPE_CHECKING:
    from ercot_ops.core.tables.reader import Reading

MOST_ROWS_ON_SCREEN = 200


def prepare_database() -> None:
    settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    except OperationalError as error:
        raise CommandError(f"cannot use the database: {error}") from error


@contextmanager
def naming_faults(file: Path) -> Iterator[None]:
    from ercot_ops.core.backups import BackupError  # brings in the ORM, which the file commands never need

    try:
        yield
    except BackupError as error:
        raise CommandError(str(error)) from error
    except (OSError, DatabaseError, sqlite3.Error) as error:
        raise CommandError(f"{file}: {getattr(error, 'strerror', None) or error}") from error


def opened(paths: Sequence[Path]) -> Iterator[tuple[str, BinaryIO]]:
    for path in paths:
        try:
            file = path.open("rb")
        except OSError as error:
            raise CommandError(f"{path}: {error.strerror}") from error
        with file:
            now_reading(str(path))
            yield str(path), file
        now_reading("")


def add_kind_argument(parser: ArgumentParser, layouts: Sequence[Layout]) -> None:
    kinds = sorted(titles(layouts))
    explanation = f"what a file is, where its header leaves doubt: {', '.join(kinds)}"
    parser.add_argument("--kind", choices=kinds, metavar="KIND", help=explanation)


class FileCommand(BaseCommand):
    """Prints rows from files, with no server or database. Problems go to stderr and make the status 1."""

    requires_system_checks: list[str] = []
    layouts: Sequence[Layout] = ()  # all that are known, given where the apps have not been loaded to register theirs

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
        parser.add_argument("--format", choices=["table", "csv", "json"], default="table")

    def read(
        self, paths: Sequence[Path], layouts: Sequence[Layout], *syntaxes: str, kind: str | None = None
    ) -> "Reading":
        from ercot_ops.core.tables.reader import read_files

        reading = read_files(
            opened(paths), layouts, {syntax: document_readers[syntax] for syntax in syntaxes}, kind=kind
        )
        if not reading.tables:
            raise CommandError("\n".join(reading.failures))
        return reading

    def finish(self, reading: "Reading") -> None:
        notes = [f"{table.name}: {note}" for table in reading.tables for note in table.notes]
        for line in [*(f"Skipped {skipped}" for skipped in reading.skipped), *notes]:
            self.stderr.write(line, style_func=str)
        if problems := reading.failures + reading.problems:
            raise CommandError("\n".join(problems))

    def print_json(self, document: dict[str, Any]) -> None:
        self.stdout.write(json.dumps(document, default=iso_utc))

    def print_csv(self, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        writer = csv.writer(self.stdout, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([csv_cell(value) for value in row] for row in rows)

    def print_table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[Any]], *, total: int = 0) -> None:
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        table = Table(box=None, pad_edge=False)
        for position, name in enumerate(header):
            is_numeric = any(isinstance(row[position], float | Decimal) for row in rows[:MOST_ROWS_ON_SCREEN])
            table.add_column(name, justify="right" if is_numeric else "left", no_wrap=True)
        for row in rows[:MOST_ROWS_ON_SCREEN]:
            table.add_row(*(Text(_on_screen(value)) for value in row))
        console = Console(width=1000, force_terminal=sys.stdout.isatty())  # wide, so no figure is ever cut
        with console.capture() as capture:
            console.print(Text(title, style="bold"), table)
        self.stdout.write(capture.get())
        if (total := total or len(rows)) > MOST_ROWS_ON_SCREEN:
            self.stdout.write(f"{MOST_ROWS_ON_SCREEN} of {total:,} rows; --format csv prints them all.")


def _on_screen(value: Any) -> str:
    if isinstance(value, datetime):
        return central_label(value)
    if isinstance(value, Decimal):
        return show_money(value)
    return str(value) if isinstance(value, str | bool) else show_number(value)
