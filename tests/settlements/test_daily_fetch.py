"""The daily fetch, from ERCOT's lists on loopback to statements. The clock starts at 16:30 on 2026-08-12."""

import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date, datetime, timedelta

import pytest
from django.db import connections
from django.test import RequestFactory
from django.utils import timezone

from ercot_ops.celery import app
from ercot_ops.core import staging
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.rules.market_time import CENTRAL, iso_utc
from ercot_ops.market.downloads import reports
from ercot_ops.market.downloads.joining import joined
from ercot_ops.market.downloads.service import Pace
from ercot_ops.simulator import downloads as simulated
from settlements import tasks
from settlements.models import Download, Run
from settlements.operations.fetching import loading, steps
from settlements.queries.fetching import alarms, status
from tests.cast import faults
from tests.market.download_server import list_path, serving, zipped
from tests.market.rows import stored

SPP = "NP6-905-CD"
DAM_MCPC = "DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n"
CORRECTION = "DeliveryDate,DeliveryHour,ASType,MCPCOriginal,MCPCCorrected,PriceCorrectionTime,DSTFlag\n"
HEADERS = {
    SPP: "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
    "SettlementPointPrice,DSTFlag\n",
    "NP6-331-CD": "DeliveryDate,DeliveryHour,DeliveryInterval,RepeatedHourFlag,ASType,MCPC\n",
    "NP6-332-CD": "SCEDTimestamp,RepeatedHourFlag,ASType,CappedMCPC,UncappedMCPC\n",
    "NP6-788-CD": "SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP\n",
    "NP6-323-CD": "SCEDTimestamp,RepeatedHourFlag,SystemLambda,RTRDPA,RTRDPARUS,RTRDPARDS,RTRDPARRS,"
    "RTRDPAECRS,RTRDPANSS\n",
    "NP4-190-CD": "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n",
}


def august(day, hour=0, minute=0):
    return datetime(2026, 8, day, hour, minute, tzinfo=CENTRAL)


class Desk:
    """An owner of one battery, ERCOT's service, and a worker whose waits move the clock."""

    def __init__(self, cast, ercot, clock):
        self.cast, self.ercot, self.clock = cast, ercot, clock
        self.pace = Pace(
            longest_wait_seconds=steps.PACE.longest_wait_seconds,
            sleep=lambda seconds: clock.shift(seconds),
            clock=lambda: timezone.now().timestamp(),
        )

    def turn(self, is_on):
        assert self.cast.admin.post("daily-fetch/", {"is_on": is_on}).json()["is_on"] == is_on

    def step(self):
        return steps.step(now=timezone.now(), pace=self.pace)

    def work(self, *, at=None):
        """Steps to the end of a round, if one is due."""
        if at:
            self.clock.move_to(at.timestamp())
        for _ in range(50):
            fetch = self.step()
            if fetch is None or fetch.finished_at:
                return fetch
        raise AssertionError("the round does not end")

    def award(self, day):
        hour = iso_utc(august(day, 16))
        stored(self.cast.analyst, "awards", {"interval_start": hour, "resource": "BAT", "service": "ecrs", "mw": 35})

    def post_dam_price(self, day):
        return self.ercot.post(
            "NP4-188-CD", "DAMCPCNP4188_csv", august(day - 1, 12), f"{DAM_MCPC}08/{day:02}/2026,17:00,ECRS,4.20,N\n"
        )

    def post_spp(self, day, interval=1, price="40.00", label="SPPHLZNP6905_csv", at=None):
        rows = "".join(f"08/{day:02}/2026,17,{interval},{point},RN,{price},N\n" for point in ("BAT_RN", "FAR_RN"))
        return self.ercot.post(SPP, label, at or august(day, 17, interval), HEADERS[SPP] + rows)

    def post_day(self, day):
        """A little of each price report."""
        written = f"08/{day:02}/2026"
        rows = {
            "NP6-331-CD": f"{written},17,1,N,ECRS,2",
            "NP6-332-CD": f"{written} 16:00:19,N,ECRS,2,2",
            "NP6-788-CD": f"{written} 16:00:19,N,BAT_RN,40",
            "NP6-323-CD": f"{written} 16:00:19,N,40,0,0,0,0,0,0",
            "NP4-190-CD": f"{written},17:00,BAT_RN, 30,N",
        }
        for report, row in rows.items():
            self.ercot.post(report, "prices_csv", august(day, 16), f"{HEADERS[report]}{row}\n")
        return self.post_dam_price(day), self.post_spp(day)

    def post_correction(self, day, price, at):
        row = f"08/{day:02}/2026,17,ECRS,4.20,{price},{at:%m/%d/%Y %H:%M:%S},N\n"
        return self.ercot.post("NP4-196-M", "pricecorrection_DAM_MCPC_NP4196_csv", at, CORRECTION + row)

    def paid(self, day):
        statement = self.cast.qse.get("statements/", day=f"2026-08-{day:02}").json()
        amounts = {row["determinant"]: row["amount"] for row in statement["determinants"]}
        return Run.objects.filter(day=date(2026, 8, day)).count(), amounts.get("PCECRAMT")

    def spps(self, day):
        rows = self.cast.analyst.results("settlement-point-prices/", day=f"2026-08-{day:02}")
        return {(row["settlement_point"], row["interval"]): row["price"] for row in rows}

    def alarms(self):
        self.cast.watch()
        found = self.cast.operator.results("alarms/")
        ours = ("fetch_failed", "prices_leaving")
        return {
            each["kind"]: each["message"]
            for each in found
            if each["kind"] in ours and each["state"] == "unacknowledged"
        }


@pytest.fixture
def grid_desk(cast, clock, settings, tmp_path):
    with serving() as ercot:
        settings.ERCOT_URL, settings.DATA_DIR = ercot.url, tmp_path
        yield Desk(cast, ercot, clock)


@pytest.fixture
def desk(grid_desk, cast):
    choose_seat(by=None, seat="fleet", now=timezone.now())
    stored(cast.admin, "resources", {"name": "BAT", "qse": "QALPHA", "kind": "storage", "settlement_point": "BAT_RN"})
    grid_desk.award(11)
    grid_desk.dam, grid_desk.spp = grid_desk.post_day(11)
    grid_desk.turn(True)
    return grid_desk


def test_it_is_off_until_an_admin_turns_it_on(grid_desk, cast):
    tasks.fetch_daily()
    assert (grid_desk.ercot.asked, cast.operator.get("daily-fetch/").json()["is_on"]) == ([], False)
    assert cast.analyst.post("daily-fetch/rounds/").status_code == 409
    assert faults(cast.admin.post("daily-fetch/", {})) == ["is_on"]
    assert "An admin turns it on" in cast.browser("analyst").get("/daily-fetch/").text

    assert "Turn off" in cast.browser("admin").post("/daily-fetch/", {"turn": "on"}, follow=True).text
    entry = cast.admin.results("audit/")[0]
    assert (entry["actor"], entry["subject"], entry["details"]["value"]["to"]) == ("admin", "fetch_daily", 1)
    grid_desk.post_day(11)
    assert (grid_desk.work().problems, len(grid_desk.ercot.files_asked)) == ([], 3)  # what the grid seat settles on
    assert app.amqp.router.route({}, tasks.fetch_daily.name)["queue"].name == "ercot-ops.jobs"


def test_a_round_fetches_loads_and_settles_and_a_correction_makes_a_new_run(desk, cast):
    for interval in (2, 3, 4):
        desk.post_spp(11, interval)
    first = desk.work()
    assert (first.problems, first.fetched_count, first.loaded_count, desk.paid(11)) == ([], 10, 10, (1, "-147.00"))
    assert desk.spps(11) == {("BAT_RN", interval): "40.00" for interval in (1, 2, 3, 4)}
    imports = {each["name"]: each["imported_by"] for each in cast.analyst.results("imports/")}
    assert (len(imports), imports[f"{SPP}, 4 files posted on 2026-08-11"]) == (7, "the worker")
    assert cast.admin.results("audit/")[0]["details"] == {"fetched": 10, "loaded": 10, "problems": 0, "runs": 1}
    assert cast.operator.get("daily-fetch/").json()["next_at"] == "2026-08-13T06:00:00Z"
    assert "2026-08-11, version 1" in cast.browser("operator").get("/daily-fetch/").text

    assert desk.work(at=august(13, 0, 59)) is None
    assert (desk.work(at=august(13, 1)).fetched_count, desk.paid(11)) == (0, (1, "-147.00"))

    desk.post_correction(11, "5.00", august(13, 10))
    desk.ercot.post("NP4-196-M", "pricecorrection_DAM_EBLMP_NP4196_csv", august(13, 10))
    assert (desk.work(at=august(14, 1)).fetched_count, desk.paid(11), desk.alarms()) == (1, (2, "-175.00"), {})


def test_it_works_in_short_steps_at_its_pace_and_takes_first_what_leaves_first(desk):
    older = [desk.post_spp(day, interval) for day in (6, 7) for interval in (1, 2, 3, 4)]
    started = timezone.now()
    assert desk.step().finished_at is None
    assert (timezone.now() - started, len(desk.ercot.asked)) == (timedelta(seconds=26), 14)
    assert desk.alarms() == {}  # though the files of the 6th leave tomorrow

    desk.turn(False)
    assert (desk.step(), len(desk.ercot.asked)) == (None, 14)
    desk.turn(True)
    desk.work()
    assert desk.ercot.files_asked[:8] == [file.path for file in older]
    assert timezone.now() - started == timedelta(seconds=2 * (len(desk.ercot.asked) - 1))
    assert len(set(desk.ercot.asked)) == len(desk.ercot.asked) == 11 + 15


def test_it_catches_up_after_days_off_and_says_what_it_missed(desk):
    desk.work()
    for day in (13, 14):
        desk.award(day)
        desk.post_day(day)
    assert desk.work(at=august(16, 9)).problems == []
    assert (desk.paid(13), desk.paid(14)) == ((1, "-147.00"), (1, "-147.00"))

    desk.ercot.listed.clear()
    desk.post_day(22)
    problems = desk.work(at=august(22, 20)).problems  # six days on, which is past two of the lists
    assert [problem.split(":")[0] for problem in problems] == ["NP6-323-CD", "NP6-788-CD"]
    assert "what was posted from 2026-08-16 09:00" in problems[0]
    assert problems[0].endswith("to 2026-08-22 16:00:00 CDT left ERCOT's list unfetched")


def test_a_failure_raises_an_alarm_and_a_late_file_does_not_undo_its_correction(desk, cast):
    desk.post_correction(11, "5.00", august(12, 10))
    desk.ercot.fail(desk.dam.path, 404, 404)
    first = desk.work()
    assert desk.alarms() == {
        "fetch_failed": f"The daily fetch had a problem: {desk.dam.name}: the server answered 404."
    }
    items = {name: list(alarms.attention_items(cast.users[name], timezone.now())) for name in ("admin", "qse")}
    assert ([item.url for item in items["admin"]], items["qse"]) == (["/daily-fetch/"], [])
    assert [file["name"] for file in cast.operator.results("daily-fetch/files/", state="failed")] == [desk.dam.name]
    assert desk.dam.name in cast.browser("operator").get("/daily-fetch/files/?problems").text

    assert desk.work(at=first.finished_at + timedelta(seconds=899)) is None
    second = desk.work(at=first.finished_at + timedelta(minutes=15))
    assert status.next_round_at(timezone.now()) == second.finished_at + timedelta(minutes=30)
    assert desk.work(at=second.finished_at + timedelta(minutes=30)).problems == []
    assert (desk.paid(11)[1], desk.alarms()) == ("-175.00", {})


def test_a_long_retry_after_ends_the_round_and_holds_even_for_a_person(desk, cast):
    desk.ercot.fail(desk.spp.path, (429, {"Retry-After": "7200"}, b""))
    first = desk.work()
    assert first.problems == [f"{desk.spp.name}: the server answered 429, and asked for a wait of 7,200 s"]
    assert first.loaded_count == first.fetched_count == 4
    asked = len(desk.ercot.asked)
    rounds = {cast.analyst.post("daily-fetch/rounds/").json()["id"] for _ in range(2)}
    desk.clock.shift(7180)
    assert ({desk.step().pk}, len(desk.ercot.asked)) == (rounds, asked)
    desk.clock.shift(15)
    assert (desk.work().problems, desk.paid(11)[1]) == ([], "-147.00")


def test_prices_about_to_leave_the_list_raise_an_alarm_with_no_jobs_worker(desk):
    desk.ercot.fail(desk.spp.path, 404)
    desk.work()
    adders_listed_at = status.listed_at()["NP6-323-CD"]  # listed for five days
    desk.clock.move_to((adders_listed_at + timedelta(days=3, seconds=-1)).timestamp())
    assert "prices_leaving" not in desk.alarms()
    desk.clock.shift(1)
    assert "start to leave ERCOT's list at 2026-08-17 16:30" in desk.alarms()["prices_leaving"]

    desk.ercot.fail(desk.spp.path, 404)
    desk.work(at=august(17, 1))
    assert "at 2026-08-18 17:01:00 CDT" in desk.alarms()["prices_leaving"]
    desk.ercot.listed[SPP].clear()
    desk.post_spp(18)
    assert desk.work(at=august(19, 1)).problems == [f"{SPP}: files that left ERCOT's list unfetched: 1"]
    assert list(desk.alarms()) == ["fetch_failed"]


def test_of_two_files_for_one_interval_the_later_stands_and_a_bad_one_stops_no_other(desk):
    desk.post_spp(11, price="41.00", label="SPPHLZNP6905_retry_20260811_1615_csv", at=august(11, 18))
    desk.post_spp(10)
    bad = desk.post_spp(10, interval=2, price="lots")
    desk.ercot.fail(list_path("NP4-190-CD"), 404)
    problems = desk.work().problems
    assert problems[0] == "the list of NP4-190-CD: the server answered 404"
    assert problems[1].startswith(f"{bad.name}/table.csv: line 2")
    assert (desk.spps(11), desk.spps(10)) == ({("BAT_RN", 1): "41.00"}, {("BAT_RN", 1): "40.00"})


def test_a_settlement_point_that_comes_into_use_gets_its_prices_from_the_kept_files(desk, cast):
    desk.work()
    stored(cast.admin, "resources", {"name": "FAR", "qse": "QALPHA", "kind": "storage", "settlement_point": "FAR_RN"})
    Download.objects.get(report="NP4-190-CD").path.unlink()
    assert cast.browser("analyst").post("/daily-fetch/now/").status_code == 302
    second = desk.work()
    assert (second.started_by, second.fetched_count, set(desk.spps(11))) == (
        "analyst",
        0,
        {("BAT_RN", 1), ("FAR_RN", 1)},
    )
    assert second.problems == ["NP4-190-CD: files gone from the data folder: 1"]

    desk.ercot.listed[SPP].clear()
    desk.post_spp(20)
    kept = Download.objects.get(report=SPP).path
    assert (desk.work(at=august(11, 17) + timedelta(89)).fetched_count, kept.exists()) == (2, True)
    desk.work(at=august(11, 17) + timedelta(91))
    assert not kept.exists()


def test_a_60_day_file_is_taken_for_a_day_whose_prices_are_held(desk, cast):
    desk.work()
    header = "Delivery Date,Hour Ending,QSE,Resource Name,Resource Type,ECRSSD Awarded,ECRS MCPC\n"
    rows = "08/11/2026,17,QALPHA,BAT,ESR,40,4.20\n08/11/2026,17,QOTHER,OTHER,ESR,5,4.20\n"
    posted_at = august(11, 5) + timedelta(60)
    wanted = desk.ercot.post("NP3-966-ER", "60_Day_DAM_Disclosure", posted_at, header + rows)
    desk.ercot.post("NP3-966-ER", "60_Day_DAM_Disclosure", posted_at - timedelta(1), header + rows)
    desk.ercot.post("NP3-965-ER", "60_Day_SCED_SUPPLEMENTAL", posted_at)
    desk.ercot.asked.clear()
    desk.work(at=posted_at + timedelta(1))
    assert (desk.ercot.files_asked, desk.paid(11)) == ([wanted.path], (2, "-168.00"))
    assert cast.admin.get("resources/OTHER/").status_code == 404
    assert not Download.objects.get(report="NP3-966-ER").path.exists()


def test_a_step_gives_way_to_another_load_and_a_day_that_fails_is_settled_later(desk, monkeypatch):
    monkeypatch.setattr(loading, "WAIT_SECONDS", 0)
    with ThreadPoolExecutor(1) as other, ExitStack() as held:  # on PostgreSQL a turn belongs to a connection
        other.submit(held.enter_context, staging.turn()).result()
        desk.step(), desk.step()
        other.submit(held.close).result()
        other.submit(connections.close_all).result()
    assert (status.open_round().fetched_count, status.open_round().loaded_count) == (7, 0)
    with monkeypatch.context() as patch:
        patch.setattr(steps, "settle_if_changed", lambda **_: 1 / 0)
        assert desk.work().problems == ["2026-08-11 could not be settled. The server's log has the cause"]
    desk.work(at=august(14, 1))
    assert desk.paid(11) == (1, "-147.00")


def test_the_demos_service_gives_files_that_load_and_a_correction(desk, cast):
    hour = iso_utc(august(11, 18))
    stored(cast.analyst, "awards", {"interval_start": hour, "resource": "BAT", "service": "ecrs", "mw": 10})
    stored(cast.analyst, "mcpcs", {"interval_start": hour, "service": "ecrs", "mcpc": 3})

    def reply_to(path):
        view = simulated.file_list if path.startswith(reports.LIST_PATH) else simulated.one_file
        return 200, {}, view(RequestFactory().get(path)).content

    replies = {list_path(report.name): reply_to(list_path(report.name)) for report in reports.ALL}
    for type_id in (report.type_id for report in reports.ALL if b"DocID" in replies[list_path(report.name)][2]):
        path = f"{reports.FILE_PATH}?doclookupId={type_id}{date(2026, 8, 11).toordinal()}"
        replies[path] = reply_to(path)
    desk.ercot.reply_to = replies.get
    assert (desk.work().problems, desk.paid(11)) == ([], (1, "-40.00"))


def test_only_whole_tables_with_one_header_are_joined(tmp_path):
    def join(*contents):
        paths = [tmp_path / str(number) for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        return joined(paths)

    first, two_tables = zipped("A,B\r\n1,2\r\n"), io.BytesIO(zipped("A,B\r\n3,4\r\n"))
    with zipfile.ZipFile(two_tables, "a") as archive:
        archive.writestr("more.csv", "A,B\r\n5,6\r\n")
    assert join(first, zipped("A,B\r\n3,4\r\n")) == b"A,B\r\n1,2\r\n3,4\r\n"
    for other in (zipped("B,A\r\n3,4\r\n"), zipped("A,B\r\n3,"), two_tables.getvalue(), b"not a zip"):
        assert join(first, other) is None
