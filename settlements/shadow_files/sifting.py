"""Reads only what settlement needs of ERCOT's files, which hold the whole market in some huge and many tiny tables."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

from ercot_ops.core.tables import recognition
from ercot_ops.core.tables.layout import Layout, UnreadableFile, Unrecognised, fold
from ercot_ops.core.tables.reader import Reading, tables_in
from ercot_ops.core.tables.sources import Found, Source, sources
from ercot_ops.core.tables.table import Table
from ercot_ops.market.layouts import as_only, posted
from settlements.shadow_files.choice import Choice
from settlements.shadow_files.tables import KINDS, SCED_KINDS

_SMALL_BYTES = 256 * 1024
_JOINED_BYTES = 16 * 2**20
_STRETCH_BYTES = 2**20
_OF_ONE_MOMENT = {"scedtimestamp", "deliveryinterval"}  # ERCOT posts a file of these for each run or interval
# Loading passes over this report's prices, but here they may be the only ones.
_PRICED = {as_only.AWARDS: replace(as_only.AWARDS, columns=(*as_only.AWARDS.columns, posted.MCPC))}


def read_files(files: Iterable[tuple[str, BinaryIO]], layouts: Sequence[Layout], choice: Choice) -> Reading:
    """`layouts` are all that we know, so that a file of another kind is skipped, and not refused or mistaken."""
    sifter = _Sifter([_PRICED.get(layout, layout) for layout in layouts], choice)
    for name, file in files:
        sifter.take(name, file)
    return sifter.finish()


class _Sifter:
    def __init__(self, layouts: list[Layout], choice: Choice) -> None:
        self._layouts, self._choice, self._reading = layouts, choice, Reading()
        self._waiting: defaultdict[bytes, list[Source]] = defaultdict(list)  # by header, small files to read as one
        self._waiting_bytes = 0
        self._layout_of: dict[bytes, Layout] = {}  # by header

    def take(self, name: str, file: BinaryIO) -> None:
        unknown, is_of_use = [], False
        try:
            for found in sources(name, file):
                try:
                    self._take(found)
                    is_of_use = True
                except Unrecognised as error:
                    unknown.append(str(error))
        except UnreadableFile as error:
            self._reading.failures.append(str(error))
            return
        if is_of_use:
            self._reading.skipped.extend(unknown)
        else:
            self._reading.failures.extend(unknown or [f"{name}: the zip is empty"])

    def finish(self) -> Reading:
        self._read_waiting()
        return self._reading

    def _take(self, found: Found) -> None:
        if not isinstance(found, Source):
            self._reading.tables.extend(self._tables(found))
            return
        header = _joinable_header(found)
        if header in self._layout_of:
            self._wait(header, found)
            return
        _, [fit, *_] = recognition.recognise(found, self._layouts)
        if fit.layout.kind not in KINDS:
            self._reading.skipped.append(f"{found.name}: settlement has no use for {fit.layout.title}")
        elif header:
            self._layout_of[header] = fit.layout
            self._wait(header, found)
        else:
            self._read_waiting()  # tables keep their order, since a later price replaces an earlier one
            self._reading.tables.extend(self._tables(_narrowed(found, fit, self._choice)))

    def _wait(self, header: bytes, source: Source) -> None:
        self._waiting[header].append(source)
        self._waiting_bytes += len(source.utf8 or b"")
        if self._waiting_bytes > _JOINED_BYTES:
            self._read_waiting()

    def _read_waiting(self) -> None:
        """Reading has a cost for each table, and a day's prices come in a thousand."""
        while self._waiting:
            header, parts = self._waiting.popitem()
            bodies = [(part.utf8 or b"").removeprefix(header) for part in parts]
            name = parts[0].name if len(parts) == 1 else f"{parts[0].name} and {len(parts) - 1:,} like it"
            self._reading.tables.extend(self._if_faultless(name, b"".join([header, *bodies])) or self._each(parts))
        self._waiting_bytes = 0

    def _if_faultless(self, name: str, content: bytes) -> list[Table]:
        try:
            tables = self._tables(_source(name, content))
        except UnreadableFile:
            return []
        return [] if any(table.all_problems for table in tables) else tables

    def _each(self, parts: list[Source]) -> Iterator[Table]:
        """So that a problem names its own file and line."""
        for part in parts:
            try:
                yield from self._tables(part)
            except UnreadableFile as error:
                self._reading.failures.append(str(error))

    def _tables(self, found: Found) -> list[Table]:
        return tables_in(found, self._layouts, {}, None)


def _source(name: str, content: bytes) -> Found:
    return next(sources(name, io.BytesIO(content)))


def _joinable_header(source: Source) -> bytes:
    """Empty unless this is a small, whole file of the prices of one moment."""
    if source.utf8 is None or len(source.utf8) > _SMALL_BYTES or source.ends_mid_line:
        return b""
    header = source.utf8[: source.utf8.find(b"\n") + 1]
    names = set(map(fold, header.decode().split(",")))
    return header if names & _OF_ONE_MOMENT and "resourcename" not in names else b""


def _narrowed(source: Source, fit: recognition.Fit, choice: Choice) -> Found:
    """Blanks the lines that cannot be about the chosen. The others keep their numbers, for problems to name."""
    present = {column.name for column, _ in fit.layout.matches(fit.head.cells)}
    if choice.resource and "resource" in present:
        name = choice.resource
    elif choice.qse and "qse" in present and fit.layout.kind in SCED_KINDS:  # the DAM's other rows give prices
        name = choice.qse
    else:
        return source
    content = source.utf8
    if content is None or len(content) <= _SMALL_BYTES:
        return source

    file = io.BytesIO(content)
    kept = [file.readline() for _ in range(fit.head.line)]
    done = file.tell()
    for start, end in _lines_with(name.encode().upper(), content, done):
        if content.count(b'"', start, end) % 2:  # a cell runs over lines, so lines are not rows
            return source
        kept += [b"\n" * content.count(b"\n", done, start), content[start:end]]
        done = end
    return _source(source.name, b"".join(kept))


def _lines_with(name: bytes, content: bytes, start: int) -> Iterator[tuple[int, int]]:
    """Where each line starts and ends that has `name` in any case. Also the last, which shows a file cut short."""
    last_line = max(start, content.rfind(b"\n", 0, -1) + 1)
    while start < last_line:
        stretch_end = content.find(b"\n", start + _STRETCH_BYTES, last_line) + 1 or last_line
        stretch, end = content[start:stretch_end].upper(), 0
        while (found := stretch.find(name, end)) >= 0:
            end = stretch.find(b"\n", found) + 1
            yield start + stretch.rfind(b"\n", 0, found) + 1, start + end
        start = stretch_end
    yield last_line, len(content)
