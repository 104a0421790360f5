"""The zonal QSE's Schedule Control Error, second by second, from docs/zonal.md."""

from bisect import bisect_right
from datetime import timedelta

from tests.soak.fleet import UNITS, ZONAL, ZONAL_SCHEDULE_MW

SAMPLE_HOLDS = timedelta(seconds=60)
RAMPS = {"rrs": timedelta(minutes=10), "non_spin": timedelta(minutes=30)}
GENERATORS = [name for name, unit in UNITS.items() if unit.first_qse == ZONAL and unit.is_generator]


class Sce:
    def __init__(self, monitor, ledger):
        self.powers = {name: monitor.powers[name] for name in GENERATORS}
        self.instants = {name: sorted(powers) for name, powers in self.powers.items()}
        self.changes = [
            change
            for change in ledger.changes
            if change.holder.qse == ZONAL and change.holder.resource in (None, *GENERATORS)
        ]

    def of_minute(self, minute):
        """None unless every unit is heard from for 90% of it."""
        errors = []
        for second in range(60):
            instant = minute + timedelta(seconds=second)
            outputs = [self._output(name, instant) for name in GENERATORS]
            if None not in outputs:
                errors.append(sum(outputs) - ZONAL_SCHEDULE_MW - self.instructed(instant))
            if second - len(errors) >= 6:
                return None
        return sum(errors) / len(errors)

    def instructed(self, instant):
        begun = [change for change in self.changes if change.at < instant]
        return sum(change.mw * min((instant - change.at) / RAMPS[change.holder.service], 1) for change in begun)

    def _output(self, name, instant):
        position = bisect_right(self.instants[name], instant)
        if position == 0:
            return None
        sampled_at = self.instants[name][position - 1]
        return self.powers[name][sampled_at] if instant - sampled_at < SAMPLE_HOLDS else None
