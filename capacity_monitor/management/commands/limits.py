import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from capacity_monitor.sced.comparison import TOLERANCE_MW, Comparison
from capacity_monitor.sced.layouts import RULEBOOK_OF
from ercot_ops.core.management.base import MOST_ROWS_ON_SCREEN, FileCommand, add_kind_argument


class Command(FileCommand):
    help = "Compute Resource limits for SCED disclosure files, beside ERCOT's. Needs no server or database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add_kind_argument(parser, list(RULEBOOK_OF))

    def handle(self, *, files: list[Path], **options: Any) -> None:
        reading = self.read(files, list(RULEBOOK_OF), kind=options.get("kind"))
        comparison = Comparison(reading.tables)
        if options["format"] == "json":
            self.stdout.write('{"rows": [', ending="")
            for number, rows in enumerate(comparison.nested().iter_slices()):  # a day's text at once would be 80 MB
                self.stdout.write("," * bool(number) + rows.write_json()[1:-1], ending="")
            self.stdout.write(f'], "summary": {json.dumps(comparison.summary)}}}')
        elif options["format"] == "csv":  # names are identifiers, so no cell can be a formula
            self.stdout.write(
                comparison.flat().write_csv(datetime_format="%Y-%m-%dT%H:%M:%SZ", quote_style="necessary")
            )
        else:
            self._show(comparison)
        self.finish(reading)

    def _show(self, comparison: Comparison) -> None:
        counts = comparison.summary
        limits = [heading for name in comparison.limits for heading in (name.removesuffix("_mw").upper(), "ERCOT")]
        header = ["Resource", "SCED time", "Status", *limits, "Differs", "Explained"]
        title = f"Resource limits in MW under {' and '.join(counts['rulebooks'])}, each beside ERCOT's"
        self.print_table(title, header, comparison.flat(MOST_ROWS_ON_SCREEN).fill_null("").rows(), total=counts["rows"])
        self.stdout.write(
            f"{counts['rows']:,} rows. Of ERCOT's limits, {counts['limits_agree']:,} agree to {TOLERANCE_MW} MW, "
            f"{counts['limits_differ']:,} differ, {counts['limits_explained']:,} follow a convention of its "
            f"files, and {counts['limits_not_computed']:,} cannot be computed from the file."
        )
        for cause in counts["causes"]:
            self.stdout.write(f"  {cause['limits']:,}: {cause['cause']}.")
