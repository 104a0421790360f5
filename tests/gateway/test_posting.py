"""The queue, and the loops, against a server that is a function."""

import asyncio
import json
from dataclasses import replace
from itertools import count

import httpx
import pytest

from ercot_ops.gateway.outbox import Outbox
from ercot_ops.gateway.posting import Poster
from ercot_ops.gateway.rows import Sample
from ercot_ops.gateway.running import Gateway
from tests.gateway.modbus_device import ModbusDevice
from tests.gateway.rig import resource, source


def client_of(answer):
    return httpx.AsyncClient(base_url="http://server.invalid/", transport=httpx.MockTransport(answer))


class Api:
    def __init__(self):
        self.posts, self.fault, self.notes = [], None, {}
        self.client = client_of(self.answer)

    def answer(self, request):
        if self.fault and (reply := self.fault(request)):
            return reply
        self.posts.append(json.loads(request.content))
        return httpx.Response(202, json={"accepted": 1, "rejected": [], "flagged": [], **self.notes})

    def power(self, name="G1"):
        return [row["power_mw"] for post in self.posts for row in post["resources"] if row["resource"] == name]


def away(request):
    raise httpx.ConnectError("refused")


@pytest.fixture
def api():
    return Api()


def queued(seconds, most_rows=100, names=("G1",)):
    outbox = Outbox(most_rows)
    for second in seconds:
        outbox.add([Sample(name, second, {"power_mw": second}) for name in names])
    return outbox


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (away, "it cannot be reached, so rows are queued: refused"),
        (lambda _: httpx.Response(503), "it answers 503 Service Unavailable, so rows are queued."),
        (
            lambda _: httpx.Response(401, json={"detail": "Revoked."}),
            "it answers 401 Unauthorized, so rows are queued. Revoked.",
        ),
        (lambda _: httpx.Response(200, text="<h1>Sign in</h1>"), "it answers 200 OK, so rows are queued."),
        (lambda _: httpx.Response(202, text="OK"), "it answers 202 Accepted, so rows are queued."),
    ],
)
def test_rows_wait_out_a_fault_and_go_once_newest_first_with_their_first_times(runner, api, logged, fault, said):
    poster, api.fault = Poster(api.client, queued(range(5))), fault
    assert [runner.run(poster.drain()) for _ in range(3)] == [False] * 3
    [line] = logged()
    assert line.startswith(f"server: {said}")
    api.fault = None
    assert runner.run(poster.drain())
    rows = [(row["measured_at"], row["power_mw"]) for post in api.posts for row in post["resources"]]
    assert rows == [(f"1970-01-01T00:00:0{second}.000Z", second) for second in (4, 3, 2, 1, 0)]
    assert logged() == [
        "server: it is taking posts; rows queued: 5",
        "server: it has caught up, and the queue is empty",
    ]


def test_a_full_queue_drops_the_oldest_and_says_which(runner, api, logged):
    outbox = queued(range(3), most_rows=6, names=("G1", "G2"))
    assert logged() == []
    outbox = queued(range(6), most_rows=6, names=("G1", "G2"))
    assert logged() == [
        "queue: it is full at 6 rows (queue_rows), so the oldest are being dropped, from 1970-01-01T00:00:00.000Z on"
    ]
    runner.run(Poster(api.client, outbox).drain())
    assert api.power() == api.power("G2") == [5, 4, 3]
    assert (
        logged()[-1] == "queue: 6 rows were dropped, measured from 1970-01-01T00:00:00.000Z to 1970-01-01T00:00:02.000Z"
    )


def test_a_live_row_goes_ahead_of_the_backlog(runner, api):
    outbox = queued(range(3))
    api.fault = lambda _: None if api.posts else outbox.add([Sample("G1", 9, {"power_mw": 9})])
    runner.run(Poster(api.client, outbox).drain())
    assert api.power() == [2, 9, 1, 0]


def test_each_system_sample_has_a_post_that_bears_its_time(runner, api):
    outbox = Outbox(100)
    for second in range(4):
        outbox.add([Sample("G1", second, {"power_mw": second})])
        outbox.add([Sample(None, second + 0.5, {"load_mw": second})])
    runner.run(Poster(api.client, outbox).drain())
    dated = [(post["measured_at"][-7:], post["system"]["load_mw"]) for post in api.posts if "system" in post]
    assert dated == [("03.500Z", 3), ("02.500Z", 2), ("01.500Z", 1), ("00.500Z", 0)]
    assert api.power() == [3, 2, 1, 0]


def test_posts_are_bounded_and_get_past_a_proxy_that_takes_less(runner, api):
    names = [f"G{number}" for number in range(500)]
    runner.run(Poster(api.client, queued(range(15), 10_000, names)).drain())
    assert [len(post["resources"]) for post in api.posts] == [500, 1000, 2000, 2000, 2000]

    api.posts.clear()
    api.fault = lambda request: httpx.Response(413) if len(request.content) > 250 else None
    poster = Poster(api.client, queued(range(9)))
    assert any(runner.run(poster.drain()) for _ in range(9))
    assert api.power() == list(reversed(range(9)))


def test_rejected_and_flagged_rows_are_logged_by_name_once_and_not_sent_again(runner, api, logged):
    outbox = Outbox(100)
    poster = Poster(api.client, outbox)
    for mw in (510.5, 1511, None):
        rejected, flagged = {"resource": "G1", "message": "Unknown\nforged"}, {"resource": "G2", "message": f"{mw} MW"}
        api.notes = {"rejected": [rejected], "flagged": [flagged] if mw else []}
        outbox.add([Sample(name, 0, {"power_mw": 1}) for name in ("G1", "G2")])
        runner.run(poster.drain())
    assert logged()[1:] == [
        "G1: rejected by the server: Unknown\\nforged",
        "G2: flagged by the server: 510.5 MW",
        "G2: the server takes its row with no remark again",
    ]
    assert len(api.power()) == 3


def run_until(rig, api, is_done):
    async def run():
        gateway = Gateway(replace(rig.config, poll_seconds=0.1), api.client)
        running = asyncio.create_task(gateway.run())
        async with asyncio.timeout(30):
            while not is_done():
                await asyncio.sleep(0.02)
            gateway.stop()
            await running

    rig.run(run())


@pytest.mark.parametrize("reply_seconds", [0, 0.07, 0.15])
def test_a_hung_device_holds_up_no_other_and_a_slow_one_loses_no_reading(rig, api, device, reply_seconds):
    device.holding[0], device.reply_seconds = count().__next__, reply_seconds
    with ModbusDevice() as hung:
        hung.is_hung = True
        sources = source(device.url, more="timeout_seconds = 30"), source(hung.url, "hung", "timeout_seconds = 30")
        rig.load(*sources, resource(source='"site"'), resource("G2", source='"hung"'))
        run_until(rig, api, lambda: len(api.power()) >= 5)
    assert (sorted(api.power())[:5], api.power("G2"), len(hung.requests)) == ([0, 1, 2, 3, 4], [], 1)


def test_stopping_says_what_never_reached_the_server(rig, api, device, logged):
    api.fault = away
    rig.load(source(device.url), resource())
    run_until(rig, api, lambda: len(device.requests) >= 3)
    assert logged()[-1].endswith("rows never reached the server, and are lost")


def test_stopping_does_not_send_again_a_post_that_is_under_way(rig, api, device):
    async def answer_slowly(request):
        reply = api.answer(request)
        await asyncio.sleep(0.2)
        return reply

    api.client = client_of(answer_slowly)
    device.holding[0] = count().__next__
    rig.load(source(device.url, more="timeout_seconds = 30"), resource())
    run_until(rig, api, lambda: api.posts)
    assert sorted(api.power()) == list(range(len(api.power())))
