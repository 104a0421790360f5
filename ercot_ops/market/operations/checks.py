"""Applies the market's rules to a batch, with what is already stored."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ercot_ops.core.giving_way import giving_way
from ercot_ops.core.rules.market_time import HOUR
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.rules.rulebooks import FAILURE_CHARGES, RESPONSIBILITIES
from ercot_ops.market import datasets
from ercot_ops.market.operations import zonal
from ercot_ops.market.operations.batches import Batch, Entry
from ercot_ops.market.operations.moves import find_moves
from ercot_ops.market.queries import hourly
from ercot_ops.market.queries.backing import Backing
from ercot_ops.market.queries.positions import positions
from ercot_ops.market.queries.relay_loads import RelayLoads
from ercot_ops.market.rules import cop, curves, offers
from ercot_ops.market.rules.facts import NOISE_MW, Finding, Row, warning


def _unqualified(batch: Batch, entry: Entry, amounts: Mapping[str, tuple[str, float]]) -> Iterator[Finding]:
    """`amounts` are the service and MW that each field asks for."""
    resource = batch.resources[entry.row["resource"]]
    if resource.qse != entry.row["qse"]:  # it has changed hands since the hour
        resource = replace(resource, qse=entry.row["qse"])
    for field, (service, mw) in amounts.items():
        objection = batch.qualifications.objection(resource, service, entry.row["interval_start"], mw)
        if objection:
            yield Finding(field, objection)


def _own(batch: Batch, rows: Mapping[Any, Row]) -> dict[Any, Row]:
    """Findings quote stored rows, so a QSE's are never judged against those of its Resource's former QSE."""
    return {key: row for key, row in rows.items() if batch.only_qse in (None, row["qse"])}


def _cops(batch: Batch) -> None:
    after = {**_own(batch, batch.current), **{batch.dataset.key_of(entry.row): entry.row for entry in batch.changed}}
    clashes = cop.train_clashes(giving_way(after.values()), batch.resources)
    backing = Backing(batch.period, batch.qses)
    for hour in (batch.period[0] - HOUR, batch.period[1]):  # a state of charge must join the hours on either side
        after = _own(batch, hourly.current_by_key(datasets.COPS, (hour, hour + HOUR), batch.qses)) | after
    for entry in giving_way(batch.changed):
        row, resource, (rulebook, parameters) = (
            entry.row,
            batch.resources[entry.row["resource"]],
            batch.rules_for(entry),
        )
        batch.note(entry, cop.hour_findings(row, resource, rulebook, parameters, after))
        if batch.qualifications.binds(row["qse"]):
            carried = {field: (service, row[field]) for service, field in cop.SERVICE_FIELDS.items() if row[field]}
            batch.note(entry, _unqualified(batch, entry, carried))
        if clash := clashes.get((row["interval_start"], resource.name)):
            batch.note(entry, [clash])
        needs_backing = row["non_spin_mw"] or row["status"] in curves.NEED_A_CURVE
        if needs_backing and not batch.is_history and rulebook.has(RESPONSIBILITIES):
            batch.note(entry, backing.findings(row, resource, parameters))
    _relay_loads(batch)
    if not batch.is_history:
        find_moves(batch)


def _relay_loads(batch: Batch) -> None:
    """One warning for each QSE and hour, on the last of its loads that carries RRS."""
    of_loads = [entry for entry in batch.changed if batch.resources[entry.row["resource"]].kind == Kind.LOAD]
    carriers = {(entry.row["qse"], entry.row["interval_start"]): entry for entry in of_loads if entry.row["rrs_mw"]}
    if not carriers:
        return
    held, loads = positions(batch.period, batch.qses), RelayLoads(batch.period, batch.qses)
    for entry in of_loads:
        row, before = entry.row, batch.replaced(entry.row)
        loads.cop_mw[row["qse"], row["interval_start"]] += row["rrs_mw"]
        if before:
            loads.cop_mw[before["qse"], before["interval_start"]] -= before["rrs_mw"]
    for (qse, hour), entry in carriers.items():
        excess = loads.excess(held[qse, hour, Service.RRS], batch.rules_for(entry)[1])
        if excess:
            batch.note(entry, [warning("rrs_mw", excess)])


def _curves(batch: Batch) -> None:
    cops = _own(batch, hourly.current_by_key(datasets.COPS, batch.period, batch.qses))
    is_bid = batch.dataset is datasets.ENERGY_BIDS
    for entry in giving_way(batch.changed):
        points, resource = entry.row["points"], batch.resources[entry.row["resource"]]
        found = list(curves.curve_findings(points, resource, batch.parameters, is_bid=is_bid))
        rulebook, parameters = batch.rules_for(entry)
        planned = cops.get(batch.dataset.key_of(entry.row)) if rulebook.has(RESPONSIBILITIES) else None
        if not found and planned and (breach := curves.floor_breach(points, planned, resource, parameters)):
            found = [Finding("price_1", breach)]
        batch.note(entry, found)


def _output_schedules(batch: Batch) -> None:
    for entry in giving_way(batch.changed):
        batch.note(entry, curves.output_schedule_findings(entry.row["points"], batch.resources[entry.row["resource"]]))


def _offers(batch: Batch) -> None:
    for entry in giving_way(batch.changed):
        batch.note(entry, offers.offer_findings(entry.row, batch.resources[entry.row["resource"]], batch.parameters))
        offered = offers.offered_mw(entry.row["blocks"])
        priced = {
            f"{name}_{number}": (service, offered[service])
            for number, block in enumerate(entry.row["blocks"], start=1)
            for name, service in offers.PRICED_SERVICES.items()
            if name in block
        }
        batch.note(entry, _unqualified(batch, entry, priced))


def _trades(batch: Batch) -> None:
    for entry in giving_way(batch.changed):
        if entry.row["buyer"] == entry.row["seller"]:
            batch.note(entry, [Finding("seller", "A QSE cannot trade with itself.")])
        elif entry.row["qse"] not in (entry.row["buyer"], entry.row["seller"]):
            batch.note(entry, [Finding("buyer", f"{entry.row['qse']} must be the buyer or the seller.")])


def _self_arranged(batch: Batch) -> None:
    held, loads = positions(batch.period, batch.qses), RelayLoads(batch.period, batch.qses)
    for entry in giving_way(batch.changed):
        position = held[entry.row["qse"], entry.row["interval_start"], entry.row["service"]]
        obliged = position.obligation_mw
        if obliged is not None and entry.row["mw"] - obliged > NOISE_MW:
            batch.note(entry, [warning("mw", f"This is more than the obligation of {show_mw(obliged)} MW.")])
        excess = loads.excess(replace(position, self_arranged_mw=entry.row["mw"]), batch.rules_for(entry)[1])
        if excess:
            batch.note(entry, [warning("mw", excess)])


def _shares(batch: Batch) -> None:
    for entry in giving_way(batch.changed):
        if entry.row["share"] > 1:
            batch.note(entry, [Finding("share", "A share runs from 0 to 1, and is not a percentage.")])


def _reductions(batch: Batch) -> None:
    held = positions(batch.period, batch.qses)
    for entry in giving_way(batch.changed):
        batch.rules_for(entry)[0].require(FAILURE_CHARGES, field="interval_start")
        position, term = (
            held[entry.row["qse"], entry.row["interval_start"], entry.row["service"]],
            f"{entry.row['cause']}_mw",
        )
        room = max(position.responsibility_mw + getattr(position, term), 0)
        setattr(position, term, entry.row["mw"])
        if entry.row["mw"] - room > NOISE_MW:
            batch.note(entry, [Finding("mw", f"The QSE is responsible for only {show_mw(room)} MW in this hour.")])


CHECKS: dict[datasets.Dataset, Callable[[Batch], None]] = {
    datasets.COPS: _cops,
    datasets.OFFER_CURVES: _curves,
    datasets.ENERGY_BIDS: _curves,
    datasets.OUTPUT_SCHEDULES: _output_schedules,
    datasets.OFFERS: _offers,
    datasets.TRADES: _trades,
    datasets.SELF_ARRANGED: _self_arranged,
    datasets.SHARES: _shares,
    datasets.REDUCTIONS: _reductions,
    **zonal.CHECKS,
}
# The other datasets whose stored rows can get a row refused.
JUDGED_AGAINST: dict[datasets.Dataset, tuple[datasets.Dataset, ...]] = {
    datasets.COPS: (datasets.OFFER_CURVES, datasets.ENERGY_BIDS),
    datasets.OFFER_CURVES: (datasets.COPS,),
    datasets.ENERGY_BIDS: (datasets.COPS,),
}
