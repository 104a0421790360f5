"""Long work on the real stack: killed part way, kept waiting, and watched from its page."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime

import psycopg
import pytest
from playwright.sync_api import expect

from ercot_ops.core.rules.market_time import start_of_hour
from tests.cast import GENERATOR, PASSWORD, SYSTEM
from tests.journeys.browsing import press, sign_in
from tests.journeys.processes import Stack, environment, eventually, register_cast, run
from tests.market.rows import DAY, HOUR, award, cop
from tests.services import postgresql, postgresql_programs

KILLED_LOAD = """
import django, os, signal, sys
django.setup()
from django.utils import timezone
from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.operations.imports import load_files

def progress(step, done, total):
    if step.startswith("Storing") and done:
        os.kill(os.getpid(), signal.SIGKILL)

load_files([("cop.csv", open(sys.argv[1], "rb"))], Loading(None, timezone.now(), progress))
"""
# A worker that stops on its way, until it is killed.
HALTED_SETTLEMENT = """
import django, sys
django.setup()
from django.utils import timezone
from ercot_ops.core.models import User
from ercot_ops.core.rules.seats import GRID
from settlements.operations import drafts, requests

def halt(inputs):
    print("halted", flush=True)
    sys.stdin.read()

drafts.METHODS[GRID] = drafts.METHODS[GRID]._replace(work_out=halt)
while True:
    requests.request_run(by=User.objects.get(username="admin"), now=timezone.now(), day=sys.argv[1])
    requests.settle_requested(now=timezone.now())
"""


@pytest.fixture(scope="module", params=["SQLite", "PostgreSQL"])
def server(request, tmp_path_factory):
    with ExitStack() as running:
        settings = {}
        if request.param == "PostgreSQL":
            if not postgresql_programs():
                (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("PostgreSQL is not installed")
            settings["DATABASE_URL"] = running.enter_context(postgresql()).url
        stack = running.enter_context(Stack(tmp_path_factory.mktemp("long") / "data", "serve", **settings))
        stack.settings = settings
        stack.admin = register_cast(stack)
        yield stack


def stored(api, route, row):
    api.post(f"{route}/", json=row).raise_for_status()


def python(server, script, argument, **pipes):
    given = environment(server.folder, DJANGO_SETTINGS_MODULE="ercot_ops.settings", **server.settings)
    return subprocess.Popen([sys.executable, "-c", script, argument], env=given, text=True, **pipes)


def test_a_load_that_is_killed_shows_nothing_and_can_be_run_again(server, tmp_path):
    def file(hsl_mw, names):
        lines = [f"03/02/2026,QNEW,{name},{hour}:00,ON,{hsl_mw},50\n" for name in names for hour in range(1, 25)]
        path = tmp_path / "cop.csv"
        path.write_text("Delivery Date,QSE Name,Resource Name,Hour Ending,Status,HSL,LSL\n" + "".join(lines))
        return path

    def seen():
        routes = ["cops/export/?day=2026-03-02", "cops/?with_superseded=true", "resources/", "imports/"]
        return [server.admin.get(route).raise_for_status().text for route in routes]

    names = [f"UNIT{number}" for number in range(200)]
    assert run(server.folder, "load", file(300, names[:10]), **server.settings).returncode == 0
    before, whole = seen(), file(400, names)
    assert python(server, KILLED_LOAD, whole).wait(120) == -signal.SIGKILL
    assert seen() == before
    assert "4,560 added, 240 changed" in run(server.folder, "load", whole, **server.settings).stdout
    assert seen()[0].count(",400") >= 4800


@pytest.mark.parametrize("server", ["PostgreSQL"], indirect=True)
def test_waiters_for_the_market_get_503_while_telemetry_and_decisions_go_on(server):
    feed, operator = (server.api(server.token(role)) for role in ("feed", "operator"))
    hour = start_of_hour(datetime.now(UTC)).isoformat()
    stored(server.admin, "output-schedules", {"interval_start": hour, "resource": "G1", "points": [{"mw": 200}]})
    unit = {**GENERATOR, "status": "ONOSREG", "non_spin_mw": 20}

    def is_live():
        body = {"measured_at": datetime.now(UTC).isoformat(), "system": SYSTEM, "resources": [unit]}
        assert feed.post("telemetry/", json=body).status_code == 202
        return operator.get("monitor/").json()["quality"] == "good"

    with psycopg.connect(server.settings["DATABASE_URL"]) as holder, ThreadPoolExecutor(24) as threads:
        holder.execute("SELECT * FROM core_lock WHERE name = 'market' FOR UPDATE")
        waiters = [threads.submit(server.admin.post, "cops/", json=cop()) for _ in range(24)]
        eventually(is_live)
        decision = operator.post("non-spin/deployments/", json={"resources": ["G1"], "reason": "Reserves"})
        assert decision.status_code == 201, decision.text
        assert {(each.result().status_code, each.result().headers["Retry-After"]) for each in waiters} == {(503, "5")}
    assert server.admin.get("output-schedules/").json()["results"][0]["points"][-1]["mw"] == 220
    assert server.admin.post("cops/", json=cop()).status_code == 201


def test_the_page_shows_progress_and_a_worker_finishes_what_a_killed_one_began(server, page):
    stored(server.admin, "awards", award())
    stored(server.admin, "mcpcs", {"interval_start": HOUR, "service": "rrs", "mcpc": 12})
    stored(server.admin, "load-ratio-shares", {"interval_start": HOUR, "qse": "QALPHA", "share": 1})
    sign_in(page, server, "admin", PASSWORD)
    with python(server, HALTED_SETTLEMENT, DAY, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        try:
            assert worker.stdout.readline() == "halted\n"
            page.goto(f"{server.address}/statements/runs/")
            page.get_by_role("link", name=f"{DAY} is being settled").click()
            expect(page.get_by_text("Working out the charges")).to_be_visible()
            expect(page.get_by_role("progressbar")).to_have_attribute("value", "1")
        finally:
            worker.kill()
    expect(page.get_by_role("heading", name=f"Settlement of {DAY}, version 1")).to_be_visible()

    page.goto(f"{server.address}/statements/runs/")
    page.get_by_label("Operating Day").fill(DAY)
    press(page, "Settle")
    expect(page.get_by_role("heading", name=f"Settlement of {DAY}, version 2")).to_be_visible()
