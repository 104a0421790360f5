"""What must hold of scores and money, whoever challenges them."""

from datetime import datetime, timedelta
from decimal import Decimal

from tests.soak.fleet import HOUR, IGNORING, OBEYING, QSES, hours_of

SCE_CHARGE, WITHHELD = "PCHSCE", "RPRSWITHHELD"
LONGEST_EVENT = timedelta(hours=28)
instant_of = datetime.fromisoformat


def obeying_never_fails_and_ignoring_never_passes(world, *, since):
    for event in world.rows("events/", qse=OBEYING, start=since.isoformat()):
        started_at = instant_of(event["started_at"])
        if event["result"] == "failed" and world.market.has_wrong_schedule(started_at, started_at + LONGEST_EVENT):
            world.met["failure by a wrong schedule"] += 1
            continue
        assert event["result"] != "failed", event
        world.met[f"{OBEYING} {event['result']} {event['kind']}"] += 1
    for event in world.rows("events/", qse=IGNORING, start=since.isoformat()):
        assert event["result"] != "passed", event
        world.met[f"{IGNORING} {event['result']} {event['kind']}"] += 1


def only_ignoring_is_charged(world, day):
    for line in world.rows("statements/lines/", day=day, qse=OBEYING):
        hour = instant_of(line["interval_start"])
        if line["determinant"] == SCE_CHARGE and world.market.has_wrong_schedule(hour, hour + HOUR):
            world.met["charge by a wrong schedule"] += 1
            continue
        assert line["determinant"] not in (SCE_CHARGE, WITHHELD), line
    for line in world.rows("statements/lines/", day=day, qse=IGNORING):
        if line["determinant"] in (SCE_CHARGE, WITHHELD) and Decimal(line["amount"]):
            world.met[f"{IGNORING} charged {line['determinant']}"] += 1


def the_months_tell_them_apart(world, month):
    for row in world.rows("zonal/sce/", month=month):
        results = [row[f"{score}_result"] for score in ("scps1", "scps2", "balancing")]
        if row["qse"] == OBEYING:
            assert "failed" not in results, row
            world.met[f"{OBEYING} passed its month"] += results == ["passed"] * 3
        if row["qse"] == IGNORING:
            assert row["balancing_result"] != "passed", row
            world.met[f"{IGNORING} {row['balancing_result']} balancing"] += 1
    for finding in world.rows("compliance/", month=month):
        if finding["qse"] == OBEYING:
            assert finding["result"] != "failed", finding
        if finding["qse"] == IGNORING and finding["is_reportable"]:
            world.met[f"{IGNORING} reportable"] += 1


def every_role_sees_the_same(world, route, **query):
    everything = world.rows(route, **query)
    for staff in (world.admin, world.supervisor, world.analyst):
        assert world.rows(route, by=staff, **query) == everything, route
    for qse in QSES:
        own = [row for row in everything if row["qse"] == qse]
        assert world.rows(route, by=world.qses[qse], **query) == own, (route, qse)
        world.met[f"compared {route}"] += len(own)


def each_portfolio_sees_its_sce_as_staff_do(world, day):
    for qse in (OBEYING, IGNORING):
        route = f"zonal/sce/{qse}/"
        assert world.rows(route, by=world.qses[qse], day=day) == world.rows(route, day=day)


def check_a_settled_day(world, day):
    only_ignoring_is_charged(world, day)
    each_portfolio_sees_its_sce_as_staff_do(world, day)


def check_the_corrected_week(world):
    """Every mistake is put right, and every day is settled again."""
    market = world.market
    market.correct_mistakes(noticed_by=world.now + timedelta(days=365))
    world.work()
    obeying_never_fails_and_ignoring_never_passes(world, since=world.start)
    for day in market.settled_days:
        market.settle(day)
        check_a_settled_day(world, day)
        for change in world.rows("statements/changes/", day=day):
            world.met[f"resettled {change['determinant']}"] += 1
    for month in sorted({day[:7] for day in market.settled_days}):
        the_months_tell_them_apart(world, month)
        for route in ("zonal/sce/", "compliance/"):
            every_role_sees_the_same(world, route, month=month)
    every_role_sees_the_same(world, "events/")
    for route in ("statements/lines/", "zonal/replacement/"):
        every_role_sees_the_same(world, route, day=market.settled_days[1])


class Outcome:
    """The amounts and final scores of some days, without the ids that differ from one database to the next."""

    def __init__(self, world, days):
        self.amounts, self.scores = {}, {}
        for day in days:
            for line in world.rows("statements/lines/", day=day):
                key = tuple(line[name] for name in ("interval_start", "qse", "determinant", "detail"))
                self.amounts[key] = line["amount"]
        for event in world.rows("events/", end=(hours_of(days[-1])[-1] + HOUR).isoformat()):
            results = [criterion["result"] for criterion in event["criteria"]]
            if results and "pending" not in results:
                key = tuple(event[name] for name in ("started_at", "qse", "resource", "kind", "mw"))
                self.scores[key] = event["result"]


def the_week_from_scratch_gives(outcome, world, days):
    """It is done again in an empty database, with no mistake, no correction and nothing that was sent late."""
    world.journal.replay(world.clock, until=world.first_quiet_step_after(hours_of(days[-1])[-1] + 3 * HOUR))
    for day in days:
        world.market.settle(day)
    from_scratch = Outcome(world, days)
    assert from_scratch.amounts == outcome.amounts
    assert from_scratch.scores == {key: outcome.scores.get(key) for key in from_scratch.scores}
    world.met["amount from scratch"] += len(from_scratch.amounts)
    world.met["score from scratch"] += len(from_scratch.scores)
