"""`make benchmark`: prints each figure beside its target, and exits 1 if one is missed."""

import argparse
import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import django

from benchmarks.results import Result

IN_PROCESS = ("scan", "ledger", "charts", "settlement", "compliance", "sce", "cop", "scale", "set_points")
IN_A_FOLDER = ("fan_out", "sced_day", "shadow", "fleet_month", "small_file", "contention", "gateway")
FOR_A_TIME = ("demo", "load")
ALL = (*IN_PROCESS, *IN_A_FOLDER, *FOR_A_TIME)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--demo-seconds", type=int, default=150, help="how long to watch the demo; 0 skips it")
    parser.add_argument("--soak-seconds", type=int, default=1800, help="how long to run under load; 0 skips it")
    parser.add_argument("--only", nargs="+", choices=ALL, default=ALL, help="the benchmarks to run (default: all)")
    options = parser.parse_args()
    seconds = {"demo": options.demo_seconds, "load": options.soak_seconds}
    with tempfile.TemporaryDirectory(prefix="ercot-ops-benchmark-") as folder:
        for name in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(name, None)
        os.environ.update(
            ERCOT_OPS_DATA_DIR=folder, ERCOT_OPS_HTTPS="false", DJANGO_SETTINGS_MODULE="ercot_ops.settings"
        )
        django.setup()
        print(f"{platform.machine()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}")
        results = []
        for name in options.only:
            results += (measured := _measure(name, Path(folder), seconds))
            print(*measured, sep="\n", flush=True)
    return int(not all(result.is_met for result in results))


def _measure(name: str, folder: Path, seconds: dict[str, int]) -> list[Result]:
    measure = import_module(f"benchmarks.{name}").measure
    if name in FOR_A_TIME:
        return list(measure(folder, seconds[name])) if seconds[name] else []
    return list(measure(folder) if name in IN_A_FOLDER else measure())


sys.exit(main())
