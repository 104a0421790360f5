"""A load is written in steps, and appears whole or not at all. Other threads look and write between its steps."""

import io
import math
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from django.db import connection

from ercot_ops.core import staging, transactions
from ercot_ops.core.errors import Conflict
from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.operations import imports, uploads
from ercot_ops.core.rules.market_time import HOUR as AN_HOUR
from ercot_ops.market.models import CopHour, StagedSubmission
from ercot_ops.market.operations import storing
from ercot_ops.market.queries.holdings import Holdings
from ercot_ops.market.queries.hourly import resource_facts
from ercot_ops.market.queries.plans import plans_for
from tests.cast import GENERATOR, NOW, Cast
from tests.market.rows import HOUR, NEXT_HOUR, cop, stored
from tests.sced_files import GENERATION

HEADER = "Delivery Date,QSE Name,Resource Name,Hour Ending,Status,HSL,LSL,RRS\n"


class Killed(BaseException):
    """Nothing catches it, so nothing is cleared up."""


@pytest.fixture
def cast(committing_db, clock, monkeypatch):
    monkeypatch.setattr(storing, "ROWS_IN_A_STEP", 2)
    monkeypatch.setattr(transactions, "STEP_SECONDS", math.inf)  # so that every step has two rows
    return Cast()


def elsewhere(work):
    def alone():
        try:
            return work()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(alone).result(60)


def cop_file(hsl_mw, *owned):
    owned = owned or ("QALPHA,G1", "QBRAVO,G2", "QNEW,NEW")
    return HEADER + "".join(f"08/12/2026,{unit},{hour}:00,ON,{hsl_mw},150,10\n" for unit in owned for hour in (20, 21))


def load(*contents, by=None, between=lambda step, done: None, **options):
    files = [(f"{number}.csv", io.BytesIO(content.encode())) for number, content in enumerate(contents)]
    return imports.load_files(files, Loading(by, NOW, lambda step, done, _: between(step, done)), **options)


def once_at(rows_done, work):
    pending = [work]

    def between(step, done):
        if step.startswith("Storing") and done == rows_done and pending:
            elsewhere(pending.pop())

    return between


def everything(cast):
    routes = ["cops/", "resources/", "qses/", "imports/", "audit/"]
    hour = datetime.fromisoformat(HOUR)
    return {
        **{route: cast.admin.results(route) for route in routes},
        "versions": cast.admin.results("cops/", with_superseded=True),
        "plans": plans_for(hour),
        "holdings": dict(Holdings((hour, hour + AN_HOUR), resource_facts())._held),
        "page": "Superseded" in cast.browser("admin").get("/market/cops/?day=2026-08-12&versions").text,
    }


def hsls(cast):
    return {(row["resource"], row["interval_start"]): row["hsl_mw"] for row in cast.admin.results("cops/")}


def test_readers_see_nothing_of_a_load_until_they_see_it_all(cast):
    load(cop_file(300, "QALPHA,G1"))
    before, seen = everything(cast), []
    load(cop_file(400), GENERATION, cop_file(500), between=lambda *_: seen.append(elsewhere(lambda: everything(cast))))
    assert seen[:11] == [before] * 11
    assert list(hsls(cast).values()) == [500] * 6
    assert [row["hsl_mw"] for row in cast.admin.results("cops/", resource="G1", with_superseded=True)] == [
        *(500, 400, 300) * 2
    ]


def test_a_preview_sees_its_own_earlier_files_and_leaves_nothing(cast):
    before = everything(cast)
    outcome = load(cop_file(400), cop_file(500), is_preview=True)
    assert outcome.loaded[1].notes == ["COPs: 0 added, 6 changed, 0 unchanged."]
    assert everything(cast) == before
    assert not StagedSubmission.objects.exists()
    assert cast.admin.post("qses/", {"code": "QNEW", "name": "New Power"}).json()["name"] == "New Power"


def die(step, done):
    if step.startswith("Storing") and done == 4:
        raise Killed


def test_what_a_dead_load_left_is_hidden_and_stops_nobody(cast):
    load(cop_file(300, "QALPHA,G1"))
    before = everything(cast)
    with pytest.raises(Killed):
        load(cop_file(400), between=die)
    assert everything(cast) == before
    assert stored(cast.qse, "cops", cop(hsl_mw=333, rrs_mw=10))["changed"] == 1
    imports.clear_up()
    assert hsls(cast) == {("G1", HOUR): 333, ("G1", NEXT_HOUR): 300}
    assert CopHour._base_manager.count() == 3


@pytest.mark.parametrize("rows_done", [0, 2], ids=["before its step", "after its step"])
@pytest.mark.parametrize("is_first", [True, False], ids=["new", "changed"])
def test_a_submission_goes_before_a_load_of_the_same_row(cast, rows_done, is_first):
    earlier = [] if is_first else [300]
    for hsl_mw in earlier:
        load(cop_file(hsl_mw))
    load(cop_file(400), between=once_at(rows_done, lambda: stored(cast.qse, "cops", cop(hsl_mw=333, rrs_mw=10))))
    versions = [row for row in cast.qse.results("cops/", with_superseded=True) if row["interval_start"] == HOUR]
    assert [row["hsl_mw"] for row in versions] == [400, 333, *earlier]
    assert [row["superseded_by"] for row in versions] == [None, *(row["submission"] for row in versions[:-1])]
    assert list(hsls(cast).values()) == [400] * 6


def test_a_load_that_is_always_overtaken_gives_up_whole(cast):
    others = iter([331, 332, 333])

    def overtake(step, done):
        if step.startswith("Storing") and done == 2:
            elsewhere(lambda: stored(cast.qse, "cops", cop(hsl_mw=next(others))))

    with pytest.raises(Conflict, match="Nothing was stored"):
        load(cop_file(400), between=overtake)
    assert hsls(cast) == {("G1", HOUR): 333}


def test_an_upload_is_judged_again_if_its_qse_submits_meanwhile(cast):
    for name in ("CC_A", "CC_B"):
        stored(
            cast.admin, "resources", {"name": name, "qse": "QALPHA", "kind": "generation", "combined_cycle_train": "CC"}
        )
    other_configuration = once_at(0, lambda: stored(cast.qse, "cops", cop("CC_B")))
    with pytest.raises(imports.ImportRefused):
        load(cop_file(400, "QALPHA,CC_A"), by=cast.users["qse"], between=other_configuration)
    assert hsls(cast) == {("CC_B", HOUR): 500}


def test_a_name_that_is_registered_during_a_load_keeps_what_the_admin_gave(cast):
    entry = {"name": "NEW", "qse": "QCHARLIE", "kind": "generation", "ramp_mw_per_min": 7}
    load(cop_file(400), between=once_at(2, lambda: stored(cast.admin, "resources", entry)))
    assert entry.items() <= cast.admin.get("resources/NEW/").json().items()
    assert len(hsls(cast)) == 6


def test_a_decision_adjusts_an_output_schedule_that_is_being_loaded(cast):
    row = {"interval_start": "2026-08-12T21:00:00Z", "resource": "G1", "points": [{"mw": 200}]}
    stored(cast.qse, "output-schedules", row)
    content = cast.analyst.get("output-schedules/export/").text.replace("200", "250")
    cast.send_telemetry([{**GENERATOR, "status": "ONOSREG", "non_spin_mw": 20}])

    def deploy():
        assert cast.operator.post("non-spin/deployments/", {"resources": ["G1"], "reason": "Low"}).status_code == 201

    pending = [deploy]
    load(
        content,
        cop_file(400),
        between=lambda step, _: step == "Checking 1.csv" and pending and elsewhere(pending.pop()),
    )
    versions = cast.qse.results("output-schedules/", with_superseded=True)
    assert [row["points"][-1]["mw"] for row in versions] == [250, 220, 200]


@pytest.mark.parametrize("resources", [["G1"], ["G1", "G2", "G3"]], ids=["at once", "in steps"])
def test_submissions_that_race_leave_one_whole_after_another(cast, resources):
    def post(hsl_mw):
        return elsewhere(lambda: stored(cast.analyst, "cops", [cop(name, hsl_mw=hsl_mw) for name in resources]))

    with ThreadPoolExecutor() as threads:
        receipts = dict(zip(range(401, 405), threads.map(post, range(401, 405)), strict=True))
    last = max(receipts, key=lambda hsl_mw: receipts[hsl_mw]["submission"])
    assert list(hsls(cast).values()) == [last] * len(resources)
    assert sorted(receipt["added"] for receipt in receipts.values()) == [0, 0, 0, len(resources)]


def test_a_large_submission_that_is_sent_twice_counts_once(cast):
    rows, key = [cop(name) for name in ("G1", "G2", "G3")], {"Idempotency-Key": "week"}
    first = cast.analyst.post("cops/", rows, **key).json()
    stored(cast.qse, "cops", cop(hsl_mw=333))
    assert cast.analyst.post("cops/", rows, **key).json()["submission"] == first["submission"]
    assert hsls(cast)["G1", HOUR] == 333


def test_an_upload_behind_another_load_is_taken_up_again(cast, monkeypatch):
    monkeypatch.setattr(uploads, "WAIT_SECONDS", 0)
    with staging.turn():
        upload = elsewhere(lambda: cast.load(cop_file(400), route="uploads/").json())
    assert upload["state"] == "checking"
    uploads.process_upload(upload_id=upload["id"], now=NOW)
    assert cast.analyst.get(f"uploads/{upload['id']}/").json()["state"] == "ready"
