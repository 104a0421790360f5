"""`make benchmark`: prints each figure beside its target, and exits 1 if one is missed."""

import argparse
import os
import platform
import sys
import tempfile
from functools import partial
from pathlib import Path

import django


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--demo-seconds", type=int, default=150, help="how long to watch the demo; 0 skips it")
    parser.add_argument("--soak-seconds", type=int, default=1800, help="how long to run under load; 0 skips it")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="ercot-ops-benchmark-") as folder:
        for name in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(name, None)
        os.environ.update(
            ERCOT_OPS_DATA_DIR=folder, ERCOT_OPS_HTTPS="false", DJANGO_SETTINGS_MODULE="ercot_ops.settings"
        )
        django.setup()
        from benchmarks import (
            charts,
            compliance,
            contention,
            cop,
            demo,
            fan_out,
            ledger,
            load,
            scale,
            scan,
            sce,
            sced_day,
            settlement,
            small_file,
        )

        print(f"{platform.machine()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}")
        measures = [module.measure for module in (scan, ledger, charts, settlement, compliance, sce, cop, scale)]
        measures += [partial(module.measure, Path(folder)) for module in (fan_out, sced_day, small_file, contention)]
        for module, seconds in ((demo, options.demo_seconds), (load, options.soak_seconds)):
            measures += [partial(module.measure, Path(folder), seconds)] if seconds else []
        results = []
        for measure in measures:
            results += (measured := measure())
            print(*measured, sep="\n", flush=True)
    return int(not all(result.is_met for result in results))


sys.exit(main())
