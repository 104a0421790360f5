"""Files that would take gigabytes or minutes, given to the real command and the real server under `ulimit -v`."""

import os
import subprocess
from functools import cache

import psutil
import pytest
from websockets.sync.client import connect

from ercot_ops.core.tasks import SMALL_UPLOAD_BYTES
from tests import costly_files
from tests.core.test_capped_reading import has_ended
from tests.core.test_tables import zipped
from tests.journeys.processes import COMMAND, Stack, environment, eventually, register_cast, run
from tests.market.rows import COP_FILE

UNDER_2_GB = ["sh", "-c", 'ulimit -v 2097152; exec "$@"', "sh", *COMMAND]
# Each thread reserves address space, and lower caps keep the test short.
SETTINGS = {"POLARS_MAX_THREADS": "2", "ERCOT_OPS_READ_MEMORY_MB": "500", "ERCOT_OPS_READ_SECONDS": "5"}
CAUSES = {
    "far_cell_in_another_folder": "limit of 20,000,000 cells",
    "far_cell_with_no_address": "limit of 500 MB",
    "one_long_text_in_many_cells": "limit of 512 MB of text",
    "zip_that_understates": "the zip is damaged",
    "millions_of_elements": "limit of",
    "overlapping_blocks": "limit of",
}


@cache
def made(name):
    return getattr(costly_files, name)()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("read", name) for name in CAUSES),
        *((command, "far_cell_with_no_address") for command in ("limits", "check", "load")),
    ],
)
def test_a_command_refuses_a_costly_file(tmp_path, command, name):
    file = tmp_path / "costly"
    file.write_bytes(made(name))
    given = environment(tmp_path, **SETTINGS)
    done = subprocess.run([*UNDER_2_GB, command, file], env=given, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert f"{file}: " in done.stderr
    assert CAUSES[name] in done.stderr


def test_a_command_names_the_file_that_takes_too_long(tmp_path):
    (tmp_path / "cop.csv").write_text(COP_FILE)
    os.mkfifo(tmp_path / "endless")
    with (tmp_path / "endless").open("r+b", buffering=0):
        done = run(tmp_path, "read", tmp_path / "cop.csv", tmp_path / "endless", ERCOT_OPS_READ_SECONDS="3")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.endswith("endless: reading takes longer than the limit of 3 s\n")


def test_a_commands_child_dies_with_it(tmp_path):
    arguments = [*COMMAND, "read", "/dev/stdin"]
    with subprocess.Popen(arguments, env=environment(tmp_path), stdin=subprocess.PIPE) as command:
        [child] = eventually(psutil.Process(command.pid).children)
        command.kill()
        eventually(lambda: has_ended(child.pid), seconds=30)


def test_a_cap_that_is_not_a_number_is_named(tmp_path):
    done = run(tmp_path, "read", "any.csv", ERCOT_OPS_READ_MEMORY_MB="2GB")
    assert done.stderr == "ercot-ops: ERCOT_OPS_READ_MEMORY_MB must be a whole number above 0, and is '2GB'\n"


def test_a_server_refuses_costly_files_and_goes_on_serving(tmp_path):
    with Stack(tmp_path / "data", "serve", program=UNDER_2_GB, **SETTINGS) as server:
        register_cast(server)
        token = server.token("qse", "QALPHA")
        qse, web = server.api(token), server.child("uvicorn")

        def problems_of(content):
            number = qse.post("uploads/", files={"file": ("costly", content)}).json()["id"]
            eventually(lambda: qse.get(f"uploads/{number}/").json()["state"] != "checking")
            return " ".join(qse.get(f"uploads/{number}/").json()["result"]["problems"])

        for name, cause in CAUSES.items():
            assert cause in problems_of(made(name)), name
        for_a_worker = zipped(book=made("far_cell_with_no_address"), ballast=os.urandom(SMALL_UPLOAD_BYTES))
        assert "limit of 500 MB" in problems_of(for_a_worker)
        reply = qse.post("bid-sets/", content=made("millions_of_elements"))
        assert (reply.status_code, "limit of" in reply.json()["detail"]) == (400, True)

        for path in ("monitor", "console", "instructions"):
            address, headers = f"ws://127.0.0.1:{server.port}/ws/{path}/", {"Authorization": f"Bearer {token}"}
            with connect(address, additional_headers=headers, proxy=None) as pushes:
                pushes.send("[" * 30_000 + "]" * 30_000)
                assert pushes.ping().wait(30)

        assert "Low Sustained Limit" in problems_of(COP_FILE.replace(",150,", ",many,").encode())
        assert (server.child("uvicorn"), server.status("/readyz")) == (web, 200)
        assert "restarting" not in server.output
        assert "Traceback" not in server.output
        everyone = server.children()
    eventually(lambda: all(has_ended(process.pid) for process in everyone))
