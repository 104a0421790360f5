from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ercot_ops.core import file_kinds
from ercot_ops.core.management.base import FileCommand, add_kind_argument


class Command(FileCommand):
    help = "Recognise a file by its columns and print it normalised. Needs no server or database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add_kind_argument(parser, self.layouts or file_kinds.layouts())

    def handle(self, *, files: list[Path], **options: Any) -> None:
        layouts = self.layouts or file_kinds.layouts()
        reading = self.read(files, layouts, *file_kinds.document_readers, kind=options.get("kind"))
        if options["format"] == "json":
            tables = [
                {
                    "name": table.name,
                    "kind": table.layout.kind,
                    "rows": table.rows.to_dicts(),
                    "problems": [asdict(problem) for problem in table.problems],
                    "unknown_columns": table.unknown_columns,
                }
                for table in reading.tables
            ]
            self.print_json({"tables": tables, "skipped": reading.skipped})
        for table in reading.tables:
            if options["format"] == "csv":
                self.print_csv(table.rows.columns, table.rows.rows())
            elif options["format"] == "table":
                rows = table.rows.select(column.name for column in table.rows if column.count())
                title = f"{table.name}: {table.layout.title}, {len(table.rows):,} rows"
                self.print_table(title, rows.columns, rows.rows())
        self.finish(reading)
