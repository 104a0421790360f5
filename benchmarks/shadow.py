"""`ercot-ops shadow` for one Resource, from a generated full-size day of ERCOT's files, zipped as ERCOT posts them."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import sced_day
from benchmarks.results import Result
from benchmarks.sced_day import RESOURCES, RUNS
from tests.journeys.processes import COMMAND
from tests.settlements.shadow import files

DAY, RESOURCE = "07/08/2026", "SIM_UNIT549"
SERVICES = ("ECRS", "NSPIN", "REGDN", "REGUP", "RRS")


def _prices() -> Iterator[tuple[str, list[str]]]:
    """The header and rows of each file: two for each interval, and three for each SCED run."""
    for count in range(96):
        when = f"{DAY},{count // 4 + 1},{count % 4 + 1}"
        yield files.SPP_HEADER, [f"{when},SIM_RN{n},RN,{20 + n * count % 997 / 100:.2f},N" for n in range(RESOURCES)]
        yield files.MCPC_HEADER, [f"{when},N,{service},{1 + count / 100:.2f}" for service in SERVICES]
    for run in range(RUNS):
        when = f"{DAY} {run // 12:02}:{run % 12 * 5:02}:21,N"
        yield files.LMP_HEADER, [f"{when},SIM_RN{n},{20 + n * run % 997 / 100:.2f}" for n in range(RESOURCES)]
        yield files.RUN_MCPC_HEADER, [f"{when},{service},{1 + run / 100:.2f}" for service in SERVICES]
        yield files.ADDER_HEADER, [f"{when},25,0,0,0,0,0,0"]


def write_files(folder: Path) -> list[Path]:
    folder.mkdir()
    sced_day.write_day(folder / "sced.csv")
    with zipfile.ZipFile(folder / "sced.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(folder / "sced.csv", "sced.csv")
    awards = [
        f"{DAY},{hour},Q{n % 100},D,SIM_UNIT{n},CCGT90,600,10,ON,15,SIM_RN{n},24.5,0,1,0,1,{n % 7},0,0,1.5,0,1,0,1"
        for hour in range(1, 25)
        for n in range(RESOURCES)
    ]
    for number, (header, rows) in enumerate([(files.DAM_HEADER, awards), *_prices()]):
        (folder / f"{number:04}.zip").write_bytes(files.zipped({"report.csv": files.table(header, rows)}))
    return sorted(folder.glob("*.zip"))


def measure(folder: Path) -> list[Result]:
    paths, output = write_files(folder / "shadow"), folder / "output"
    command = [*COMMAND, "shadow", *map(str, paths), "--resource", RESOURCE, "--format", "json"]
    seconds, megabytes = zip(*(sced_day.measured(command, output) for _ in range(3)), strict=True)
    result = json.loads(output.read_text())
    energy = [line for line in result["lines"] if line["determinant"] == "RTEIAMT" and "node_lmp" in line["stand_ins"]]
    if result["not_settled"] or len(energy) != 96:
        raise SystemExit(f"not every interval was settled: {result['not_settled']}")
    return [
        Result(f"shadow for one Resource of a day in {len(paths):,} zips", median(seconds), "s", under=3),
        Result("Peak memory of shadow", max(megabytes), "MB", under=1000),
    ]
