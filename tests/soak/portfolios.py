"""Two zonal QSEs whose plants never break. One obeys every instruction, and the other ignores every one.

Each reports twice a minute all week, so that its months can be scored. While its link is down, it keeps its rows.
"""

from datetime import timedelta

from tests.soak.fleet import IGNORING, NODAL, OBEYING, QUARTER, UNITS, hour_of, quarter_of, status_under

SCAN = timedelta(seconds=30)
FREQUENCY_HOLDS = timedelta(seconds=60)
# Half of the time that is allowed, because a QSE may choose its own way to a deadline.
RAMPS = {"rrs": timedelta(minutes=5), "non_spin": timedelta(minutes=15)}
FIXED_RAMP = timedelta(minutes=10)
STEAM_MW, HYDRO_MW = 150, 20


def ramped(moves, instant):
    """The sum of some moves, each of which is its start, its length and its MW."""
    return sum(mw * min((instant - start) / length, 1) for start, length, mw in moves if start < instant)


class Portfolio:
    def __init__(self, world):
        self.world = world
        self.schedule = {}  # what it means to make, by Settlement Interval
        self._reported_until = world.now

    def scans(self):
        """Each instant since it last reported, with its rows."""
        since, now = self._reported_until, self.world.now
        self._reported_until = now
        earlier = [since + count * SCAN for count in range(1, -((since - now) // SCAN))]
        self._prepare(since)
        return [(instant, self._rows(instant)) for instant in [*earlier, now]]

    def _prepare(self, since):
        pass

    def _row(self, name, instant, power_mw, *, out_mw=0, status=None):
        unit, rulebook = UNITS[name], self.world.rulebook
        carried_mw = max(self.world.plan[name, hour_of(instant)], out_mw)
        row = {"resource": name, "status": status_under(rulebook, status or unit.status)}
        row |= {"power_mw": round(power_mw, 1), "hsl_mw": unit.high_mw, "lsl_mw": unit.low_mw}
        row[f"{unit.service}_mw"] = carried_mw
        if rulebook == NODAL:
            row[f"{unit.service}_schedule_mw"] = round(carried_mw - out_mw, 1)
        return row


class Ignoring(Portfolio):
    qse, tested = IGNORING, "STEAM_I"
    SCHEDULE_MW = 190

    def plan(self, quarter):
        self.schedule[quarter] = self.SCHEDULE_MW

    def _rows(self, instant):
        return [self._row("STEAM_I", instant, self.SCHEDULE_MW), self._row("PEAKER_I", instant, 0)]


class Obeying(Portfolio):
    """SWING_O follows the schedule and Balancing Energy, and each of its other units has one job."""

    qse, tested = OBEYING, "HYDRO_O"

    def plan(self, quarter):
        random = self.world.random
        before_mw = self.schedule.get(quarter - QUARTER)
        self.schedule[quarter] = before_mw if before_mw and random.random() < 0.7 else random.randrange(430, 510)

    def _prepare(self, since):
        world = self.world
        self._changes = {service: [] for service in RAMPS}
        for change in world.ledger.changes:
            if change.holder.qse == OBEYING:
                self._changes[change.holder.service].append(change)
        moves = {
            service: [(change.at, RAMPS[service], change.mw) for change in changes]
            for service, changes in self._changes.items()
        }
        moves["test"] = []
        for test in world.tests[OBEYING]:
            moves["test"] += [(test.start, RAMPS[test.service], test.mw), (test.end, RAMPS[test.service], -test.mw)]
        moves["balancing"] = [(start - FIXED_RAMP / 2, FIXED_RAMP, mw) for start, mw in world.balancing[OBEYING]]
        self._moves = {kind: self._with_the_finished_as_one(each, since) for kind, each in moves.items()}

    @staticmethod
    def _with_the_finished_as_one(moves, since):
        finished_mw = sum(mw for start, length, mw in moves if start + length <= since)
        return [(since - SCAN, SCAN, finished_mw), *(move for move in moves if move[0] + move[1] > since)]

    def _out(self, service, instant):
        return next((change.level_mw for change in reversed(self._changes[service]) if change.at <= instant), 0)

    def _base_mw(self, instant):
        turn = quarter_of(instant + QUARTER / 2)
        after_mw = self.schedule[turn]
        before_mw = self.schedule.get(turn - QUARTER, after_mw)
        return before_mw + ramped([(turn - FIXED_RAMP / 2, FIXED_RAMP, after_mw - before_mw)], instant)

    def _droop(self, instant):
        """The share of its HSL that a governor adds: 5% droop, past a deadband that is a little keen."""
        measured_at, frequency_hz = next(each for each in reversed(self.world.frequencies) if each[0] <= instant)
        if not frequency_hz or instant - measured_at >= FREQUENCY_HOLDS:
            return 0
        return max(60 - 0.015 - frequency_hz, 0) / (60 * 0.05)

    def _rows(self, instant):
        moves, droop = self._moves, self._droop(instant)
        midway = instant + SCAN / 2  # a row stands until the next, and these two ramps are known ahead
        swing_mw = self._base_mw(midway) + ramped(moves["balancing"], midway) - STEAM_MW - HYDRO_MW
        steam_mw = STEAM_MW + ramped(moves["rrs"], instant)
        peaker_mw, non_spin_mw = abs(round(ramped(moves["non_spin"], instant), 1)), self._out("non_spin", instant)
        peaker_status = "ON" if peaker_mw or non_spin_mw else "OFFNS"
        return [
            self._row("SWING_O", instant, swing_mw + droop * UNITS["SWING_O"].high_mw),
            self._row(
                "STEAM_O", instant, steam_mw + droop * UNITS["STEAM_O"].high_mw, out_mw=self._out("rrs", instant)
            ),
            self._row("PEAKER_O", instant, peaker_mw, out_mw=non_spin_mw, status=peaker_status),
            self._row("HYDRO_O", instant, HYDRO_MW + ramped(moves["test"], instant)),
        ]
