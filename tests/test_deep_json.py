"""Deeply nested JSON is refused wherever it is sent."""

import pytest

from ercot_ops.core import nesting
from tests.core.test_tables import read
from tests.test_access import API
from tests.world import populate

# Just past our limit, just short of Python's, and far past both.
DEPTHS = (nesting.DEEPEST + 1, 850, 100_000)
TAKE_ONLY_FILES = {"imports/", "uploads/", "what-if/limits/", "what-if/shadow/"}
TAKE_NO_BODY = {"alarms/<pk>/acknowledge/", "instructions/<pk>/acknowledge/", "uploads/<pk>/confirm/"}
TAKE_NO_BODY |= {"qualifications/<pk>/requalify/", "qualification-tests/<pk>/cancel/"}
TAKE_NO_BODY |= {"daily-fetch/rounds/", "scoring-faults/retry/"}


def nested(depth):
    return "[" * depth + "]" * depth


def test_deep_json_is_a_400_on_every_route_that_takes_json(cast):
    address = populate(cast)
    bodies = [text for depth in DEPTHS for text in (nested(depth), '{"a":' * depth + "1" + "}" * depth)]
    unexpected = {}
    for route, methods in API.items():
        for method in methods.keys() & {"POST", "PATCH"}:
            api = getattr(cast, min(methods[method]))
            replies = [api.send(method, address(route), body.encode()) for body in bodies]
            replies.append(api.send(method, address(route), bodies[-1].encode(), **{"Idempotency-Key": route}))
            statuses = {reply.status_code for reply in replies}
            expected = {200, 204, 404, 409} if route in TAKE_NO_BODY else {415} if route in TAKE_ONLY_FILES else {400}
            if not statuses <= expected:
                unexpected[route] = statuses
    assert not unexpected, str(unexpected)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("field", ['"system": {"load_mw": @}', '"resources": [{"resource": "G1", "power_mw": @}]'])
def test_deep_json_inside_telemetry_refuses_the_post(cast, field, depth):
    body = f'{{"measured_at": "2026-08-12T21:30:00Z", {field}}}'.replace("@", nested(depth))
    reply = cast.feed.post("telemetry/", body.encode())
    assert (reply.status_code, "deeper than the limit of 32 levels" in reply.json()["detail"]) == (400, True)


@pytest.mark.parametrize("depth", DEPTHS)
def test_a_deep_json_file_is_refused(depth):
    [failure] = read(f'{{"lastUpdated": {nested(depth)}, "data": {{}}}}').failures
    assert "deeper than the limit of 32 levels" in failure
    assert read(f'{{"fields": [{{"name": "deliveryDate"}}], "data": {nested(depth)}}}').failures


def test_json_at_the_limit_is_read(cast):
    detail = cast.admin.post("qses/", nested(nesting.DEEPEST).encode()).json()["detail"]
    assert "deeper" not in detail
