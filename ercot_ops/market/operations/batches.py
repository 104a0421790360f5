"""A submission on its way in: its rows, whose they are, and what each would replace."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ercot_ops.core.giving_way import giving_way
from ercot_ops.core.queries.parameters import calendar, parameters_at
from ercot_ops.core.roles import Role
from ercot_ops.core.rules.market_time import HOUR, day_and_hour
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.rulebooks import Rulebook, calendar_of_file
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.models import QSE, Move
from ercot_ops.market.queries import hourly
from ercot_ops.market.queries.closing import Closing
from ercot_ops.market.queries.qualifications import Qualifications
from ercot_ops.market.queries.representation import Representation
from ercot_ops.market.rules.facts import PARTIES, Finding, ResourceFacts, Row
from ercot_ops.market.rules.spellings import Spellings

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table


class Entry(NamedTuple):
    line: int
    row: Row


def entries_of(dataset: Dataset, table: "Table") -> tuple[list[Entry], list[Finding]]:
    """A table's rows in the dataset's own shape, and the table's problems as findings."""
    by_heading = {heading: name for name, heading in table.headings.items()}
    findings = [
        Finding(by_heading.get(p.column or "", p.column or ""), p.message, line=p.line) for p in table.all_problems
    ]
    entries, money = [], [column.name for column in dataset.columns if column.type == "money"]
    for line, flat in giving_way(zip(table.lines, table.rows.iter_rows(named=True), strict=True)):
        blank: list[str] = []
        if dataset.repeated:
            flat[dataset.repeated.name], blank = dataset.repeated.gather(flat)
            findings += [Finding(name, "is blank", line=line) for name in blank]
        for name in money:
            flat[name] = Decimal(flat[name])
        if flat.get("is_cancelled"):
            findings.append(Finding("is_cancelled", "A cancelled hour is left out.", is_error=False, line=line))
        elif not blank:
            entries.append(Entry(line, {name: flat[name] for name in dataset.fields}))
    return entries, findings


@dataclass
class Batch:
    dataset: Dataset
    now: datetime
    is_history: bool
    only_qse: str | None  # a QSE's users submit for it alone
    findings: list[Finding] = field(default_factory=list)
    changed: list[Entry] = field(default_factory=list)
    unchanged_count: int = 0
    current: Mapping[Any, Row] = field(default_factory=dict)
    qses: set[str] = field(default_factory=set)
    moves: list[Move] = field(default_factory=list)
    corrections: list[Entry] = field(default_factory=list)  # staff's changes to what had closed, or was posted
    repeated: list[Row] = field(default_factory=list)  # the stored rows that it gives again, each with its `pk`

    @cached_property
    def resources(self) -> dict[str, ResourceFacts]:
        return hourly.resource_facts(self.only_qse)

    @cached_property
    def parameters(self) -> Parameters:
        return parameters_at(self.now)

    @cached_property
    def _rules(self) -> dict[datetime, tuple[Rulebook, Parameters]]:
        shown = {entry.row["status"] for entry in self.changed if "status" in entry.row}
        days = calendar_of_file(shown) if self.is_history and shown else calendar()
        books = {hour: days.at(hour) for hour in {entry.row["interval_start"] for entry in self.changed}}
        parameters = {book: parameters_at(self.now, book) for book in set(books.values())}
        return {hour: (book, parameters[book]) for hour, book in books.items()}

    def rules_for(self, entry: Entry) -> tuple[Rulebook, Parameters]:
        """Those of its Operating Day. COPs that are loaded as history are judged by the rulebook that they show."""
        return self._rules[entry.row["interval_start"]]

    @cached_property
    def qualifications(self) -> Qualifications:
        return Qualifications(self.parameters)

    @cached_property
    def period(self) -> hourly.Period:
        return _period_of(self.changed)

    @cached_property
    def _codes(self) -> set[str]:
        return set(QSE.objects.values_list("code", flat=True))

    def note(self, entry: Entry, findings: Iterable[Finding]) -> None:
        """ERCOT's own history is loaded as it is, so there a broken rule is only a warning."""
        for finding in findings:
            self.findings.append(replace(finding, line=entry.line, is_error=finding.is_error and not self.is_history))

    def replaced(self, row: Row) -> Row | None:
        """The stored row that it follows. What a Resource's former QSE submitted is not shown to the present one."""
        stored = self.current.get(self.dataset.key_of(row))
        if stored and self.only_qse and stored["qse"] != self.only_qse:
            return None
        return stored

    def take(self, entries: Iterable[Entry], default_qse: str | None = None) -> None:
        """Settle whose each row is, and keep those that differ from what is stored and are not too late."""
        owned = self._owned(list(entries), self.only_qse or default_qse)
        if not owned:
            return
        period = _period_of(owned.values())
        self.current = hourly.current_by_key(self.dataset, period, self.qses)
        closing = Closing(self.dataset, period, self.now) if Role.QSE in self.dataset.writers else None
        for key, entry in giving_way(owned.items()):
            stored = self.current.get(key)
            if stored and entry.row.items() <= stored.items():
                if closing and not self.only_qse and closing.closes_by_posting(stored):
                    self.changed.append(entry)
                else:
                    self.unchanged_count += 1
                    self.repeated.append(stored)
                continue
            too_late = closing.objection(entry.row, stored) if closing else None
            if too_late and self.only_qse:
                self.findings.append(replace(too_late, line=entry.line))
                continue
            self.changed.append(entry)
            if self._is_correction(stored, is_closed=too_late is not None):
                self.corrections.append(entry)

    def _is_correction(self, stored: Row | None, *, is_closed: bool) -> bool:
        """Of what has closed to its QSE, or of what only staff post. History that is new corrects nothing."""
        if stored is None:
            return is_closed and not self.is_history
        if self.only_qse:
            return False
        return is_closed or self.dataset.is_after_the_fact or Role.QSE not in self.dataset.writers

    def _owned(self, entries: list[Entry], default_qse: str | None) -> dict[Any, Entry]:
        """By key, those whose QSE is settled."""
        self._respell(entries)
        representation = None
        if entries and "resource" in self.dataset.fields and not self.only_qse:
            representation = Representation(self.dataset, _period_of(entries))
        owned: dict[Any, Entry] = {}
        disputed = set()
        for entry in giving_way(self._with_reporters(entries, default_qse)):
            objection = self._claim_by_resource(entry.row, representation) or self._claim(entry.row, default_qse)
            if objection:
                self.findings.append(replace(objection, line=entry.line))
                continue
            key = self.dataset.key_of(entry.row)
            if owned.setdefault(key, entry).row != entry.row:
                disputed.add(key)
                cause = "Another row gives other values for the same hour, so neither is used."
                self.note(entry, [Finding(self.dataset.layout.key[-1], cause)])
        for key in disputed:
            del owned[key]
        return owned

    def _respell(self, entries: list[Entry]) -> None:
        for name in {*PARTIES, "resource"}.intersection(self.dataset.fields):
            given = {entry.row[name] for entry in entries} - {None}
            registered = self.resources.keys() if name == "resource" else self._codes
            if given <= registered:
                continue
            spellings = Spellings(registered)
            for entry in entries:
                entry.row[name] = entry.row[name] and spellings.of(entry.row[name])

    def _with_reporters(self, entries: Iterable[Entry], qse: str | None) -> Iterator[Entry]:
        for entry in entries:
            if self.dataset is datasets.TRADES and not (entry.row["qse"] or qse):  # staff vouch for both sides
                yield from (Entry(entry.line, {**entry.row, "qse": entry.row[side]}) for side in ("buyer", "seller"))
            else:
                yield entry

    def _claim_by_resource(self, row: Row, representation: Representation | None) -> Finding | None:
        """A QSE submits only for hours that are not over, so its own rows need no `representation`."""
        if "resource" not in row:
            return None
        resource, hour = self.resources.get(row["resource"]), row["interval_start"]
        # One answer for unknown and for another's, so that a QSE cannot learn what others have registered.
        if resource is None or (resource.is_retired and not self.is_history):
            yours = " to your QSE" if self.only_qse else ""
            return Finding("resource", f"No active Resource {row['resource']} is registered{yours}.")
        represented_by = representation.qses(resource, hour) if representation else [resource.qse]
        row["qse"] = row["qse"] or represented_by[0]
        if row["qse"] not in represented_by and not self.is_history:
            return Finding("qse", f"{resource.name} belongs to {represented_by[0]} in {day_and_hour(hour)}.")
        self.qses.add(resource.qse)
        return None

    def _claim(self, row: Row, default_qse: str | None) -> Finding | None:
        if "qse" not in row:
            return None
        row["qse"] = row["qse"] or default_qse
        if self.only_qse and row["qse"] != self.only_qse:
            return Finding("qse", f"You submit for {self.only_qse} alone.")
        for party in row.keys() & PARTIES:
            if row[party] not in self._codes:
                return Finding(party, f"There is no QSE {row[party]}." if row[party] else "Say which QSE this is for.")
        self.qses.add(row["qse"])
        return None


def _period_of(entries: Iterable[Entry]) -> hourly.Period:
    hours = {entry.row["interval_start"] for entry in entries}
    return min(hours), max(hours) + HOUR
