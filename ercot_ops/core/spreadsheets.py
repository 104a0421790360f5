"""Files for spreadsheets, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from ercot_ops.core.rules.market_time import iso_utc

if TYPE_CHECKING:
    from django.http import HttpResponse

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
    "xml": "application/xml",
}
Rows = Iterable[Sequence[Any]]  # the header first
_LIKE_A_FORMULA = re.compile(r"(?!-[0-9]+(\.[0-9]+)?\Z)\s*[=+@-]")  # a negative amount is only a number


@dataclass(frozen=True)
class Download:
    name: str
    file_type: str
    content: bytes


def table(name: str, rows: Rows, file_type: str) -> Download:
    return Download(name, file_type, as_csv(rows) if file_type == "csv" else _as_xlsx(name, rows))


def as_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(csv_cell, row) for row in rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")  # the mark tells Excel


def csv_cell(value: Any) -> Any:
    if isinstance(value, datetime):
        return iso_utc(value)
    if isinstance(value, str) and _LIKE_A_FORMULA.match(value):
        return f"'{value}"
    return value


def _as_xlsx(name: str, rows: Rows) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as workbook:
        sheet, bold = workbook.add_worksheet(name[:31]), workbook.add_format({"bold": True})
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))  # never a formula or a link
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, 70, 19)
        for number, cells in enumerate(rows):
            sheet.write_row(
                number, 0, [iso_utc(c) if isinstance(c, datetime) else c for c in cells], None if number else bold
            )
    return content.getvalue()


def download(file: Download) -> "HttpResponse":
    from django.http import HttpResponse  # brings in the ORM, which the file commands never need

    headers = {"Content-Disposition": f'attachment; filename="{file.name}.{file.file_type}"'}
    return HttpResponse(file.content, content_type=CONTENT_TYPES[file.file_type], headers=headers)
