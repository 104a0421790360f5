"""One state of the overview to 1,000 sockets: from its publication in Redis until the last has it."""

import asyncio
import subprocess
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

from channels_redis.pubsub import RedisPubSubChannelLayer
from django.utils import timezone

from benchmarks import screens
from benchmarks.results import Result
from capacity_monitor.console.socket import CONSOLE_GROUP
from capacity_monitor.console.state import State, build, view_of
from ercot_ops.core.models import User
from ercot_ops.launcher import processes, valkey
from tests.journeys.processes import answers, environment, eventually, run

ROUNDS = 30
PARTS = ("alarm_summary", "condition", "marks", "procedure", "projections")
CHANGING = ("monitor", "procedure")  # with every snapshot


def measure(folder: Path) -> list[Result]:
    processes.allow_many_sockets()
    data, port = folder / "fan-out", valkey.free_port()
    token = run(data, "create_token", "screens", "--role", "operator").stdout.strip()
    redis, view = valkey.Valkey.configure(data), view_of(User(role="operator"), PARTS)
    states = _states(build(view, timezone.now()))
    for_ours = [state.as_message() for state in states[1:]]
    for_stock = [{"type": "snapshot", "text": state.text(view, since=last)} for last, state in pairwise(states)]
    web = [part.replace("ercot_ops.asgi", "benchmarks.stock_consumer") for part in processes.web("127.0.0.1", port)]
    given = environment(data, REDIS_URL=redis.url, PYTHONPATH=str(Path(__file__).parents[1]))
    children = [subprocess.Popen(command, env=given) for command in (redis.command, web)]
    try:
        eventually(lambda: answers(f"http://127.0.0.1:{port}/healthz"))
        ours, stock = (
            asyncio.run(_median_ms(port, path, token, redis.url, group, messages))
            for path, group, messages in (
                (f"/ws/console/?parts={','.join(PARTS)}", CONSOLE_GROUP, for_ours),
                ("/stock/", "stock", for_stock),
            )
        )
    finally:
        for child in children:
            child.kill()
            child.wait()
    return [
        Result(f"Fan-out to {screens.COUNT:,} sockets", ours, "ms"),
        Result("A stock Channels consumer", stock, "ms"),
        Result("  speed-up", stock / ours, "times", at_least=5),
    ]


def _states(first: State) -> list[State]:
    """Each differs from the last in the parts that a snapshot changes, by a trailing space."""

    def values(number: int) -> dict[str, str]:
        return {
            key: f"{text} " if number % 2 and key.startswith(CHANGING) else text for key, text in first.values.items()
        }

    return [State(number + 1, first.built_at, values(number)) for number in range(ROUNDS + 1)]


async def _median_ms(port: int, path: str, token: str, url: str, group: str, messages: list[dict]) -> float:
    arrivals: list[float] = []
    transports = await screens.open_screens(
        port, path, [token] * screens.COUNT, lambda number, at, text: arrivals.append(at)
    )
    layer, timings = RedisPubSubChannelLayer(hosts=[url], prefix="ercot-ops"), []
    await asyncio.sleep(2)
    for message in messages:
        arrivals.clear()
        started = time.time()
        await layer.group_send(group, message)
        async with asyncio.timeout(30):
            while len(arrivals) < screens.COUNT:
                await asyncio.sleep(0.2)
        timings.append((max(arrivals) - started) * 1000)
    for transport in transports:
        transport.close()
    await layer.flush()
    return median(timings)
