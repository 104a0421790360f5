"""Offers and openings for the tests of SASMs."""

from tests.market.rows import HOUR


def offer(resource, mw, price, *, hour=HOUR, block="variable", **more):
    return {
        "interval_start": hour,
        "resource": resource,
        "market": "sasm",
        "blocks": [{"mw": mw, "rrs_price": price, "block": block}],
        **more,
    }


def opening(mw=100, hours=(HOUR,), cause="failed"):
    return {
        "cause": cause,
        "reason": "QCHARLIE lost G3",
        "needs": [{"interval_start": hour, "service": "rrs", "mw": mw} for hour in hours],
    }


def opened(cast, **options):
    reply = cast.operator.post("sasms/", opening(**options))
    assert reply.status_code == 201, reply.content
    return f"sasms/{reply.json()['id']}/"


def results(api, route):
    return {
        (row["resource"], row["interval_start"]): (row["awards"].get("rrs"), row["why"])
        for row in api.results(f"{route}offers/")
    }
