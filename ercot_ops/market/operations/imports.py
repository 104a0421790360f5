"""Stores the market's files. A report that spreads services across its columns feeds one or two datasets."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from django.db.models import Q

from ercot_ops.core import file_kinds, switches
from ercot_ops.core.file_kinds import FileKind, Loading, Stored, Traced, Turn
from ercot_ops.core.operations.imports import ImportRefused
from ercot_ops.core.roles import Role
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import IDENTIFIER, Service
from ercot_ops.core.rules.seats import OWN_FLEET
from ercot_ops.core.tables.layout import Layout, Problem
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.layouts import as_only, catalogue, corrections, reports
from ercot_ops.market.models import Claim
from ercot_ops.market.operations import claims, discovery, latest_corrections, likely_kinds, narrowing, respelling
from ercot_ops.market.operations.batches import Entry, entries_of
from ercot_ops.market.operations.submissions import SubmissionRefused, submit
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import DAM, PARTIES, Finding, Row, warning

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

MOST_FINDINGS = 200
_WITH_COPIES = (reports.RESOURCE_AWARDS.kind, as_only.AWARDS.kind)  # of the day-ahead prices

Parts = Iterator[tuple[Dataset, list[Entry], list[Finding]]]


def register_file_kinds() -> None:
    for dataset in datasets.ALL:
        if dataset is not datasets.REDUCTIONS:  # an operator's judgement, and never a file
            is_for_qses = Role.QSE in dataset.writers
            file_kinds.register(FileKind(dataset.layout, store_table, is_for_qses=is_for_qses, is_staged=True))
    for report in catalogue.REPORTS:
        file_kinds.register(FileKind(report, store_table, is_staged=True, turn=_turn_of(report)))
    file_kinds.preparers.update(
        [respelling.as_registered, latest_corrections.without_earlier, narrowing.to_what_is_used]
    )


def _turn_of(report: Layout) -> Turn:
    if report in corrections.ALL:
        return Turn.LAST
    return Turn.EARLY if report is reports.RESOURCE_AWARDS else Turn.AS_GIVEN


def store_table(table: "Table", loading: Loading) -> Stored:
    if not switches.is_on(switch := getattr(datasets.BY_KIND.get(table.layout.kind), "switch", "")):
        raise ImportRefused([f"{table.name}: {table.layout.title}: {switches.refusal(switch)}"])
    resources = likely_kinds.resources_in(table) if loading.is_history else []
    registered = _discover(table, resources, loading) if loading.is_history else []
    stored = Traced(registered, discovery.disagreements(resources), is_changed=bool(registered))
    for dataset, entries, findings in _REPORTS.get(table.layout.kind, _own_rows)(table):
        try:
            receipt = submit(
                dataset,
                entries,
                by=loading.by,
                now=loading.now,
                source=table.name,
                findings=findings,
                is_history=loading.is_history,
                default_qse=loading.qse,
                actor=loading.actor,
            )
        except SubmissionRefused as refusal:
            raise ImportRefused([f"{table.name}: {text}" for text in in_words(refusal.errors, table)]) from refusal
        if receipt.claim:
            stored.ties.append(partial(claims.tie, receipt.claim))
        stored.is_changed |= receipt.submission is not None
        stored.notes.append(f"{dataset.title}: {receipt}")
        stored.warnings += in_words(receipt.warnings, table)
        more = receipt.added + receipt.changed - len(receipt.changes)
        stored.changes += receipt.changes + [f"and {more:,} more"] * (more > 0)
    return stored


def in_words(findings: list[Finding], table: "Table") -> list[str]:
    problems = (Problem(f.line, table.headings.get(f.field, f.field), f.message) for f in findings)
    distinct = list(dict.fromkeys(problems))
    more = len(distinct) - MOST_FINDINGS
    return [str(problem) for problem in distinct[:MOST_FINDINGS]] + [f"and {more:,} more"] * (more > 0)


def _discover(table: "Table", resources: list[Row], loading: Loading) -> list[str]:
    rows = table.rows
    qses = {code for party in PARTIES if party in rows for code in rows[party].drop_nulls().unique()}
    if loading.qse and "qse" in rows:
        qses.add(loading.qse)
    return discovery.register_unknown(table.name, resources, loading, qses=qses)


def _own_rows(table: "Table") -> Parts:
    dataset = datasets.BY_KIND[table.layout.kind]
    entries, findings = entries_of(dataset, table)
    yield dataset, entries, findings[len(table.all_problems) :]  # the loader has dealt with the table's own


def _by_service(table: "Table", suffix: str) -> Iterator[tuple[int, Row, str, float | str]]:
    for line, row in zip(table.lines, table.rows.iter_rows(named=True), strict=True):
        for service in Service:
            if (value := row[f"{service}_{suffix}"]) is not None:
                yield line, row, service.value, value


def _entry(dataset: Dataset, line: int, row: Row, **values: object) -> Entry:
    return Entry(line, {name: values[name] if name in values else row[name] for name in dataset.fields})


def _awards_and_prices(table: "Table") -> Parts:
    awards = [_entry(datasets.AWARDS, line, row, service=s, mw=mw) for line, row, s, mw in _by_service(table, "mw")]
    yield datasets.AWARDS, [*awards, *_awards_taken_away(table)], []
    prices = [
        _entry(datasets.PRICES, line, row, service=s, mcpc=Decimal(p)) for line, row, s, p in _by_service(table, "mcpc")
    ]
    if not switches.is_on(OWN_FLEET):
        yield datasets.PRICES, prices, []
        return
    yield _beneath_price_reports(datasets.PRICES, prices)
    if "energy_mw" in table.headings:
        yield from _energy_and_its_prices(table)


def _energy_and_its_prices(table: "Table") -> Parts:
    awards, prices = [], []
    for line, row in zip(table.lines, table.rows.iter_rows(named=True), strict=True):
        if row["market"] != DAM:
            continue
        point = row["settlement_point"] if IDENTIFIER.match(row["settlement_point"] or "") else ""
        awards.append(_entry(datasets.ENERGY_AWARDS, line, row, settlement_point=point, mw=row["energy_mw"] or 0.0))
        if point and row["energy_price"] is not None:
            prices.append(_entry(datasets.DAM_POINT_PRICES, line, row, price=Decimal(row["energy_price"])))
    yield datasets.ENERGY_AWARDS, awards, []
    yield _beneath_price_reports(datasets.DAM_POINT_PRICES, prices)


def _as_only_awards_and_prices(table: "Table") -> Parts:
    yield from _own_rows(table)
    if switches.is_on(OWN_FLEET) and table.rows["mcpc"].count():
        prices = [
            _entry(datasets.PRICES, line, row, market=DAM, mcpc=Decimal(row["mcpc"]))
            for line, row in zip(table.lines, table.rows.iter_rows(named=True), strict=True)
            if row["mcpc"] is not None
        ]
        yield _beneath_price_reports(datasets.PRICES, prices)


def _beneath_price_reports(dataset: Dataset, copies: list[Entry]) -> tuple[Dataset, list[Entry], list[Finding]]:
    """The 60-day files come late with a copy of the prices, which replaces only another such copy."""
    if not copies:
        return dataset, [], []
    hours = [entry.row["interval_start"] for entry in copies]
    claimed = Claim.objects.filter(kind=dataset.layout.kind, last_hour__gte=min(hours), first_hour__lte=max(hours))
    of_copies = Q(of_import__kind__in=_WITH_COPIES)
    copied = set(claimed.filter(of_copies).exclude(submission=None).values_list("submission", flat=True))
    confirmed = {pk for claim in claimed.filter(~of_copies, of_import__withdrawal=None) for pk in claim.repeated_ids}
    standing = {
        dataset.key_of(row): {name: row[name] for name in dataset.fields}
        for row in hourly.current(dataset, (min(hours), max(hours) + HOUR)).values("pk", "submission", *dataset.fields)
        if row["submission"] not in copied or row["pk"] in confirmed
    }
    kept: list[Entry] = []
    overruled: list[Entry] = []
    for entry in copies:
        is_overruled = standing.get(dataset.key_of(entry.row), entry.row) != entry.row
        (overruled if is_overruled else kept).append(entry)
    cause = warning("", "A price report gave another price for this hour, and that one stands.")
    return dataset, kept, [replace(cause, line=entry.line) for entry in overruled]


def _awards_taken_away(table: "Table") -> Iterator[Entry]:
    """ERCOT leaves a cell blank for no award, so in a corrected file a blank ends the award that is in force."""
    hours = table.rows["interval_start"].unique().to_list()
    in_force = hourly.current(datasets.AWARDS, (min(hours), max(hours) + HOUR)).filter(mw__gt=0)
    awarded = set(in_force.values_list("interval_start", "resource", "market", "service"))
    if not awarded:
        return
    shown = reports.services_among(table.headings)
    for line, row in zip(table.lines, table.rows.iter_rows(named=True), strict=True):
        for service in shown:
            key = row["interval_start"], row["resource"], row["market"], service.value
            if row[f"{service}_mw"] is None and key in awarded:
                yield _entry(datasets.AWARDS, line, row, service=service.value, mw=0.0)


def _obligations(table: "Table") -> Parts:
    dataset = datasets.OBLIGATIONS
    yield dataset, [_entry(dataset, line, row, service=s, mw=mw) for line, row, s, mw in _by_service(table, "mw")], []


def _last_run_of_each_hour(table: "Table") -> Parts:
    dataset = datasets.SELF_ARRANGED
    entries = (
        _entry(dataset, line, row, interval_start=start_of_hour(row["measured_at"]), service=service, mw=mw)
        for line, row, service, mw in _by_service(table, "mw")
    )
    yield dataset, list({dataset.key_of(entry.row): entry for entry in entries}.values()), []


_REPORTS: dict[str, Callable[["Table"], Parts]] = {
    reports.RESOURCE_AWARDS.kind: _awards_and_prices,
    as_only.AWARDS.kind: _as_only_awards_and_prices,
    reports.QSE_OBLIGATIONS.kind: _obligations,
    reports.SCED_SELF_ARRANGED.kind: _last_run_of_each_hour,
}
