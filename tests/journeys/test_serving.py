"""`ercot-ops serve`, with its real Valkey, worker, beat and sockets."""

import json
import re
import signal
from datetime import UTC, datetime

import httpx
import psutil
import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from ercot_ops.launcher.valkey import free_port
from tests.cast import GENERATOR, PASSWORD, SYSTEM
from tests.journeys.browsing import follow, press, sign_in
from tests.journeys.processes import Stack, eventually, run


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("serving") / "data", "serve") as stack:
        with stack.api(stack.token("admin")) as admin:
            admin.post("qses/", json={"code": "QALPHA", "name": "Alpha"})
            admin.post("resources/", json={"name": "G1", "qse": "QALPHA", "kind": "generation"})
            admin.post("users/", json={"username": "second", "role": "admin", "password": PASSWORD})
        stack.feed_token = stack.token("feed")
        yield stack


def send(server, power_mw):
    """Afterwards PRC is 490 MW less `power_mw`."""
    rows = [{**GENERATOR, "power_mw": power_mw}]
    with server.api(server.feed_token) as feed:
        body = {"measured_at": datetime.now(UTC).isoformat(), "system": SYSTEM, "resources": rows}
        return feed.post("telemetry/", json=body).raise_for_status()


def monitor_socket(server, **headers):
    return connect(f"ws://127.0.0.1:{server.port}/ws/monitor/", additional_headers=headers, proxy=None)


def test_a_socket_gets_the_routes_document_on_connecting_on_change_and_when_all_is_quiet(server):
    with monitor_socket(server, Authorization=f"Bearer {server.feed_token}") as pushes:
        documents = [json.loads(pushes.recv(30))]
        send(server, 401)
        while [document["prc_mw"] for document in documents[-2:]] != [89, 89]:
            documents.append(json.loads(pushes.recv(30)))
    sequences = [document["sequence"] for document in documents]
    assert sequences == sorted(set(sequences))
    with server.api(server.feed_token) as feed:
        assert feed.get("monitor/", params={"at": documents[-1]["computed_at"]}).json() == documents[-1]


def test_a_socket_is_refused_to_strangers_and_to_other_sites(server, page):
    sign_in(page, server, "second", PASSWORD)
    cookie = "; ".join(f"{cookie['name']}={cookie['value']}" for cookie in page.context.cookies())
    with monitor_socket(server, Cookie=cookie, Origin=server.address) as pushes:
        assert "prc_mw" in pushes.recv(30)
    for headers in ({}, {"Authorization": "Bearer eo_guess"}, {"Cookie": cookie, "Origin": "http://127.0.0.1:1"}):
        with pytest.raises(InvalidStatus, match="403"):
            monitor_socket(server, **headers)


def test_the_console_warns_of_a_silent_server_and_of_stale_data_and_recovers_unaided(server, page):
    send(server, 410)
    sign_in(page, server, "second", PASSWORD)
    banner, prc = page.locator("#banner"), page.locator(".headline [data-live=prc_mw]")
    expect(prc).to_have_text("80.0")
    expect(page.locator("#clock")).not_to_be_empty()
    expect(banner).to_be_hidden()
    page.evaluate("window.neverReloaded = true")

    web = server.child("uvicorn")
    web.suspend()  # the socket stays open, and says nothing
    try:
        expect(banner).to_contain_text("NO CONTACT WITH THE SERVER")
    finally:
        web.kill()
    expect(banner).to_contain_text("STALE DATA")

    send(server, 420)
    expect(prc).to_have_text("70.0")
    expect(banner).to_be_hidden()
    assert page.evaluate("window.neverReloaded")


def test_ercots_files_of_one_day_load_together_and_show_in_history(server, page, ercot_files):
    files = sorted((ercot_files / "sced").glob("*2014-03-02*"))
    assert run(server.folder, "load", *files).stdout.count("Loaded ") == 2

    sign_in(page, server, "second", PASSWORD)
    for link in ("History", "2014-03-02", "2014-03-02 00:00:14 CST"):
        follow(page, link)
    # 0.2 x 0.98 x 28 MW from the unit that is starting, and 1.5 MW from the load on a relay.
    expect(page.locator("[data-standing=prc] .figure")).to_contain_text("7.0")
    follow(page, "Its 6 Resources")
    follow(page, "AMISTAD_AMISTAG2")
    expect(page.locator(".limit-bar")).to_contain_text("HASL 28.0")


def in_chunks(client, method, url, **body):
    request = client.build_request(method, url, **body)
    content, kind = request.read(), request.headers["Content-Type"]
    reply = client.request(method, url, content=iter([content[:9], content[9:]]), headers={"Content-Type": kind})
    assert "Content-Length" not in reply.request.headers
    return reply


def test_a_chunked_body_is_read_as_json_as_files_and_as_a_form(server):
    with server.api(server.admin_token) as admin:
        token = in_chunks(admin, "POST", "tokens/", json={"user": "feed-program", "expires_in_days": 1}).json()
        assert (token["user"], token["expires_at"] is None) == ("feed-program", False)
        assert in_chunks(admin, "PATCH", "qses/QALPHA/", json={"name": "Chunked"}).json()["name"] == "Chunked"
        plan = "DeliveryDate,HourEnding,AncillaryType,Quantity\n08/12/2026,1:00,RRS,2800\n"
        loaded = in_chunks(admin, "POST", "imports/", files={"file": ("plan.csv", plan)}).json()["loaded"]
        assert [table["row_count"] for table in loaded] == [1]
    with httpx.Client(base_url=server.address, trust_env=False) as browser:
        page = browser.get("/", follow_redirects=True)
        form = {"username": "second", "password": PASSWORD, "csrfmiddlewaretoken": browser.cookies["ercot_ops_csrf"]}
        assert in_chunks(browser, "POST", page.url, data=form).status_code == 302


def test_a_port_or_a_data_folder_that_is_in_use_is_named(server, tmp_path):
    taken = run(tmp_path, "serve", "--port", server.port)
    assert (taken.returncode, f"port {server.port} is already in use" in taken.stderr) == (1, True)
    assert "another ercot-ops is using" in run(server.folder, "serve", "--port", free_port()).stderr


def test_the_first_run_leads_to_an_admin_and_stopping_leaves_nothing_running(page, tmp_path):
    with Stack(tmp_path / "data", "serve", is_first_run=True) as first:
        page.goto(re.search(r"http\S+first-admin\S+", first.output)[0])
        for label, text in (("Username", "first"), ("New password", PASSWORD), ("The same again", PASSWORD)):
            page.get_by_label(label).fill(text)
        press(page, "Create admin")
        expect(page.locator("#banner")).to_contain_text("NO DATA")
        children = first.children()
    assert (first.process.returncode, len(children)) == (0, 5)
    assert not any(child.is_running() for child in children)

    with Stack(tmp_path / "data", "serve") as second:
        assert "first-admin" not in second.output
        page.goto(f"{second.address}/users/")
        expect(page.locator("tbody tr")).to_have_count(1)
        children = second.children()
        second.process.send_signal(signal.SIGKILL if psutil.LINUX else signal.SIGTERM)
        eventually(lambda: all(not child.is_running() or child.status() == "zombie" for child in children))


def test_the_demo_never_deletes_a_folder_that_it_did_not_make(tmp_path):
    (tmp_path / "demo").mkdir()
    (tmp_path / "demo" / "notes.txt").write_text("Mine")
    assert "files that the demo did not make" in run(tmp_path, "demo", "--port", free_port()).stderr
    assert (tmp_path / "demo" / "notes.txt").read_text() == "Mine"
