"""Reads the sheets of an xlsx workbook as text.

fastexcel takes memory without bound, and gives a blank for an error or for a formula with no value.
So it is handed a copy of the workbook that has been measured, and in which those cells are text.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from xml.etree import ElementTree

import fastexcel
import polars as pl

from ercot_ops.core.tables.layout import UnreadableFile
from ercot_ops.core.tables.zips import inflated

NO_VALUE = b"a formula with no saved value"

_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_STRINGS, _STYLES = "xl/sharedstrings.xml", "xl/styles.xml"

# A cell that has only a format is never read. It still counts if the next cell takes its place from it.
_BLANK_TO_ITS_END = rb"""["'](?: \w+="\w*")*\s*(?:/>|></c>)\s*(?:<c r=|</row>)"""
_CELL_PLACE = re.compile(rb"""r=(?<=\sr=)["']([A-Z]{1,3})(\d{1,9}+)(?!%b)""" % _BLANK_TO_ITS_END)
_STRING_START = re.compile(rb"<(?:\w+:)?si\b")
_STRING_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_ERROR_TYPE = re.compile(rb"""t=(?<=\st=)["']e["'](?=[^<>]*>)""")
_FORMULA_END = re.compile(rb"f>|f\s[^<>]*/>|f/>")
_FORMULA_CELL = re.compile(
    rb"""<(?P<prefix>(?:\w+:)?)c\b(?P<attributes>[^<>]*)>\s*
    <(?P=prefix)f\b[^<>]*?(?:/>|>[^<]*</(?P=prefix)f>)\s*
    (?P<saved><(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*
    </(?P=prefix)c>""",
    re.VERBOSE,
)
_TYPE = re.compile(rb"""\st=["'](\w*)["']""")


@dataclass(frozen=True)
class Sheet:
    title: str
    part: str  # where it is in the zip
    is_hidden: bool


class Workbook:
    def __init__(self, name: str, archive: zipfile.ZipFile, *, most_cells: int, most_text_bytes: int) -> None:
        self._name, self._archive = name, archive
        self._most_cells, self._most_text_bytes = most_cells, most_text_bytes
        self._members = {_part(member.filename): member for member in archive.infolist()}
        self._text_bytes = 0
        self._string_sizes = [len(text) for text in _STRING_START.split(b"".join(self._pieces(_STRINGS)))[1:]]

        book = self._parsed(_BOOK)
        targets = {link.get("Id"): link.get("Target", "") for link in self._parsed(_LINKS)}
        self.sheets = [_sheet(element, targets) for element in book.iterfind("{*}sheets/{*}sheet")]
        # Programs that cannot calculate say so, and some save 0 as the value of every formula.
        self._is_uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
        self._copy = self._checked_copy()

    def cells(self, sheet: Sheet) -> pl.DataFrame:
        try:
            loaded = self._copy.load_sheet(sheet.title, header_row=None, skip_rows=0, dtypes="string")
            return loaded.to_polars().fill_null("")
        except fastexcel.FastExcelError as error:
            raise self._damaged(error) from error

    def _damaged(self, cause: Exception) -> UnreadableFile:
        return UnreadableFile(f"{self._name}: the workbook is damaged ({cause})")

    def _pieces(self, part: str) -> Iterable[bytes]:
        return inflated(self._archive, self._members[part]) if part in self._members else ()

    def _parsed(self, part: str) -> ElementTree.Element:
        try:
            return ElementTree.fromstring(b"".join(self._pieces(part)))
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            raise self._damaged(error) from error

    def _checked_copy(self) -> fastexcel.ExcelReader:
        parts = {part: self._pieces(part) for part in ("_rels/.rels", _BOOK, _LINKS, _STRINGS, _STYLES)}
        parts |= {sheet.part: self._checked(sheet.part) for sheet in self.sheets if not sheet.is_hidden}
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for part in parts.keys() & self._members:
                with copy.open(self._members[part].filename, "w") as member:
                    member.writelines(parts[part])
        try:
            return fastexcel.read_excel(content.getvalue())
        except fastexcel.FastExcelError as error:
            raise self._damaged(error) from error

    def _checked(self, part: str) -> Iterator[bytes]:
        """A sheet is read as a full rectangle, so one far cell in a tiny file could take all memory."""
        last_row = last_column = 0
        for rows in _whole_rows(self._pieces(part)):
            places = _CELL_PLACE.findall(rows)
            last_row = max([last_row, *map(int, {row for _, row in places})])
            last_column = max([last_column, *map(_column_number, {column for column, _ in places})])
            if last_row * last_column > self._most_cells:
                raise UnreadableFile(f"{self._name}: a sheet spans more than the limit of {self._most_cells:,} cells")
            self._count_shared_text(rows)
            rows = _ERROR_TYPE.sub(b't="str"', rows)
            yield _FORMULA_CELL.sub(self._with_value, rows) if _FORMULA_END.search(rows) else rows

    def _count_shared_text(self, rows: bytes) -> None:
        """The workbook holds a text once, but each cell that uses it gets a copy."""
        sizes = self._string_sizes
        self._text_bytes += sum(sizes[used] for used in map(int, _STRING_USE.findall(rows)) if used < len(sizes))
        if self._text_bytes > self._most_text_bytes:
            limit_mb = self._most_text_bytes // 2**20
            raise UnreadableFile(f"{self._name}: its cells hold more than the limit of {limit_mb} MB of text")

    def _with_value(self, cell: re.Match[bytes]) -> bytes:
        """A formula's cell as it is, or else with words that no column takes for a value."""
        value = cell["value"] or b""
        if self._is_uncalculated:
            is_calculated = value not in (b"", b"0")
        else:
            is_empty_text = cell["saved"] is not None and _TYPE.findall(cell["attributes"]) == [b"str"]
            is_calculated = value != b"" or is_empty_text
        if is_calculated:
            return cell[0]
        prefix, attributes = cell["prefix"], _TYPE.sub(b"", cell["attributes"])
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, attributes, prefix, NO_VALUE, prefix, prefix)


def _part(path: str) -> str:
    return path.replace("\\", "/").lstrip("/").lower()


def _sheet(element: ElementTree.Element, targets: dict[str | None, str]) -> Sheet:
    link = next((value for name, value in element.items() if name.endswith("}id")), None)
    target = targets.get(link, "")
    path = target if target.startswith(("/", "xl/")) else f"xl/{target}"
    return Sheet(element.get("name", ""), _part(path), element.get("state", "visible") != "visible")


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - ord("A") + 1, letters, 0)


def _whole_rows(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut where no cell is split."""
    held: list[bytes] = []
    for piece in pieces:
        before, row_end, after = piece.rpartition(b"row>")
        if row_end:
            yield b"".join([*held, before, row_end])
            held = []
        held.append(after)
    yield b"".join(held)
