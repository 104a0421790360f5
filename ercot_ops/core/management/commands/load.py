import math
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.utils import timezone
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from ercot_ops.core import file_kinds
from ercot_ops.core.capped import readers
from ercot_ops.core.errors import Conflict
from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.management.base import add_kind_argument, opened, prepare_database
from ercot_ops.core.operations.imports import ImportRefused, load_files
from ercot_ops.core.rules.names import IDENTIFIER, IDENTIFIER_HINT


class Command(BaseCommand):
    help = "Import files. If any has a problem, nothing is stored."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
        parser.add_argument("--skip-bad-rows", action="store_true", help="store the rows that have no problem")
        parser.add_argument("--qse", metavar="CODE", help="the QSE of rows that name none")
        add_kind_argument(parser, file_kinds.layouts())

    def handle(self, *, files: list[Path], skip_bad_rows: bool, qse: str | None, **options: Any) -> None:
        if qse is not None and not IDENTIFIER.match(qse):
            raise CommandError(f"--qse takes {IDENTIFIER_HINT}", returncode=2)
        readers.warm_up()
        prepare_database()
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Reading", total=None)

            def progress(step: str, done: int, total: int) -> None:
                bar.update(task, description=escape(step), completed=done, total=total)

            try:
                loading = Loading(None, timezone.now(), progress, qse)
                outcome = load_files(
                    opened(files), loading, skip_bad_rows=skip_bad_rows, wait_seconds=math.inf, kind=options.get("kind")
                )
            except ImportRefused as refusal:
                raise CommandError("\n".join([*refusal.problems, str(refusal)])) from refusal
            except Conflict as conflict:
                raise CommandError(conflict.message) from conflict
        self.stdout.write("\n".join(outcome.summary))
