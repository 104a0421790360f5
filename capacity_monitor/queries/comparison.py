"""What `ercot-ops limits` does, for files sent to the server. Nothing is stored."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from django.core.files import File

from capacity_monitor.sced.layouts import RULEBOOK_OF
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.operations.uploads import require_within_limit

if TYPE_CHECKING:
    from capacity_monitor.sced.comparison import Comparison

MOST_ROWS_SHOWN = 200


def compare(files: Sequence[File]) -> tuple["Comparison", list[str]]:
    """Also gives the problems of rows that were left out."""
    from capacity_monitor.sced.comparison import Comparison  # these bring in polars
    from ercot_ops.core.tables.capped_reader import read_files

    require_within_limit(files)
    reading = read_files(((str(file.name), file.open("rb").file) for file in files), list(RULEBOOK_OF))  # type: ignore[misc]
    if reading.failures:
        raise InvalidInput("file", " ".join(f"{failure}." for failure in reading.failures))
    return Comparison(reading.tables), reading.problems
