"""Settlement runs in the fleet seat, from what is loaded, posted and telemetered to statements and revenue."""

import csv
import io
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from django.urls import reverse
from django.utils import timezone

from capacity_monitor.operations import five_minutes, samples
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.rules.market_time import CENTRAL, hour_ending, hours_of, iso_utc
from ercot_ops.market import attention
from settlements.operations.runs import settle_if_changed
from tests.cast import faults
from tests.market.rows import stored

DAY = "2026-08-10"
HOUR = "2026-08-10T21:00:00Z"  # hour ending 17
START = datetime.fromisoformat(HOUR)
SCED_HEADER = (
    "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,HSL,LSL,Telemetered Resource Status,Telemetered Net Output,"
    "Base Point,Ramp Rate Up,Ramp Rate Down,State of Charge,AS Awards REGUP,AS Awards REGDN,AS Awards ECRS\n"
)
DAM_HEADER = (
    "Delivery Date,Hour Ending,Repeated Hour Flag,QSE,Resource Name,Resource Type,Awarded Quantity,"
    "Settlement Point Name,Energy Settlement Point Price,ECRSSD Awarded,ECRS MCPC\n"
)


@pytest.fixture
def owner(cast):
    """One battery of 50 MW, at BAT_RN."""
    choose_seat(by=None, seat="fleet", now=timezone.now())
    for resource in cast.admin.results("resources/"):
        cast.admin.send("PATCH", f"resources/{resource['name']}/", {"is_retired": True})
    register(cast, "BAT", rating_mw=50, settlement_point="BAT_RN")
    return cast


def register(cast, name, qse="QALPHA", **fields):
    stored(cast.admin, "resources", {"name": name, "qse": qse, "kind": "storage", **fields})


def load(cast, *contents):
    reply = cast.load(*contents)
    assert reply.status_code == 201, reply.content
    return reply.json()


def settle(cast, day=DAY):
    return stored(cast.analyst, "settlement-runs", {"day": str(day)})


def award_ecrs(cast, resource="BAT", hour=HOUR, mcpc="4.20"):
    stored(cast.analyst, "awards", {"interval_start": hour, "resource": resource, "service": "ecrs", "mw": 35})
    if mcpc:
        stored(cast.analyst, "mcpcs", {"interval_start": hour, "service": "ecrs", "mcpc": mcpc})


def price_real_time(cast, hours, *, spp=40, mcpc=2):
    quarters = [{"interval_start": iso_utc(hour), "interval": n} for hour in hours for n in range(1, 5)]
    stored(
        cast.analyst, "settlement-point-prices", [{**q, "settlement_point": "BAT_RN", "price": spp} for q in quarters]
    )
    stored(cast.analyst, "real-time-mcpcs", [{**q, "service": "ecrs", "mcpc": mcpc} for q in quarters])


def sced_file(start, runs, *, power_mw=10, ecrs_mw=30, resource="BAT", qse="QALPHA"):
    stamps = [(start + timedelta(minutes=15 * number)).astimezone(CENTRAL) for number in range(runs)]
    values = f"{qse},{resource},40,-40,ON,{power_mw},{power_mw},9,9,80,0,0,{ecrs_mw}"
    return SCED_HEADER + "".join(f"{at:%m/%d/%Y %H:%M:%S},{'NY'[at.fold]},{values}\n" for at in stamps)


def dam_file(day, *, ecrs_mcpc="4.20", resource="BAT", qse="QALPHA"):
    """In every hour, 8 MW of energy sold at $30 and 35 MW of ECRS."""
    values = f"{qse},{resource},ESR,8,{resource}_RN,30,35,{ecrs_mcpc}"
    labels = map(hour_ending, hours_of(day))
    return DAM_HEADER + "".join(f"{day:%m/%d/%Y},{number},{'NY'[again]},{values}\n" for number, again in labels)


def send_telemetry(cast, minutes, **points):
    row = {"resource": "BAT", "status": "ON", "hsl_mw": 50, "lsl_mw": -50, **points}
    for minute in minutes:
        body = {"measured_at": iso_utc(START + timedelta(minutes=minute)), "resources": [row]}
        assert cast.feed.post("telemetry/", body).json()["accepted"] == 1
    samples.archive()
    five_minutes.summarise(now=timezone.now())


def totals(api, **query):
    return {row["determinant"]: row["amount"] for row in api.get("statements/", **query).json()["determinants"]}


def lines(api, determinant, **query):
    return [line for line in api.results("statements/lines/", **query) if line["determinant"] == determinant]


def test_an_award_is_paid_with_nothing_charged_back(owner):
    award_ecrs(owner)
    stored(owner.analyst, "load-ratio-shares", {"interval_start": HOUR, "qse": "QALPHA", "share": 1})
    assert settle(owner)["seat"] == "fleet"

    statement = owner.qse.get("statements/", day=DAY).json()
    assert (statement["total"], totals(owner.qse)) == ("-147.00", {"PCECRAMT": "-147.00"})
    assert "LASPDAMT" in [each["determinants"] for each in statement["not_shadowed"]]
    [line] = owner.qse.results("statements/lines/")
    assert (line["resource"], line["working"], line["stand_ins"]) == ("BAT", "−4.20 × 35", {})
    page = owner.browser("qse").get(f"/statements/lines/{line['id']}/").text
    assert "−4.20 × 35" in page
    assert "Protocols 4.6.4.1" in page


def test_the_home_page_shows_a_day_that_is_partly_settled(owner):
    award_ecrs(owner, hour="2026-08-11T21:00:00Z")
    settle(owner, "2026-08-11")
    page = owner.browser("qse").get("/").text
    assert ("$147.00" in page, "Part of it is not settled" in page, ">Not settled<" in page) == (True, True, True)


def test_what_a_qse_sold_to_another_is_bought_back_on_a_line_of_its_own(owner):
    trade = {"interval_start": HOUR, "buyer": "QBRAVO", "seller": "QALPHA", "service": "ecrs", "mw": 6}
    stored(owner.analyst, "trades", trade)
    price_real_time(owner, [START])
    settle(owner)
    assert [(line["resource"], line["amount"]) for line in lines(owner.qse, "RTECRIMBAMT")] == [("", "3.00")] * 4


def test_a_day_that_lacks_its_price_is_not_settled_and_is_never_zero(owner):
    award_ecrs(owner, mcpc=None)
    problems = settle(owner)["problems"]
    assert {
        "interval_start": HOUR,
        "interval_end": "2026-08-10T22:00:00Z",
        "qse": "QALPHA",
        "resource": "BAT",
        "service": "ecrs",
        "determinant": "PCECRAMT",
        "message": "there is no day-ahead MCPC",
    } in problems

    statement = owner.qse.get("statements/", month="2026-08").json()
    assert (statement["total"], statement["days"]) == (None, [])
    assert [(day["day"], day["unsettled"]) for day in statement["unsettled_days"]] == [(DAY, problems)]
    revenue = owner.qse.get("statements/revenue/", day=DAY).json()
    assert (revenue["amount"], revenue["per_mw"], revenue["days"][0]["amount"]) == (None, None, None)
    browser = owner.browser("analyst")
    for path in ("/statements/", "/statements/month/", "/statements/revenue/"):
        page = browser.get(path).text
        assert "Not settled" in page
        assert "$0.00" not in page
    assert (
        "BAT, PCECRAMT, 2026-08-10 16:00 to 17:00 CDT: there is no day-ahead MCPC" in browser.get("/statements/").text
    )
    messages = [item.message for item in attention.items_for(owner.users["qse"], timezone.now())]
    assert f"Not wholly settled: {DAY}." in messages


@pytest.mark.parametrize(("day", "hour_count"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_the_days_on_which_the_clocks_change_settle(owner, clock, day, hour_count):
    clock.shift(timedelta(days=90))
    hours = hours_of(day)
    load(owner, dam_file(day), sced_file(hours[0], hour_count * 4 + 1))
    price_real_time(owner, hours)
    assert settle(owner, day)["problems"] == []

    # In each hour: 8 MW at $30, 35 MW at $4.20, 5 MW bought back at $2, and 2 MWh more than was sold, at $40.
    hourly = {"DAESAMT": -240, "PCECRAMT": -147, "RTECRIMBAMT": 10, "RTEIAMT": -80}
    assert totals(owner.qse) == {name: f"{amount * hour_count}.00" for name, amount in hourly.items()}
    revenue = owner.qse.get("statements/revenue/").json()
    assert (Decimal(revenue["amount"]), Decimal(revenue["per_mw"])) == (457 * hour_count, Decimal("9.14") * hour_count)


def test_own_telemetry_settles_until_ercots_file_gives_the_awards(owner):
    price_real_time(owner, [START], spp=45)
    send_telemetry(owner, range(15), power_mw=-44, set_point_mw=-50, ecrs_mw=6)
    settle(owner)
    # 11 MWh charged at $45; 3 MW over the band for a quarter of an hour; 6 MW at $2 for as long.
    assert totals(owner.qse) == {"RTEIAMT": "495.00", "SPDAMT": "33.75", "RTECRIMBAMT": "-3.00"}
    [imbalance] = lines(owner.qse, "RTECRIMBAMT")
    assert set(imbalance["stand_ins"]) == {"interval_mcpc", "telemetered_awards", "no_dam_awards"}
    assert "five-minute means" in owner.browser("qse").get(f"/statements/lines/{imbalance['id']}/").text

    award_ecrs(owner)
    load(owner, sced_file(START, 2, power_mw=-50, ecrs_mw=31))
    settle(owner)
    [imbalance] = lines(owner.qse, "RTECRIMBAMT")
    assert (imbalance["amount"], set(imbalance["stand_ins"])) == ("2.00", {"interval_mcpc"})
    assert (totals(owner.qse)["RTEIAMT"], totals(owner.qse)["SPDAMT"]) == ("495.00", "33.75")


def test_telemetry_is_priced_by_the_sced_run_that_it_followed(owner):
    """Runs begin a minute past each mark. It charges at $10 with no award, and gives at $200 with ECRS at $100."""
    price_real_time(owner, [START])
    is_giving = {0: False, 1: True, 6: False, 11: True}
    runs = [({"interval_start": HOUR, "second": 60 * minute}, gives) for minute, gives in is_giving.items()]
    lmps = [{**run, "settlement_point": "BAT_RN", "price": 200 if gives else 10} for run, gives in runs]
    stored(owner.analyst, "sced-lmps", lmps)
    stored(
        owner.analyst, "sced-mcpcs", [{**run, "service": "ecrs", "mcpc": 100 if gives else 1} for run, gives in runs]
    )
    for since, until in pairwise([*is_giving, 15]):
        mw, ecrs_mw = (40, 10) if is_giving[since] else (-40, 0)
        send_telemetry(owner, range(since, until), power_mw=mw, set_point_mw=mw, base_point_mw=mw, ecrs_mw=ecrs_mw)
    settle(owner)
    # 6 MWh out, 4 MWh in, and 1.5 MWh of ECRS. The cents are from each run's least weight of 0.001 MW.
    assert totals(owner.qse) == {"RTEIAMT": "-1159.95", "RTECRIMBAMT": "-149.99"}


def test_a_silence_is_not_taken_for_the_loss_of_an_award(owner):
    award_ecrs(owner)
    price_real_time(owner, [START])
    send_telemetry(owner, [*range(15), *range(30, 35)], power_mw=0, set_point_mw=0, ecrs_mw=35)
    problems = settle(owner)["problems"]
    assert totals(owner.qse) == {"PCECRAMT": "-147.00"}
    assert ("RTECRIMBAMT", "2026-08-10T21:15:00Z") in [(p["determinant"], p["interval_start"]) for p in problems]


def test_a_resource_that_changes_hands_is_settled_to_the_qse_of_each_interval(owner, clock):
    price_real_time(owner, [START])
    send_telemetry(owner, range(30), power_mw=10, set_point_mw=10)
    now = timezone.now()
    clock.move_to(START + timedelta(minutes=14))
    assert owner.admin.send("PATCH", "resources/BAT/", {"qse": "QBRAVO"}).status_code == 200
    clock.move_to(now)
    settle(owner)
    for api, start in ((owner.qse, HOUR), (owner.rival, "2026-08-10T21:15:00Z")):
        assert [(line["interval_start"], line["amount"]) for line in lines(api, "RTEIAMT")] == [(start, "-100.00")]
    assert owner.analyst.get("statements/revenue/", day=DAY).json()["per_mw"] == "4.00"


def test_a_resource_on_test_pays_for_no_deviation(owner):
    price_real_time(owner, [START], spp=45)
    send_telemetry(owner, range(14), power_mw=-44, set_point_mw=-50)
    send_telemetry(owner, [14], power_mw=-44, set_point_mw=-50, status="ONTEST")
    settle(owner)
    assert totals(owner.qse) == {"RTEIAMT": "495.00"}


def test_sced_files_alone_settle_nothing_that_the_dam_could_change(owner):
    load(owner, sced_file(START, 5))
    price_real_time(owner, [START])
    send_telemetry(owner, range(-120, -115), power_mw=0)  # which says nothing of another hour
    assert "its day-ahead awards are not known" in {problem["message"] for problem in settle(owner)["problems"]}
    assert owner.qse.get("statements/").json()["total"] is None


def test_a_correction_makes_a_new_run_and_the_late_dam_file_does_not_undo_it(owner):
    def settle_again():
        return settle_if_changed(by=owner.users["admin"], now=timezone.now(), day=date.fromisoformat(DAY))

    assert settle_again() is None
    award_ecrs(owner)
    assert settle_again().version == 1
    assert settle_again() is None

    header = "DeliveryDate,DeliveryHour,ASType,MCPCOriginal,MCPCCorrected,PriceCorrectionTime,DSTFlag\n"
    load(owner, f"{header}08/10/2026,17,ECRS,4.20,4.00,08/11/2026 10:00:00,N\n")
    run = settle_again()
    [change] = owner.qse.results("statements/changes/")
    assert [change[name] for name in ("resource", "previous_amount", "amount")] == ["BAT", "-147.00", "-140.00"]
    assert "7.00" in owner.browser("analyst").get(run.get_absolute_url()).text

    [loaded] = load(owner, dam_file(date.fromisoformat(DAY)))["loaded"]
    assert loaded["warnings"] == ["line 18: A price report gave another price for this hour, and that one stands."]
    load(owner, dam_file(date.fromisoformat(DAY), ecrs_mcpc="5"))
    settle_again()
    assert totals(owner.qse)["PCECRAMT"] == f"-{23 * 175 + 140}.00"


def test_a_60_day_files_copy_of_a_price_replaces_only_another_copy(owner):
    header = "Delivery Date,Hour Ending,QSE Name,AS Type,Offer ID,Total Award,MCPC\n"
    load(owner, header + "".join(f"08/10/2026,{hour},QALPHA,ECRS,{n},5,4.2\n" for hour in (16, 17) for n in "AB"))
    settle(owner)
    assert totals(owner.qse) == {"DAPCECROAMT": "-84.00"}

    # A report agrees with the copy of hour 17, and staff post hour 18.
    load(owner, "DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n08/10/2026,17:00,ECRS,4.20,N\n")
    stored(owner.analyst, "mcpcs", {"interval_start": "2026-08-10T22:00:00Z", "service": "ecrs", "mcpc": 5})
    load(owner, dam_file(date.fromisoformat(DAY), ecrs_mcpc="9"))
    settle(owner)
    assert [line["amount"] for line in lines(owner.qse, "PCECRAMT")][15:18] == ["-315.00", "-147.00", "-175.00"]


def test_an_amount_that_is_not_settled_is_not_compared_with_the_bill(owner):
    award_ecrs(owner)
    settle(owner)
    billed = {"PCECRAMT": -140, "RTECRIMBAMT": 70, "LASPDAMT": -1}
    rows = [{"interval_start": HOUR, "determinant": name, "amount": amount} for name, amount in billed.items()]
    stored(owner.qse, "billed-amounts", rows)
    [differs] = owner.qse.results("statements/billed-differences/")
    assert (differs["determinant"], differs["difference"]) == ("PCECRAMT", "-7.00")
    page = owner.browser("qse").get(reverse("billed-differences")).text
    assert ("Not settled" in page, "Not shadowed" in page, "2 could not be compared" in page) == (True, True, True)


def test_the_bill_is_compared_by_hour_and_the_export_names_each_resource(owner):
    award_ecrs(owner)
    load(owner, sced_file(START, 5, power_mw=0))
    price_real_time(owner, [START])
    settle(owner)
    billed = {"PCECRAMT": "-147.00", "RTECRIMBAMT": "10.25"}
    stored(
        owner.qse,
        "billed-amounts",
        [{"interval_start": HOUR, "determinant": d, "amount": a} for d, a in billed.items()],
    )
    [differs] = owner.qse.results("statements/billed-differences/")
    assert [differs[name] for name in ("determinant", "amount", "difference")] == ["RTECRIMBAMT", "10.00", "-0.25"]

    rows = list(csv.DictReader(io.StringIO(owner.qse.get("statements/export/").text)))
    assert [(row["Resource Name"], row["Hour Ending"], row["Delivery Interval"], row["Amount"]) for row in rows] == [
        ("BAT", "17", "", "-147.00"),
        *(("BAT", "17", number, "2.50") for number in "1234"),
    ]
    assert "MCPC stands in" in rows[1]["Stand-ins"]


def test_revenue_is_by_stream_day_month_and_resource_and_a_qse_sees_only_its_own(owner):
    register(owner, "OTHER", qse="QBRAVO", rating_mw=150)
    award_ecrs(owner, hour="2026-07-31T21:00:00Z")
    award_ecrs(owner)
    award_ecrs(owner, "OTHER")
    stored(owner.analyst, "as-only-awards", {"interval_start": HOUR, "qse": "QALPHA", "service": "ecrs", "mw": 10})
    price_real_time(owner, [START])
    settle(owner, "2026-07-31")
    settle(owner)

    def figures(rows, key):
        return {row[key]: (row["amount"], row["per_mw"]) for row in rows}

    # The AS-only award is paid $42 and bought back for $20.
    whole = owner.analyst.get("statements/revenue/", since="2026-07-01", until=DAY).json()
    assert figures(whole["months"], "month") == {"2026-07": ("147.00", "0.74"), "2026-08": ("316.00", "1.58")}
    assert figures(whole["days"], "day") == {"2026-07-31": ("147.00", "0.74"), DAY: ("316.00", "1.58")}
    by_resource = {"": ("22.00", None), "BAT": ("294.00", "5.88"), "OTHER": ("147.00", "0.98")}
    assert figures(whole["resources"], "resource") == by_resource
    streams = figures(owner.qse.get("statements/revenue/", month="2026-08").json()["streams"], "stream")
    assert [streams[name] for name in ("ecrs", "dam_energy", "real_time_energy")] == [
        ("169.00", "3.38"),
        ("0.00", "0.00"),
        (None, None),
    ]

    browser = owner.browser("qse")
    for path in ("", "?by=resource&per_mw=1", "?by=month", "?resource=OTHER&export=csv"):
        page = browser.get(f"/statements/revenue/{path}")
        assert page.status_code == 200
        assert "OTHER" not in page.text
    assert "$316.00" in browser.get("/statements/revenue/?by=month").text
    for route in ("statements/", "statements/lines/", "statements/revenue/"):
        assert "OTHER" not in owner.qse.get(route).text + owner.qse.get(route, qse="QBRAVO").text


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ({"day": DAY, "month": "2026-08"}, "month"),
        ({"since": DAY}, "since"),
        ({"since": DAY, "until": "2026-08-09"}, "until"),
        ({"since": DAY, "until": "2027-08-11"}, "until"),
    ],
)
def test_revenue_names_what_is_wrong_with_a_period(cast, query, field):
    assert faults(cast.analyst.get("statements/revenue/", **query)) == [field]


@pytest.mark.parametrize(("day", "cause"), [(DAY, "nothing to settle"), ("2025-12-04", "only under rtc-2025")])
def test_a_day_that_cannot_be_settled_is_refused(owner, day, cause):
    reply = owner.analyst.post("settlement-runs/", {"day": day})
    assert (reply.status_code, cause in reply.text) == (409, True)


def test_a_load_keeps_only_the_fleets_resources_and_settlement_points(owner):
    register(owner, "NEW")  # its point is known only from its DAM awards
    day = date.fromisoformat(DAY)
    dam = dam_file(day, resource="NEW") + dam_file(day, resource="THEIRS", qse="QFAR").removeprefix(DAM_HEADER)
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice,DSTFlag\n"
    prices = header + "".join(f"08/10/2026,17,1,{name}_RN,25,N\n" for name in ("BAT", "NEW", "THEIRS"))

    outcome = load(owner, prices, dam, sced_file(START, 1, resource="THEIRS", qse="QFAR"))

    notes = " ".join(note for table in outcome["loaded"] for note in table["notes"])
    assert "Only the Settlement Points in use are kept. Others left out: 1, such as THEIRS_RN." in notes
    assert "Only the registered Resources are kept" in outcome["skipped"][0]
    assert {row["settlement_point"] for row in owner.analyst.results("settlement-point-prices/")} == {
        "BAT_RN",
        "NEW_RN",
    }
    assert owner.admin.get("resources/THEIRS/").status_code == owner.admin.get("qses/QFAR/").status_code == 404


def test_ercots_own_files_give_the_figures_of_a_real_battery(owner, ercot_files):
    stored(owner.admin, "qses", {"code": "QENE11", "name": "The owner"})
    register(owner, "ANCHOR_ESR1", qse="QENE11", settlement_point="HB_HUBAVG")
    [dam], [sced] = ercot_files.glob("more/market/*ANCHOR*"), ercot_files.glob("more/sced/*ANCHOR*")
    load(owner, dam.read_bytes(), sced.read_bytes())
    third_hour = {"interval_start": "2026-08-05T07:00:00Z"}
    hub = [{"interval": n, "price": price} for n, price in enumerate(["25.73", "26.04", "27.04", "26.86"], 1)]
    stored(
        owner.analyst, "settlement-point-prices", [{**third_hour, "settlement_point": "HB_HUBAVG", **p} for p in hub]
    )
    # These MCPCs are made up.
    flat = [{"service": s, "interval": n, "mcpc": 2} for s in ("non_spin", "rrs", "ecrs") for n in range(1, 5)]
    stored(owner.analyst, "real-time-mcpcs", [{**third_hour, **price} for price in flat])
    runs = {"01:55:17": 1, "02:00:19": 1, "02:05:25": 2, "02:10:24": 10}
    load(
        owner,
        "SCEDTimestamp,RepeatedHourFlag,ASType,MCPC\n"
        + "".join(f"08/05/2026 {at},N,ECRS,{p}\n" for at, p in runs.items()),
    )
    settle(owner, "2026-08-05")

    def amounts(determinant):
        return [line["amount"] for line in lines(owner.analyst, determinant)]

    def awards(code):
        return [float(line["inputs"][f"RT{code}AWD"]) for line in lines(owner.analyst, f"RT{code}IMBAMT")]

    assert (amounts("PCNSAMT"), totals(owner.analyst)["PCNSAMT"]) == (["-11.33", "-4.95", "-3.96", "-7.74"], "-27.98")
    # Loaded SCED data is kept to 0.001 MW.
    assert awards("NS") == pytest.approx([0.6083, 1.4, 1.4316, 1.5649], abs=0.0005)
    assert awards("RR") == pytest.approx([8.3107, 27.1, 27.0684, 26.9351], abs=0.0005)
    assert awards("ECR") == pytest.approx([13.733, 1.2019, 1.3016, 1.3314], abs=0.0005)
    assert amounts("RTEIAMT") == ["1.36", "8.60", "13.42", "17.52"]
    assert (amounts("RTECRIMBAMT")[0], amounts("RTNSIMBAMT")[1], amounts("SPDAMT")) == ("-5.83", "0.95", [])


def test_a_run_gives_the_lines_that_the_same_files_give_with_nothing_stored(owner, ercot_files):
    stored(owner.admin, "qses", {"code": "QENE11", "name": "The owner"})
    register(owner, "ANCHOR_ESR1", qse="QENE11")
    quarters = [(hour, number) for hour in (1, 2, 3) for number in (1, 2, 3, 4)]
    # These prices are made up.
    files = [
        *(path.read_bytes() for path in ercot_files.glob("more/*/*ANCHOR*")),
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice,DSTFlag\n"
        + "".join(f"08/05/2026,{hour},{n},ANCHOR_ALL,2{hour}.{n}5,N\n" for hour, n in quarters),
        "DeliveryDate,DeliveryHour,DeliveryInterval,ASType,MCPC,DSTFlag\n"
        + "".join(
            f"08/05/2026,{hour},{n},{s},{n}.{hour},N\n" for hour, n in quarters for s in ("NSPIN", "RRS", "ECRS")
        ),
    ]
    load(owner, *files)
    settle(owner, "2026-08-05")

    def amounts(found):
        return {(line["interval_start"], line["determinant"]): line["amount"] for line in found}

    from_files = owner.load(*files, route="what-if/shadow/", resource="ANCHOR_ESR1").json()["lines"]
    assert len(from_files) > 30
    assert amounts(owner.analyst.results("statements/lines/")) == amounts(from_files)
