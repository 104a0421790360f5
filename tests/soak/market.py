"""Each Operating Day's market data and its settlement. Staff make mistakes in it, and correct them days later."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import NamedTuple

from tests.soak.fleet import HOUR, IGNORING, OBEYING, QSES, QUARTER, ZONAL, day_of, hour_of, hours_of

SHARES = dict(zip(QSES, (0.4, 0.3, 0.15, 0.1, 0.043), strict=True))  # a little short of 1, as posted shares can be
MOVED_AWARDS = {"HYDRO": 70, "MILL": 300}
BIDS = {
    (OBEYING, "up"): [{"mw": 30, "price": 40}, {"mw": 60, "price": 55}],
    (OBEYING, "down"): [{"mw": 120, "price": 20}],
    # It bids no energy down, where doing nothing could make up for the reserves that it withholds.
    (IGNORING, "up"): [{"mw": 37, "price": 40}],
}
# The field that is mistyped in each dataset, and by how much. Too low a schedule would pass for a response.
SLIPS = {
    "awards/": ("mw", 5),
    "mcpcs/": ("mcpc", 11),
    "load-ratio-shares/": ("share", 0.006),
    "self-arranged/": ("mw", 20),
    "capacity-awards/": ("mw", 7),
    "zone-schedules/": ("mw", 150),
}


class Mistake(NamedTuple):
    route: str
    right_row: dict
    noticed_at: datetime

    @property
    def hour(self):
        return datetime.fromisoformat(self.right_row["interval_start"])


def hourly(hours, *rows):
    return [{"interval_start": hour.isoformat(), **row} for hour in hours for row in rows]


def schedule_row(qse, quarter, mw):
    [row] = hourly([hour_of(quarter)], {"qse": qse, "zone": "NORTH", "interval": quarter.minute // 15 + 1, "mw": mw})
    return row


class Market:
    def __init__(self, world):
        self.world = world
        self.schedules = defaultdict(dict)  # as they now stand in the product, by QSE and Settlement Interval
        self.posted = defaultdict(list)  # the right rows, by route
        self.mistakes = []  # that are not yet corrected
        self.days, self.settled_days = [], []

    def post_days_ahead(self):
        world = self.world
        while not self.days or self.days[-1] < day_of(world.now + 15 * HOUR):
            day = date.fromisoformat(self.days[-1]) + timedelta(1) if self.days else day_of(world.now)
            self.days.append(str(day))
            hours = [hour for hour in hours_of(str(day)) if hour >= hour_of(world.start)]
            self._submit_for_qses(hours)
            self._post_results(hours)
            self._post_regulation(hours)

    def _post(self, api, route, rows):
        if rows:
            self.world.submit(api, route, rows)
            self.posted[route] += rows

    def _submit_for_qses(self, hours):
        world = self.world
        open_hours = [hour for hour in hours if hour > world.now + HOUR]
        for qse, portfolio in world.portfolios.items():
            quarters = [hour + count * QUARTER for hour in hours for count in range(4)]
            for quarter in quarters:
                portfolio.plan(quarter)
            self.post_schedule(qse, {quarter: portfolio.schedule[quarter] for quarter in quarters})
        for (qse, kind), points in BIDS.items():
            bid = {"qse": qse, "zone": "NORTH", "bid_type": kind, "ramp_mw_per_min": 10, "points": points}
            self._post(world.qses[qse], "balancing-bids/", hourly(open_hours, bid))
        arranged = {"qse": "QALPHA", "service": "rrs", "mw": 50}
        self._post(world.qses["QALPHA"], "self-arranged/", hourly(open_hours, arranged))

    def post_schedule(self, qse, mw_by_quarter):
        """Staff post the week's first hours, which have closed to the QSE."""
        world, rows = self.world, defaultdict(list)
        for quarter, mw in mw_by_quarter.items():
            sender = world.qses[qse] if hour_of(quarter) > world.now + HOUR else world.admin
            rows[sender].append(schedule_row(qse, quarter, mw))
        for sender, own in rows.items():
            self._post(sender, "zone-schedules/", own)
        self.schedules[qse] |= mw_by_quarter

    def _post_results(self, hours):
        analyst, random = self.world.analyst, self.world.random
        shares = [{"qse": qse, "share": share} for qse, share in SHARES.items()]
        self._post(analyst, "load-ratio-shares/", hourly(hours, *shares))
        self._post(analyst, "as-plan/", hourly(hours, {"service": "rrs", "mw": 420}, {"service": "reg_up", "mw": 40}))
        prices = [{"service": service, "mcpc": random.randint(4, 40)} for service in ("rrs", "reg_up", "reg_down")]
        self._post(analyst, "mcpcs/", hourly(hours, *prices))
        self._post(analyst, "awards/", hourly(hours, {"resource": "STEAM_A", "service": "reg_up", "mw": 40}))
        # The first runs all week, and the second never starts.
        award = {"product": "rprs", "zone": "NORTH", "mw": 30, "capacity_price": 14}
        awards = [{**award, "resource": name} for name in ("SWING_O", "PEAKER_I")]
        hour = random.choice(hours)
        if hour > self.world.now + HOUR:  # the week's first hours had closed to bids
            self._post(analyst, "capacity-awards/", hourly([hour], *awards))

    def _post_regulation(self, hours):
        """So much is deployed, one way or the other, that almost any error is charged."""
        net_mw = [self.world.random.choice([150, 150, -150, 0]) for _ in range(len(hours) * 12)]
        for name, values in {"net_regulation_mw": net_mw, "frequency_hz": [60 - mw / 7500 for mw in net_mw]}.items():
            series = {"name": name, "starts_at": hours[0].isoformat(), "step_seconds": 300, "values": values}
            self.world.submit(self.world.feed, "zonal/series/", series)

    def _post_after_the_day(self, day):
        """These name no QSE, and their Resources change hands."""
        hours = [hour for hour in hours_of(day) if hour >= hour_of(self.world.start)]
        awards = [{"resource": name, "service": "rrs", "mw": mw} for name, mw in MOVED_AWARDS.items()]
        self._post(self.world.analyst, "awards/", hourly(hours, *awards))
        reading = {"qse": ZONAL, "zone": "NORTH", "interval": 1, "metered_mwh": 20}
        self._post(self.world.analyst, "load-readings/", hourly(hours[-1:], reading))

    def make_a_mistake(self, route, row):
        world, (field, slip) = self.world, SLIPS[route]
        if any(mistake.right_row == row for mistake in self.mistakes):
            return
        world.note("mistake", f"{route} {row}")
        self._overwrite(route, {**row, field: round(row[field] + slip, 3)})
        self.mistakes.append(Mistake(route, row, world.now + world.random.randint(30, 120) * HOUR))

    def _make_mistakes_in(self, day):
        for route in SLIPS:
            rows = [row for row in self.posted[route] if day_of(datetime.fromisoformat(row["interval_start"])) == day]
            if rows:
                self.make_a_mistake(route, self.world.random.choice(rows))

    def _overwrite(self, route, row):
        with self.world.journal.left_out():
            self.world.submit(self.world.admin, route, row)
        if route == "zone-schedules/":
            quarter = datetime.fromisoformat(row["interval_start"]) + (row["interval"] - 1) * QUARTER
            self.schedules[row["qse"]][quarter] = row["mw"]

    def correct_mistakes(self, noticed_by):
        for mistake in [mistake for mistake in self.mistakes if mistake.noticed_at <= noticed_by]:
            self.world.note(f"corrected {mistake.route}", mistake.right_row)
            self._overwrite(mistake.route, mistake.right_row)
            self.mistakes.remove(mistake)

    def has_wrong_schedule(self, start, end):
        """A schedule's ramps reach into the hours on either side."""
        of_schedules = [mistake for mistake in self.mistakes if mistake.route == "zone-schedules/"]
        hours = [mistake.hour for mistake in of_schedules if mistake.right_row["qse"] == OBEYING]
        return any(start - 2 * HOUR < hour < end + HOUR for hour in hours)

    def settle_days_that_are_over(self):
        """Gives the days that it settled."""
        days = [day for day in self.days if day < day_of(self.world.now - HOUR) and day not in self.settled_days]
        for day in days:
            self._post_after_the_day(day)
            self._make_mistakes_in(day)
            self.settle(day)
            self.settled_days.append(day)
        return days

    def settle(self, day):
        with self.world.journal.left_out():
            self.world.submit(self.world.analyst, "settlement-runs/", {"day": day})
