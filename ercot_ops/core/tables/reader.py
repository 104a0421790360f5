"""Recognises tables by their columns and returns their rows typed, deduplicated and in order."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from operator import itemgetter
from typing import BinaryIO

import polars as pl

from ercot_ops.core.tables.layout import Column, Layout, Problem, UnreadableFile, Unrecognised, fold
from ercot_ops.core.tables.regular import regular_rows
from ercot_ops.core.tables.sources import Document, Grid, Source, sources
from ercot_ops.core.tables.table import Table, from_text

HEADER_WITHIN_ROWS = 30
_CHUNK_ROWS = 20_000

DocumentReaders = Mapping[str, Callable[[str, bytes], list[Table]]]  # by syntax


@dataclass(frozen=True)
class Reading:
    tables: list[Table] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # members of a zip or workbook that we have no use for
    failures: list[str] = field(default_factory=list)  # files that gave no table at all

    @property
    def problems(self) -> list[str]:
        return [f"{table.name}: {problem}" for table in self.tables for problem in table.problems]


def read_files(
    files: Iterable[tuple[str, BinaryIO]],
    layouts: Sequence[Layout],
    document_readers: DocumentReaders | None = None,
) -> Reading:
    reading = Reading()
    for name, file in files:
        tables, skipped = [], []
        try:
            for source in sources(name, file):
                try:
                    if isinstance(source, Unrecognised):
                        raise source
                    if isinstance(source, Document):
                        tables += _read_document(source, document_readers or {})
                    else:
                        tables.append(_read(source, layouts))
                except Unrecognised as error:
                    skipped.append(str(error))
        except UnreadableFile as error:
            reading.failures.append(str(error))
            continue
        reading.tables.extend(tables)
        if tables:
            reading.skipped.extend(skipped)
        else:
            reading.failures.extend(skipped or [f"{name}: the zip is empty"])
    return reading


def _read_document(source: Document, readers: DocumentReaders) -> list[Table]:
    tables = readers[source.syntax](source.name, source.content) if source.syntax in readers else []
    if not tables:
        raise Unrecognised(f"{source.name}: not a supported {source.syntax} document")
    return tables


def _read(source: Source, layouts: Sequence[Layout]) -> Table:
    grid, header_line, header, layout = _recognise(source, layouts)
    matches = layout.matches(header)
    positions = dict(matches)
    if twice := [header[at].strip() for column, at in matches if positions[column] != at]:
        raise UnreadableFile(f"{source.name}: line {header_line}: the column {twice[0]!r} appears twice")

    headings = {column.name: header[position].strip() for column, position in positions.items()}
    text = regular_rows(source, grid, header_line, header, positions)
    text, problems = _text_rows(source, grid, header_line, header, positions) if text is None else (text, [])
    table = from_text(source.name, layout, text, headings, problems, separator=grid.separator)
    return replace(table, unknown_columns=layout.unknown(header))


def _recognise(source: Source, layouts: Sequence[Layout]) -> tuple[Grid, int, list[str], Layout]:
    nearest: tuple[int, str] = (2, "")  # fewer than three familiar columns is a coincidence
    is_empty = True
    for grid in source.grids:
        try:
            top = list(islice(grid.rows(), HEADER_WITHIN_ROWS))
        except UnreadableFile:  # not with this separator
            top, is_empty = [], False
        for line, row in top:
            is_empty = is_empty and not "".join(row).strip()
            for layout in sorted(layouts, key=lambda layout: len(layout.matches(row)), reverse=True):
                if layout.excludes.intersection(map(fold, row)):
                    continue
                missing = layout.missing(row)
                if not missing:
                    return grid, line, row, layout
                hint = f"line {line} is nearest to {layout.title}, but lacks {', '.join(map(repr, missing))}"
                nearest = max(nearest, (len(layout.matches(row)), hint), key=itemgetter(0))
    if is_empty:
        raise Unrecognised(f"{source.name}: the file is empty")
    known = f"the known ones are {'; '.join(dict.fromkeys(layout.title for layout in layouts))}"
    raise Unrecognised(f"{source.name}: not a supported table: {nearest[1] or known}")


def _text_rows(
    source: Source, grid: Grid, header_line: int, header: list[str], positions: dict[Column, int]
) -> tuple[pl.DataFrame, list[Problem]]:
    """The wanted cells of each row, trimmed, with blanks as nulls."""
    width = max(position for position, cell in enumerate(header) if cell.strip()) + 1
    pick = itemgetter(*positions.values())
    schema = {"line": pl.Int64(), **{column.name: pl.String() for column in positions}}
    chunks, chunk, problems = [], [], []
    short_line = None
    for line, row in grid.rows():
        if line <= header_line or row == header or not any(map(str.strip, row)):
            continue
        short_line = line if len(row) < width else None
        if any(map(str.strip, row[width:])):
            message = f"the row has {len(row)} cells, but the header has {width}; is a separator unquoted?"
            problems.append(Problem(line, None, message))
        elif any("\n" in cell.strip() for cell in row[-1:]) and short_line:
            problems.append(Problem(line, None, "a quotation mark opens here and is never closed"))
        else:
            chunk.append((line, *pick(row + [""] * (width - len(row)) if short_line else row)))
        if len(chunk) == _CHUNK_ROWS:
            chunks.append(pl.DataFrame(chunk, schema, orient="row"))
            chunk = []
    text = pl.concat([*chunks, pl.DataFrame(chunk, schema, orient="row")])
    # Spreadsheets drop a row's trailing blanks, so only a short last line with no line end is suspect.
    if short_line and source.ends_mid_line:
        problems.append(Problem(short_line, None, "the file ends in the middle of this row"))
        text = text.filter(pl.col("line") != short_line)
    return text, problems
