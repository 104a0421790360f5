"""`ercot-ops limits` on a generated full-size SCED day, beside gridstatus reading and processing the same file."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.results import Result
from tests.journeys.processes import COMMAND, GRIDSTATUS_PYTHON

RESOURCES, RUNS = 1100, 288
ROUNDS = 3
# Linux counts a parent's peak memory as its child's too, so the parent must be small.
STOPWATCH = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[2:], stdout=open(sys.argv[1], "wb"), check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
GRIDSTATUS = """
import sys, pandas
from gridstatus.ercot_60d_utils import process_sced_gen
rows = pandas.read_csv(sys.argv[1])
rows["SCED Timestamp"] = pandas.to_datetime(rows.pop("SCED Time Stamp"), format="%m/%d/%Y %H:%M:%S")
print(len(process_sced_gen(rows)))
"""


def _curve(name: str, points: int) -> list[str]:
    return [f"{name}-{part}{number}" for number in range(1, points + 1) for part in ("MW", "Price")]


HEADER = [
    *("SCED Time Stamp", "Repeated Hour Flag", "QSE", "DME", "Resource Name", "Resource Type"),
    *_curve("SCED1 Curve", 35),
    *_curve("SCED2 Curve", 35),
    *("Output Schedule", "HSL", "HDL", "LSL", "LDL", "Telemetered Resource Status", "Base Point"),
    *("Telemetered Net Output", "Ramp Rate Up", "Ramp Rate Down"),
    *(f"AS Capability {name}" for name in ("REGUP", "REGDN", "ECRS", "NSPIN", "RRSPFR", "RRSFFR")),
    *(f"AS Awards {name}" for name in ("NSPIN", "RRSFFR", "RRSPFR", "RRSUFR", "ECRS", "REGUP", "REGDN")),
    *("Bid_Type", "Start Up Cold Offer", "Start Up Hot Offer", "Start Up Inter Offer", "Min Gen Cost"),
    *_curve("Submitted TPO", 10),
    "Proxy Extension",
]


def write_day(path: Path) -> None:
    chance = np.random.default_rng(2026)
    hsls = chance.uniform(20, 600, RESOURCES).round(1).tolist()

    def curve(hsl: float, points: int, width: int) -> str:
        cells = [f"{hsl * n / points:.1f},{18 + hsl / 40 + 3 * n:.2f}" for n in range(1, points + 1)]
        return ",".join(cells) + ",," * (width - points)

    curves = [(curve(hsl, 6, 35), curve(hsl, 3, 10)) for hsl in hsls]
    with path.open("w") as file:
        file.write(",".join(HEADER) + "\n")
        for run in range(RUNS):
            at = f"{datetime(2026, 7, 8, tzinfo=UTC) + timedelta(minutes=5 * run, seconds=21):%m/%d/%Y %H:%M:%S}"
            for number, share in enumerate(chance.uniform(0.3, 1, RESOURCES).tolist()):
                hsl, (offer, submitted) = hsls[number], curves[number]
                lsl, power, ramp = round(hsl * 0.3, 1), round(hsl * share, 2), round(hsl * 0.03, 2)
                hdl, ldl = min(power + 5 * ramp, hsl), max(power - 5 * ramp, lsl)
                file.write(
                    f"{at},N,Q{number % 100},D{number % 100},SIM_UNIT{number},CCGT90,{offer},{offer},"
                    f"0,{hsl},{hdl:.3f},{lsl},{ldl:.3f},ON,{power},{power},{ramp},{ramp},0,0,0,0,{ramp},0,"
                    f",,{ramp if number % 9 == 0 else ''},,,,,3PT,9000,7000,8000,22,{submitted},No\n"
                )


def measured(command: list[str], output: Path) -> tuple[float, float]:
    """Seconds from start to exit, and peak MB."""
    report = subprocess.run([sys.executable, "-c", STOPWATCH, output, *command], stdout=subprocess.PIPE, check=True)
    seconds, kilobytes = map(float, report.stdout.split())
    return seconds, kilobytes / 1000


def measure(folder: Path) -> list[Result]:
    day, output = folder / "sced-day.csv", folder / "output"
    write_day(day)
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append(measured([*COMMAND, "limits", str(day), "--format", "json"], output))
        theirs.append(measured([str(GRIDSTATUS_PYTHON), "-c", GRIDSTATUS, str(day)], folder / "theirs"))
    seconds, megabytes = np.median(ours, axis=0).tolist()
    their_seconds, their_megabytes = np.median(theirs, axis=0).tolist()
    summary = json.loads(output.read_text().rpartition('"summary": ')[2].rstrip()[:-1])
    if {summary["limits_agree"] // 2, int((folder / "theirs").read_text())} != {RESOURCES * RUNS}:
        raise SystemExit(f"not every row was read: {summary}")
    return [
        Result(f"limits on a SCED day of {day.stat().st_size / 1e6:.0f} MB and {len(HEADER)} columns", seconds, "s"),
        Result("gridstatus, which also parses the offer curves", their_seconds, "s"),
        Result("  speed-up", their_seconds / seconds, "times", at_least=20),
        Result("Peak memory of limits", megabytes, "MB"),
        Result("Peak memory of gridstatus", their_megabytes, "MB"),
        Result("  ours as a share of it", 100 * megabytes / their_megabytes, "%", under=25),
    ]
