"""A naive capacity monitor, from docs/rules.md and docs/rulebooks.md. It shares no code with the product."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from tests.soak.fleet import NODAL, RTC, TRAIN, UNITS

STALE_AFTER = timedelta(seconds=20)
FUTURE_TOLERANCE = timedelta(seconds=60)
LARGEST_NUMBER = 1_000_000  # that the API's schema allows
DISCOUNT = 0.98
FILLS = {32767, -32768, 65535, 9999, -9999, 99999, -99999}
ON_LINE = {"ON", "ONREG", "ONOS"}


@dataclass
class Sample:
    at: datetime
    row: dict
    qse: str = ""  # that represented its Resource when it arrived


def is_rejected(sample, now):
    numbers = [value for value in sample.row.values() if not isinstance(value, str)]
    return sample.at > now + FUTURE_TOLERANCE or max(numbers) > LARGEST_NUMBER


def is_suspect(row):
    if FILLS & set(row.values()):
        return True
    return row.get("hsl_mw", row.get("mpc_mw")) > 10 * UNITS[row["resource"]].high_mw


class Monitor:
    def __init__(self, rulebook):
        self.rulebook = rulebook
        self.latest, self.believed, self.system = {}, {}, None
        self.displaced = set()
        self.on_line_since = {}
        self.rows = {name: {} for name in UNITS}  # every believable row, however late, by its instant
        self._waiting = []

    def receive(self, samples, system, now):
        """Gives the names that must be rejected, and those that must be flagged as suspect."""
        rejected = {sample.row["resource"] for sample in samples if is_rejected(sample, now)}
        kept = [replace(sample, at=min(sample.at, now)) for sample in samples if not is_rejected(sample, now)]
        self._waiting.append((kept, system, now))
        return rejected, {sample.row["resource"] for sample in kept if is_suspect(sample.row)}

    def merge(self):
        for samples, system, arrived_at in self._waiting:
            were_on_line = {name for name in TRAIN if self._shows_on_line(name)}
            for sample in samples:
                self._take(sample)
            self._choose_configuration({sample.row["resource"] for sample in samples}, were_on_line, arrived_at)
            if system:
                self.system = Sample(arrived_at, system)
        self._waiting = []

    def _take(self, sample):
        name = sample.row["resource"]
        if name not in self.latest or sample.at >= self.latest[name].at:
            self.latest[name] = sample
        if is_suspect(sample.row):
            return
        self.rows[name][sample.at] = sample.row
        if name not in self.believed or sample.at >= self.believed[name].at:
            self.believed[name] = sample
            if self._shows_on_line(name):
                self.on_line_since.setdefault(name, sample.at)
            else:
                self.on_line_since.pop(name, None)

    def _choose_configuration(self, reported, were_on_line, now):
        for name, other in (TRAIN, reversed(TRAIN)):
            if name not in reported or not self._shows_on_line(name):
                continue
            has_just_started = name not in were_on_line
            if has_just_started or not self._shows_on_line(other) or self.is_held(other, now):
                self.displaced = {other}

    def _shows_on_line(self, name):
        return name in self.believed and self.row(name)["status"] in ON_LINE

    def row(self, name):
        return self.believed[name].row

    def suspects(self):
        return {name for name, sample in self.latest.items() if is_suspect(sample.row)}

    def is_held(self, name, now):
        return is_suspect(self.latest[name].row) or now - self.believed[name].at > STALE_AFTER

    def generating(self):
        return [name for name in UNITS if self._shows_on_line(name) and name not in self.displaced]

    def responsibility(self, name, service):
        """What it telemeters and its status can carry."""
        row = self.row(name)
        if name in self.displaced or row["status"] in ("OUT", "OUTL"):
            return 0
        if row["status"] == "OFF" and (self.rulebook == NODAL or service != "non_spin"):
            return 0
        return row.get(f"{service}_mw", 0)

    def schedule(self, name, service):
        responsibility_mw = self.responsibility(name, service)
        return min(responsibility_mw, self.row(name).get(f"{service}_schedule_mw", responsibility_mw))

    def room(self, name):
        """The most that it could physically give."""
        row = self.row(name)
        if not UNITS[name].is_generator:
            return max(row["power_mw"] - row["lpc_mw"], 0)
        return max(row["hsl_mw"] - row["power_mw"], 0) if name in self.generating() else 0

    def prc_of(self, name):
        row, kind = self.row(name), UNITS[name].kind
        if kind == "generation":
            least_mw = 0.95 * row["lsl_mw"] if self.rulebook == RTC else 0
            if name not in self.generating() or row["power_mw"] <= least_mw:
                return 0
            limit_mw = DISCOUNT * row["hsl_mw"]
            return min(max(limit_mw - row["power_mw"], 0), 0.2 * limit_mw)
        if row["status"] == "OUTL":
            return 0
        if kind == "controllable_load":
            consumption_mw = DISCOUNT * row["power_mw"]
            return min(max(consumption_mw - row["lpc_mw"], 0), 0.2 * consumption_mw)
        if not row["relay_armed"]:
            return 0
        if self.rulebook == RTC:
            return min(self.room(name), 1.5 * row.get("rrs_mw", 0))
        return min(self.room(name), self.schedule(name, "rrs"))

    def prc(self):
        return sum(self.prc_of(name) for name in UNITS)

    def spinning_reserve(self):
        return sum(self.room(name) for name in self.generating())

    def margin(self):
        headroom_mw = 0
        for name in self.generating():
            row = self.row(name)
            limit_mw = row["hsl_mw"]
            if self.rulebook == NODAL:
                reserved = ("rrs_schedule_mw", "non_spin_schedule_mw", "reg_up_mw")
                limit_mw = max(row["lsl_mw"], limit_mw - sum(row.get(point, 0) for point in reserved))
            headroom_mw += limit_mw - row["power_mw"]
        return headroom_mw - self.system.row["load_ramp_5min_mw"]

    def frequency(self, now):
        if now - self.system.at > STALE_AFTER:
            return None
        return self.system.row["frequency_hz"] or None

    def quality(self, now):
        held = [name for name in UNITS if self.is_held(name, now)]
        hsl = {name: self.row(name)["hsl_mw"] for name in self.generating()}
        if len(held) == len(UNITS) or now - self.system.at > STALE_AFTER:
            return "stale"
        if sum(hsl.get(name, 0) for name in held) > 0.1 * sum(hsl.values()):
            return "stale"
        if sum(self.prc_of(name) for name in held) > 0.1 * self.prc():
            return "stale"
        return "good"
