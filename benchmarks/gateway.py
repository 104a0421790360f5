"""The gateway polls 50 simulated devices on loopback, one of them hung, and posts to the real stack for 2 minutes."""

import sqlite3
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from pathlib import Path

import psutil

from benchmarks.results import Result
from capacity_monitor.rules import frames
from ercot_ops.launcher.valkey import free_port
from tests.gateway.modbus_device import ModbusDevice, float32
from tests.gateway.processes import GatewayProcess
from tests.gateway.rig import resource, source
from tests.gateway.servers import PLANT_URI, Server
from tests.journeys.processes import Stack, eventually

DEVICES = {"modbus": 40, "dnp3": 8, "opcua": 2}
RESOURCES_ON_A_DEVICE = 4
POLL_SECONDS = 2
SETTLING_SECONDS = 10
SECONDS = 120
ROW = {
    "power_mw": 300.0,
    "hsl_mw": 500.0,
    "lsl_mw": 100.0,
    "rrs_mw": 20.0,
    "rrs_schedule_mw": 20.0,
    "non_spin_mw": 10.0,
    "ramp_mw_per_min": 10.0,
    "emergency_ramp_mw_per_min": 15.0,
    "base_point_mw": 300.0,
    "net_reactive_mvar": 5.0,
}
VALUES = [*ROW.values()] * RESOURCES_ON_A_DEVICE


def measure(folder: Path) -> list[Result]:
    with ExitStack() as running:
        stack = running.enter_context(Stack(folder / "gateway", "serve"))
        tables, names = [f'server = "{stack.address}"\npoll_seconds = {POLL_SECONDS}\n'], []
        for kind, number in ((kind, number) for kind, count in DEVICES.items() for number in range(count)):
            device = f"{kind}{number}"
            tables.append(source(_start(kind, running, folder, is_hung=device == "modbus0"), device))
            for place in range(RESOURCES_ON_A_DEVICE):
                points = {field: _point(kind, place * len(ROW) + offset) for offset, field in enumerate(ROW)}
                names.append(f"{device}_{place}")
                tables.append(resource(names[-1], source=f'"{device}"', **points))
        with stack.api(stack.admin_token) as admin:
            admin.post("qses/", json={"code": "QALPHA", "name": "Alpha"}).raise_for_status()
            registered = [{"name": name, "qse": "QALPHA", "kind": "generation"} for name in names]
            admin.post("resources/", json=registered).raise_for_status()

        gateway = running.enter_context(GatewayProcess(folder / "points.toml", "".join(tables), stack.token("feed")))
        eventually(lambda: "taking posts" in gateway.output)
        time.sleep(SETTLING_SECONDS)
        process, peak_bytes = psutil.Process(gateway.process.pid), 0
        started = time.time()
        process.cpu_percent()
        while time.time() < started + SECONDS + 2 * POLL_SECONDS:
            peak_bytes = max(peak_bytes, process.memory_info().rss)
            time.sleep(0.5)
        percent = process.cpu_percent()
        gateway.stop()
        stored = _stored_times(stack.folder)

    # Each Resource's polls are counted from one of its own, so that none falls on the edge of the period.
    arrived = 0
    for times in stored.values():
        first = max((at for at in times if at <= started), default=started)
        polls = {round((at - first) / POLL_SECONDS) for at in times}
        arrived += len(polls.intersection(range(SECONDS // POLL_SECONDS)))
    due = (len(names) - RESOURCES_ON_A_DEVICE) * SECONDS // POLL_SECONDS
    return [
        Result(f"Gateway: rows lost beside a hung device, of {due:,}", due - arrived, "rows", under=1),
        Result(f"Gateway: processor, for {len(names) * len(ROW):,} points every 2 s", percent, "% core", under=25),
        Result("Gateway: peak memory", peak_bytes / 1e6, "MB", under=150),
    ]


def _start(kind: str, running: ExitStack, folder: Path, *, is_hung: bool) -> str:
    if kind == "modbus":
        words = {at: word for place, value in enumerate(VALUES) for at, word in float32(value, 2 * place).items()}
        device = running.enter_context(ModbusDevice(holding=words))
        device.is_hung = is_hung
        return device.url
    server = running.enter_context(Server(kind, free_port(), folder))
    if kind == "dnp3":
        server.start(analog=[[value, 0x01] for value in VALUES])
    else:
        server.start(values={f"P{place}": value for place, value in enumerate(VALUES)})
    return server.url


def _point(kind: str, place: int) -> str:
    if kind == "modbus":
        return f'{{ point = "holding:{2 * place}", type = "float32" }}'
    return f'{{ point = "analog:{place}" }}' if kind == "dnp3" else f'{{ point = "nsu={PLANT_URI};s=P{place}" }}'


def _stored_times(data_folder: Path) -> dict[int, list[float]]:
    """By Resource id, when each row that the server believed was measured."""
    times = defaultdict(list)
    with closing(sqlite3.connect(data_folder / "ercot-ops.sqlite3")) as database:
        for [content] in database.execute("SELECT content FROM capacity_monitor_frame"):
            rows = frames.decode(content)
            for pk, measured_ms in zip(rows.ids.tolist(), rows.measured_ms.tolist(), strict=True):
                times[pk].append(measured_ms / 1000)
    return times
