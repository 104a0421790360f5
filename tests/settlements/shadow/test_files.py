import csv
import io
import json
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from ercot_ops.core.capped.caps import Caps
from settlements.queries import shadow_files
from tests.cast import faults
from tests.journeys.processes import run
from tests.market.rows import COP_FILE
from tests.settlements.shadow import files
from tests.settlements.shadow.files import published, table, zipped

DAY_TOTALS = {"PCECRAMT": "-3528.00", "RTECRIMBAMT": "-96.00", "RTEIAMT": "-2400.00"}
AS_ONLY = table(
    "Delivery Date,Hour Ending,QSE Name,AS Type,Offer ID,Total Award,MCPC",
    ["08/12/2026,1,QSIM,ECRSS,A,6,4.2", "08/12/2026,1,QSIM,ECRSS,B,4,4.2", "08/12/2026,1,QOTHER,ECRSS,A,9,4.2"],
)


def saved(folder, contents):
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in contents]


@pytest.fixture
def shadow(tmp_path):
    def settle(contents, *options):
        output = io.StringIO()
        call_command(
            "shadow", *saved(tmp_path, contents), "--format=json", *options, stdout=output, stderr=io.StringIO()
        )
        return json.loads(output.getvalue())

    return settle


def column(result, determinant, name=None, since=""):
    lines = [line for line in result["lines"] if line["determinant"] == determinant and line["interval_start"] >= since]
    return [f"{Decimal(line['inputs'][name]):.4f}" if name else line["amount"] for line in lines]


@pytest.fixture
def anchor(ercot_files):
    return {path.name: path.read_bytes() for path in ercot_files.glob("more/*/*2026-08-05_ANCHOR*")}


def test_a_real_battery_is_paid_for_its_day_ahead_awards_and_the_rest_is_listed(anchor, shadow):
    result = shadow(anchor, "--resource=ANCHOR_ESR1")
    assert column(result, "PCNSAMT") == ["-11.33", "-4.95", "-3.96", "-7.74"]
    assert result["totals"] == {"PCNSAMT": "-27.98"}
    assert (
        "ANCHOR_ESR1, RTEIAMT, 2026-08-05 00:00 to 03:00 CDT: there is no real-time price for ANCHOR_ALL"
        in result["not_settled"]
    )
    assert not [reason for reason in result["not_settled"] if "SPDAMT, 2026-08-05 00" in reason]


def test_a_real_battery_in_real_time(anchor, shadow):
    """The hub's prices are real. The MCPCs are made up."""
    hub = [f"08/05/2026,3,{n},HB_HUBAVG,AH,{price},N" for n, price in enumerate((25.73, 26.04, 27.04, 26.86), start=1)]
    mcpcs = [f"08/05/2026,3,{n},N,{name},2" for n in range(1, 5) for name in ("NSPIN", "RRS", "ECRS")]
    mcpcs[2] = "08/05/2026,3,1,N,ECRS,4.09"
    anchor |= {"spp.csv": table(files.SPP_HEADER, hub), "mcpc.csv": table(files.MCPC_HEADER, mcpcs)}
    result = shadow(anchor, "--settlement-point=HB_HUBAVG")

    assert column(result, "RTNSIMBAMT", "RTNSAWD") == ["0.6083", "1.4000", "1.4316", "1.5649"]
    assert column(result, "RTRRIMBAMT", "RTRRAWD") == ["8.3107", "27.1000", "27.0684", "26.9351"]
    assert column(result, "RTECRIMBAMT", "RTECRAWD") == ["13.7330", "1.2019", "1.3016", "1.3314"]
    assert column(result, "RTEIAMT") == ["1.36", "8.60", "13.42", "17.52"]
    assert column(result, "RTNSIMBAMT")[1] == "0.95"
    assert column(result, "RTECRIMBAMT")[0] == "-14.04"  # ERCOT posts the interval's 4.0922 in cents
    assert "SPDAMT" not in result["totals"]
    assert set(result["stand_ins"]) == {"interval_mcpc", "telemetry", "point_price", "other_point"}

    runs = {"01:55:17": 1, "02:00:19": 1, "02:05:25": 2, "02:10:24": 10}
    anchor["runs.csv"] = table(files.RUN_MCPC_HEADER, [f"08/05/2026 {at},N,ECRS,{mcpc}" for at, mcpc in runs.items()])
    result = shadow(anchor)
    assert (column(result, "RTECRIMBAMT", "RTMCPCECRR")[0], column(result, "RTECRIMBAMT")[0]) == ("1.6974", "-5.83")


def test_a_real_sale_of_energy(ercot_files, shadow):
    dam = (ercot_files / "more/market/60d_DAM_ESR_Data_2026-07-09_3rows.csv").read_bytes()
    assert shadow({"dam.csv": dam}, "--resource=ABINDUST_ESR1")["totals"] == {"DAESAMT": "-41.10", "PCNSAMT": "-5.80"}


@pytest.mark.parametrize("day", [files.SPRING, files.AUTUMN])
def test_the_days_when_the_clocks_change(shadow, day):
    result, hours = shadow(published(day), "--resource=sim_esr1"), len(day[1])
    assert result["totals"] == {name: f"{Decimal(amount) / 24 * hours:.2f}" for name, amount in DAY_TOTALS.items()}
    assert (len({line["interval_start"] for line in result["lines"]}), result["not_settled"]) == (4 * hours, [])


def test_a_qse_has_its_resources_and_its_as_only_awards(shadow):
    result = shadow({**published(), "as-only.csv": AS_ONLY, "cop.csv": COP_FILE}, "--qse=QSIM")
    assert result["totals"] == {**DAY_TOTALS, "DAPCECROAMT": "-42.00", "RTECROAMT": "20.00"}
    assert {line["resource"] for line in result["lines"]} == {"SIM_ESR1", None}
    assert "QSIM, imbalance of trades: they are in no public file" in result["not_settled"]
    assert shadow({"as-only.csv": AS_ONLY})["totals"] == {"DAPCECROAMT": "-79.80"}


def test_a_correction_stands_wherever_it_is_given(shadow):
    header = files.SPP_HEADER.replace("SettlementPointPrice", "SPPOriginal,SPPCorrected,PriceCorrectionTime")
    contents = {
        f"{day}.csv": table(header, [f"08/12/2026,1,1,SIM_RN,RN,25,{price},08/{day}/2026 10:00:00,N"])
        for day, price in ((20, 125), (14, 75))
    }
    assert shadow(contents | published(), "--resource=SIM_ESR1")["totals"]["RTEIAMT"] == "-2500.00"


def test_where_files_disagree_neither_is_used_unless_one_is_a_supplement(shadow):
    contents = published(("08/12/2026", [(1, "N")]))
    other_run = table(
        files.SCED_HEADER, ["08/12/2026 00:05:00,N,QSIM,SIM_ESR1,ESR,50,50,-50,-50,ON,7,7,10,10,60,,,,,37,,"]
    )
    prices = ["08/12/2026,1,3,SIM_RN,RN,80,N", "08/12/2026,1,4,SIM_RN,RN,25.00,N"]
    others = {"other.csv": other_run, "prices.csv": table(files.SPP_HEADER, prices)}
    result = shadow(contents | others, "--resource=SIM_ESR1")
    assert result == shadow(others | contents, "--resource=SIM_ESR1")
    assert (column(result, "RTEIAMT"), len(column(result, "RTECRIMBAMT"))) == (["-25.00"] * 2, 3)
    assert [reason.partition(": ")[0] for reason in result["not_settled"] if "disagree," in reason] == [
        "SIM_ESR1, SCED run, 2026-08-12 00:05:00 CDT",
        "SIM_RN, real-time price, 2026-08-12 00:30:00 CDT",
    ]
    assert column(shadow({"SUPPLEMENTAL.csv": other_run} | contents, "--resource=SIM_ESR1"), "RTEIAMT")[0] == "-31.25"


def test_the_prices_of_each_run_are_used(shadow):
    stamps = [f"08/12/2026 00:{minute:02}:00,N" for minute in (0, 5, 10)]
    contents = {
        "lmp.csv": table(files.LMP_HEADER, [f"{stamp},SIM_RN,30" for stamp in stamps]),
        "adders.csv": table(files.ADDER_HEADER, [f"{stamp},30,5,0,0,0,0.5,0" for stamp in stamps]),
        "runs.csv": table(files.RUN_MCPC_HEADER, [f"{stamp},ECRS,1.5" for stamp in stamps]),
    }
    _, imbalance, energy, *_ = shadow(contents | published(), "--resource=SIM_ESR1")["lines"]
    assert (imbalance["amount"], imbalance["stand_ins"]) == ("-1.00", [])
    assert (energy["amount"], energy["stand_ins"]) == ("-35.00", ["telemetry", "node_lmp"])


def test_only_output_that_stays_away_from_its_base_point_is_charged_and_as_an_estimate(shadow):
    def deviation(base_points, outputs):
        rows = [
            f"08/12/2026 {at},N,QSIM,SIM_ESR1,ESR,50,50,-50,-50,ON,{base_point},{output},10,10,60,,,,,,,"
            for at, base_point, output in zip(stamps, base_points, outputs, strict=True)
        ]
        result = shadow({**published(), "sced.csv": table(files.SCED_HEADER, rows)}, "--resource=SIM_ESR1")
        return [(line["amount"], line["stand_ins"][0]) for line in result["lines"] if line["determinant"] == "SPDAMT"]

    stamps = ["00:10:00", "00:15:00", "00:20:00", "00:25:00"]
    assert deviation([-50, 50, 50, 50], [-50, -50, 50, 50]) == []
    assert deviation([20, 20, 20, 20], [27, 27, 27, 27]) == [("25.00", "estimated_set_point")]


def test_a_large_file_is_read_only_for_the_chosen_and_its_problems_keep_their_lines(shadow):
    contents = published(batteries=[f"SIM_ESR{number}" for number in range(1, 13)])
    lines = contents["sced.csv"].replace("SIM_ESR1,", "sim_esr1,", 1).splitlines()
    lines[2] = lines[2].replace(",ON,4,", ",ON,?,")  # another Resource's
    contents["sced.csv"] = "\r\n".join(lines)
    assert shadow(contents, "--resource=SIM_ESR1")["totals"] == DAY_TOTALS
    assert shadow(contents, "--qse=QSIM")["totals"] == DAY_TOTALS

    lines[2401] = lines[2401].replace(",ON,4,", ",ON,?,")
    contents["sced.csv"] = "\n".join(lines)[:-20]
    with pytest.raises(CommandError) as refusal:
        shadow(contents, "--resource=SIM_ESR1")
    assert [problem.partition("sced.csv: ")[2] for problem in str(refusal.value).splitlines()] == [
        "line 2402, column 'Base Point': '?' is not a number",
        "line 3457: the file ends in the middle of this row",
    ]


def test_a_problem_among_many_small_files_names_its_own(shadow):
    prices = {
        f"{n}.csv": table(files.SPP_HEADER, [f"08/12/2026,1,{n},SIM_RN,RN,{'x' if n == 3 else 9},N"]) for n in (2, 3)
    }
    with pytest.raises(
        CommandError, match=r"spp.zip/3.csv: line 2, column 'SettlementPointPrice': 'x' is not a number"
    ):
        shadow({**published(), "spp.zip": zipped(prices)})


def test_what_cannot_be_settled_says_why(shadow):
    contents = published()
    assert "no 60-day DAM or SCED file" in shadow({"mcpc.csv": contents["mcpc.csv"]})["not_settled"][0]
    early = shadow({"dam.zip": published(("12/04/2025", [(1, "N")]))["dam.zip"]})
    assert (early["lines"], early["not_settled"]) == ([], ["2025-12-04: the rtc-2025 rules hold only from 2025-12-05"])
    with pytest.raises(CommandError, match="The files have no rows for SIM_ESR2"):
        shadow(contents, "--resource=SIM_ESR2")
    with pytest.raises(CommandError, match=r"cut\.zip: the zip is damaged"):
        shadow({"cut.zip": contents["dam.zip"][:-9]})


def test_the_command_needs_no_database_and_prints_each_format(tmp_path):
    contents = published()
    del contents["mcpc.csv"]
    call = [tmp_path / "unused", "shadow", *saved(tmp_path, contents), "--resource", "SIM_ESR1"]
    done = run(*call)
    assert (done.returncode, (tmp_path / "unused").exists()) == (0, False)
    assert all(text in done.stdout for text in ("−147.00", "−4.20 × 35", "−5,928.00", "there is no real-time MCPC"))

    output, errors = io.StringIO(), io.StringIO()
    call_command(*call[1:], "--format=csv", stdout=output, stderr=errors)
    first = next(csv.DictReader(io.StringIO(output.getvalue())))
    assert list(first.values())[:4] == ["SIM_ESR1", "2026-08-12T05:00:00Z", "PCECRAMT", "-147.00"]
    assert "Not settled: SIM_ESR1, RTECRIMBAMT" in errors.getvalue()


def test_the_route_and_the_page_do_as_the_command_does(cast, shadow, monkeypatch, settings):
    contents = published()

    def send(*more, **options):
        return cast.load(*contents.values(), *more, route="what-if/shadow/", sender=cast.qse, **options)

    def submit(**fields):
        uploads = [
            SimpleUploadedFile(path, each if path.endswith("zip") else each.encode()) for path, each in contents.items()
        ]
        return cast.browser("qse").post("/statements/from-files/", {"file": uploads, "resource": "SIM_ESR1", **fields})

    assert send(resource="SIM_ESR1").json() == shadow(contents, "--resource=SIM_ESR1")
    assert all(text in submit().text for text in ("−$6,024.00", "Day-ahead MCPC (MCPCECR)", "Telemetry stands in"))
    assert len(submit(download="").text.splitlines()) == 1 + 24 + 96 + 96
    assert (faults(send(qse="QNONE")), faults(send("not a table"))) == (["qse"], ["file"])

    quarters = [table(files.MCPC_HEADER, ["08/12/2026,1,1,N,ECRS,2"])] * 192  # as many as a day's prices
    assert send(*quarters, resource="SIM_ESR1").json()["totals"] == DAY_TOTALS
    assert send(*quarters, *quarters).status_code == 400

    monkeypatch.setattr(shadow_files, "MOST_RESOURCE_DAYS", 1)
    assert "That is 2 Resource-days, and the limit here is 1." in send().text
    settings.READ_CAPS = Caps(memory_mb=20)
    assert "more than the limit of 20 MB of memory" in send(zipped({"big.csv": b"0" * 200 * 2**20})).text
