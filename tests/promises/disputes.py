"""Scores and amounts that release 1.0.0 got wrong, and what becomes of them after an upgrade.

`make` was run by that release, from its own folder, and wrote `1.0.0-disputes`. `reopen` is run by this version.
Both work in the data folder that the environment names.
"""

import json
import lzma
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import django
import time_machine
from django.core.management import call_command
from django.utils import timezone

DAY, HOUR = "2026-08-12", "2026-08-13T00:00:00Z"
PATHS = [
    *("events/", "events/1/", "events/2/", f"zonal/sce/QALPHA/?day={DAY}"),
    *("settlement-runs/1/", "settlement-runs/1/inputs/", f"statements/?day={DAY}", f"statements/lines/?day={DAY}"),
]
UNIT = {"resource": "G1", "status": "ON", "power_mw": 600, "hsl_mw": 2000, "lsl_mw": 150}
OFF_LINE = {"status": "OFFNS", "power_mw": 0, "hsl_mw": 90, "lsl_mw": 20, "non_spin_mw": 90}


def post(api, route, body):
    reply = api.post(route, body)
    assert reply.status_code < 300, (route, reply.content)


def post_for_the_hour(api, route, *rows):
    post(api, route, [{"interval_start": HOUR, **row} for row in rows])


def score():
    from settlements.operations.scoring import score_due

    score_due(now=timezone.now())


def play(cast, clock, minutes, *rows):
    times = [timezone.now() + timedelta(seconds=30 * step) for step in range(int(minutes * 2))]
    clock.shift(timedelta(minutes=minutes))
    cast.send_telemetry([{**row, "measured_at": at.isoformat()} for row in rows for at in times], system=None)
    score()


def two_units_are_on_line_for_one_sample(cast, clock):
    def both(**points):
        return [{"resource": name, **OFF_LINE, **points} for name in ("PEAKER", "G3")]

    play(cast, clock, 6, *both())
    post(cast.operator, "non-spin/deployments/", {"resources": ["PEAKER", "G3"], "reason": "Reserves"})
    play(cast, clock, 10, *both(non_spin_schedule_mw=0))
    play(cast, clock, 0.5, *both(non_spin_schedule_mw=0, status="ON", power_mw=90))
    play(cast, clock, 65.5, *both(non_spin_schedule_mw=0))


def a_schedule_of_900_is_corrected_to_the_600_that_was_made(cast, clock):
    def schedule(mw):
        quarters = [{"qse": "QALPHA", "zone": "NORTH", "interval": number, "mw": mw} for number in (1, 2, 3, 4)]
        post_for_the_hour(cast.analyst, "zone-schedules/", *quarters)

    post(cast.admin, "parameters/changes/", {"key": "zonal_services", "value": 1, "citation": "A test"})
    post(cast.admin, "zonal/zones/", {"code": "NORTH"})
    cast.admin.send("PATCH", "qses/QALPHA/", {"is_zonal": True})
    schedule(900)
    post_for_the_hour(cast.analyst, "mcpcs/", {"service": "reg_up", "mcpc": 24})
    play(cast, clock, 135, UNIT)
    regulation = {"name": "net_regulation_mw", "starts_at": HOUR, "step_seconds": 60, "values": [150] * 60}
    post(cast.feed, "zonal/series/", regulation)
    schedule(600)


def the_shares_add_to_less_than_one(cast):
    for qse, share, mw in (("QALPHA", 0.5, 490), ("QBRAVO", 0.493, 502.8)):
        post_for_the_hour(cast.analyst, "self-arranged/", {"qse": qse, "service": "rrs", "mw": mw})
        post_for_the_hour(cast.analyst, "load-ratio-shares/", {"qse": qse, "share": share})
    post_for_the_hour(cast.analyst, "mcpcs/", {"service": "rrs", "mcpc": 40})
    post_for_the_hour(cast.analyst, "awards/", {"resource": "G3", "service": "rrs", "mw": 7.2})


def read(api, paths):
    return {path: api.client.get(f"/api/v1/{path}").json() for path in paths}


def make(folder, clock):
    from tests.cast import Cast

    folder.mkdir()
    call_command("migrate", verbosity=0)
    cast = Cast()
    the_shares_add_to_less_than_one(cast)
    two_units_are_on_line_for_one_sample(cast, clock)
    a_schedule_of_900_is_corrected_to_the_600_that_was_made(cast, clock)
    post(cast.analyst, "settlement-runs/", {"day": DAY})
    with tempfile.TemporaryDirectory() as draft:
        call_command("backup", f"{draft}/copy")
        (folder / "database.sqlite3.xz").write_bytes(lzma.compress(Path(draft, "copy").read_bytes()))
    (folder / "replies.json.xz").write_bytes(lzma.compress(json.dumps(read(cast.analyst, PATHS)).encode()))


def reopen(folder, clock):
    """Prints what the API shows after the worker's first rounds, and again after a rescoring and a new run."""
    from ercot_ops.core.models import User
    from tests.cast import Api

    with tempfile.TemporaryDirectory() as draft:
        Path(draft, "copy").write_bytes(lzma.decompress((folder / "database.sqlite3.xz").read_bytes()))
        call_command("restore", f"{draft}/copy", stdout=sys.stderr)
    analyst = Api(User.objects.get(username="analyst"))
    for _ in range(2):
        clock.shift(timedelta(days=1))
        score()
    upgraded = read(analyst, PATHS)

    post(analyst, "events/1/rescore/", {"reason": "Disputed"})
    score()
    post(analyst, "settlement-runs/", {"day": DAY})
    more = [f"statements/changes/?day={DAY}", f"statements/lines/?day={DAY}&version=1", "scoring-faults/"]
    print(json.dumps({"upgraded": upgraded, "disputed": read(analyst, [*PATHS, *more])}))


if __name__ == "__main__":
    django.setup()
    from django.conf import settings

    from tests.cast import NOW

    settings.SECURE_SSL_REDIRECT = False
    settings.ALLOWED_HOSTS += ["testserver"]
    with time_machine.travel(NOW, tick=False) as traveller:
        {"make": make, "reopen": reopen}[sys.argv[1]](Path(sys.argv[2]), traveller)
