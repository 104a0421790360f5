"""How ERCOT and its users write hours, columns and numbers, each on a fixture of our own."""

from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from ercot_ops.core.rules.market_time import iso_utc
from ercot_ops.core.spreadsheets import csv_cell
from tests.core.test_tables import read, workbook, zipped
from tests.market.rows import COP_FILE

PRICES = "Delivery Date,Hour Ending,Repeated Hour Flag,REGDN,REGUP ,RRS,NSPIN,ECRS\n"
PLAN = "DeliveryDate,HourEnding,AncillaryType,Quantity"
LONG_DAY = [f"2024-11-03T{hour:02}:00:00Z" for hour in range(5, 24)] + [
    f"2024-11-04T0{hour}:00:00Z" for hour in range(6)
]


def rows_of(content):
    reading = read(content)
    assert reading.failures == reading.problems == []
    return reading.tables[0].rows.to_dicts()


def plan(day, hours, flags=None):
    lines = [f"{day},{hour},RRS,{2000 + n}" + (f",{flags[n]}" if flags else "") for n, hour in enumerate(hours)]
    return "\n".join([PLAN + ",DSTFlag" * bool(flags), *lines, ""])


def starts(content):
    return [iso_utc(row["interval_start"]) for row in rows_of(content)]


@pytest.mark.parametrize(
    "hours",
    [("1", "24"), ("01", "24"), ("1:00", "24:00"), ("01:00", "24:00"), ("1:00:00 AM", "24:00:00"), ("HE 1", "24.0")],
)
def test_every_spelling_of_an_hour_ending_is_the_same_hour_and_24_ends_its_own_day(hours):
    assert starts(plan("07/01/2024", hours)) == ["2024-07-01T05:00:00Z", "2024-07-02T04:00:00Z"]


@pytest.mark.parametrize(
    ("hours", "flags"),
    [
        ([1, 2, 2, *range(3, 25)], "NNY" + "N" * 22),
        ([1, 2, 2, *range(3, 25)], ["false", "false", "true", *["false"] * 22]),
        (range(1, 26), None),
        ([1, 2, "2*", *range(3, 25)], None),
        ([1, 2, "02*", *range(3, 25)], None),
        ([1, 2, "2R", *range(3, 25)], None),
        ([1, 2, 2, *range(3, 25)], None),
    ],
)
def test_the_autumn_change_day_has_25_distinct_hours(hours, flags):
    content = plan("11/03/2024", hours, flags)
    assert starts(content) == LONG_DAY
    assert [row["mw"] for row in rows_of(content)] == list(range(2000, 2025))


def test_with_no_flag_an_identical_second_hour_2_is_the_repeated_hour_for_its_own_key():
    content = f"{PLAN}\n" + "11/03/2024,2,RRS,9\n11/03/2024,2,NSPIN,9\n" * 2
    assert starts(content) == [LONG_DAY[1], LONG_DAY[1], LONG_DAY[2], LONG_DAY[2]]


def test_the_spring_change_day_has_23_hours():
    found = starts(plan("03/10/2024", [1, 2, *range(4, 25)]))
    assert (len(set(found)), found[1], found[2]) == (23, "2024-03-10T07:00:00Z", "2024-03-10T08:00:00Z")


@pytest.mark.parametrize(
    ("day", "hour", "flag", "cause"),
    [
        ("03/10/2024", 3, "N", "2024-03-10 has 23 hours, and no hour ending 3"),
        ("07/01/2024", 25, "N", "2024-07-01 has 24 hours, and no hour ending 25"),
        ("07/01/2024", 2, "Y", "hour ending 2 of 2024-07-01 is marked as repeated"),
        ("11/03/2024", 5, "Y", "hour ending 5 of 2024-11-03 is marked as repeated"),
        ("07/01/2024", "0:00", "N", "'0:00' is not an hour ending from 1 to 24; a spreadsheet may"),
        ("07/01/2024", "1:30", "N", "'1:30' is not an hour ending"),
    ],
)
def test_an_hour_that_does_not_exist_is_a_named_problem(day, hour, flag, cause):
    [problem] = read(plan(day, [hour], [flag])).problems
    assert problem.startswith(f"file.csv: line 2, column 'HourEnding': {cause}")


def test_padded_and_quoted_headers_and_values_are_the_same():
    padded = "\n".join(",".join(f'"{cell} "' for cell in line.split(",")) for line in COP_FILE.splitlines())
    assert rows_of(padded) == rows_of(COP_FILE)


@pytest.mark.parametrize(
    ("headers", "cells"), [("RRS", "60"), ("RRSPFR,RRSFFR,RRSUFR", "40,15,5"), ("RRSPF,RRSFF", "60,")]
)
def test_rrs_is_one_column_or_the_sum_of_three_and_ecrs_is_optional(headers, cells):
    [row] = rows_of(f"Delivery Date,Hour Ending,Resource Name,Status,HSL,LSL,{headers}\n1/1/2020,1,U,ON,9,1,{cells}\n")
    assert (row["rrs_mw"], row["ecrs_mw"], row["qse"]) == (60, 0, None)


def test_a_mistyped_column_is_listed_and_is_a_problem():
    reading = read(COP_FILE.replace("Reg Up", "Reg Upp"))
    assert reading.tables[0].unknown_columns == ["Reg Upp"]
    assert reading.problems == [
        "file.csv: line 1, column 'Reg Upp': is not known, so its figures would be lost; is it 'Reg Up'?"
    ]


def test_a_cop_that_lacks_a_column_is_never_taken_for_prices():
    content = "Delivery Date,Hour Ending,Resource Name,HSL,LSL,Reg Up,Reg Down,RRS,NSPIN\n1/1/2020,1,U,9,1,1,1,1,1\n"
    assert "nearest to COPs, but lacks 'Status'" in read(content).failures[0]


@pytest.mark.parametrize("header", ["DeliveryInterval", "Interval", "Settlement Interval"])
def test_prices_by_the_quarter_hour_are_never_taken_for_the_day_ahead_markets(header):
    [table] = read(f"DeliveryDate,DeliveryHour,{header},ASType,MCPC\n08/12/2026,17,2,RRS,1.50\n").tables
    assert (table.layout.kind, table.rows["interval"][0]) == ("real_time_as_prices", 2)


def test_a_negative_amount_is_printed_as_a_number_and_a_problem_on_one_line(tmp_path):
    rows = '08/12/2026,17,QALPHA,PCRUAMT,-12345.67\n08/12/2026,18,QALPHA,"A\nB",1\n'
    (tmp_path / "billed.csv").write_text(f"Delivery Date,Hour Ending,QSE,Bill Determinant,Amount\n{rows}")
    output = StringIO()
    with pytest.raises(CommandError, match=r"A\\nB. is not a name"):
        call_command("read", str(tmp_path / "billed.csv"), "--format", "csv", stdout=output)
    assert output.getvalue().splitlines()[1].endswith(",PCRUAMT,-12345.67")


@pytest.mark.parametrize("text", ["=1+1", " +1", "@A1", "-1+1", "-1\n=2", "-A1"])
def test_text_that_a_spreadsheet_would_run_is_quoted(text):
    assert csv_cell(text) == f"'{text}"


def test_numbers_as_ercot_and_spreadsheets_write_them():
    cells = [".5", "-.6", "0.00", '"18,312"', "9.89999961853027", "$4.10", '"($1,000.00)"']
    lines = "".join(f"1/1/2024,{hour},N,,{cell},,,\n" for hour, cell in enumerate(cells, start=1))
    expected = ["0.50", "-0.60", "0.00", "18312.00", "9.90", "4.10", "-1000.00"]
    assert [row["mcpc"] for row in rows_of(PRICES + lines)] == expected
    assert "more than two decimals" in read(f"{PRICES}1/1/2024,1,N,,1.234,,,\n").problems[0]


def test_a_blank_price_or_award_is_absent_and_never_zero(cast):
    assert [row["service"] for row in rows_of(f"{PRICES}1/1/2023,1,N,1,0,3,4,\n")] == [
        "non_spin",
        "reg_down",
        "reg_up",
        "rrs",
    ]
    cast.load(
        "Delivery Date,Hour Ending,Resource Name,RegUp Awarded,RegUp MCPC,RRS Awarded,RRS MCPC\n1/1/2014,1,G1,,,0,3\n"
    )
    assert [(row["service"], row["mw"]) for row in cast.analyst.results("awards/")] == [("rrs", 0)]
    assert [(row["service"], row["mcpc"]) for row in cast.analyst.results("mcpcs/")] == [("rrs", "3.00")]


@pytest.mark.parametrize(
    "day", ["3/2/2014", "3/2/2014 0:00", "2014-03-02", "03/02/2014 12:00:00 AM", "3/2/14", "41700"]
)
def test_rewritten_dates_are_the_same_day_with_the_month_first(day):
    assert starts(plan(day, [1])) == ["2014-03-02T06:00:00Z"]


def test_repeats_padding_and_disorder_give_one_row_each_in_order():
    header, first, second = COP_FILE.splitlines()
    assert rows_of("\n".join([header, second, ",,,,", first, second, ""])) == rows_of(COP_FILE)


def test_of_two_rows_for_one_key_the_later_update_wins_or_else_it_is_a_conflict():
    header, first, _ = COP_FILE.splitlines()
    other = first.replace(",500,", ",400,")
    updates = f"{header},Update Time\n{other},08/11/2026 09:00:01\n{first},08/11/2026 09:00:00\n"
    assert [row["hsl_mw"] for row in rows_of(updates)] == [400]
    assert "has the same hour and Resource Name as line 2" in read(f"{header}\n{first}\n{other}\n").problems[0]


def test_a_corrected_file_is_a_new_version_and_the_same_file_changes_nothing(cast):
    for content in (COP_FILE, COP_FILE.replace("60.5", "61"), COP_FILE.replace("60.5", "61")):
        cast.load(content)
    assert [row["rrs_mw"] for row in cast.analyst.results("cops/")] == [60, 61]
    assert [row["rrs_mw"] for row in cast.analyst.results("cops/", with_superseded=True)] == [60, 61, 60.5]


def test_a_header_alone_a_zip_of_zips_and_a_broken_zip():
    assert read(PRICES).tables[0].notes == ["No rows."]
    assert rows_of(zipped(outer=zipped(inner=COP_FILE))) == rows_of(COP_FILE)
    assert "the zip is damaged" in read(zipped(inner=COP_FILE)[:40]).failures[0]


@pytest.mark.parametrize(
    "clean", [COP_FILE, f"{PRICES}11/03/2024,02:00,N,0.55,0.55,1,2,\n11/03/2024,02:00,Y,0.49,0.84,1,2,\n"]
)
def test_a_re_saved_copy_reads_like_the_clean_file(clean):
    copies = [
        clean.encode("utf-8-sig"),
        clean.encode("utf-16"),
        f"Déclaration\n{clean}".encode("cp1252"),
        workbook(clean),
    ]
    for copy in [*copies, clean.replace(",", ";").replace(".", ","), clean.replace(",", "\t").replace("\n", "\r\n")]:
        assert rows_of(copy) == rows_of(clean)
