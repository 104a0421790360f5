"""What release 1.0.0 scored and settled stands, even where it was wrong, until somebody disputes it."""

import json
import lzma
import subprocess
import sys
from pathlib import Path

import pytest

from tests.journeys.processes import environment
from tests.promises.disputes import DAY
from tests.promises.test_promises import as_it_was

FOLDER = Path(__file__).parent / "1.0.0-disputes"
LINES = f"statements/lines/?day={DAY}"


@pytest.fixture(scope="module")
def released():
    return json.loads(lzma.decompress((FOLDER / "replies.json.xz").read_bytes()))


@pytest.fixture(scope="module")
def reopened(tmp_path_factory):
    given = environment(tmp_path_factory.mktemp("data"), DJANGO_SETTINGS_MODULE="ercot_ops.settings")
    command = [sys.executable, "-m", "tests.promises.disputes", "reopen", FOLDER]
    done = subprocess.run(command, env=given, cwd=FOLDER.parents[2], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def test_wrong_scores_and_amounts_outlast_the_upgrade_and_the_workers_rounds(released, reopened):
    assert [event["result"] for event in released["events/"]["results"]] == ["passed", "passed"]
    assert as_it_was(reopened["upgraded"], released) == released


def test_a_rescoring_changes_its_event_alone_and_keeps_what_it_was(released, reopened):
    disputed, was = reopened["disputed"], released["events/1/"]
    [change] = disputed["events/1/"]["rescorings"]
    assert (disputed["events/1/"]["result"], change["result"], change["cause"]) == ("failed", "failed", "Disputed")
    for field in ("result", "summary", "criteria"):
        assert change[f"{field}_before"] == was[field]
    assert disputed["events/2/"] == reopened["upgraded"]["events/2/"]
    assert disputed["scoring-faults/"]["results"] == []


def test_a_new_run_shows_the_difference_and_leaves_the_earlier_run_as_it_was(released, reopened):
    disputed = reopened["disputed"]
    for path in ("settlement-runs/1/", "settlement-runs/1/inputs/"):
        assert as_it_was(disputed[path], released[path]) == released[path]
    assert as_it_was(disputed[f"{LINES}&version=1"], released[LINES]) == released[LINES]

    changes = disputed[f"statements/changes/?day={DAY}"]["results"]
    of_alpha = [(row["determinant"], row["difference"]) for row in changes if row["qse"] == "QALPHA"]
    # $14,400.00 becomes (1,000 × 0.5 ÷ 0.993 − 490) × $40, and 300 MW of SCE at $24 for each quarter hour becomes none.
    assert [difference for name, difference in of_alpha if name == "DARRAMT"] == ["-13859.01"]
    assert [difference for name, difference in of_alpha if name == "PCHSCE"] == ["-1800.00"] * 4
