"""What follows from withdrawing SCED files and ERCOT's dashboards."""

import json
from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from capacity_monitor.dashboards import reading
from capacity_monitor.models import AwardStep, Frame, ResourceMinute, TrendMinute
from capacity_monitor.operations import published, sced_imports
from capacity_monitor.operations.trends import roll_up
from ercot_ops.core.operations import imports
from tests.cast import GENERATOR, NOW
from tests.core.importable import DailyPrc, load, withdraw
from tests.rtc.dashboard_server import DAILY, MONITOR, documents
from tests.rtc.rows import LOAD_FILE, STORAGE_FILE
from tests.sced_files import GENERATION, LOAD

FIRST_RUN = "2014-03-02T06:20:00Z"


def summaries():
    return (
        list(TrendMinute.objects.order_by("minute").values()),
        [(row.shard, row.minute, bytes(row.content)) for row in ResourceMinute.objects.order_by("minute", "shard")],
        list(AwardStep.objects.order_by("at", "source").values_list("source", "at", "awards")),
    )


def test_the_other_files_of_a_run_stay_and_a_run_with_none_is_gone(cast):
    loads = load(cast, LOAD)
    before = cast.monitor(at=FIRST_RUN), summaries()
    generation = load(cast, GENERATION)
    joined = cast.monitor(at=FIRST_RUN)["sequence"]
    withdraw(cast, generation)
    assert ({**cast.monitor(at=FIRST_RUN), "sequence": before[0]["sequence"]}, summaries()) == before
    period = {"start": "2014-03-02T06:00:00Z", "end": "2014-03-02T07:00:00Z"}
    assert len(cast.operator.results("monitor/history/", **period)) == 1

    withdraw(cast, loads)
    assert cast.operator.get("monitor/", at=FIRST_RUN).status_code == 404
    assert summaries() == ([], [], [])
    browser = cast.browser("operator")
    assert "2014-03-02" not in browser.get("/history/").text
    assert browser.get(f"/history/{joined}/").status_code == 200


def test_real_time_awards_go_with_their_file_and_those_of_another_run_in_the_minute_stay(cast):
    load(cast, LOAD_FILE.replace("00:00:21", "00:00:05"))
    before = summaries()
    pk = load(cast, STORAGE_FILE)
    assert AwardStep.objects.count() == 2
    withdraw(cast, pk)
    assert summaries() == before


def test_the_live_summaries_that_a_file_covered_come_back(cast, clock):
    cast.send_telemetry([GENERATOR])
    clock.shift(120)
    roll_up(now=timezone.now())
    before = summaries()
    pk = load(cast, LOAD.replace("03/02/2014 00:15:00", "08/12/2026 16:30:10"))
    assert summaries() != before
    withdraw(cast, pk)
    assert summaries() == before


def test_the_worker_finishes_snapshots_that_a_withdrawal_left(cast, monkeypatch):
    load(cast, LOAD)
    pk = load(cast, GENERATION)
    with monkeypatch.context() as patched:
        patched.setattr(sced_imports, "_store_run", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            withdraw(cast, pk)
    imports.clear_up()
    finished = cast.monitor(at=FIRST_RUN)
    assert finished["resource_count"] == 2
    imports.clear_up()
    assert cast.monitor(at=FIRST_RUN) == finished


def test_the_same_files_again_store_nothing_even_after_the_registry_has_changed(cast):
    load(cast, GENERATION, LOAD)
    cast.admin.send("PATCH", "resources/MESA_CC1/", {"ramp_mw_per_min": 7})
    assert cast.load(GENERATION, LOAD).json()["unchanged"] == ["0.csv", "1.csv"]
    assert Frame.objects.count() == 3


def dashboard(name, prc, state="normal", minutes=0):
    return json.dumps(documents(NOW + timedelta(minutes=minutes), prc, state)[name])


def test_a_capacity_monitor_is_corrected_and_withdrawn(cast):
    def prcs():
        found = cast.qse.get("ercot/").json()
        return found["prc_mw"], found["monitor"] and found["monitor"]["prc_mw"]

    first, second = (load(cast, dashboard(MONITOR, prc)) for prc in (7000, 6000))
    assert (prcs(), cast.load(dashboard(MONITOR, 6000)).json()["unchanged"]) == ((6000, 6000), ["0.csv"])
    withdraw(cast, second)
    assert (prcs(), cast.monitor(at=NOW.isoformat())["tiles"]["decrease_with_offer_curve_mw"]) == ((7000, 7000), 70)
    withdraw(cast, first)
    assert (prcs(), cast.operator.get("monitor/", at=NOW.isoformat()).status_code) == ((None, None), 404)


def test_a_condition_dates_from_the_first_file_that_stands(cast):
    def condition():
        found = cast.qse.get("ercot/").json()["condition"]
        return found["state"], (datetime.fromisoformat(found["at"]) - NOW).seconds // 60

    _, second, third = (load(cast, dashboard(DAILY, 2400, state, n)) for n, state in enumerate(["ok", "eea1", "eea1"]))
    assert condition() == ("eea1", 1)
    withdraw(cast, second)
    assert condition() == ("eea1", 2)
    withdraw(cast, third)
    assert condition() == ("ok", 0)


def test_what_a_poll_fetched_is_never_withdrawn(cast):
    kind = DailyPrc()
    kind.poll(0, 5)
    pk = load(cast, kind.file({0: 10, 1: 10, 2: 10}))
    kind.poll(1, 10)
    withdraw(cast, pk)
    assert kind.seen(cast) == {0: 5, 1: 10}

    published.store(*reading.read_document(MONITOR, dashboard(MONITOR, 7000).encode()))
    assert cast.load(dashboard(MONITOR, 7000)).json()["unchanged"] == ["0.csv"]
    withdraw(cast, load(cast, dashboard(MONITOR, 6000)))
    assert cast.monitor(at=NOW.isoformat())["prc_mw"] == 7000
