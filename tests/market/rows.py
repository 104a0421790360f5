"""Rows for the market's datasets. HOUR is hour ending 20 of the cast's day, three hours ahead of its clock."""

from tests.zonal.conftest import turn_on

HOUR, NEXT_HOUR = "2026-08-13T00:00:00Z", "2026-08-13T01:00:00Z"
DAY = "2026-08-12"

COP_FILE = """\
Delivery Date,QSE Name,Resource Name,Hour Ending,Status,High Sustained Limit,Low Sustained Limit,Reg Up,RRS
08/12/2026,,G1,20:00,ONREG,500,150,20,60
08/12/2026,,G1,21:00,ONREG,500,150,20,60.5
"""


def cop(resource="G1", **changes):
    return {"interval_start": HOUR, "resource": resource, "status": "ON", "hsl_mw": 500, "lsl_mw": 150, **changes}


def award(resource="G1", mw=60, **changes):
    return {"interval_start": HOUR, "resource": resource, "service": "rrs", "mw": mw, **changes}


def curve(resource, *points, **changes):
    given = [{"mw": mw, "price": price} for mw, price in points]
    return {"interval_start": HOUR, "resource": resource, "points": given, **changes}


def stored(api, route, rows):
    reply = api.post(f"{route}/", rows)
    assert reply.status_code == 201, reply.content
    return reply.json()


def fill_every_dataset(cast):
    """For two QSEs, including the hour that is running and the repeated hour of the autumn change day."""
    cast.admin.post("resources/", {"name": "FLEX", "qse": "QALPHA", "kind": "controllable_load"})
    turn_on(cast)
    hours = ("2026-08-12T21:00:00Z", HOUR, "2026-11-01T06:00:00Z", "2026-11-01T07:00:00Z")

    def each_hour(api, route, *rows):
        stored(api, route, [{**row, "interval_start": hour} for row in rows for hour in hours])

    rrs = {"service": "rrs"}
    for api in (cast.qse, cast.rival):  # before the DAM's results close it
        each_hour(api, "self-arranged", {**rrs, "mw": -2.5})
    each_hour(cast.analyst, "as-plan", {**rrs, "mw": 2800})
    each_hour(cast.analyst, "mcpcs", {**rrs, "mcpc": "12.50"}, {"service": "reg_down", "mcpc": 0})
    each_hour(cast.analyst, "market-totals", {**rrs, "product": "rrs_pfr", "measure": "cleared", "mw": 1200.5})
    each_hour(cast.analyst, "settlement-point-prices", {"settlement_point": "HB_WEST", "interval": 4, "price": "-3.10"})
    each_hour(cast.analyst, "real-time-mcpcs", {**rrs, "interval": 3, "mcpc": "7.25"})
    each_hour(cast.analyst, "dam-settlement-point-prices", {"settlement_point": "G1", "price": "31.07"})
    each_hour(cast.analyst, "sced-mcpcs", {**rrs, "second": 319, "mcpc": "7.10"})
    each_hour(cast.analyst, "sced-lmps", {"settlement_point": "G1", "second": 319, "price": "-2.95"})
    adders = {f"{name}_adder": 0.125 for name in ("energy", "reg_up", "reg_down", "rrs", "non_spin", "ecrs")}
    each_hour(cast.analyst, "sced-price-adders", {"second": 0, **adders})
    each_hour(cast.analyst, "trades", {**rrs, "buyer": "QBRAVO", "seller": "QCHARLIE", "mw": 4})
    for api, qse, unit, load in ((cast.qse, "QALPHA", "G1", "FLEX"), (cast.rival, "QBRAVO", "G2", "CLR")):
        each_hour(cast.analyst, "load-ratio-shares", {"qse": qse, "share": 0.0123456})
        each_hour(cast.analyst, "obligations", {**rrs, "qse": qse, "mw": 34.56789})
        awards = award(unit), award(unit, 5, market="sasm-20260812090000"), award(unit, 15, service="reg_down")
        each_hour(cast.analyst, "awards", *awards)
        each_hour(cast.analyst, "energy-awards", {"resource": unit, "mw": -12.5})
        as_only = {**rrs, "qse": qse, "mw": 2.5}
        each_hour(cast.analyst, "as-only-awards", as_only, {**as_only, "offer_id": "PEAK-1"})
        each_hour(cast.operator, "reductions", {**rrs, "qse": qse, "cause": "failed", "mw": 1})
        each_hour(api, "billed-amounts", {"determinant": "PCRRAMT", "amount": "-750.10"})
        north = {"qse": qse, "zone": "NORTH"}
        each_hour(cast.analyst, "zone-schedules", {**north, "interval": 2, "mw": 400})
        each_hour(api, "load-readings", {**north, "interval": 2, "metered_mwh": 4.25})
        each_hour(
            cast.analyst,
            "capacity-awards",
            {**north, "resource": unit, "product": "oomc", "mw": 40, "capacity_price": 9},
        )
        bids = [
            {
                **north,
                "interval_start": hour,
                "bid_type": "up",
                "ramp_mw_per_min": 5,
                "points": [{"mw": 9, "price": 40}],
            }
            for hour in hours[1:]
        ]
        stored(api, "balancing-bids", bids)
        planned = cop(unit, status="ONREG", rrs_mw=60, reg_down_mw=15, hel_mw=510.25, planned_soc_mwh=7)
        each_hour(api, "cops", planned, cop(load, status="ONCLR", rrs_mw=1.5))
        each_hour(api, "energy-offer-curves", curve(unit, (150, "-25.00"), (500, 46.5)))
        each_hour(api, "rtm-energy-bids", curve(load, (10, 900), (100, 250)))
        each_hour(api, "output-schedules", {"resource": unit, "points": [{"mw": 200}, {"minute": 35, "mw": 220}]})
        blocks = [{"mw": 20, "rrs_pfr_price": "4.50", "reg_up_price": 9}, {"mw": 5.5, "non_spin_price": 0}]
        down = {"resource": unit, "blocks": [{"mw": 15, "reg_down_price": 3}]}
        each_hour(api, "as-offers", {"resource": unit, "blocks": blocks, "is_multi_hour": True}, down)
    stored(
        cast.rival,
        "cops",
        [cop("G2", rrs_mw=50, status="ONREG", reg_down_mw=15), cop("CLR", status="ONCLR", rrs_mw=11.5)],
    )
    stored(cast.rival, "inabilities", {"service": "rrs", "mw": 5, "duration_minutes": 60, "reason": "G2 has a leak"})
