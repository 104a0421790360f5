"""Posts telemetry and makes decisions at `ercot-ops serve`, on loopback, while it does its heaviest work."""

import json
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count, cycle
from pathlib import Path

import httpx

from benchmarks import sced_day
from benchmarks.results import Result
from ercot_ops.core.rules.market_time import HOUR, hour_ending, hours_of, operating_day, start_of_hour
from tests import services
from tests.journeys.processes import COMMAND, Stack, environment, eventually

RESOURCES, HOURS, QSES = 1500, 168, 300
SERVICES = ("reg_up", "reg_down", "rrs", "non_spin")
SETTLING_SECONDS = 10  # not timed: processes are still importing
LONGEST_JOB_SECONDS = 600
LIVE_UNIT = {"resource": "LIVE", "status": "ONOS", "power_mw": 200, "hsl_mw": 500, "lsl_mw": 50, "non_spin_mw": 100}


def measure(folder: Path) -> list[Result]:
    results = measure_on("SQLite", folder / "contention-sqlite")
    if services.postgresql_programs():
        with services.postgresql() as database:
            results += measure_on("PostgreSQL", folder / "contention-postgresql", DATABASE_URL=database.url)
    return results


def measure_on(database: str, folder: Path, **settings: str) -> list[Result]:
    results, failures = [], 0
    with Stack(folder, "serve", **settings) as server:
        server.settings = settings
        live, work = Live(server), Work(server)
        live.during(partial(time.sleep, SETTLING_SECONDS))
        for name, job in work.jobs():
            seconds, longest_wait, failed = live.during(job)
            results.append(Result(f"{database}, longest live wait: {name}", longest_wait, "s", under=2))
            results.append(Result("  the work itself", seconds, "s"))
            failures += failed
    return [*results, Result(f"{database}: posts and decisions that failed", failures, "", under=1)]


class Live:
    """Ten posts a second, and a Non-Spin deployment or recall twice a second. Each changes an Output Schedule."""

    def __init__(self, server: Stack) -> None:
        self.feed, self.operator = (server.api(server.token(role)) for role in ("feed", "operator"))
        admin, hour = server.api(server.admin_token), start_of_hour(datetime.now(UTC))
        admin.post("qses/", json={"code": "QLIVE", "name": "QLIVE"}).raise_for_status()
        admin.post("resources/", json={"name": "LIVE", "qse": "QLIVE", "kind": "generation"}).raise_for_status()
        schedules = [
            {"interval_start": (hour + HOUR * ahead).isoformat(), "resource": "LIVE", "points": [{"mw": 200}]}
            for ahead in range(3)
        ]
        admin.post("output-schedules/", json=schedules).raise_for_status()
        self.routes = cycle(["non-spin/deployments/", "non-spin/recalls/"])
        self.post().raise_for_status()
        eventually(lambda: self.operator.get("monitor/").json()["quality"] == "good")

    def post(self) -> httpx.Response:
        system = {"load_mw": 68_000, "load_ramp_5min_mw": 0, "frequency_hz": 60}
        body = {"measured_at": datetime.now(UTC).isoformat(), "system": system, "resources": [LIVE_UNIT]}
        return self.feed.post("telemetry/", json=body)

    def decide(self) -> httpx.Response:
        return self.operator.post(next(self.routes), json={"resources": ["LIVE"], "reason": "A benchmark"})

    def during(self, job: Callable[[], None]) -> tuple[float, float, int]:
        """The job's seconds, the longest wait for a reply, and the count of requests that failed."""
        is_done, replies = threading.Event(), []

        def repeat(send: Callable[[], httpx.Response], gap: float) -> None:
            while not is_done.wait(gap):
                sent = time.perf_counter()
                try:
                    is_good = send().is_success
                except httpx.TransportError:
                    is_good = False
                replies.append((time.perf_counter() - sent, is_good))

        with ThreadPoolExecutor() as threads:
            senders = [threads.submit(repeat, self.post, 0.1), threads.submit(repeat, self.decide, 0.5)]
            started = time.perf_counter()
            try:
                job()
                seconds = time.perf_counter() - started
            finally:
                is_done.set()
        for sender in senders:
            sender.result()
        return seconds, max(wait for wait, _ in replies), sum(not is_good for _, is_good in replies)


class Work:
    def __init__(self, server: Stack) -> None:
        self.server, self.analyst = server, server.api(server.token("analyst"))
        self.analyst.timeout = httpx.Timeout(LONGEST_JOB_SECONDS)
        self.day = operating_day(datetime.now(UTC)) + timedelta(2)
        self.hours = [hours_of(self.day)[0] + HOUR * ahead for ahead in range(HOURS)]
        self.hsl_mws = count(400)  # each version of the COP changes every row

    def jobs(self) -> Iterator[tuple[str, Callable[[], None]]]:
        """What a job needs is made before it is given out, and so is not timed."""
        yield "load, new COPs", partial(self.load, self.cop_file())
        yield "imports/, all changed", partial(self.post_file, self.cop_file())
        yield "upload, all changed", partial(self.upload, self.cop_file())
        yield "JSON, all changed", partial(self.post_json, "cops/", self.cop_json())
        sced_day.write_day(sced := self.server.folder / "sced.csv")
        yield "load, a SCED day", partial(self.load, sced)
        self.store_a_day()
        yield "a day settles", partial(self.post_json, "settlement-runs/", json.dumps({"day": str(self.day)}))

    def cop_file(self) -> Path:
        hsl_mw, path = next(self.hsl_mws), self.server.folder / "cop.csv"
        times = [f"{operating_day(h):%m/%d/%Y},{hour_ending(h)[0]}:00,{'NY'[hour_ending(h)[1]]}" for h in self.hours]
        lines = [f"{when},Q{n % QSES},R{n},ON,{hsl_mw},50\n" for n in range(RESOURCES) for when in times]
        header = "Delivery Date,Hour Ending,Repeated Hour Flag,QSE Name,Resource Name,Status,HSL,LSL\n"
        path.write_text(header + "".join(lines))
        return path

    def cop_json(self) -> str:
        plan = {"status": "ON", "hsl_mw": next(self.hsl_mws), "lsl_mw": 50}
        return _each_hour(self.hours, [{"resource": f"R{n}", **plan} for n in range(RESOURCES)])

    def store_a_day(self) -> None:
        rows_by_route = {
            "awards/": [{"resource": f"R{n}", "service": SERVICES[n // QSES % 4], "mw": 2} for n in range(RESOURCES)],
            "mcpcs/": [{"service": service, "mcpc": "12.50"} for service in SERVICES],
            "as-plan/": [{"service": service, "mw": 3000} for service in SERVICES],
            "load-ratio-shares/": [{"qse": f"Q{n}", "share": round(1 / QSES, 7)} for n in range(QSES)],
        }
        for route, rows in rows_by_route.items():
            self.post_json(route, _each_hour(hours_of(self.day), rows))

    def load(self, path: Path) -> None:
        given = environment(self.server.folder, **self.server.settings)
        command = [*COMMAND, "load", str(path)]
        subprocess.run(command, env=given, stdout=subprocess.DEVNULL, check=True, timeout=LONGEST_JOB_SECONDS)

    def post_file(self, path: Path, route: str = "imports/") -> dict:
        return self.analyst.post(route, files={"file": path.read_bytes()}).raise_for_status().json()

    def upload(self, path: Path) -> None:
        route = f"uploads/{self.post_file(path, 'uploads/')['id']}/"
        eventually(lambda: self.analyst.get(route).json().get("state") == "ready", LONGEST_JOB_SECONDS)
        self.analyst.post(f"{route}confirm/").raise_for_status()
        eventually(lambda: self.analyst.get(route).json().get("state") == "saved", LONGEST_JOB_SECONDS)

    def post_json(self, route: str, body: str) -> None:
        self.analyst.post(route, content=body, headers={"Content-Type": "application/json"}).raise_for_status()


def _each_hour(hours: list[datetime], rows: list[dict]) -> str:
    starts = [hour.isoformat() for hour in hours]
    return json.dumps([{"interval_start": start, **row} for row in rows for start in starts], separators=(",", ":"))
