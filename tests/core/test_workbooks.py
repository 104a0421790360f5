import io
import re
import zipfile
from datetime import date, datetime, time

import pytest
import xlsxwriter

from ercot_ops.core.tables import sources, zips
from tests import costly_files
from tests.core.test_tables import read
from tests.costly_files import repacked, workbook
from tests.sced_files import GENERATION

HEADER = ["Delivery Date", "Hour Ending", "Resource Name", "Status"]
HEADER += ["High Sustained Limit", "Low Sustained Limit", "Reg Up"]


def write_cop(sheet, reg_up=20):
    sheet.write_row(0, 0, HEADER)
    sheet.write_row(1, 0, ["08/12/2026", 20, "G1", "ONREG", 500, 150, reg_up])


def cop_with(cell, *, is_calculated=True, prefix=""):
    """A COP whose Reg Up cell is the given XML."""

    def change(name, part):
        if name == costly_files.SHEET:
            part = part.replace(b'<c r="G2"><v>20</v></c>', cell.encode())
            if prefix:
                part = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", part).replace(b"xmlns=", b"xmlns:x=")
        return name, part.replace(b'fullCalcOnLoad="1"', b"") if is_calculated else part

    return repacked(workbook(write_cop), change)


@pytest.mark.parametrize("prefix", ["", "x"])
@pytest.mark.parametrize("formula", ["", "<f>1/0</f>"])
@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#REF!", "#VALUE!", "#NUM!", "#NULL!", "#SPILL!"])
def test_an_error_in_a_cell_is_a_named_problem(error, formula, prefix):
    reading = read(cop_with(f'<c r="G2" t="e">{formula}<v>{error}</v></c>', prefix=prefix))
    assert reading.problems == [f"file.csv: line 2, column 'Reg Up': '{error}' is not a number"]
    assert reading.tables[0].rows.is_empty()


@pytest.mark.parametrize(
    "content",
    [
        cop_with('<c r="G2"><f>E2/25</f></c>'),
        cop_with('<c r="G2"><f>E2/25</f><v /></c>', prefix="x"),
        cop_with('<c r="G2" t="n"><f t="shared" si="0"/><v></v></c>'),
        cop_with('<c r="G2" t="str"><f>E2/25</f></c>'),
        workbook(lambda sheet: write_cop(sheet, "=E2/25")),  # XlsxWriter saves 0 for it
    ],
    ids=range(5),
)
def test_a_formula_with_no_saved_value_is_a_named_problem(content):
    [problem] = read(content).problems
    assert problem == "file.csv: line 2, column 'Reg Up': 'a formula with no saved value' is not a number"


@pytest.mark.parametrize(
    ("content", "reg_up_mw"),
    [
        (cop_with('<c r="G2"><f>E2/25</f><v>20</v></c>'), 20),
        (cop_with('<c r="G2"><f>E2/25</f><v>20</v></c>', is_calculated=False), 20),
        (cop_with('<c r="G2"><f>E2*0</f><v>0</v></c>'), 0),
        (cop_with('<c r="G2" t="str"><f>""</f><v></v></c>'), 0),  # a blank, which in a COP is 0
    ],
    ids=range(4),
)
def test_a_formula_is_read_as_its_saved_value(content, reg_up_mw):
    assert read(content).tables[0].rows["reg_up_mw"].to_list() == [reg_up_mw]


def test_a_sheet_is_read_alike_wherever_its_pieces_are_cut(monkeypatch):
    monkeypatch.setattr(zips, "_STEP_BYTES", 7)
    assert "'#N/A' is not a number" in read(cop_with('<c r="G2" t="e"><v>#N/A</v></c>')).problems[0]


@pytest.mark.parametrize("hiding", ["hide", "very_hidden"])
def test_a_hidden_sheet_is_skipped_and_listed(hiding):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        write_cop(book.add_worksheet("Today"))
        old = book.add_worksheet("Old")
        write_cop(old, reg_up=99)
        old.write("XFD1048576", "not even measured")
        getattr(old, hiding)()
    reading = read(content.getvalue())
    assert [(table.name, table.rows["reg_up_mw"].item()) for table in reading.tables] == [("file.csv/Today", 20)]
    assert reading.skipped == ["file.csv/Old: the sheet is hidden"]


def test_a_workbook_that_counts_from_1904_gives_the_same_rows():
    def rows(date_1904):
        content = io.BytesIO()
        with xlsxwriter.Workbook(content, {"date_1904": date_1904, "default_date_format": "m/d/yy h:mm"}) as book:
            by_day, by_start = book.add_worksheet(), book.add_worksheet()
            write_cop(by_day)
            by_day.write_row(1, 0, [date(2026, 8, 12), time(20)])
            by_day.write_row(2, 0, [date(2026, 8, 12), None, "G1", "ON", 500, 150])
            by_day.write_number(2, 1, 1, book.add_format({"num_format": "[h]:mm"}))
            by_start.write_row(0, 0, ["Interval Start", *HEADER[2:]])
            by_start.write_row(1, 0, [datetime.fromisoformat("2026-08-12 19:00"), "G1", "ON", 500, 150])
        return [f"{at:%F %H}" for table in read(content.getvalue()).tables for at in table.rows["interval_start"]]

    assert rows(True) == rows(False) == ["2026-08-13 00", "2026-08-13 04", "2026-08-13 00"]


@pytest.mark.parametrize("target", [b"sheets/sheet1.xml", b"/xl/sheets/sheet1.xml"])
def test_a_sheet_is_found_wherever_the_workbook_keeps_it(target):
    def move(name, part):
        return name.replace("worksheets/", "sheets/"), part.replace(b'"worksheets/sheet1.xml', b'"' + target)

    assert read(repacked(workbook(write_cop), move)).tables[0].rows["reg_up_mw"].to_list() == [20]


@pytest.mark.parametrize("damaged", ["xl/workbook.xml", "xl/_rels/workbook.xml.rels", costly_files.SHEET])
def test_a_damaged_workbook_is_named(damaged):
    content = repacked(workbook(write_cop), lambda name, part: (name, part[:400] if name == damaged else part))
    assert read(content).failures[0].startswith("file.csv: the workbook is damaged")


def test_shared_text_counts_once_for_each_cell(monkeypatch):
    monkeypatch.setattr(sources, "LARGEST_BYTES", 2**20)
    content = workbook(lambda sheet: sheet.write_column(0, 0, ["x" * 32_000] * 33))
    assert read(content).failures == ["file.csv: its cells hold more than the limit of 1 MB of text"]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_is_read_whatever_its_compression(method):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        archive.writestr("data", GENERATION)
    assert read(content.getvalue()).tables[0].rows.equals(read(GENERATION).tables[0].rows)


def test_bzip2_is_not_inflated_past_what_it_declares():
    [failure] = read(costly_files.zip_that_understates(zipfile.ZIP_BZIP2)).failures
    assert "'data.csv' is larger than it declares" in failure
