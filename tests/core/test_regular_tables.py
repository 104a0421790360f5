"""A large file is read in one go, and must give what the reader that goes row by row would."""

import io

import polars as pl
import pytest

from ercot_ops.core.tables import reader, regular
from ercot_ops.core.tables.layout import Column, Layout

NAME = Column("name", ("Name",), "identifier", required=True)
COLUMNS = (
    NAME,
    Column("mw", ("MW",), required=True, minimum=0),
    Column("other_mw", ("Other",)),
    Column("is_on", ("On",), "flag"),
    Column("price", ("Price",), "money"),
)
LAYOUT = Layout("test", "A test", COLUMNS, ("name",))
CELLS = [
    "7.5",
    "",
    " ",
    '""',
    '"2"',
    " 1",
    "1 ",
    "-.6",
    "1e3",
    "1e9",
    "nan",
    "inf",
    "#DIV/0!",
    "(4)",
    '"1,234"',
    "1.234",
]


def both_ways(content, monkeypatch):
    """The table read row by row, then in one go."""
    monkeypatch.setattr(regular, "_STRETCH_BYTES", 10)
    for smallest in (len(content) + 1, 0):
        monkeypatch.setattr(regular, "SMALLEST_BYTES", smallest)
        (table,) = reader.read_files([("file", io.BytesIO(content.encode()))], [LAYOUT]).tables
        yield table.rows.schema, table.rows.rows(), table.lines, table.all_problems


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("cell", CELLS)
def test_a_number_reads_the_same_however_it_is_written(cell, separator, monkeypatch):
    rows = [["Name", "Unused", "MW", "Other", "On"], ["C", "x", cell, "", "Y"], ["B ", "", "1.500", cell, "maybe"]]
    slow, fast = both_ways("".join(separator.join(row) + "\r\n" for row in rows), monkeypatch)
    assert fast == slow


@pytest.mark.parametrize("line", ["B,2,3", "B,2", "B,2,3,4", ",,", "", "Name,MW,Other", "A,1,", "A,9,", 'B"x,2,3'])
@pytest.mark.parametrize("ending", ["", "\n", "\nC,4,5"])
def test_an_odd_line_reads_the_same(line, ending, monkeypatch):
    slow, fast = both_ways(f"A title\nName,MW,Other\nA,1,\n{line}{ending}", monkeypatch)
    assert fast == slow


@pytest.mark.parametrize("content", ["Name\tMW\tPrice\nA\t1.234\t2,50\n", "MW,Name\n1,A\n,\nMW,Name\n"])
def test_numbers_stay_text_where_other_cells_decide_what_they_mean(content, monkeypatch):
    slow, fast = both_ways(content, monkeypatch)
    assert fast == slow


def test_plain_numbers_come_typed(monkeypatch):
    monkeypatch.setattr(regular, "SMALLEST_BYTES", 0)
    (source,) = reader.sources("file", io.BytesIO(b"Name,Unused,MW\nA,x,1.5\n"))
    header = ["Name", "Unused", "MW"]
    cells = regular.regular_rows(source, source.grids[0], 1, header, dict(LAYOUT.matches(header)))
    assert (cells["mw"].dtype, cells.rows()) == (pl.Float64, [("A", 1.5, 2)])
