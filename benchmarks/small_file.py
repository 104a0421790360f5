"""`ercot-ops read` on ten rows, which is nearly all start-up, beside release 1.0.0 on the same file."""

import subprocess
import time
from pathlib import Path
from statistics import median

from benchmarks.results import Result
from tests.journeys.processes import COMMAND, environment

RELEASE = "4b94207"  # 1.0.0
CHECKOUT = Path(__file__).parents[1]
ROUNDS = 9


def measure(folder: Path) -> list[Result]:
    prices, release = folder / "ten-rows.csv", folder / "release"
    rows = "".join(f"08/12/2026,{hour}:00,N,1.5,2.5,3.5,4.5\n" for hour in range(1, 11))
    prices.write_text(f"Delivery Date,Hour Ending,Repeated Hour Flag,REGDN,REGUP,RRS,NSPIN\n{rows}")
    _export(release)

    # The first run of each compiles its imports, as an installation would have, and is not timed.
    if _read(prices, CHECKOUT)[1] != _read(prices, release)[1]:
        raise SystemExit("release 1.0.0 reads the file differently")
    rounds = [(_read(prices, CHECKOUT)[0], _read(prices, release)[0]) for _ in range(ROUNDS)]
    our_ms, their_ms = map(median, zip(*rounds, strict=True))
    return [
        Result("read of ten rows", our_ms, "ms"),
        Result("Release 1.0.0", their_ms, "ms"),
        Result("  ours as a share of it", 100 * our_ms / their_ms, "%", under=50),
    ]


def _export(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        raise SystemExit(f"the baseline is commit {RELEASE}, so this needs a clone with its history")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)


def _read(file: Path, code: Path) -> tuple[float, bytes]:
    """Milliseconds from start to exit, and what was printed."""
    given = environment(file.parent, PYTHONPATH=str(code), PYTHONPYCACHEPREFIX=str(file.parent / "bytecode"))
    given.pop("PYTHONDONTWRITEBYTECODE", None)
    started = time.perf_counter()
    done = subprocess.run([*COMMAND, "read", str(file)], cwd=code, env=given, stdout=subprocess.PIPE, check=True)
    return (time.perf_counter() - started) * 1000, done.stdout
