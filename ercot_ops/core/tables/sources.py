"""Opens a file, whatever its container and encoding, as one or more grids of text cells."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO

from ercot_ops.core.printable import printable
from ercot_ops.core.tables.layout import UnreadableFile, Unrecognised
from ercot_ops.core.tables.zips import ZIP_FAULTS, inflated

if TYPE_CHECKING:
    from polars import DataFrame

LARGEST_BYTES = 512 * 1024 * 1024  # for one file, and for all that a zip inflates to
DEEPEST_ZIP = 3
MOST_MEMBERS = 1000
MOST_LINES = 3_000_000
MOST_SHEET_CELLS = 20_000_000  # blank ones too, up to the last row and column with a value
SEPARATORS = ",;\t|"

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


Found = Source | Document | Unrecognised  # the last is a part that is passed over, with the reason


def sources(name: str, file: BinaryIO) -> Iterator[Found]:
    name = printable(name)  # names are stored, in many places
    yield from _Unpacker().open(name, content_of(name, file), depth=0)


def content_of(name: str, file: BinaryIO) -> bytes:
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

    def open(self, name: str, content: bytes, depth: int) -> Iterator[Found]:
        if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield _text(name, content)
            return
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                yield from self._members(name, archive, depth)
        except ZIP_FAULTS as error:
            raise UnreadableFile(f"{name}: the zip is damaged, cut short or encrypted ({error})") from error

    def _members(self, name: str, archive: zipfile.ZipFile, depth: int) -> Iterator[Found]:
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        self.bytes_left -= sum(member.file_size for member in archive.infolist())
        self.members_left -= len(members)
        if self.bytes_left < 0:
            raise _too_large(name)
        if self.members_left < 0:
            raise UnreadableFile(f"{name}: more than the limit of {MOST_MEMBERS} files in one zip")
        if "xl/workbook.xml" in archive.namelist():
            yield from _worksheets(name, archive)
        elif depth == DEEPEST_ZIP:
            raise UnreadableFile(f"{name}: zips are nested deeper than the limit of {DEEPEST_ZIP}")
        else:
            for member in members:
                yield from self.open(f"{name}/{printable(member.filename)}", _whole(archive, member), depth + 1)


def _whole(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    content = io.BytesIO()  # joining the pieces would hold them twice
    content.writelines(inflated(archive, member))
    return content.getvalue()


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    return member.is_dir() or member.filename.startswith("__MACOSX/") or member.filename.endswith(".DS_Store")


def _worksheets(name: str, archive: zipfile.ZipFile) -> Iterator[Found]:
    from ercot_ops.core.tables.workbooks import Workbook  # brings in fastexcel and polars

    workbook = Workbook(name, archive, most_cells=MOST_SHEET_CELLS, most_text_bytes=LARGEST_BYTES)
    for sheet in workbook.sheets:
        label = name if len(workbook.sheets) == 1 else f"{name}/{printable(sheet.title)}"
        if sheet.is_hidden:
            yield Unrecognised(f"{label}: the sheet is hidden")
        else:
            yield Source(label, [Grid(label, None, _sheet_rows(workbook.cells(sheet)))])


def _sheet_rows(cells: "DataFrame") -> Callable[[], Rows]:
    return lambda: enumerate(map(list, cells.iter_rows()), start=1)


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
