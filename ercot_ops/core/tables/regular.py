"""Reads a large, regular CSV file in one go. Anything odd is left to the reader that goes row by row."""

import io
from collections.abc import Collection, Iterator

import polars as pl

from ercot_ops.core.tables.layout import Column
from ercot_ops.core.tables.sources import Grid, Source

SMALLEST_BYTES = 256 * 1024
_STRETCH_BYTES = 512 * 1024  # stays in the processor's cache


def regular_rows(
    source: Source, grid: Grid, header_line: int, header: list[str], positions: dict[Column, int]
) -> pl.DataFrame | None:
    """The wanted cells, if each line after the header is one row of the header's width.

    They are text, unless every number is plain and within its bounds. The numbers then come typed, at half the cost.
    """
    content, separator = source.utf8, grid.separator
    if not content or not separator or len(content) < SMALLEST_BYTES or not header[-1].strip():
        return None
    counts = list(_separators_by_line(content, separator, header_line))
    if set(counts) != {len(header) - 1}:
        return None
    in_order = sorted(positions, key=positions.__getitem__)

    def read(*, typed: Collection[Column]) -> pl.DataFrame | None:
        numeric = {positions[column] for column in typed}
        try:
            cells = pl.read_csv(
                content,
                has_header=False,
                skip_lines=header_line,
                separator=separator,
                columns=[positions[column] for column in in_order],
                schema={str(at): pl.Float64 if at in numeric else pl.String for at in range(len(header))},
            )
        except pl.exceptions.PolarsError:
            return None
        cells.columns = [column.name for column in in_order]
        return cells if all(_is_within_bounds(cells[column.name], column) for column in typed) else None

    numbers = _plain_numbers(in_order, separator)
    cells = read(typed=numbers)
    if cells is None and numbers:
        cells = read(typed=())  # a message quotes the cell as it was written
    if cells is None or len(cells) != len(counts):
        return None
    firsts = cells[in_order[0].name].unique().fill_null("").str.strip_chars()
    if firsts.is_in(["", header[positions[in_order[0]]].strip()]).any():  # a blank row, or the header again
        return None
    has_stray_quote = pl.any_horizontal(pl.col(pl.String).str.contains('"', literal=True))
    if b'"' in content and cells.select(has_stray_quote.any()).item():
        return None
    return cells.with_columns(line=pl.int_range(header_line + 1, header_line + 1 + len(cells)))


def _separators_by_line(content: bytes, separator: str, header_line: int) -> Iterator[int]:
    import numpy as np  # a small file is read without it

    file = io.BytesIO(content)
    for _ in range(header_line):
        file.readline()
    start = file.tell()
    while start < len(content):
        end = content.find(b"\n", start + _STRETCH_BYTES) + 1 or len(content)
        stretch = np.frombuffer(content, np.uint8, end - start, start)
        line_starts = np.append(0, np.flatnonzero(stretch[:-1] == ord("\n")) + 1)
        yield from np.add.reduceat(stretch == ord(separator), line_starts, dtype=np.uint32).tolist()
        start = end


def _plain_numbers(in_order: list[Column], separator: str) -> list[Column]:
    """The columns to read as numbers. None if a semicolon or a price could make the comma the decimal mark."""
    if separator == ";" or any(column.type == "money" for column in in_order):
        return []
    if in_order[0].type == "number":  # its text tells a blank row or a repeated header
        return []
    return [column for column in in_order if column.type == "number"]


def _is_within_bounds(values: pl.Series, column: Column) -> bool:
    return values.is_between(column.minimum, column.maximum).all()
