import gzip
import io
import json
import os
import socket
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st

from ercot_ops.market.downloads import reports, service
from ercot_ops.market.downloads.folder import sole_use_of
from ercot_ops.market.downloads.listing import NotAList, read_listing
from ercot_ops.market.downloads.service import Pace
from ercot_ops.market.management.commands.fetch import Command
from tests.market.download_server import TYPE_IDS, Waiting, list_path, serving, zipped

SPP, AT = "NP6-905-CD", "2026-09-28T00:17:01-05:00"


@pytest.fixture
def ercot(settings):
    with serving() as server:
        settings.ERCOT_URL = server.url
        yield server


class Fetch:
    def __init__(self, folder, capsys):
        self.folder, self.capsys = folder, capsys

    def __call__(self, *arguments, since="2026-09-28"):
        command, waiting, out = Command(), Waiting(), io.StringIO()
        command.pace = Pace(sleep=waiting.sleep, clock=waiting.clock)
        self.refusal = None
        try:
            call_command(command, *(arguments or [SPP]), f"--since={since}", f"--out={self.folder}", stdout=out)
        except CommandError as refusal:
            self.refusal = str(refusal)
        self.waits, self.out, self.err = waiting.waits, out.getvalue(), self.capsys.readouterr().err
        return self

    @property
    def saved(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}


@pytest.fixture
def fetch(ercot, tmp_path, capsys):
    return Fetch(tmp_path / "a" / "b", capsys)


def as_saved(*files):
    return {file.name: file.content for file in files}


def listed(*entries):
    documents = [{"Document": {"DocID": str(n), "PublishDate": AT} | entry} for n, entry in enumerate(entries, 1)]
    content = json.dumps({"ListDocsByRptTypeRes": {"DocumentList": documents}}).encode()
    return read_listing(reports.REAL_TIME_SPP, content)


def test_the_command_needs_no_data_folder_and_resumes_after_it_is_killed(ercot, tmp_path):
    files = [ercot.post(SPP, f"SPPHLZNP6905_20260928_{time}_csv", AT, f"A\n{time}\n") for time in ("0015", "0030")]
    environment = {**os.environ, "ERCOT_OPS_ERCOT_URL": ercot.url, "ERCOT_OPS_DATA_DIR": str(tmp_path / "data")}
    environment.pop("DJANGO_SETTINGS_MODULE", None)
    command = [sys.executable, "-m", "ercot_ops", "fetch", SPP, "--since", "2026-09-28", "--out", tmp_path / "out"]
    command += ["--pause", "0"]
    ercot.fail(files[1].path, (503, {"Retry-After": "200"}, b""))
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as first:
        said = [first.stderr.readline(), first.stderr.readline()]
        first.kill()
    assert said == [f"1/2 {files[0].name}\n", f"{files[1].name}: the server answered 503. Trying again in 200 s.\n"]
    (tmp_path / "out" / ".ercot-ops-fetch.part").write_bytes(b"PK")
    second = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert (second.returncode, second.stdout) == (0, f"{SPP}: 1 saved, 1 already there.\n")
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == as_saved(*files)
    assert not (tmp_path / "data").exists()


def test_each_report_is_asked_for_by_its_id_two_seconds_apart(ercot, fetch):
    files = [ercot.post(report, f"{report}_csv", AT, report) for report in TYPE_IDS]
    fetch(*TYPE_IDS, "np6-905-cd")
    assert (fetch.refusal, fetch.saved) == (None, as_saved(*files))
    assert ercot.asked == [
        path for name, file in zip(TYPE_IDS, files, strict=True) for path in (list_path(name), file.path)
    ]
    assert fetch.waits == [2] * 23


def test_posting_days_are_central_and_both_ends_count(ercot, fetch):
    ercot.post(SPP, "before_csv", "2026-09-27T23:59:59-05:00")
    ercot.post(SPP, "twin_xml", AT)
    ercot.post(SPP, "after_csv", "2026-09-30T00:00:00-05:00")
    wanted = [
        ercot.post(SPP, "first_csv", "2026-09-28T00:00:00-05:00"),
        ercot.post(SPP, "SPPHLZNP6905_retry_20260928_0015_csv", AT),
        ercot.post(SPP, "last_csv", "2026-09-30T04:59:59Z"),
    ]
    assert fetch(SPP, "--until=2026-09-29").saved == as_saved(*wanted)


def test_days_that_have_left_the_list_are_pointed_out(ercot, fetch):
    ercot.post(SPP, "a_csv", AT)
    fetch(SPP, "--until=2026-09-02", since="2026-09-01")
    assert (fetch.refusal, fetch.out) == (None, f"{SPP}: nothing is listed for those posting days.\n")
    assert "its list starts at 2026-09-28. ERCOT lists these files for 7 days" in fetch.err


def test_the_repeated_hour_is_told_by_its_name_and_not_by_its_offset():
    second = {"FriendlyName": "SPPHLZNP6905_20261101_0115xhr_csv", "PublishDate": "2026-11-01T01:17:00-05:00"}
    first = {"FriendlyName": "SPPHLZNP6905_20261101_0145_csv", "PublishDate": "2026-11-01T01:47:00-06:00"}
    eve = {"FriendlyName": "SPPHLZNP6905_20261031_2330_csv", "PublishDate": "2026-10-31T23:32:00-06:00"}
    documents = listed(second, first, eve).documents
    assert [f"{each.posted_at:%H:%M}" for each in documents] == ["04:32", "06:47", "07:17"]
    assert [each.posting_day.day for each in documents] == [31, 1, 1]


@pytest.mark.parametrize(
    ("since", "until", "is_pointed_out"),
    [
        ("2026-02-01", "2026-02-02", False),
        ("2026-02-01", "2026-02-03", True),  # 2025-12-05, and 60 days
        ("2026-02-18", "2026-02-19", True),
        ("2026-02-19", "2026-02-19", False),
    ],
)
def test_a_supplement_is_pointed_out_to_whoever_fetches_the_days_it_replaces(
    ercot, fetch, since, until, is_pointed_out
):
    supplement = ercot.post("NP3-965-ER", "60_Day_SCED_Disclosure_SUPPLEMENTAL", "2026-02-24T10:00:00-06:00")
    fetch("NP3-965-ER", f"--until={until}", since=since)
    assert (f"Fetch {supplement.name} too, which was posted on 2026-02-24" in fetch.err) == is_pointed_out
    assert fetch("NP3-965-ER", since="2026-02-24").saved == as_saved(supplement)
    assert "load it after them" in fetch.err


def test_names_from_the_list_stay_in_the_folder_and_apart(ercot, fetch, tmp_path):
    names = [
        "../up.zip",
        str(tmp_path / "there.zip"),
        "..\\up.zip",
        ".hidden",
        "-rf",
        "a\0b",
        "x" * 300,
        "",
        "same",
        "SAME",
    ]
    files = [ercot.post(SPP, "../a_csv", AT, f"A\n{n}\n", ConstructedName=name) for n, name in enumerate(names)]
    expected = [*(f"{SPP}_{number}.zip" for number in range(1001, 1009)), "same.zip", "SAME_1010.zip"]
    assert fetch().saved == {name: file.content for name, file in zip(expected, files, strict=True)}
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {fetch.folder}
    assert fetch().out == f"{SPP}: 0 saved, 10 already there.\n"


@given(st.lists(st.text("aA1._- /\\\0\né", max_size=5), max_size=6))
def test_any_names_become_different_plain_ones(names):
    saved = [document.name for document in listed(*({"ConstructedName": name} for name in names)).documents]
    assert len({name.lower() for name in saved}) == len(names)
    assert all(name.isascii() and name.isprintable() and "/" not in name and name[0] not in ".-" for name in saved)


def test_a_link_in_the_folder_is_replaced_and_not_written_through(ercot, fetch, tmp_path):
    file, other = ercot.post(SPP, "a_csv", AT), tmp_path / "other"
    other.write_text("kept")
    fetch.folder.mkdir(parents=True)
    (fetch.folder / file.name).symlink_to(other)
    assert (fetch().saved, other.read_text()) == (as_saved(file), "kept")


def test_a_file_that_was_cut_short_is_fetched_again(ercot, fetch):
    whole, cut = ercot.post(SPP, "a_csv", AT), ercot.post(SPP, "b_csv", AT)
    fetch()
    (fetch.folder / cut.name).write_bytes(cut.content[:-5])
    assert fetch().saved == as_saved(whole, cut)
    assert ercot.files_asked == [whole.path, cut.path, cut.path]


@pytest.mark.parametrize(
    ("replies", "waits"),
    [
        ([500, 502, 429], [2, 4, 8]),
        ([(429, {"Retry-After": "30"}, b""), (503, {"Retry-After": "1"}, b"")], [30, 4]),
        ([(429, {"Retry-After": "300"}, b"")], [300]),
        ([(503, {"Retry-After": "soon"}, b"")], [2]),
        ([(200, {"Content-Length": "999"}, b"PK")], [2]),
        ([b"<html>Down for maintenance</html>"], [2]),
    ],
)
def test_a_passing_fault_is_waited_out(ercot, fetch, replies, waits):
    file = ercot.post(SPP, "a_csv", AT)
    ercot.fail(file.path, *replies)
    assert (fetch().refusal, fetch.saved, fetch.waits) == (None, as_saved(file), [2, *waits])


def test_retry_after_may_be_a_date_and_holds_for_the_next_file_too(ercot, fetch, clock):
    bad, good = ercot.post(SPP, "a_csv", AT), ercot.post(SPP, "b_csv", AT)
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=90), usegmt=True)
    ercot.fail(bad.path, 503, 503, 503, (503, {"Retry-After": later}, b""))
    assert (fetch().saved, fetch.waits) == (as_saved(good), [2, 2, 4, 8, 90])
    assert (fetch.out, fetch.refusal[:33]) == (
        f"{SPP}: 1 saved, 0 already there, 1 failed.\n",
        "Lists or files with a problem: 1.",
    )


@pytest.mark.parametrize(
    ("replies", "requests", "cause"),
    [
        ([(429, {"Retry-After": "301"}, b"")], 1, "answered 429, and asked for a wait of 301 s"),
        ([429] * 4, 4, "answered 429"),
        ([500] * 4, 12, "answered 500"),
        ([403], 3, "ERCOT blocks addresses outside the US"),
    ],
)
def test_it_stops_asking_a_service_that_is_unavailable(ercot, fetch, replies, requests, cause):
    for number in range(5):
        ercot.fail(ercot.post(SPP, f"{number}_csv", AT).path, *replies)
    assert cause in fetch().refusal
    assert (len(ercot.files_asked), fetch.saved) == (requests, {})


def test_a_port_where_nobody_answers(fetch, settings):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        settings.ERCOT_URL = f"http://127.0.0.1:{silent.getsockname()[1]}"
        assert fetch(SPP, "NP4-188-CD").refusal.startswith(f"the list of {SPP}: no connection")
    assert fetch.waits == [2, 4, 8]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"<html>Sign in</html>", "the reply is not a zip"),
        (b"", "the reply is not a zip"),
        (zipped("A,B\n1,2\n")[:-1], "the reply is not a zip, or is cut short"),
        (zipped("A,B\n1,2\n").replace(b"1,2", b"1,3"), "the zip is damaged"),
        (b"PK\x05\x06" + bytes(18), "the zip is empty"),
        (404, "the server answered 404"),
        ((302, {"Location": "OTHER"}, b""), "a redirect to another site"),
        ((200, {"Content-Length": 2**20 + 1}, b""), "larger than the limit of 1 MB"),
        ((200, {"Content-Length": None}, bytes(2**20 + 1)), "larger than the limit of 1 MB"),
        ((200, {"Content-Encoding": "gzip"}, gzip.compress(bytes(2**22))), "larger than the limit of 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_reply_that_is_not_what_it_claims_leaves_nothing_and_stops_no_other(ercot, fetch, monkeypatch, reply, cause):
    monkeypatch.setattr(service, "LARGEST_FILE_MB", 1)
    bad, good = ercot.post(SPP, "a_csv", AT), ercot.post(SPP, "b_csv", AT)
    with serving() as other:
        if "redirect" in cause:
            reply = 302, {"Location": other.url}, b""
        ercot.fail(bad.path, reply, reply)
        assert (fetch().saved, other.asked) == (as_saved(good), [])
    assert f"{bad.name}: " in fetch.err
    assert cause in fetch.err
    assert fetch.refusal


def test_a_file_listed_as_over_the_limit_is_not_asked_for(ercot, fetch):
    at_limit = ercot.post(SPP, "a_csv", AT, ContentSize=str(2**30))
    ercot.post(SPP, "b_csv", AT, ContentSize=str(2**30 + 1))
    assert "larger than the limit of 1,024 MB" in fetch().err
    assert ercot.files_asked == [at_limit.path]


def test_a_bad_list_or_entry_stops_no_other(ercot, fetch):
    ercot.fail(list_path("NP4-188-CD"), b"<html>", b"<html>")
    good = ercot.post(SPP, "a_csv", AT)
    for fields in ({"DocID": "1&x=2"}, {"PublishDate": "yesterday"}, {"ReportTypeID": "12329"}):
        ercot.post(SPP, "b_csv", AT, **fields)
    assert fetch("NP4-188-CD", SPP).saved == as_saved(good)
    assert fetch.err.splitlines()[1:5] == [
        "the list of NP4-188-CD: the reply is not JSON",
        f"{SPP}: entry 1 of the list: ReportTypeID is that of another report",
        f"{SPP}: entry 2 of the list: PublishDate is not a time",
        f"{SPP}: entry 3 of the list: DocID is not a number",
    ]


@pytest.mark.parametrize(
    "content", [b"{}", b"[]", b'{"ListDocsByRptTypeRes": {"DocumentList": 7}}', b"[" * 9999, b"\xff"]
)
def test_other_json_is_not_a_list(content):
    with pytest.raises(NotAList):
        read_listing(reports.REAL_TIME_SPP, content)


def test_wrong_calls_ask_nothing(ercot, fetch, settings):
    assert "'NP9-1' is not one of NP4-188-CD" in fetch("NP9-1").refusal
    assert "'28/09/2026' is not a day" in fetch(since="28/09/2026").refusal
    assert fetch(SPP, "--until=2026-09-27").refusal == "--until is before --since"
    assert "is not a number of seconds" in fetch(SPP, "--pause=nan").refusal
    fetch.folder.parent.write_text("a file")
    assert fetch().refusal == f"cannot save files in {fetch.folder}: Not a directory"
    settings.ERCOT_URL = "unset:"
    assert "ERCOT_OPS_ERCOT_URL is not an http" in fetch().refusal
    assert ercot.asked == []


def test_two_fetches_into_one_folder_take_turns(tmp_path):
    is_waiting, order = threading.Event(), []

    def second():
        with sole_use_of(tmp_path, on_wait=is_waiting.set):
            order.append("second")

    thread = threading.Thread(target=second)
    with sole_use_of(tmp_path):
        thread.start()
        assert is_waiting.wait(10)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]
