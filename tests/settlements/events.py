"""What the tests of scored events send and read."""

from datetime import timedelta

from tests.cast import NOW

PEAKER = {"resource": "PEAKER", "status": "OFFNS", "power_mw": 0, "hsl_mw": 90, "lsl_mw": 20, "non_spin_mw": 90}
STARTED = {**PEAKER, "status": "ON", "power_mw": 90, "non_spin_schedule_mw": 0}


def at(minutes):
    return (NOW + timedelta(minutes=minutes)).isoformat()


def deploy(cast, name="PEAKER"):
    assert cast.operator.post("non-spin/deployments/", {"resources": [name], "reason": "Reserves"}).status_code == 201


def scores(api):
    return [event["result"] for event in api.results("events/")]


def findings(api, **query):
    return {finding["measure"]: finding for finding in api.results("compliance/", **query)}


def schedule(cast, **changes):
    body = {
        "resource": "L1",
        "service": "rrs",
        "mw": 50,
        "window_starts_at": at(0),
        "planned_at": at(7),
        "reason": "New",
        **changes,
    }
    return cast.operator.post("qualification-tests/", body)
