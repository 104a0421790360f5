"""A zonal QSE's Schedule Control Error, second by second.

Zonal Protocols 6.10.5.3: a QSE runs to its schedules as a base power function, plus the power of what it is instructed,
plus governor response. The text gives the ramp of 6.5.2(17). The other ramps and the droop are from docs/zonal.md.
"""

from bisect import bisect_right
from datetime import timedelta

from tests.soak.fleet import QUARTER, UNITS, hour_of, quarter_of

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
SAMPLE_HOLDS = MINUTE
RAMPS = {"rrs": 10 * MINUTE, "non_spin": 30 * MINUTE}
FIXED_RAMP = 10 * MINUTE  # half of it before the Settlement Interval
DROOP, DEADBAND_HZ = 0.05, 0.036
LOOKS_BACK = 5 * MINUTE  # before the hour


class Held:
    """Samples, each of which holds until the next."""

    def __init__(self, by_instant):
        self._by_instant, self._instants = by_instant, sorted(by_instant)

    def at(self, instant):
        position = bisect_right(self._instants, instant)
        if position and instant - self._instants[position - 1] < SAMPLE_HOLDS:
            return self._by_instant[self._instants[position - 1]]
        return None


def ramped(moves, instant):
    return sum(mw * min(max((instant - start) / length, 0), 1) for start, length, mw in moves)


class Sce:
    def __init__(self, world, qse):
        generators = [name for name, unit in UNITS.items() if unit.first_qse == qse and unit.is_generator]
        self.rows = {name: Held(world.monitor.rows[name]) for name in generators}
        self.frequency = Held(dict(world.frequencies))
        self.schedule = world.market.schedules[qse]
        # Each move is its start, its length and its MW.
        self.moves = {
            "reserves": [
                (change.at, RAMPS[change.holder.service], change.mw)
                for change in world.ledger.changes
                if change.holder.qse == qse and change.holder.resource in (None, *generators)
            ],
            "Balancing Energy": [(start - FIXED_RAMP / 2, FIXED_RAMP, mw) for start, mw in world.balancing[qse]],
            "a test": [
                (start, RAMPS[test.service], mw)
                for test in world.tests[qse]
                for start, mw in ((test.start, test.mw), (test.end, -test.mw))
            ],
        }

    def of_minute(self, minute):
        """None unless every unit is heard from for 90% of it."""
        outputs = {}
        for second in range(60):
            instant = minute + second * SECOND
            rows = [held.at(instant) for held in self.rows.values()]
            if None not in rows:
                outputs[instant] = sum(row["power_mw"] for row in rows)
            if second - len(outputs) >= 6:
                return None
        moves = [move for each in self.moves.values() for move in each if move[0] < minute + MINUTE]
        finished_mw = sum(mw for start, length, mw in moves if start + length <= minute)
        under_way = [move for move in moves if move[0] + move[1] > minute]
        errors = [
            output_mw - self._base_power(instant) - finished_mw - ramped(under_way, instant) - self._governors(instant)
            for instant, output_mw in outputs.items()
        ]
        return sum(errors) / len(errors)

    def terms_at(self, instant):
        """The names of those that are not 0."""
        terms = {name: ramped(moves, instant) for name, moves in self.moves.items()}
        terms["governor response"] = self._governors(instant)
        return [name for name, mw in terms.items() if abs(mw) > 1]

    def _base_power(self, instant):
        turn = quarter_of(instant + QUARTER / 2)
        after_mw = self.schedule[turn]
        before_mw = self.schedule.get(turn - QUARTER, after_mw)
        return before_mw + ramped([(turn - FIXED_RAMP / 2, FIXED_RAMP, after_mw - before_mw)], instant)

    def _fall_hz(self, instant):
        """Beyond the deadband. Frequency never rises in this week, and 0 Hz is unknown."""
        return max(60 - DEADBAND_HZ - (self.frequency.at(instant) or 60), 0)

    def _governors(self, instant):
        fall_hz, total_mw = self._fall_hz(instant), 0
        if not fall_hz:
            return 0
        for name, held in self.rows.items():
            row = held.at(instant)
            if row and row["status"] == "ON" and not UNITS[name].registered.get("lacks_frequency_response"):
                room_mw = max(row["hsl_mw"] - self._output_before_the_fall(held, instant), 0)
                total_mw += min(row["hsl_mw"] * fall_hz / (60 * DROOP), room_mw)
        return total_mw

    def _output_before_the_fall(self, held, instant):
        """With none known from before it, the first that is known."""
        earliest = hour_of(instant) - LOOKS_BACK
        while instant >= earliest:
            row = held.at(instant)
            if row:
                output_mw = row["power_mw"]
                if not self._fall_hz(instant):
                    break
            instant -= SECOND
        return output_mw
