"""Recognises tables by their columns and returns their rows typed, deduplicated and in order."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import BinaryIO

import polars as pl

from ercot_ops.core.tables import cells, leftovers, recognition, replies, spans
from ercot_ops.core.tables.layout import Column, Layout, Problem, UnreadableFile, Unrecognised, fold
from ercot_ops.core.tables.recognition import Fit, InDoubt
from ercot_ops.core.tables.regular import regular_rows
from ercot_ops.core.tables.sources import Document, Grid, Source, sources
from ercot_ops.core.tables.table import Table, from_text

HEADER_WITHIN_ROWS = recognition.HEADER_WITHIN_ROWS
_CHUNK_ROWS = 20_000

DocumentReaders = Mapping[str, Callable[[str, bytes], list[Table]]]  # by syntax


@dataclass(frozen=True)
class Reading:
    tables: list[Table] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # members of a zip or workbook that we have no use for
    failures: list[str] = field(default_factory=list)  # files that gave no table at all
    choices: list[str] = field(default_factory=list)  # the kinds that a table in doubt could be

    @property
    def problems(self) -> list[str]:
        return [f"{table.name}: {problem}" for table in self.tables for problem in table.problems]


def read_files(
    files: Iterable[tuple[str, BinaryIO]],
    layouts: Sequence[Layout],
    document_readers: DocumentReaders | None = None,
    *,
    kind: str | None = None,
) -> Reading:
    """`kind` settles a header that leaves doubt. A table that is surely of another kind is then refused."""
    reading = Reading()
    for name, file in files:
        tables, skipped = [], []
        try:
            for source in sources(name, file):
                try:
                    tables += tables_in(source, layouts, document_readers or {}, kind)
                except Unrecognised as error:
                    skipped.append(str(error))
                    if isinstance(error, InDoubt):
                        reading.choices.extend(each for each in error.kinds if each not in reading.choices)
        except UnreadableFile as error:
            reading.failures.append(str(error))
            continue
        reading.tables.extend(tables)
        if tables:
            reading.skipped.extend(skipped)
        else:
            reading.failures.extend(skipped or [f"{name}: the zip is empty"])
    return reading


def tables_in(
    source: Source | Document | Unrecognised, layouts: Sequence[Layout], readers: DocumentReaders, kind: str | None
) -> list[Table]:
    if isinstance(source, Unrecognised):  # such as a hidden sheet
        raise source
    if isinstance(source, Source):
        return _read(source, layouts, kind)
    if reply := replies.as_table(source):
        return [replace(table, remarks=reply.remarks) for table in _read(reply.source, layouts, kind)]
    tables = readers[source.syntax](source.name, source.content) if source.syntax in readers else []
    if not tables:
        raise Unrecognised(f"{source.name}: not a supported {source.syntax} document")
    for table in tables:
        if kind and table.layout.kind != kind:
            raise recognition.not_as_chosen(source.name, table.layout, kind)
    return tables


def _read(source: Source, layouts: Sequence[Layout], kind: str | None) -> list[Table]:
    grid, fits = recognition.recognise(source, layouts, kind)
    if len(fits) == 1:
        return [_table(source, grid, fits[0], *_text(source, grid, fits[0]))]
    tables: list[Table] = []
    for fit in fits:
        text, problems = _text(source, grid, fit)
        of_its_era = _of_era(text, fit.layout, with_undated=not tables)
        tables.append(_table(source, grid, fit, of_its_era, [] if tables else problems))
        if len(of_its_era) == len(text):
            break
    return [table for table in tables if len(table.rows) or table.all_problems] or tables[:1]


def _of_era(text: pl.DataFrame, layout: Layout, *, with_undated: bool) -> pl.DataFrame:
    assert layout.era
    column, since, until = layout.era
    instants, _ = cells.instants(text[column], pl.repeat(False, len(text), eager=True))
    is_within = instants.is_not_null()
    if since:
        is_within &= instants >= since
    if until:
        is_within &= instants < until
    return text.filter(is_within | (instants.is_null() & with_undated))


def _positions(source: Source, fit: Fit) -> dict[Column, int]:
    head, matches = fit.head, fit.layout.matches(fit.head.cells)
    end = fold(spans.INTERVAL_END.headers[0])
    if end in spans.timing_names(fit.layout, head):
        matches += [(spans.INTERVAL_END, place) for place, name in enumerate(head.names) if name == end]
    positions = dict(matches)
    if twice := [head.cells[place].strip() for column, place in matches if positions[column] != place]:
        raise UnreadableFile(f"{source.name}: line {head.line}: the column {twice[0]!r} appears twice")
    return positions


def _text(source: Source, grid: Grid, fit: Fit) -> tuple[pl.DataFrame, list[Problem]]:
    where = source, grid, fit.head.line, fit.head.cells, _positions(source, fit)
    text = regular_rows(*where)
    return _text_rows(*where) if text is None else (text, [])


def _table(source: Source, grid: Grid, fit: Fit, text: pl.DataFrame, problems: list[Problem]) -> Table:
    layout, header = fit.layout, fit.head.cells
    headings = {column.name: header[place].strip() for column, place in layout.matches(header)}
    for column in layout.columns:
        if column.passed_over is not None and column.name in text:
            written = pl.col(column.name).fill_null("").str.strip_chars().str.to_lowercase()
            text = text.filter(written != column.passed_over.lower())
    text, mistimed = spans.by_hour(text, layout)
    problems = [*problems, *mistimed, *_misspellings(fit)]
    separator = grid.separator
    if layout.reshaping:
        text, misshapen = layout.reshaping.apply(text)
        layout, problems, separator = layout.reshaping.layout, problems + misshapen, ""
    table = from_text(source.name, layout, text, headings, problems, separator=separator)
    return replace(table, unknown_columns=fit.unread)


def _misspellings(fit: Fit) -> Iterator[Problem]:
    """Otherwise the figures under a mistyped header would be taken for blanks, which in a COP are 0 MW."""
    for heading in fit.unread:
        meant = leftovers.likely_meant(heading, fit.layout, fit.head.cells)
        if meant:
            yield Problem(fit.head.line, heading, f"is not known, so its figures would be lost; is it {meant!r}?")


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
