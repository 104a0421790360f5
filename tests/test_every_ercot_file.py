"""Each of ERCOT's published files that we have, with the kind that it is or the words of its refusal."""

import pytest

from tests.core.test_tables import read

REPLY = "this is a reply to a submission"

KINDS = {
    "cop/60d_COP_*": "cop",
    "market/2d_AS_Disclosure_*": "as_totals",
    "market/60d_DAM_*_Resource_Data_*": "resource_awards",
    "market/60d_DAM_*_ASOffers_*": "as_offers",
    "market/60d_SASM_*_Awards_*": "resource_awards",
    "market/60d_SASM_*_Offers_*": "as_offers",
    "market/60d_SCED_QSE_Self_Arranged_*": "sced_self_arranged",
    "market/NP1-302_*": "qse_obligations",
    "market/NP4-33-CD_*": "as_plan",
    "monitor/ancillary-service-capacity-monitor_*": "capacity_monitor",
    "monitor/daily-prc_*": "daily_prc",
    "monitor/uri_*": "prc_series",
    "prices/DAM_CapPrices*": "as_prices",
    "prices/NP4-181-ER_*": "as_prices",
    "prices/NP4-188-CD_*": "as_prices",
    "sced/60d_ESR_*": "sced_storage",
    "sced/60d_Load_*": "sced_load",
    "sced/60d_SCED_Gen_*": "sced_generation",
    "more/market/60d_DAM_AS_Only_Awards_*": "as_only_awards",
    "more/market/60d_DAM_ESR_ASOffers_*": "as_offers",
    "more/market/60d_DAM_ESR_Data_*": "resource_awards",
    "more/market/60d_DAM_QSE_Self_Arranged_*": "self_arranged",
    "more/market/60d_SCED_QSE_Self_Arranged_*": "sced_self_arranged",
    "more/market/NP4-33-CD_*": "as_plan",
    "more/prices/NP4-190-CD_*": "dam_settlement_point_prices",
    "more/prices/NP6-332-CD_*": "sced_as_prices",
    "more/prices/NP6-331-CD_*": "real_time_as_prices",
    "more/prices/NP6-905-CD_*": "settlement_point_prices",
    "more/sced/60d_ESR_*": "sced_storage",
    "more/sced/60d_Load_*": "sced_load",
    "more/sced/60d_SCED_Gen_*": "sced_generation",
    "ews/examples/Appendix-H_*-0[12].xml": "as_offers",
    "ews/examples/Appendix-H_*-03.xml": "as_awards",
    "ews/examples/*-Obligation-01.xml": "as_obligations",
    "ews/examples/*-Share-01.xml": "load_ratio_shares",
    "ews/examples/*-ASO-0[123].xml": "as_offers",
    "ews/examples/*-COP-01.xml": "cop",
    "ews/examples/*-REB-01.xml": "rtm_energy_bids",
    "ews/examples/*-SAA-01.xml": "self_arranged",
}
REFUSALS = {
    "SOURCES.md": "not a supported table",
    "monitor/as-capacity-monitor-keys.csv": "not a supported table",
    "sced/60d_HDL_LDL_*": "manual overrides of HDL and LDL",
    "more/market/NP4-179-CD_*": "DAM offer totals",
    "more/market/NP4-19-CD_*": "aggregated DAM offer curves",
    "more/market/NP4-532-CD_*": "sold in the DAM",
    "ews/examples/*-ASO-04.xml": REPLY,
    **{f"ews/examples/*-{product}-02.xml": REPLY for product in ("OS", "REB", "SAA", "TPO")},
    **{f"ews/examples/*-{product}-01.xml": "not within the tradingDate" for product in ("OS", "TPO")},
    "ews/xsd-*/**/*.*": "",
}


def readings(ercot_files, pattern):
    paths = sorted(ercot_files.glob(pattern))
    assert paths
    return [read(path.read_bytes(), path.name) for path in paths]


def test_every_file_is_listed_once(ercot_files):
    listed = [path for pattern in (*KINDS, *REFUSALS) for path in ercot_files.glob(pattern)]
    assert sorted(listed) == sorted(path for path in ercot_files.rglob("*") if path.is_file())


@pytest.mark.parametrize("pattern", KINDS)
def test_a_file_is_read_as_its_kind(ercot_files, pattern):
    for reading in readings(ercot_files, pattern):
        assert reading.failures == reading.problems == []
        assert {table.layout.kind for table in reading.tables} == {KINDS[pattern]}
        assert pattern.endswith(".xml") or not any(table.unknown_columns for table in reading.tables)


@pytest.mark.parametrize("pattern", REFUSALS)
def test_a_file_is_refused_with_its_reason(ercot_files, pattern):
    for reading in readings(ercot_files, pattern):
        assert all(table.rows.is_empty() for table in reading.tables)
        assert REFUSALS[pattern] in [*reading.failures, *reading.problems][0]


def test_gridstatuss_tables_give_the_rows_of_ercots_files(ercot_files):
    paths = list(ercot_files.glob("more/sced/*_gridstatus_*"))
    assert len(paths) == 4
    for path in paths:
        [theirs] = read(path.read_bytes()).tables
        [ercots] = read((ercot_files / "sced" / path.name.replace("_gridstatus", "")).read_bytes()).tables
        # gridstatus looks for these two under a spelling that the files no longer have, and leaves them blank.
        lost = [name for name in ("rrs_pfr_capability_mw", "rrs_ffr_capability_mw") if name in ercots.rows]
        assert theirs.layout is ercots.layout
        assert theirs.rows.drop(lost).to_dicts() == ercots.rows.drop(lost).to_dicts()


def test_rrs_by_source_is_added_up(ercot_files):
    [reading] = readings(ercot_files, "more/market/60d_SCED_QSE_Self_Arranged_*")
    assert dict(reading.tables[0].rows["qse", "rrs_mw"].rows())["QEAGL1"] == 57


def test_a_battery_is_never_short_on_sceds_own_awards(cast, ercot_files):
    [path] = ercot_files.glob("more/sced/*ANCHOR*")
    assert cast.load(path.read_bytes()).status_code == 201
    runs = read(path.read_bytes()).tables[0].rows["measured_at"]
    states = [row["state"] for at in runs for row in cast.operator.results("storage/", at=at.isoformat())]
    assert states == ["backed"] * 37
