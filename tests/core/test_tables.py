import csv
import io
import zipfile

import pytest
import xlsxwriter

from ercot_ops.core import file_kinds
from ercot_ops.core.tables import sources
from ercot_ops.core.tables.reader import read_files
from tests.sced_files import GENERATION

HEADER, *LINES = GENERATION.splitlines()


def read(content, name="file.csv"):
    return read_files(
        [(name, io.BytesIO(content.encode() if isinstance(content, str) else content))],
        file_kinds.layouts(),
        file_kinds.document_readers,
    )


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


def workbook(text):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(csv.reader(text.splitlines()), start=2):
            sheet.write_row(number, 0, row)
    return content.getvalue()


AS_PEOPLE_SAVE_IT = {
    "a byte order mark and CRLF": GENERATION.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": GENERATION.replace(",", "\t").encode("utf-16"),
    "Windows-1252 with a title": f"Résumé of SCED\n\n{GENERATION}".encode("cp1252"),
    "semicolons and decimal commas": GENERATION.replace(",", ";").replace(".", ","),
    "padded cells": GENERATION.replace(",", " , "),
    "thousands separators": GENERATION.replace("1500.5", '"1,500.5"').replace(",1400,", ',"1,400",'),
    "spreadsheet dates": GENERATION.replace("03/02/2014 00:15:00", "3/2/2014 0:15"),
    "AM and PM": GENERATION.replace("03/02/2014 00:15:00", "3/2/2014 12:15:00 AM"),
    "ISO dates": GENERATION.replace("03/02/2014 00:15:00", "2014-03-02T06:15:00Z"),
    "the other spelling of a header": GENERATION.replace("Time Stamp", "Timestamp"),
    "repeats, padding and disorder": "\n".join([HEADER, *reversed(LINES), ",,,", "", HEADER, LINES[0]]),
    "a zip in a zip": zipped(inner=zipped(data=GENERATION), readme="Not a table"),
    "a workbook": workbook(GENERATION),
}


@pytest.mark.parametrize("way", AS_PEOPLE_SAVE_IT)
def test_a_file_as_people_save_it_reads_like_the_clean_one(way):
    reading = read(AS_PEOPLE_SAVE_IT[way])
    assert reading.failures == reading.problems == []
    rows = reading.tables[0].rows
    assert rows.drop("hsl_mw").equals(read(GENERATION).tables[0].rows.drop("hsl_mw"))
    assert rows["hsl_mw"].to_list() == pytest.approx([1500.5, 9.9, 1500.5])


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("1500.5", "n/a", "line 2, column 'HSL': 'n/a' is not a number"),
        ("1500.5", "NaN", "line 2, column 'HSL': 'NaN' is not a number"),
        ("1500.5", "", "line 2, column 'HSL': is blank"),
        (",60,", ",-60,", "line 2, column 'Ancillary Service RRS': '-60' is outside 0 to 1,000,000"),
        ("ONREG", "RUNNING", "line 2, column 'Telemetered Resource Status': 'RUNNING' is not a known status"),
        ("MESA_CC1", "=cmd()", "line 2, column 'Resource Name': '=cmd()' is not a name"),
        ("03/02/2014 00:15", "03/09/2014 02:15", "line 2, column 'SCED Time Stamp': 02:15 does not exist"),
        (",N,", ",Y,", "line 2, column 'SCED Time Stamp': 2014-03-02 00:15 is marked as repeated"),
        ("1500.5", "1,500.5", "line 2: the row has 18 cells, but the header has 17"),
    ],
)
def test_a_bad_cell_is_named_and_the_other_rows_are_read(old, new, problem):
    reading = read(GENERATION.replace(old, new, 1))
    [found] = reading.problems
    assert found.startswith(f"file.csv: {problem}")
    assert len(reading.tables[0].rows) == 2


def test_two_different_rows_for_one_key_are_a_named_conflict():
    [problem] = read(f"{GENERATION}{LINES[0].replace('1400', '1401')}\n").problems
    assert "line 5" in problem
    assert "as line 2" in problem


def test_the_repeated_hour_flag_separates_the_two_hours():
    line = LINES[0].replace("03/02/2014 00:15", "11/02/2014 01:15")
    rows = read("\n".join([HEADER, line, line.replace(",N,", ",Y,")])).tables[0].rows
    assert [instant.hour for instant in rows["measured_at"]] == [6, 7]


def test_an_unknown_column_and_an_empty_table_are_said_plainly():
    assert read(f"{HEADER},Mood\n").tables[0].notes == [
        "No rows.",
        "Columns that are not known, and were not read: Mood.",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (bytes(range(256)) * 9, "not a supported table"),
        (GENERATION.replace(",LSL,", ",Low,"), "nearest to SCED Generation Resource data, but lacks 'LSL'"),
        (zipped(data=GENERATION)[:-30], "the zip is damaged"),
        (zipped(a=zipped(b=zipped(c=zipped(d=GENERATION)))), "nested deeper than the limit of 3"),
    ],
    ids=range(5),
)
def test_an_unreadable_file_is_named_with_its_cause(content, cause):
    [failure] = read(content).failures
    assert failure.startswith("file.csv")
    assert cause in failure


def test_a_file_or_zip_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(sources, "LARGEST_BYTES", 2**20)
    for content in (b"0" * (2**20 + 1), zipped(data=b"0" * (2**20 + 1))):
        assert read(content).failures == ["file.csv: larger than the limit of 1 MB once unpacked"]


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_damaged_zip_is_named_whatever_its_compression(method):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", method) as file:
        file.writestr("data", GENERATION)
    content = archive.getvalue()
    [failure] = read(content[:50] + b"\xff" * 20 + content[70:]).failures
    assert "the zip is damaged" in failure


@pytest.mark.parametrize("far_value", [None, 1])
def test_a_far_cell_counts_only_if_it_has_a_value(far_value):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(csv.reader(GENERATION.splitlines())):
            sheet.write_row(number, 0, row)
        sheet.write("Z1048576", far_value, book.add_format({"bold": True}))
    reading = read(content.getvalue())
    if far_value is None:
        assert reading.tables[0].rows.equals(read(GENERATION).tables[0].rows)
    else:
        assert "a sheet spans more than the limit" in reading.failures[0]


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbooks_times_of_day_are_hours_ending_from_either_epoch(date_1904):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": date_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["DeliveryDate", "HourEnding", "AncillaryType", "Quantity"])
        for number, hour in enumerate((1, 24), start=1):
            sheet.write_row(number, 0, ["08/12/2026", None, "RRS", 2800])
            sheet.write_number(number, 1, hour / 24, book.add_format({"num_format": "h:mm"}))
    starts = read(content.getvalue()).tables[0].rows["interval_start"]
    assert [f"{start:%d %H}" for start in starts] == ["12 05", "13 04"]
