import csv
import gzip
import json
import tracemalloc
from datetime import timedelta

import pytest
import zstandard
from django.test import Client
from django.utils import timezone

from capacity_monitor.dashboards.keys import GROUPS
from capacity_monitor.models import PublishedPrc, Snapshot
from capacity_monitor.operations import following
from tests.cast import GENERATOR, NOW
from tests.rtc.dashboard_server import DAILY, MONITOR, documents, serving
from tests.rtc.rows import BATTERY, UNIT


def ours(name):
    return Client().get(f"/api/1/services/read/dashboards/{name}")


def pairs(document):
    assert {tuple(group[0]) for group in document["data"].values()} == {("key", "value")}
    return {key: value for group in document["data"].values() for key, value in group[1:]}


@pytest.fixture
def ercot(cast, settings, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with serving() as server:
        settings.ERCOT_URL, server.replies = server.url, documents(NOW, 7000)
        assert (following.poll(now=NOW), server.asked) == (False, [])
        cast.admin.post("parameters/changes/", {"key": "follow_ercot", "value": 1, "citation": "Ours"})
        assert following.poll(now=NOW)
        yield server


def test_our_monitor_is_served_in_ercots_shape(today, clock):
    assert ours(MONITOR).status_code == ours(DAILY).status_code == 503
    today.send_telemetry([{**UNIT, "hsl_mw": 9000}, BATTERY])
    today.operator.post("grid-conditions/", {"level": "eea2", "reason": "Low"})
    monitor, daily = ours(MONITOR).json(), ours(DAILY).json()
    assert (monitor["lastUpdated"], monitor["epoch"]) == ("2026-08-12 16:30:00-0500", "1786570200")
    found = pairs(monitor)
    assert (found["prc"], found["capWEoDecreaseBp"], found["esrCapWEoIncreaseBp"]) == (1804, -250, 100)
    assert found.keys().isdisjoint({"rtReserveOnline", "regUpDeployed", "sumCapResRegUpRrs"})
    condition = daily["current_condition"]
    assert (condition["prc_value"], condition["eea_level"], condition["datetime"]) == ("1,804", 2, 1786570200)
    assert [(point["epoch"], point["prc"]) for point in daily["data"]] == [(1786570200_000, 1804)]
    clock.shift(600)
    assert ours(MONITOR).json()["lastUpdated"] == monitor["lastUpdated"]
    assert "stale" in ours(DAILY).json()["current_condition"]["condition_note"]


def test_the_earlier_market_serves_what_it_has(cast):
    cast.send_telemetry([GENERATOR])
    found = pairs(ours(MONITOR).json())
    assert (found["prc"], found["rrAwdGen"], "ecrsAwdGen" in found) == (90, 60, False)


def test_the_captures_load_with_their_prc(cast, ercot_files):
    folder = ercot_files / "monitor"
    listed = csv.DictReader((folder / "as-capacity-monitor-keys.csv").read_text().splitlines())
    assert {(row["group"], row["key"]) for row in listed} == {(g, key) for g, keys in GROUPS.items() for key in keys}
    assert cast.load(*(path.read_bytes() for path in sorted(folder.glob("*.json")))).status_code == 201
    found = cast.monitor(at="2026-09-08T05:31:14Z")
    assert (found["source"], found["prc_mw"], found["tiles"]["decrease_with_offer_curve_mw"]) == ("ercot", 7924, 36905)
    assert list(PublishedPrc.objects.order_by("second").values_list("prc_mw", flat=True)) == [
        *(9685, 9675, 9707, 9707, 9719, 9734, 18_312, 7924)
    ]
    assert cast.monitor()["quality"] == "no_data"


def test_following_fills_the_console_of_someone_with_no_telemetry(cast, ercot, clock):
    assert [cast.monitor()[name] for name in ("source", "quality", "prc_mw", "margin_mw")] == [
        "ercot",
        "good",
        7000,
        None,
    ]
    clock.shift(59)
    assert (following.poll(now=timezone.now()), len(ercot.asked)) == (False, 2)
    clock.shift(1)
    ercot.replies = documents(timezone.now(), 2499, "eea1")
    following.poll(now=timezone.now())
    cast.watch()
    assert cast.alarms().keys() == {"ercot_prc_low", "ercot_condition"}
    browser = cast.browser("operator")
    assert "&lt;eea1&gt;" in browser.get("/ercot/").text
    assert "2,499.0" in browser.get("/").text
    assert "7,000.0" in browser.get("/replay/", {"at": NOW.isoformat()}).text
    assert ours(MONITOR).status_code == 503

    cast.send_telemetry([GENERATOR])
    clock.shift(5)
    assert (cast.monitor()["prc_mw"], cast.qse.get("ercot/").json()["prc_mw"]) == (90, 2499)
    series = [cast.qse.get("monitor/trend/", source=source).json()["points"] for source in ("live", "ercot")]
    assert [[point["prc_mw"] for point in points] for points in series] == [[90], [7000, 2499]]


@pytest.mark.parametrize(
    "bad",
    [
        *(b"", b"{", b"<html>", b"[]", b'{"lastUpdated": NaN, "data": {}}', b" " * 9_000_000, 500, 302, 0.6),
        {"lastUpdated": "2026-08-12 16:31:00-0500", "data": {}},
        {"lastUpdated": "2026-08-12 16:31:00-0500", "data": [{"timestamp": "2026-08-12 16:31:00-0500", "prc": None}]},
        *(documents(NOW + timedelta(minutes=1), 0), documents(NOW + timedelta(days=1), 5), documents(NOW, 7000)),
    ],
    ids=lambda bad: repr(bad)[:30],
)
def test_a_bad_late_or_repeated_reply_goes_stale_and_never_to_zero(cast, ercot, clock, monkeypatch, bad):
    monkeypatch.setattr(following, "TIMEOUT_SECONDS", 0.3 if bad == 0.6 else 10)
    ercot.replies = bad if isinstance(bad, dict) and MONITOR in bad else dict.fromkeys((MONITOR, DAILY), bad)
    clock.shift(181)
    following.poll(now=timezone.now())
    found = cast.qse.get("ercot/").json()
    assert (found["quality"], found["prc_mw"], cast.monitor()["quality"]) == ("stale", 7000, "stale")
    assert (PublishedPrc.objects.count(), Snapshot.objects.count()) == (1, 1)
    assert len(found["problems"]) == (0 if bad == documents(NOW, 7000) else 2)


def test_failures_back_off_and_raise_one_alarm(cast, ercot, clock):
    ercot.replies, asked_at = dict.fromkeys((MONITOR, DAILY), 503), []
    for minute in range(1, 48):
        clock.shift(60)
        asked_at += [minute] * following.poll(now=timezone.now())
        cast.watch()
    assert (asked_at, cast.alarms()) == ([1, 3, 7, 15, 30, 45], {"ercot_stale": "unacknowledged"})


def poll_after(cast, clock, seconds):
    clock.shift(seconds)
    following.poll(now=timezone.now())
    return cast.qse.get("ercot/").json()


def test_a_redirect_is_followed_on_the_same_site_and_only_a_few_times(cast, ercot, clock):
    def redirect_to(prefix):
        ercot.asked.clear()
        ercot.replies |= {name: (301, {"Location": f"{prefix}/{name}"}, b"") for name in (MONITOR, DAILY)}

    ercot.replies = {f"moved/{name}": each for name, each in documents(NOW + timedelta(minutes=1), 6000).items()}
    redirect_to("/moved")
    found = poll_after(cast, clock, 60)
    assert (found["prc_mw"], found["problems"]) == (6000, [])
    redirect_to("")
    assert (len(poll_after(cast, clock, 60)["problems"]), len(ercot.asked)) == (2, 8)
    with serving() as elsewhere:
        redirect_to(elsewhere.url)
        assert (len(poll_after(cast, clock, 120)["problems"]), elsewhere.asked) == (2, [])


@pytest.mark.parametrize(
    ("retry_after", "seconds"),
    [("3600", 3600), ("Wed, 12 Aug 2026 22:31:00 GMT", 3600), ("1", 120), ("soon", 120), ("9" * 400, 86_400)],
    ids=lambda value: str(value)[:8],
)
def test_a_server_that_asks_for_a_wait_gets_it(cast, ercot, clock, retry_after, seconds):
    ercot.replies = dict.fromkeys((MONITOR, DAILY), (429, {"Retry-After": retry_after}, b""))
    for step, requests in ((60, 4), (seconds - 1, 4), (1, 6)):
        poll_after(cast, clock, step)
        assert len(ercot.asked) == requests


def test_gzip_alone_is_asked_for_and_read(cast, ercot, clock):
    for name, document in documents(NOW + timedelta(minutes=1), 6000).items():
        ercot.replies[name] = 200, {"Content-Encoding": "gzip"}, gzip.compress(json.dumps(document).encode())
    assert (poll_after(cast, clock, 60)["prc_mw"], ercot.accepted_encodings) == (6000, "gzip")


@pytest.mark.parametrize(
    ("encoding", "pack", "cause"),
    [
        ("gzip", gzip.compress, "larger than the limit"),
        ("gzip", lambda content: gzip.compress(content[:999])[:-9], "cannot be unpacked"),
        ("zstd", zstandard.compress, "cannot be unpacked"),
    ],
)
def test_a_small_reply_cannot_inflate_without_bound(cast, ercot, clock, encoding, pack, cause):
    ercot.replies[MONITOR] = 200, {"Content-Encoding": encoding}, pack(b" " * 60_000_000)
    tracemalloc.start()
    try:
        [problem] = poll_after(cast, clock, 60)["problems"]
        _, most_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert cause in problem
    assert most_bytes < 40_000_000
