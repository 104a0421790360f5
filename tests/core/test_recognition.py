"""A table is read as what it is, or refused."""

import csv
import io
import json
from random import Random

import pytest
from django.core.management import CommandError, call_command

from ercot_ops.core import file_kinds
from ercot_ops.core.tables.layout import DAY, HOUR_ENDING, Head, Unrecognised
from ercot_ops.core.tables.leftovers import likely_meant
from ercot_ops.core.tables.reader import read_files
from ercot_ops.core.tables.recognition import recognise
from ercot_ops.core.tables.sources import sources
from tests.core.test_tables import read, workbook, zipped
from tests.ercot_reports import HOUR, LOOK_ALIKES, QUARTER, REPORTS, as_reply

OFFER_TOTALS = "DeliveryDate,HourEnding,REGDN,REGUP,RRS,NSPIN,DSTFlag\n05/02/2014,01:00,1500.5,1900.2,4400,3400.3,N\n"
PRICES = REPORTS["DAM MCPCs"].ercot


def only_table(content):
    reading = read(content)
    assert reading.failures == reading.problems == reading.skipped == []
    [table] = reading.tables
    assert table.unknown_columns == []
    return table


def read_as(kind, content):
    return read_files([("file.csv", io.BytesIO(content.encode()))], file_kinds.layouts(), kind=kind)


def with_column(table, heading, cell):
    header, *rows = table.splitlines()
    return "\n".join([f"{header},{heading}", *(f"{row},{cell}" for row in rows)]) + "\n"


def spellings_of(report):
    found = {"ERCOT": report.ercot, "API": report.api, "gridstatus": report.gridstatus}
    return {name: table for name, table in found.items() if table}


@pytest.mark.parametrize("name", REPORTS)
def test_each_spelling_of_a_report_gives_the_same_rows(name):
    report = REPORTS[name]
    expected = only_table(report.ercot).rows.to_dicts()
    assert expected
    for content in [*spellings_of(report).values(), as_reply(report.api or report.ercot)]:
        table = only_table(content)
        assert (table.layout.kind, table.rows.to_dicts()) == (report.kind, expected), content


def rewritten(table, *, cell=str, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([map(cell, row) for row in csv.reader(io.StringIO(table))])
    return text.getvalue()


def with_decimal_comma(cell):
    return cell.replace(".", ",") if cell.lstrip("-").replace(".", "").isdigit() else cell


RESAVED = {
    "quoted and padded": lambda table: rewritten(table, cell="{} ".format, quoting=csv.QUOTE_ALL),
    "UTF-16 with tabs": lambda table: rewritten(table, delimiter="\t").encode("utf-16"),
    "decimal commas": lambda table: rewritten(table, cell=with_decimal_comma, delimiter=";"),
    "under a title": lambda table: f"Résumé of the day\r\n\r\n{table}".encode("cp1252"),
    "with a comment": lambda table: with_column(table, "Price comment", "as sent"),
    "as a workbook": workbook,
    "zipped": lambda table: zipped(data=table),
}


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("name", ["COP snapshot", "DAM MCPCs", "real-time MCPCs", "SCED generation", "SCED storage"])
def test_a_resaved_copy_in_any_spelling_gives_the_same_rows(name, way):
    expected = only_table(REPORTS[name].ercot)
    for content in spellings_of(REPORTS[name]).values():
        reading = read(RESAVED[way](content))
        assert reading.failures == reading.problems == []
        assert [(table.layout, table.rows.to_dicts()) for table in reading.tables] == [
            (expected.layout, expected.rows.to_dicts())
        ]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("real-time MCPCs", {"interval": 2, "mcpc": "0.25"}),
        ("corrected DAM MCPCs", {"market": "dam", "mcpc": "1.21"}),
        ("corrected real-time Settlement Point Prices", {"interval": 2, "price": "23.00"}),
        ("the plan", {"service": "rrs", "mw": 2800}),
        ("self-arranged in the DAM", {"qse": "QALPHA", "service": "rrs", "mw": 71}),
        ("self-arranged in SCED", {"rrs_mw": 60}),
        ("SCED loads", {"has_bid_curve": True}),
    ],
)
def test_the_values_are_right(name, values):
    assert values.items() <= only_table(REPORTS[name].ercot).rows.row(-1, named=True).items()


def kinds_in(header):
    """Recognition alone, because typing the columns of even an empty table takes a while."""
    [source] = sources("file.csv", io.BytesIO(",".join(header).encode()))
    try:
        _, fits = recognise(source, file_kinds.layouts())
    except Unrecognised:
        return []
    mistyped = [fit for fit in fits for each in fit.unread if likely_meant(each, fit.layout, header)]
    return [fit.layout.kind for fit in fits if fit not in mistyped]


MEANINGFUL = ["Price", "offerPrice", "Quantity", "MW Sold", "Interval", "deliveryInt", "RTD Timestamp", "Forecast Date"]
MEANINGFUL += ["Curve-MW7", "Demand Curve Point", "Total Award", "LMP", "Ancillary Service", "Capped MCPC", "Cost"]


@pytest.mark.parametrize("layout", file_kinds.layouts(), ids=lambda layout: layout.kind)
def test_a_meaningful_column_never_leaves_a_header_its_kind_in_silence(layout):
    random = Random(layout.kind)
    needed = [
        column for column in layout.all_columns if column.required or any(column in each for each in layout.marks)
    ]
    optional = [column for column in layout.columns if column not in needed]
    for extra in MEANINGFUL:
        columns = [DAY, HOUR_ENDING] if layout.is_hourly else []
        columns += needed + random.sample(optional, random.randint(0, len(optional)))
        header = [column.headers[0] for column in columns]
        if layout.is_certain and not layout.is_certain(Head(1, header, [])):
            header.append("Publish Time" if layout.kind == "as_plan" else "Repeated Hour Flag")
        assert kinds_in(header) == [layout.kind]
        spelt = random.choice([extra, extra.upper(), extra.replace(" ", "_").lower()])
        header.insert(random.randint(0, len(header)), spelt)
        if not layout.unknown([spelt]):
            continue  # it is one of its own
        assert layout.kind not in kinds_in(header), header


@pytest.mark.parametrize("heading", ["Comment", "Notes", "Checked by", "Fuel", "Resource Type", "Zone"])
def test_a_column_that_cannot_change_the_meaning_is_listed(heading):
    [table] = read(with_column(REPORTS["COP snapshot"].ercot, heading, "x")).tables
    assert (table.layout.kind, table.unknown_columns, table.problems) == ("cop", [heading], [])


@pytest.mark.parametrize("header", LOOK_ALIKES)
def test_a_look_alike_is_refused_by_name(header):
    for content in (f"{header}\n", as_reply(header)):
        reading = read(content)
        assert reading.tables == []
        assert LOOK_ALIKES[header] in reading.failures[0]
        assert "which we do not use" in reading.failures[0]


def test_where_the_header_cannot_tell_mw_from_dollars_its_owner_says():
    assert read(OFFER_TOTALS).choices == ["as_prices", "as_plan"]
    assert read_as("as_prices", OFFER_TOTALS).tables[0].rows["mcpc"].to_list()[2] == "1900.20"
    assert read_as("as_plan", OFFER_TOTALS).tables[0].rows["mw"].to_list()[2] == 1900.2


@pytest.mark.parametrize(("cells", "is_read"), [("1.25,2.50,3.05,4", True), ("10,20.5,30,4", False)])
def test_somebodys_own_table_by_service_is_prices_only_if_it_is_in_cents(cells, is_read):
    reading = read(f"Date,HE,REGUP,REGDN,RRS,NSPIN\n8/12/2026,1,{cells}\n")
    assert [table.layout.kind for table in reading.tables] == (["as_prices"] if is_read else [])


def test_a_kind_reads_past_a_new_column_but_never_turns_one_report_into_another():
    newer = with_column(PRICES, "Reference Price", "9")
    assert "but also 'Reference Price'" in read(newer).failures[0]
    assert read_as("as_prices", newer).tables[0].unknown_columns == ["Reference Price"]

    assert "it holds Real-time MCPCs" in read_as("as_prices", REPORTS["real-time MCPCs"].api).failures[0]
    curves = "DeliveryDate,HourEnding,AncillaryType,Price,Quantity\n"
    assert "NP4-19-CD" in read_as("as_plan", curves).failures[0]


def test_the_command_takes_a_kind(tmp_path):
    (tmp_path / "day.csv").write_text(OFFER_TOTALS)
    with pytest.raises(CommandError, match="--kind"):
        call_command("read", str(tmp_path / "day.csv"))
    output = io.StringIO()
    call_command("read", str(tmp_path / "day.csv"), "--kind", "as_plan", "--format", "json", stdout=output)
    assert json.loads(output.getvalue())["tables"][0]["kind"] == "as_plan"


def test_a_row_of_another_length_is_a_problem_and_five_minutes_are_no_kind():
    header = "Interval Start,Interval End,AS Type,MCPC\n"
    reading = read(f"{header}{HOUR},RRS,1\n{HOUR},ECRS,1\n{QUARTER},REGUP,9\n")
    assert reading.problems == ["file.csv: line 4, column 'Interval End': is not 60 minutes after its start"]
    assert reading.tables[0].rows["mcpc"].to_list() == ["1.00", "1.00"]

    [failure] = read(f"{header}2026-08-12 16:00:00-05:00,2026-08-12 16:05:00-05:00,RRS,1\n").failures
    assert "its rows do not last" in failure


def test_the_quarters_of_the_repeated_hour_are_told_apart_by_their_offsets():
    rows = "2026-11-01 01:45:00-05:00,2026-11-01 01:00:00-06:00,RRS,1\n"
    rows += "2026-11-01 01:45:00-06:00,2026-11-01 02:00:00-06:00,RRS,2\n"
    found = only_table(f"Interval Start,Interval End,AS Type,MCPC\n{rows}").rows
    assert [
        (start.hour, number, mcpc) for start, number, mcpc in found["interval_start", "interval", "mcpc"].rows()
    ] == [
        (6, 4, "1.00"),
        (7, 4, "2.00"),
    ]


def test_a_table_across_the_change_of_market_gives_one_for_each_rulebook():
    before, after = (REPORTS[name] for name in ("SCED generation before December 2025", "SCED generation"))
    tables = read(before.gridstatus + after.gridstatus.splitlines()[1] + "\n").tables
    expected = [only_table(report.ercot) for report in (before, after)]
    assert {table.layout: table.rows.to_dicts() for table in tables} == {
        table.layout: table.rows.to_dicts() for table in expected
    }


def test_gridstatuss_capacity_monitor_has_our_signs():
    content = (
        "Time,PRC,Capacity To Decrease Genres BP In Next Five Minutes In SCED LDL\n2026-08-12 16:00:08-05:00,7000,-30\n"
    )
    table = only_table(content)
    assert (table.layout.kind, table.rows["decrease_in_five_minutes_mw"][0]) == ("capacity_monitor", 30)


@pytest.mark.parametrize("curve", ["[[1.0, 2.0], 3]", "[[1.0, 2.0, 3.0]]", "plenty"])
def test_a_misshapen_offer_curve_is_a_named_problem(curve):
    content = f'Interval Start,Interval End,Resource Name,REGUP Offer Curve\n{HOUR},G1,"{curve}"\n'
    [problem] = read(content).problems
    assert "line 2, column 'REGUP Offer Curve': is not a list" in problem


def test_a_reply_names_a_bad_row_by_its_place_and_says_that_it_is_one_page():
    reading = read(as_reply(REPORTS["DAM MCPCs"].api + "2026-08-12,18:00,RRS,lots,false\n", _meta={"totalPages": 3}))
    assert reading.problems == ["file.csv: line 2, column 'MCPC': 'lots' is not a number"]
    assert reading.tables[0].notes == ["This is one of the reply's 3 pages."]

    [failure] = read(as_reply(REPORTS["DAM MCPCs"].api + "2026-08-12,18:00\n")).failures
    assert "row 2 does not have one value for each of the 5 fields" in failure


@pytest.mark.parametrize("name", ["COP snapshot", "DAM MCPCs", "real-time MCPCs", "reserves and price adders"])
def test_what_read_prints_as_csv_reads_back(name, tmp_path):
    (tmp_path / "day.csv").write_text(REPORTS[name].ercot)
    output = io.StringIO()
    call_command("read", str(tmp_path / "day.csv"), "--format", "csv", stdout=output)
    assert only_table(output.getvalue()).rows.equals(only_table(REPORTS[name].ercot).rows)


@pytest.mark.parametrize(
    ("name", "price"), [("real-time MCPCs", "0.25"), ("real-time Settlement Point Prices", "22.42")]
)
def test_a_blank_real_time_price_is_absent(name, price):
    assert only_table(REPORTS[name].ercot.replace(price, "")).rows.is_empty()


def test_prices_that_say_they_are_real_time_are_not_the_dams():
    assert read(with_column(PRICES, "Market", "REAL_TIME")).tables == []


def test_a_mistyped_item_of_xml_is_a_problem():
    block = "<startTime>2026-08-12T16:00:00-05:00</startTime><endTime>2026-08-12T17:00:00-05:00</endTime>"
    plan = (
        f"<resource>G1</resource><ResourceStatus>{block}<operatingMode>ON</operatingMode></ResourceStatus>"
        f"<Limits>{block}<hsl>9</hsl><lsl>1</lsl></Limits>"
    )
    reading = read(f"<BidSet><tradingDate>2026-08-12</tradingDate><COP>{plan}</COP>\n<Cop>{plan}</Cop></BidSet>")
    assert reading.problems == ["file.csv: line 2, column 'Cop': is not known, so its MW would be lost; is it COP?"]
