"""Real protocol servers, the gateway as a process, and the real stack.

One gateway loses its server for two minutes. The first test runs meanwhile, and the last ends the outage.
"""

import json
import time
from contextlib import ExitStack
from itertools import count, pairwise
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from ercot_ops.launcher.valkey import free_port
from tests.cast import PASSWORD
from tests.gateway.modbus_device import ModbusDevice
from tests.gateway.processes import GatewayProcess, Relay
from tests.gateway.rig import need_outstation, resource, source
from tests.gateway.servers import PLANT_URI, Server
from tests.journeys.browsing import sign_in
from tests.journeys.processes import Stack, eventually, run

OUTAGE_SECONDS = 120
PATIENT = "timeout_seconds = 20"
POWER_POINTS = {
    "modbus": '{ point = "holding:0", type = "int16" }',
    "pymodbus": '{ point = "holding:0", type = "int16" }',
    "dnp3": '{ point = "analog:0" }',
    "opcua": f'{{ point = "nsu={PLANT_URI};s=MW" }}',
}
STORED_SAMPLES = """
import json
from datetime import timedelta
from django.utils import timezone
from capacity_monitor.operations.samples import archive
from capacity_monitor.queries import samples
from ercot_ops.market.models import Resource

archive()
period = timezone.now() - timedelta(hours=1), timezone.now()
stored = samples.between(*period, samples.of_resources([Resource.objects.get(name="REMOTE").pk]))
frequency = samples.system_between(*period)["frequency_hz"]
print(json.dumps([stored.measured_ms.tolist(), stored["power_mw"].tolist(), frequency.tolist()]))
"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("gateway") / "data", "serve") as server:
        server.admin, server.feed_token = server.api(server.admin_token), server.token("feed")
        server.admin.post("qses/", json={"code": "QALPHA", "name": "Alpha"})
        names = [*POWER_POINTS, "frozen", "REMOTE"]
        server.admin.post("resources/", json=[{"name": name, "qse": "QALPHA", "kind": "generation"} for name in names])
        server.admin.post("users/", json={"username": "watcher", "role": "admin", "password": PASSWORD})
        yield server


def shown(stack):
    """By Resource, its power on the monitor, or that it is stale."""
    time.sleep(1)  # the waits are long, and each look costs the server
    rows = stack.admin.get("telemetry/").json()["results"]
    return {row["resource"]: "stale" if row["is_stale"] else row["power_mw"] for row in rows}


def wait_until_shown(stack, expected):
    eventually(lambda: expected.items() <= shown(stack).items(), 90)


@pytest.fixture(scope="module", autouse=True)
def outage(stack):
    """REMOTE's power, and the frequency above 59 Hz, count the polls."""
    with ModbusDevice(holding={0: count(1).__next__, 1: count(59_001).__next__}) as device, Relay(stack.port) as relay:
        text = f'server = "http://127.0.0.1:{relay.port}"\n' + source(device.url, more=PATIENT) + resource("REMOTE")
        text += '[system]\nfrequency_hz = { point = "holding:1", type = "uint16", scale = 0.001 }'
        with GatewayProcess(stack.folder.with_name("remote.toml"), text, stack.feed_token) as gateway:
            eventually(lambda: "REMOTE" in shown(stack))
            relay.close()
            yield SimpleNamespace(began=time.monotonic(), relay=relay, gateway=gateway, device=device)


def start(servers, power_mw):
    servers["modbus"].start(holding=[power_mw])
    servers["pymodbus"].start(holding=[power_mw + 1])
    servers["dnp3"].start(analog=[[power_mw + 2, 0x01]])
    servers["opcua"].start(values={"MW": power_mw + 3.0}, namespaces_before=power_mw // 100)  # so its index moves
    return {kind: power_mw + place for place, kind in enumerate(POWER_POINTS)}


def test_each_protocol_shows_goes_stale_with_its_device_recovers_and_only_reads(stack, tmp_path, request):
    need_outstation()
    with ExitStack() as running:
        servers = {kind: running.enter_context(Server(kind, free_port(), tmp_path)) for kind in POWER_POINTS}
        concentrator = running.enter_context(ModbusDevice(holding={0: 50, 1: 7}))  # frozen from the start
        text = f'server = "{stack.address}"\n'
        text += source(concentrator.url, "frozen", 'heartbeat = { point = "holding:1" }')
        text += resource("frozen", source='"frozen"') + resource("UNREGISTERED", source='"modbus"')
        for kind, point in POWER_POINTS.items():
            text += source(servers[kind].url, kind) + resource(kind, source=f'"{kind}"', power_mw=point)
        first = start(servers, 100)
        gateway = running.enter_context(GatewayProcess(tmp_path / "points.toml", text, stack.feed_token))
        wait_until_shown(stack, {**first, "frozen": 50})

        for server in servers.values():
            server.kill()
        wait_until_shown(stack, dict.fromkeys([*POWER_POINTS, "frozen"], "stale"))
        held = stack.admin.get("telemetry/").json()["results"]
        assert first.items() <= {row["resource"]: row["power_mw"] for row in held}.items()  # and none became 0
        page = request.getfixturevalue("page")  # only now, since an open browser is not idle
        sign_in(page, stack, "watcher", PASSWORD)
        expect(page.locator("#banner")).to_contain_text("STALE DATA")
        expect(page.locator("#stale-resources")).to_contain_text("Held: 3,000 MW HSL")  # all six
        page.close()

        concentrator.units[1]["holding"][1] = count().__next__
        wait_until_shown(stack, {**start(servers, 200), "frozen": 50})
        assert gateway.stop() == 0

    assert {kind: server.requests - {"CloseSecureChannel"} for kind, server in servers.items()} == {
        "modbus": {"3"},
        "pymodbus": {"3"},
        "dnp3": {"READ", "030,000"},
        "opcua": {"CreateSession", "ActivateSession", "Read", "CloseSession"},
    }
    for kind in POWER_POINTS:
        assert gateway.output.count(f"source {kind}: ") == 3, gateway.output  # answering, down, answering
    assert gateway.output.count("UNREGISTERED: rejected by the server: resource: No active Resource") == 1
    assert "Traceback" not in gateway.output
    assert stack.feed_token not in gateway.output


def test_with_the_server_away_for_two_minutes_every_sample_arrives_once(stack, outage):
    time.sleep(max(0, outage.began + OUTAGE_SECONDS - time.monotonic()))
    assert shown(stack)["REMOTE"] == "stale"
    polls = len(outage.device.requests)
    outage.relay.open()
    eventually(lambda: shown(stack)["REMOTE"] != "stale")
    eventually(lambda: len(outage.device.requests) > polls + 1)
    eventually(lambda: "server: it has caught up" in outage.gateway.output)
    assert outage.gateway.stop() == 0

    printed = run(stack.folder, "shell", "--no-imports", "--command", STORED_SAMPLES)
    times_ms, power_mw, frequency_hz = json.loads(printed.stdout)
    assert len(power_mw) > polls
    assert power_mw == list(range(1, len(power_mw) + 1))
    assert frequency_hz == [(59_000 + poll) / 1000 for poll in power_mw]
    assert times_ms[-1] - times_ms[0] > OUTAGE_SECONDS * 1000
    assert max(after - before for before, after in pairwise(times_ms)) < 60_000  # which a score takes as a gap
    assert outage.gateway.output.count("it cannot be reached, so rows are queued") == 1
    assert "Traceback" not in outage.gateway.output + stack.output
