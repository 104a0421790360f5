"""ERCOT's own published files and schemas."""

import json
from io import BytesIO

import pytest
from lxml import etree

from ercot_ops.core.rules.market_time import iso_utc
from tests.core.test_tables import read
from tests.market.rows import fill_every_dataset

# By file: its rows in all, and some values of the row at one position.
EXPECTED = {
    "cop/*2014-03-02*": (3, 2, {"interval_start": "2014-03-02T08:00:00Z", "qse": "QAEN", "hsl_mw": 315, "hel_mw": 316}),
    "cop/*2025-05-02*": (2, 0, {"interval_start": "2025-05-02T05:00:00Z", "status": "ON", "planned_soc_mwh": 0}),
    "cop/*2026-07-09*": (3, 1, {"interval_start": "2026-07-09T06:00:00Z", "resource": "ARAGORN_UNIT1"}),
    "cop/*All_Updates*": (1, 0, {"hel_mw": 0, "updated_at": "2024-12-23T07:51:14Z"}),
    "prices/*2015.zip": (
        8760 * 4,
        0,
        {"interval_start": "2015-01-01T06:00:00Z", "service": "non_spin", "mcpc": "1.00"},
    ),
    "prices/*2023.csv": (
        8760 * 4 + 4921,
        -5,
        {"interval_start": "2024-01-01T05:00:00Z", "service": "ecrs", "mcpc": "0.06"},
    ),
    "prices/*2024.csv": (8784 * 5, 3, {"service": "reg_up", "mcpc": "1.49"}),
    "prices/NP4-188*": (10, 4, {"interval_start": "2026-09-29T05:00:00Z", "service": "rrs", "mcpc": "0.19"}),
    "market/*DAM_Gen_Resource_Data_2014*": (3, 1, {"hsl_mw": 27, "energy_price": "15.55", "rrs_mw": None}),
    "market/*DAM_Gen_Resource_Data_2024*": (2, 0, {"qse": "QSUE66", "energy_price": "14.00", "ecrs_mw": None}),
    "market/*ASOffers_2014*": (
        3,
        2,
        {"resource": "BASTEN_CC1_2", "is_multi_hour": True, "mw_1": 75, "rrs_price_1": "4.00"},
    ),
    "market/*Load_Resource_Data_2014*": (3, 2, {"resource": "AI_LD2", "rrs_mw": 1.5, "reg_down_mcpc": "33.75"}),
    "market/*Load_Resource_Data_2026*": (3, 0, {"rrs_mw": 2.6, "rrs_mcpc": "0.21", "non_spin_mcpc": "2.00"}),
    "market/*Offer_Awards*": (3, 2, {"market": "sasm-20251127024505", "rrs_mw": 2.1, "rrs_mcpc": "10.00"}),
    "market/*AS_Offers_2025*": (2, 0, {"market": "sasm-20250502094013", "mw_5": 48.8, "ecrs_price_2": "2450.00"}),
    "market/*Self_Arranged*": (3072, 1, {"qse": "QALTRE", "reg_up_mw": None, "non_spin_mw": 22, "rrs_mw": 33.6}),
    "market/*Obligation_2019*": (3, 1, {"qse": "QAEN", "rrs_mw": 101.8, "rrs_responsibility_mw": 90}),
    "market/*Obligation_2026*": (3, 1, {"non_spin_mw": 143.3896, "non_spin_advisory_mw": 45.47437}),
    "market/NP4-33*": (3, 1, {"interval_start": "2014-05-01T05:00:00Z", "service": "reg_down", "mw": 505}),
    "market/2d_AS*": (25 * 17, 0, {"interval_start": "2024-11-03T05:00:00Z", "measure": "self_arranged", "mw": 0}),
    "ews/examples/Appendix*-01.xml": (6, 2, {"interval_start": "2010-11-07T07:00:00Z", "mw_1": 11}),
    "ews/examples/Appendix*-02.xml": (5, 2, {"interval_start": "2011-03-13T08:00:00Z", "non_spin_price_1": "1.00"}),
    "ews/examples/*Obligation-01.xml": (5, 4, {"qse": "QSAMP", "service": "rrs", "mw": 446.7}),
    "ews/examples/*Share-01.xml": (1, 0, {"interval_start": "2007-07-25T06:00:00Z", "share": 4.14}),
    "ews/examples/*ASO-01.xml": (24, 23, {"mw_1": 11, "reg_up_price_1": "23.00", "rrs_ufr_price_1": "18.00"}),
    "ews/examples/*ASO-02.xml": (24, 3, {"offer_type": "reg_down", "mw_1": 80, "block_1": "fixed"}),
    "ews/examples/*ASO-03.xml": (
        3,
        0,
        {"offer_type": "off_line", "off_line_ecrs_price_1": "23.00", "is_multi_hour": True},
    ),
    "ews/examples/*COP-01.xml": (1, 0, {"interval_start": "2021-11-10T05:00:00Z", "status": "ONRL", "rrs_mw": 20}),
    "ews/examples/*REB-01.xml": (24, 0, {"price_1": "250.00", "mw_10": 90, "price_10": "115.00"}),
    "ews/examples/*SAA-01.xml": (3, 2, {"service": "rrs", "mw": 550.3}),
}


def rows_of(path):
    reading = read(path.read_bytes(), path.name)
    assert reading.failures == reading.problems == []
    assert [table.unknown_columns for table in reading.tables] == [[]] * len(reading.tables)
    return json.loads(json.dumps([row for table in reading.tables for row in table.rows.to_dicts()], default=iso_utc))


@pytest.mark.parametrize("pattern", EXPECTED)
def test_each_file_is_read_with_the_right_values(ercot_files, pattern):
    [path], (count, position, values) = ercot_files.glob(pattern), EXPECTED[pattern]
    rows = rows_of(path)
    assert (len(rows), {name: rows[position][name] for name in values}) == (count, values)


def test_the_files_not_listed_above_are_replies_other_products_or_on_the_wrong_day(ercot_files):
    every = {
        path for folder in ("cop", "prices", "market", "ews/examples") for path in (ercot_files / folder).iterdir()
    }
    for path in every - {path for pattern in EXPECTED for path in ercot_files.glob(pattern)}:
        reading = read(path.read_bytes(), path.name)
        if b"AwardedCRR" in path.read_bytes():
            assert (reading.tables[0].layout.kind, reading.tables[0].unknown_columns) == ("as_awards", ["AwardedCRR"])
        elif path.name.endswith(("OS-01.xml", "TPO-01.xml")):  # they give January a summer offset
            assert "not within the tradingDate 2008-01-01" in reading.problems[0]
            assert len(read(path.read_bytes().replace(b"-05:00", b"-06:00")).tables[0].rows) == 24
        else:
            assert reading.failures == [f"{path.name}: this is a reply to a submission, and holds no data"]


def test_a_year_of_prices_has_every_hour_once(ercot_files):
    reg_up = {
        r["interval_start"]: r["mcpc"]
        for r in rows_of(ercot_files / "prices/DAM_CapPrices2024.csv")
        if r["service"] == "reg_up"
    }
    assert (len(reg_up), reg_up["2024-11-03T06:00:00Z"], reg_up["2024-11-03T07:00:00Z"]) == (8784, "0.55", "0.84")


def test_every_table_loads_and_unused_members_of_a_zip_are_listed(cast, ercot_files):
    paths = [path for folder in ("cop", "prices", "market") for path in sorted((ercot_files / folder).iterdir())]
    outcome = cast.load(*(path.read_bytes() for path in paths if path.stat().st_size < 300_000)).json()

    assert len(outcome["skipped"]) == 9
    assert all("2d_Agg_AS_Offers" in skipped for skipped in outcome["skipped"])
    totals = cast.analyst.results("market-totals/", day="2024-11-03", service="reg_up")
    assert [row["mw"] for row in totals if row["measure"] == "cleared"][:4] == [162.9, 219, 224, 256]
    assert cast.analyst.results("awards/", resource="DANSBY_DANSBYG1")[0]["mw"] == 2.1
    assert cast.analyst.results("self-arranged/", qse="QBPEC7", service="reg_up")[0]["mw"] < 0


def test_our_xml_is_valid_under_ercots_schemas(cast, ercot_files):
    fill_every_dataset(cast)
    cast.qse.post(
        "trades/",
        {"interval_start": "2026-11-01T07:00:00Z", "buyer": "QALPHA", "seller": "QBRAVO", "service": "rrs", "mw": 1},
    )
    slugs = [
        "cops",
        "as-offers",
        "self-arranged",
        "trades",
        "energy-offer-curves",
        "rtm-energy-bids",
        "output-schedules",
    ]
    documents = [
        cast.qse.get(f"{slug}/export/", day="2026-11-01", file_type="xml").content
        for slug in [*slugs, "awards", "obligations", "load-ratio-shares"]
    ]
    documents += [
        cast.qse.post("bid-sets/", sent).content for sent in (documents[0], documents[0].replace(b"ONREG", b"OUT"))
    ]

    folder = ercot_files / "ews" / "xsd-pre-rtc"
    schemas = {name: etree.XMLSchema(file=str(folder / f"Ercot{name}.xsd")) for name in ("Transactions", "Information")}
    for document in documents:
        root = etree.parse(BytesIO(document)).getroot()
        assert len(root) > 1 or root.tag.endswith(("Obligations", "Shares"))
        schemas["Transactions" if root.tag.endswith("BidSet") else "Information"].assertValid(root)
