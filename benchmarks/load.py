"""100 QSEs post 2,000 Resources every 4 s to `ercot-ops serve` while 1,000 screens show the overview, for a fixed time.

Each QSE also has one unit whose Non-Spin is the count of its posts. Their total is a tile, so every message says
exactly how many posts it includes.
"""

import asyncio
import multiprocessing
import re
import sqlite3
import time
from array import array
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from http.client import HTTPConnection
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import fmean, median

import msgspec
import numpy as np
import psutil

from benchmarks import screens, tab
from benchmarks.results import Result
from ercot_ops.launcher.processes import allow_many_sockets
from ercot_ops.simulator import fleet, scenario
from tests.cast import PASSWORD
from tests.journeys.processes import Stack

SETTLING_SECONDS = 20  # not timed: processes are still importing
_COUNT = re.compile(rb'"%b":(\d+)' % tab.COUNTING_TILE.encode())


def measure(folder: Path, seconds: int) -> list[Result]:
    allow_many_sockets()
    with Stack(folder / "load", "serve") as server:
        tokens, feed = _register(server), server.token("feed")
        forking = multiprocessing.get_context("fork")
        chromium, its_end = forking.Pipe()
        browser = forking.Process(target=tab.watch, args=(server.address, "watcher", its_end), daemon=True)
        browser.start()
        its_end.close()  # so that a browser that fails ends the run
        with ProcessPoolExecutor(1, forking) as sender:
            sender.submit(int).result()  # so that it forks before there are sockets
            results = asyncio.run(_watch(server, sender, chromium, tokens, feed, seconds))
        browser.join()
        return results


def _register(server: Stack) -> dict[str, str]:
    codes, tokens = list(fleet.qses()), {}
    counters = [{"name": f"{code}_COUNT", "qse": code, "kind": "generation"} for code in codes]
    with server.api(server.token("admin")) as admin:
        admin.post("qses/", json=[{"code": code, "name": code} for code in codes]).raise_for_status()
        admin.post("resources/", json=[u.registration for u in scenario.new_grid().units] + counters).raise_for_status()
        for name, role in (("admin", "admin"), ("watcher", "operator")):  # with no admin, nobody can sign in
            admin.post("users/", json={"username": name, "role": role, "password": PASSWORD})
        for code in codes:
            admin.post("users/", json={"username": code, "role": "qse", "qse": code})
            tokens[code] = admin.post("tokens/", json={"user": code}).json()["token"]
    return tokens


def _send(port: int, tokens: dict[str, str], feed: str, seconds: int) -> list[float]:
    """Gives the time at which each post was due. One that goes out late is timed from then."""
    grid, connection, due = scenario.new_grid(), HTTPConnection("127.0.0.1", port, timeout=30), []

    def post(token: str, **body: object) -> None:
        content = msgspec.json.encode({"measured_at": datetime.now(UTC), **body})
        connection.request("POST", "/api/v1/telemetry/", content, {"Authorization": f"Bearer {token}"})
        if msgspec.json.decode(connection.getresponse().read()).get("rejected") != []:
            raise RuntimeError("a post was refused")

    started = time.time() + 1
    for cycle in range(seconds // scenario.SCAN_SECONDS):
        grid.advance(scenario.SCAN_SECONDS)
        rows = grid.rows_by_qse()
        post(feed, system=grid.system_points())
        for code, token in tokens.items():
            due.append(started + len(due) * scenario.SCAN_SECONDS / len(tokens))
            time.sleep(max(due[-1] - time.time(), 0))
            counter = {"resource": f"{code}_COUNT", "status": "ON", "power_mw": 0, "hsl_mw": 1000, "lsl_mw": 0}
            post(token, resources=[*rows[code], {**counter, "non_spin_mw": cycle + 1}])
    return due


async def _watch(
    server: Stack, sender: ProcessPoolExecutor, chromium: Connection, tokens: dict, feed: str, seconds: int
) -> list[Result]:
    heard = [(array("d"), array("q")) for _ in range(screens.COUNT - 1)]

    def hear(number: int, at: float, message: bytes) -> None:
        if count := _COUNT.search(message):
            heard[number][0].append(at)
            heard[number][1].append(int(count[1]))

    # Each QSE has one screen, with its own instructions too, and the rest are operators'.
    viewers = [*tokens.values(), *[server.token("operator")] * (len(heard) - len(tokens))]
    transports = await screens.open_screens(server.port, f"{chromium.recv()},own_instructions", viewers, hear)
    sending, processes = sender.submit(_send, server.port, tokens, feed, seconds + SETTLING_SECONDS), server.children()
    await asyncio.sleep(SETTLING_SECONDS)
    first_bytes, memory, stolen = _history_bytes(server.folder), [], []
    web = next(process for process in processes if "uvicorn" in process.cmdline())
    worker = next(process for process in processes if "--queues=ercot-ops.live" in process.cmdline())
    web.cpu_percent(), worker.cpu_percent()
    chromium.send("count")
    while not sending.done():
        memory.append(sum(process.memory_info().rss for process in processes) / 1e6)
        stolen.append(getattr(psutil.cpu_times_percent(), "steal", 0))
        await asyncio.sleep(1)
    busy, worker_busy = web.cpu_percent(), worker.cpu_percent()
    await asyncio.sleep(5)
    chromium.send("report")
    watched = chromium.recv()
    heard.append(tuple(zip(*watched.shown, strict=True)))
    for transport in transports:
        transport.close()

    due, waits, lost = np.array(sending.result()), [], 0
    for times, counts in heard:
        first_with = np.searchsorted(counts, np.arange(1, len(due) + 1))
        lost += int((first_with == len(counts)).sum())
        wait = np.append(times, np.inf)[first_with] - due
        waits.append(wait[due > due[0] + SETTLING_SECONDS].astype(np.float32) * 1000)
    middle, high, longest = np.percentile(np.concatenate(waits), [50, 99, 100], method="higher")
    sixth = len(memory) // 6
    early, late = median(memory[2 * sixth : 3 * sixth]), median(memory[-sixth:])
    grown = _history_bytes(server.folder) - first_bytes
    return [
        Result(f"Post to screen, {len(due):,} posts to {screens.COUNT:,} screens: median", middle, "ms"),
        Result("  p99", high, "ms", under=500),
        Result("  longest", longest, "ms"),
        Result("  p99 in Chromium, until the page has changed", np.percentile(waits[-1], 99, method="higher"), "ms"),
        Result("  posts that a screen never got", lost, "", under=1),
        Result("  the web process's use of one core", busy, "%", under=35),
        Result("  the live worker's", worker_busy, "%"),
        Result("  HTTP requests of the idle tab", watched.requests_a_minute, "a min", under=4.01),
        Result("  processor time that a virtual machine's host took, worst minute", _worst_minute(stolen), "%"),
        Result("Stored history, scaled to a day", grown / seconds * 86_400 / 1e6, "MB", under=600),
        Result(f"Memory in the last sixth of {seconds / 60:g} minutes", late, "MB"),
        Result("  growth since the third sixth", 100 * (late / early - 1), "%", under=3),
    ]


def _worst_minute(by_second: list[float]) -> float:
    return max(fmean(by_second[start : start + 60]) for start in range(max(len(by_second) - 60, 1)))


def _history_bytes(folder: Path) -> int:
    """Every table and index but those of the posts themselves, which are kept for ten minutes."""
    kept = "SELECT name FROM sqlite_schema WHERE tbl_name != 'capacity_monitor_frame'"
    with closing(sqlite3.connect(folder / "ercot-ops.sqlite3")) as database:
        return int(database.execute(f"SELECT sum(pgsize) FROM dbstat WHERE name IN ({kept})").fetchone()[0])
