"""A naive account of what is deployed, from "How long a deployment lasts" in docs/rules.md.

It keeps a running balance for each holder and goes through time in order, which the product does not.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from tests.soak.fleet import HOUR, NODAL, UNITS, hour_of


class Holder(NamedTuple):
    qse: str
    resource: str | None  # None for RRS that is released to the QSE
    service: str


@dataclass
class Change:
    at: datetime
    holder: Holder
    mw: float  # negative for an end
    level_mw: float
    why: str  # deploy, recall or commitment


class Ledger:
    def __init__(self, monitor, now):
        self.monitor, self.now = monitor, now
        self.qse_of = {name: unit.first_qse for name, unit in UNITS.items()}
        self.cops = {}  # MW by QSE, Resource and hour
        self.is_eea = False
        self.out = defaultdict(float)
        self.changes = []
        self.waiting_recalls = {}  # when each begins, by holder
        self.started = set()  # holders that were off-line when they were deployed
        self._beyond_cop = {}  # the hour, and the commitment then, of a deployment that went beyond it

    def standing(self):
        return {holder: mw for holder, mw in self.out.items() if mw}

    def standing_at(self, instant):
        levels = {change.holder: change.level_mw for change in self.changes if change.at <= instant}
        return {holder: mw for holder, mw in levels.items() if mw}

    def out_on(self, name):
        return sum(mw for holder, mw in self.out.items() if holder.resource == name)

    def released_to(self, qse):
        return self.out[Holder(qse, None, "rrs")]

    def carriers(self, qse):
        """Those that a release reaches. A move takes effect with the Resource's next row."""
        believed = self.monitor.believed
        return [name for name in believed if believed[name].qse == qse and UNITS[name].kind != "load"]

    def commitment_of(self, qse, name, service):
        if service != UNITS[name].service:
            return 0
        key = (qse, name, hour_of(self.now))
        if self.monitor.rulebook == NODAL and key in self.cops:
            return self.cops[key]
        return self.monitor.responsibility(name, service)

    def commitment(self, holder):
        names = [holder.resource] if holder.resource else self.carriers(holder.qse)
        return sum(self.commitment_of(holder.qse, name, holder.service) for name in names)

    def is_beyond_cop_for_now(self, holder):
        hour, commitment_mw = self._beyond_cop.get(holder, (None, 0))
        return hour == hour_of(self.now) and self.commitment(holder) >= commitment_mw

    def available_rrs(self, qse):
        schedules_mw = responsibility_mw = 0
        for name in self.carriers(qse):
            if self.qse_of[name] != qse:
                continue  # it has moved, and has sent no row since
            schedule_mw = self.monitor.schedule(name, "rrs")
            if not UNITS[name].is_generator:
                schedule_mw = min(schedule_mw, self.monitor.room(name))
            schedules_mw += schedule_mw
            responsibility_mw += self.monitor.responsibility(name, "rrs")
        return max(min(schedules_mw, responsibility_mw - self.released_to(qse)), 0)

    def may_move(self, name):
        if self.out_on(name):
            return False
        qse = self.qse_of[name]
        carries_rrs = name in self.carriers(qse) and self.monitor.responsibility(name, "rrs") > 0
        return not (carries_rrs and self.released_to(qse))

    def deploy(self, holder, mw):
        if holder in self.waiting_recalls:  # it takes the place of what was about to be recalled
            self._change(holder, -self.out[holder], "recall")
            self.started.add(holder)
        self._change(holder, mw, "deploy")
        if holder.resource and self.monitor.row(holder.resource)["status"] in ("OFF", "OFFNS"):
            self.started.add(holder)
        if self.out[holder] > self.commitment(holder):
            self._beyond_cop[holder] = (hour_of(self.now), self.commitment(holder))

    def recall(self, holder, mw, begins_at):
        if begins_at > self.now:
            self.waiting_recalls[holder] = begins_at
        else:
            self._change(holder, -mw, "recall")

    def advance(self, until):
        """Time passes, whether or not the worker is there to see it."""
        while self.now < until:
            self.now = min(until, hour_of(self.now) + HOUR, *self.waiting_recalls.values())
            for holder, begins_at in list(self.waiting_recalls.items()):
                if begins_at == self.now:
                    self._change(holder, -self.out[holder], "recall")
            if self.now == hour_of(self.now):
                self.hold_to_commitments()

    def hold_to_commitments(self):
        if self.is_eea:
            return
        for holder, mw in self.standing().items():
            excess_mw = round(mw - self.commitment(holder), 1)
            if excess_mw > 0 and not self.is_beyond_cop_for_now(holder):
                self._change(holder, -excess_mw, "commitment")
                self._beyond_cop.pop(holder, None)

    def _change(self, holder, mw, why):
        self.out[holder] = round(self.out[holder] + mw, 1)
        self.changes.append(Change(self.now, holder, mw, self.out[holder], why))
        if not self.out[holder]:
            self.waiting_recalls.pop(holder, None)
            self.started.discard(holder)
