"""Cuts a large text file down to the lines that name something, which costs far less than parsing it."""

import io
import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from ercot_ops.core.tables.sources import Grid, Rows, Source, sources

SMALL_BYTES = 256 * 1024
_LONE_RETURN = re.compile(rb"\r(?!\n)")  # it ends a row too
_STRETCH_BYTES = 2**20
_MOST_SHARE_KEPT = 0.2  # past this, the reader of whole files is quicker


def narrowed(source: Source, header_line: int, names: Collection[str]) -> Source:
    """It may keep other lines too. Each keeps its number, for a problem to name."""
    content = source.utf8
    if content is None or len(content) <= SMALL_BYTES or _LONE_RETURN.search(content):
        return source
    file = io.BytesIO(content)
    kept = [file.readline() for _ in range(header_line)]
    numbers, done, size = list(range(1, header_line + 1)), file.tell(), 0
    spans = _lines_with([name.encode().upper() for name in names], content, done, with_last=source.ends_mid_line)
    for start, end in spans:
        size += end - start
        is_part_of_a_row = content.count(b'"', start, end) % 2  # a quoted cell runs over lines
        if is_part_of_a_row or size > _MOST_SHARE_KEPT * len(content):
            return source
        kept.append(content[start:end])
        numbers.append(numbers[-1] + 1 + content.count(b"\n", done, start))
        done = end
    cut = as_source(source.name, b"".join(kept))
    return replace(cut, grids=[_renumbered(grid, numbers) for grid in cut.grids], utf8=None)


def as_source(name: str, text: bytes) -> Source:
    [source] = sources(name, io.BytesIO(text))
    assert isinstance(source, Source)
    return source


def _renumbered(grid: Grid, numbers: list[int]) -> Grid:
    def rows() -> Rows:
        return ((numbers[line - 1], cells) for line, cells in grid.rows())

    return replace(grid, rows=rows)


def _lines_with(names: list[bytes], content: bytes, start: int, *, with_last: bool) -> Iterator[tuple[int, int]]:
    """Where each line starts and ends that has one of `names`, in any case. The last may show a file cut short."""
    last_line = max(start, content.rfind(b"\n") + 1)
    while start < last_line:
        end = content.find(b"\n", start + _STRETCH_BYTES, last_line) + 1 or last_line
        stretch = content[start:end].upper()
        for first, last in sorted({span for name in names for span in _lines_in(stretch, name)}):
            yield start + first, start + last
        start = end
    if with_last:
        yield last_line, len(content)


def _lines_in(stretch: bytes, name: bytes) -> Iterator[tuple[int, int]]:
    for found in re.finditer(re.escape(name) + rb"(?!\w)", stretch):  # UNIT1 is not UNIT10
        yield stretch.rfind(b"\n", 0, found.start()) + 1, stretch.find(b"\n", found.end()) + 1
