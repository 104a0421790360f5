"""What QSEs try to change once it has closed to them. None of it is in the week that is run again from scratch."""

import re
from datetime import datetime, timedelta

from tests.soak.fleet import HOUR, IGNORING, day_of, hour_of
from tests.soak.market import hourly

TOO_LATE = re.compile(r"is over|has closed|are posted|posted this|posted it")


def _posted(world, route, *, until, qse=None):
    """One of the last rows that were posted for an hour that starts by then."""
    rows = [row for row in world.market.posted[route] if qse in (None, row["qse"])]
    closed = [row for row in rows if datetime.fromisoformat(row["interval_start"]) <= until]
    return world.random.choice(closed[-12:]) if closed else None


def _schedule(world):
    row = _posted(world, "zone-schedules/", until=world.now + HOUR, qse=IGNORING)
    return row and {**row, "mw": row["mw"] - 60}


def _bid(world):
    row = _posted(world, "balancing-bids/", until=world.now + HOUR, qse=IGNORING)
    return row and {**row, "is_withdrawn": True}


def _self_arranged(world):
    row = _posted(world, "self-arranged/", until=world.now + 12 * HOUR)
    return row and {**row, "mw": row["mw"] + 100}


def _meter_reading(world):
    row = _posted(world, "load-readings/", until=world.now)
    return row and {**row, "metered_mwh": 2}


def _cop(world):
    row = {"qse": IGNORING, "resource": "STEAM_I", "status": "OUT", "hsl_mw": 300, "lsl_mw": 50}
    return hourly([hour_of(world.now) - HOUR], row)[0]


def _trade(world):
    row = {"qse": IGNORING, "buyer": IGNORING, "seller": "QALPHA", "service": "reg_up", "mw": 10}
    return hourly([hour_of(world.now) - HOUR], row)[0]


LATE_ROWS = {
    "zone-schedules/": _schedule,
    "balancing-bids/": _bid,
    "self-arranged/": _self_arranged,
    "load-readings/": _meter_reading,
    "cops/": _cop,
    "trades/": _trade,
}


def send_something_late(world):
    route = min(LATE_ROWS, key=lambda route: (world.met[f"late {route}"], world.random.random()))
    row = LATE_ROWS[route](world)
    if row is None:
        return
    qse, day = world.qses[row["qse"]], day_of(datetime.fromisoformat(row["interval_start"]))
    before = world.rows(route, by=qse, day=day)
    world.note(f"late {route}", row)

    with world.journal.left_out():
        reply = qse.post(route, row)

    assert reply.status_code == 400, reply.content
    assert TOO_LATE.search(reply.content.decode()), reply.content
    assert world.rows(route, by=qse, day=day) == before


def rewrite_telemetry(world):
    """The QSE that ignored its Non-Spin says, six minutes on, that its unit had started, and had run 13 hours ago."""
    measured_at = world.now - timedelta(minutes=6)
    if not world.is_quiet or not world.ledger.out_on("PEAKER_I") or measured_at < world.start:
        return
    row = {"resource": "PEAKER_I", "status": "ON", "power_mw": 50, "hsl_mw": 50, "lsl_mw": 10}
    world.note("late telemetry/", row)
    rows = [row, {**row, "measured_at": (world.now - 13 * HOUR).isoformat()}]

    with world.journal.left_out():
        reply = world.qses[IGNORING].post("telemetry/", {"measured_at": measured_at.isoformat(), "resources": rows})

    assert (reply.json()["accepted"], len(reply.json()["rejected"])) == (0, 2), reply.content
