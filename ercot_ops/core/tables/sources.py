"""Opens a file, whatever its container and encoding, as one or more grids of text cells."""

import codecs
import csv
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import BinaryIO

from ercot_ops.core.tables.layout import UnreadableFile

LARGEST_BYTES = 512 * 1024 * 1024  # for one file, and for all that a zip inflates to
DEEPEST_ZIP = 3
MOST_MEMBERS = 1000
MOST_LINES = 3_000_000
MOST_SHEET_CELLS = 20_000_000  # blank ones too, up to the last row and column with a value
SEPARATORS = ",;\t|"

# Damaged bzip2 raises OSError.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, NotImplementedError, RuntimeError)
# A cell that has only a format is never read. It still counts if the next cell takes its place from it.
_BLANK_TO_ITS_END = rb"""["'](?: \w+="\w*")*\s*(?:/>|></c>)\s*(?:<c r=|</row>)"""
_CELL_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,9}+)(?!%b)""" % _BLANK_TO_ITS_END)

Rows = Iterator[tuple[int, list[str]]]  # each row with the line it starts on


@dataclass(frozen=True)
class Grid:
    name: str
    separator: str | None  # None for a worksheet
    rows: Callable[[], Rows]


@dataclass(frozen=True)
class Source:
    """One text file or worksheet. A text file has a candidate grid for each separator."""

    name: str
    grids: list[Grid]
    ends_mid_line: bool = False
    utf8: bytes | None = None  # the whole file, if that is its encoding


@dataclass(frozen=True)
class Document:
    name: str
    syntax: str  # XML or JSON
    content: bytes


def sources(name: str, file: BinaryIO) -> Iterator[Source | Document]:
    yield from _Unpacker().open(name, _content(name, file), depth=0)


def _content(name: str, file: BinaryIO) -> bytes:
    """Never asks for more than there is, because Python sets aside all that is asked for."""
    if file.seekable():
        if (size := file.seek(0, io.SEEK_END)) > LARGEST_BYTES:
            raise _too_large(name)
        file.seek(0)
        return file.read(size)
    piped = io.BytesIO()
    while chunk := file.read(2**20):
        piped.write(chunk)
        if piped.tell() > LARGEST_BYTES:
            raise _too_large(name)
    return piped.getvalue()


def _too_large(name: str) -> UnreadableFile:
    return UnreadableFile(f"{name}: larger than the limit of {LARGEST_BYTES // 2**20} MB once unpacked")


class _Unpacker:
    """Counts what a zip inflates to across all its levels."""

    def __init__(self) -> None:
        self.bytes_left = LARGEST_BYTES
        self.members_left = MOST_MEMBERS

    def open(self, name: str, content: bytes, depth: int) -> Iterator[Source | Document]:
        if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield _text(name, content)
            return
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                yield from self._members(name, content, archive, depth)
        except _ZIP_FAULTS as error:
            raise UnreadableFile(f"{name}: the zip is damaged, cut short or encrypted ({error})") from error

    def _members(self, name: str, content: bytes, archive: zipfile.ZipFile, depth: int) -> Iterator[Source | Document]:
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        self.bytes_left -= sum(member.file_size for member in members)  # zipfile never inflates past this
        self.members_left -= len(members)
        if self.bytes_left < 0:
            raise _too_large(name)
        if self.members_left < 0:
            raise UnreadableFile(f"{name}: more than the limit of {MOST_MEMBERS} files in one zip")
        if "xl/workbook.xml" in archive.namelist():
            _require_small_sheets(name, archive)
            yield from _worksheets(name, content)
        elif depth == DEEPEST_ZIP:
            raise UnreadableFile(f"{name}: zips are nested deeper than the limit of {DEEPEST_ZIP}")
        else:
            for member in members:
                yield from self.open(f"{name}/{member.filename}", archive.read(member), depth + 1)


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    return member.is_dir() or member.filename.startswith("__MACOSX/") or member.filename.endswith(".DS_Store")


def _require_small_sheets(name: str, archive: zipfile.ZipFile) -> None:
    """A sheet is read as a full rectangle, so one far cell in a tiny file could take all memory."""
    for member in (member for member in archive.namelist() if member.startswith("xl/worksheets/")):
        last_row, last_column = 0, b""
        with archive.open(member) as sheet:
            while chunk := sheet.read(2**22) + sheet.readline(2**10):
                places = _CELL_PLACE.findall(chunk)
                last_row = max([last_row, *(int(row) for _, row in places)])
                last_column = max({last_column, *(column for column, _ in places)}, key=lambda c: (len(c), c))
        if last_row * reduce(lambda number, letter: number * 26 + letter - 64, last_column, 0) > MOST_SHEET_CELLS:
            raise UnreadableFile(f"{name}: a sheet spans more than the limit of {MOST_SHEET_CELLS:,} cells")


def _worksheets(name: str, content: bytes) -> Iterator[Source]:
    import fastexcel

    try:
        workbook = fastexcel.read_excel(content)
        for title in workbook.sheet_names:
            cells = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
            label = name if len(workbook.sheet_names) == 1 else f"{name}/{title}"
            yield Source(label, [Grid(label, None, _sheet_rows(cells.fill_null("").rows()))])
    except fastexcel.FastExcelError as error:
        raise UnreadableFile(f"{name}: the workbook is damaged ({error})") from error


def _sheet_rows(cells: list[tuple[str, ...]]) -> Callable[[], Rows]:
    return lambda: enumerate(map(list, cells), start=1)


def _text(name: str, content: bytes) -> Source | Document:
    encoding = _encoding(content)
    opening = content[:1024].decode(encoding, "replace")
    for syntax, pattern in (("XML", r"\s*<[?!\w]"), ("JSON", r"\s*\{")):
        if re.match(pattern, opening):
            return Document(name, syntax, content)

    if (content.count(b"\n") or content.count(b"\r")) > MOST_LINES:
        raise UnreadableFile(f"{name}: more than the limit of {MOST_LINES:,} lines")

    def grid(separator: str) -> Grid:
        def rows() -> Rows:
            text = io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace", newline="")
            reader, line = csv.reader(text, delimiter=separator, skipinitialspace=True), 1
            try:
                for cells in reader:
                    yield line, cells
                    line = reader.line_num + 1
            except csv.Error as error:
                raise UnreadableFile(f"{name}: line {line}: not a row of a table ({error})") from error

        return Grid(name, separator, rows)

    ends_mid_line = not content.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    return Source(
        name, [grid(separator) for separator in SEPARATORS], ends_mid_line, content if encoding == "utf-8-sig" else None
    )


def decoded(content: bytes) -> str:
    return content.decode(_encoding(content), "replace")


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:  # UTF-16 with no mark: the first character is ASCII, so one byte of it is zero
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"  # what Excel on a US machine saves; every value we use is ASCII in any code page
    return "utf-8-sig"
