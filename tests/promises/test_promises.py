"""Each release leaves a folder here: its OpenAPI document, a small database, and what the API read from that."""

import copy
import json
import lzma
import subprocess
import sys
from pathlib import Path

import pytest

from tests.journeys.processes import environment, run
from tests.promises.contract import breaks

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/openapi.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@each_release
def test_the_api_breaks_nothing_that_was_released(client, release):
    released = json.loads((release / "openapi.json").read_text())
    assert list(breaks(released, client.get("/api/v1/schema/?format=json").json())) == []


@pytest.mark.parametrize(
    ("change", "is_breaking"),
    [
        (lambda paths, schemas: paths.pop("/api/v1/limits/"), True),
        (lambda paths, schemas: paths["/api/v1/monitor/"]["get"]["parameters"].clear(), True),
        (lambda paths, schemas: schemas["Monitor"]["properties"].pop("prc_mw"), True),
        (lambda paths, schemas: schemas["Monitor"]["properties"]["sequence"].update(type="string"), True),
        (lambda paths, schemas: schemas["Problem"]["properties"]["title"].update(nullable=True), True),
        (lambda paths, schemas: schemas["Problem"]["properties"]["status"].update(type=["integer", "null"]), True),
        (
            lambda paths, schemas: schemas["PaginatedUserList"]["properties"].update(next={"type": ["string", "null"]}),
            False,
        ),
        (lambda paths, schemas: schemas["TelemetryRow"]["required"].append("hsl_mw"), True),
        (lambda paths, schemas: schemas["Telemetry"]["properties"]["resources"].update(maxItems=9), True),
        (lambda paths, schemas: schemas["RulebookChoiceRequest"]["properties"]["rulebook"]["enum"].pop(), True),
        (lambda paths, schemas: schemas["TelemetryRow"]["properties"].update(new={"type": "number"}), False),
        (lambda paths, schemas: schemas["Monitor"]["properties"].update(new={"type": "number"}), False),
    ],
)
def test_a_breaking_change_is_told_from_an_addition(change, is_breaking):
    released = json.loads((RELEASES[0] / "openapi.json").read_text())
    changed = copy.deepcopy(released)
    change(changed["paths"], changed["components"]["schemas"])
    assert bool(list(breaks(released, changed))) == is_breaking


def as_it_was(now, then):
    """`now`, without the fields that have been added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: as_it_was(value, then[name]) for name, value in now.items() if name in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_it_was, now, then))
    return now


@each_release
def test_what_a_release_stored_opens_whole(release, tmp_path):
    backup, data = tmp_path / "backup", tmp_path / "data"
    backup.write_bytes(lzma.decompress((release / "database.sqlite3.xz").read_bytes()))
    (tmp_path / "cut").write_bytes(backup.read_bytes()[:200_000])
    for bad in (tmp_path / "cut", release / "openapi.json", tmp_path / "missing"):
        refused = run(data, "restore", bad)
        assert (refused.returncode, str(bad) in refused.stderr, "Traceback" in refused.stderr) == (1, True, False)
    assert run(data, "restore", backup).returncode == 0
    assert "--replace" in run(data, "restore", backup).stderr
    assert "entries match" in run(data, "verify_audit").stdout

    given = environment(data, DJANGO_SETTINGS_MODULE="ercot_ops.settings")
    command = [sys.executable, "-m", "tests.promises.stored", "read", release]
    now = json.loads(
        subprocess.run(command, env=given, cwd=release.parents[2], stdout=subprocess.PIPE, check=True).stdout
    )
    then = json.loads(lzma.decompress((release / "replies.json.xz").read_bytes()))
    assert len(then) > 80
    assert as_it_was(now, then) == then
