import io
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from capacity_monitor.models import PublishedCondition
from ercot_ops.core import file_kinds, locks
from ercot_ops.core.capped import readers
from ercot_ops.core.capped.caps import Caps, PastCap
from ercot_ops.core.capped.messages import Message
from ercot_ops.core.tables import capped_reader, reader
from tests.cast import faults
from tests.core import reader_jobs
from tests.core.test_tables import zipped
from tests.journeys.processes import eventually
from tests.market.rows import COP_FILE
from tests.market.test_bid_sets import GOOD, bid_set, item
from tests.sced_files import GENERATION


def ask(job, **given):

    return readers.run(getattr(reader_jobs, job), Message(given)).values


def has_ended(process):
    try:
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("caps_each_file", [False, True])
def test_a_reading_comes_back_from_the_child_as_it_was(caps_each_file):
    contents = {
        "sced.csv": GENERATION.encode(),
        "both.zip": zipped(cop=COP_FILE.replace("RRS", "Comment").replace("ONREG", "BROKEN", 1), readme="Hello"),
        "cop.xml": GOOD.encode(),
        "header.csv": COP_FILE.splitlines()[0].encode(),
        "empty\udcff.csv": b"",
    }

    def read(read_files, **options):
        files = ((name, io.BytesIO(content)) for name, content in contents.items())
        reading = read_files(files, file_kinds.layouts(), file_kinds.document_readers, **options)
        return replace(reading, tables=[replace(t, rows=(t.rows.schema, t.rows.rows())) for t in reading.tables])

    direct = read(reader.read_files)
    assert (len(direct.tables), len(direct.problems), len(direct.skipped), len(direct.failures)) == (4, 1, 1, 1)
    assert read(capped_reader.read_files, caps_each_file=caps_each_file) == direct


def test_problems_past_those_that_are_shown_come_back_as_a_count():
    content = (COP_FILE + "08/12/2026,,G1,22:00,ONREG,many,150,20,60\n" * 1000).encode()
    direct, capped = (
        module.read_files([("cop.csv", io.BytesIO(content))], file_kinds.layouts())
        for module in (reader, capped_reader)
    )
    assert capped.problems == direct.problems
    assert capped.problems[-1] == "cop.csv: and 800 more problems"


def test_a_reader_outlives_the_thread_that_started_it_and_is_replaced_when_large_or_dead():
    readers.stop_idle()
    with ThreadPoolExecutor() as threads:
        first = threads.submit(ask, "hold").result()["process"]
    assert first != os.getpid()
    assert ask("hold", megabytes=readers.LARGEST_IDLE_MB)["process"] == first
    second = ask("hold")["process"]
    assert has_ended(first)
    os.kill(second, signal.SIGKILL)
    os.waitid(os.P_PID, second, os.WEXITED | os.WNOWAIT)  # it shows as a zombie before its last thread has gone
    assert ask("hold")["process"] not in (first, second)


@pytest.mark.parametrize(
    ("job", "given", "cause"),
    [
        ("hold", {"megabytes": 200, "seconds": 60}, "more than the limit of 100 MB of memory"),
        ("hold", {"seconds": 60}, "longer than the limit of 2 s"),
        ("end", {"number": signal.SIGABRT}, "the limit of 100 MB"),
        ("end", {"number": signal.SIGSEGV}, "crashed"),
        ("run_out_of_memory", {}, "the limit of 100 MB"),
    ],
    ids=["memory", "time", "abort", "crash", "MemoryError"],
)
def test_a_job_past_a_cap_is_ended_and_the_next_is_done(settings, job, given, cause):
    settings.READ_CAPS = Caps(memory_mb=100, seconds=60 if "megabytes" in given else 2)
    with pytest.raises(PastCap, match=cause):
        ask(job, **given)
    assert ask("hold")["process"]


def test_a_fault_of_ours_is_not_blamed_on_the_file():
    with pytest.raises(readers.ReaderFailed, match="ZeroDivisionError"):
        ask("divide_by_zero")


def test_with_every_reader_busy_a_bid_set_gets_503_and_an_upload_waits(cast, monkeypatch, tmp_path):
    monkeypatch.setattr(readers, "WAIT_SECONDS", 0)
    marks = [tmp_path / str(number) for number in range(readers.MOST_READERS)]
    with ThreadPoolExecutor() as threads:
        jobs = [threads.submit(ask, "wait_while_marked", mark=str(mark)) for mark in marks]
        try:
            eventually(lambda: all(map(Path.exists, marks)))
            with pytest.raises(locks.Busy):
                ask("hold")
            assert cast.qse.post("bid-sets/", GOOD.encode()).status_code == 503
            assert cast.load(COP_FILE, sender=cast.qse, route="uploads/").json()["state"] == "checking"
        finally:
            for mark in marks:
                mark.unlink(missing_ok=True)
    assert len({job.result()["process"] for job in jobs}) == readers.MOST_READERS
    assert cast.qse.post("bid-sets/", GOOD.encode()).status_code == 200


def test_a_busy_reader_dies_with_its_parent(tmp_path):
    script = (
        "import django, sys; django.setup(); from ercot_ops.core.capped import messages, readers;"
        "from tests.core.reader_jobs import wait_while_marked;"
        "readers.run(wait_while_marked, messages.Message({'mark': sys.argv[1]}))"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "mark"], cwd=Path(__file__).parents[2]) as parent:
        try:
            eventually((tmp_path / "mark").exists)
            [child] = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    eventually(lambda: has_ended(child.pid), seconds=30)


def test_every_door_reads_under_the_caps(cast, settings):
    settings.READ_CAPS = Caps(memory_mb=20)
    cause = "reading needs more than the limit of 20 MB of memory"
    table, browser = zipped(data=b"Time,MW\n" + b"0" * 200 * 2**20), cast.browser("analyst")
    document = bid_set(*[item("G1", "ON")] * 20_000).encode()

    assert cast.load(table, route="uploads/").json()["result"]["problems"] == [f"0.csv: {cause}"]
    for route in ("imports/", "what-if/limits/"):
        reply = cast.load(table, route=route)
        assert (faults(reply), cause in reply.text) == (["file"], True), route
    reply = cast.qse.post("bid-sets/", document)
    assert (faults(reply), cause in reply.text) == (["body"], True)
    times = {"instructed_at": "2026-08-12T16:30", "recalled_at": "2026-08-12T17:00"}
    form = {"service": "rrs", "requested_mw": 5, **times, "file": SimpleUploadedFile("meter.zip", table)}
    assert cause in browser.post("/performance/meter/", form).text


@pytest.mark.parametrize("unprintable", ["\0", "\x1b"])
def test_unprintable_characters_in_a_file_are_spelled_out(cast, unprintable):
    header, *lines = COP_FILE.splitlines()
    odd = "\n".join([f"{header},Com{unprintable}ment", lines[0].replace("ONREG", f"ON{unprintable}X"), lines[1], ""])
    dashboard = '{"lastUpdated": "2026-08-12 16:00:00-0500", "data": {"a\\u0000\\ud800": 1}}'
    spelled = ascii(unprintable)[1:-1]

    def upload(content, **options):
        return cast.load(content, route="uploads/", **options).json()

    assert f"'ON{spelled}X' is not a known status" in upload(odd)["result"]["problems"][0]
    assert r"data.a\x00\ud800" in upload(dashboard)["result"]["problems"][0]
    assert cast.load(dashboard).status_code == 400
    preview = upload(zipped(**{"cop\x07.csv": odd}), skip_bad_rows=True)
    [table] = preview["result"]["loaded"]
    assert (table["name"], f"Com{spelled}ment" in " ".join(table["notes"])) == (r"0.csv/cop\x07.csv", True)
    assert cast.analyst.post(f"uploads/{preview['id']}/confirm/").json()["state"] == "saved"
    assert f"Com{spelled}ment" in " ".join(cast.analyst.results("imports/")[0]["notes"])


def test_a_nul_in_a_cell_that_is_stored_as_text_is_spelled_out(cast):
    assert cast.load("Measured At,PRC MW,state,note\n2026-08-12T21:00:00Z,5000,normal,Al\0l\n").status_code == 201
    assert PublishedCondition.objects.get().note == r"Al\x00l"
