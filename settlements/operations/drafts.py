"""A day worked out and not yet stored. The seat decides what it is worked out from, and by which rules."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache, cached_property
from typing import Any, NamedTuple

import msgspec
from django.db import connection

from ercot_ops.core.rules.market_time import iso_utc
from ercot_ops.core.rules.seats import FLEET, GRID
from settlements.models.runs import Earning
from settlements.queries.fleet_day.gathering import fleet_day
from settlements.queries.inputs import Inputs, inputs_for
from settlements.rules import capacity, energy, fleet_runs, imbalance, replacement, revenue, sce
from settlements.rules.charges import Charge, Unsettled
from settlements.rules.shadow.results import NotSettled

COLUMNS = (*Charge._fields, "resource", "stand_ins")


@dataclass(frozen=True)
class Draft:
    rows: list[tuple[Any, ...]]  # a line each, as the database takes COLUMNS
    problems: list[dict[str, str]]
    is_blank: bool  # it had nothing to work from
    earnings: list[Earning] = field(default_factory=list)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(msgspec.json.encode([self.rows, self.problems])).hexdigest()


class Method(NamedTuple):
    gather: Callable[[date, datetime], Any]
    work_out: Callable[[Any], Draft]
    needs: str  # what to load, when there is nothing to settle


def _of_market(inputs: Inputs) -> Draft:
    parts: list[tuple[Callable[[Any], Iterable[Charge]], list[Any]]] = [
        (capacity.settle, inputs.capacity),
        (imbalance.settle, inputs.imbalance),
        (energy.settle, inputs.regulation_energy),
        (sce.settle, inputs.sce),
        (replacement.settle, inputs.replacement),
    ]
    charges, problems = [], []
    for settle, hours in parts:
        for hour in hours:
            try:
                charges += list(settle(hour))
            except Unsettled as lack:
                problems.append(
                    {"interval_start": iso_utc(hour.interval_start), "service": hour.service, "message": str(lack)}
                )
    instant, encode = cache(connection.ops.adapt_datetimefield_value), msgspec.json.Encoder().encode
    rows = [
        (c.qse, instant(c.interval_start), *c[2:-2], encode(c.inputs).decode(), c.is_shadow, "", "") for c in charges
    ]
    return Draft(rows, problems, is_blank=not (rows or problems))


def _of_fleet(stored: fleet_runs.FleetDay) -> Draft:
    settlement = fleet_runs.settle(stored)
    instant, encode = cache(connection.ops.adapt_datetimefield_value), msgspec.json.Encoder().encode
    rows = [
        (
            qse,
            instant(start),
            stream,
            determinant,
            "",
            formula,
            cents,
            encode(inputs).decode(),
            False,
            resource,
            " ".join(stand_ins),
        )
        for qse, resource, start, stream, determinant, formula, cents, inputs, stand_ins in settlement.lines
    ]
    gap_counts = Counter((gap.qse, gap.resource) for gap in settlement.not_settled)
    earnings = [
        Earning(
            qse_id=qse,
            resource=resource,
            high_limit_mw=stored.high_limits_mw.get(resource),
            cents=cents,
            unsettled_count=gap_counts[qse, resource],
        )
        for (qse, resource), cents in revenue.cents_by_stream(stored.day, settlement).items()
    ]
    return Draft(rows, [_problem(gap) for gap in settlement.not_settled], stored.is_blank, earnings)


def _problem(gap: NotSettled) -> dict[str, str]:
    return {
        "interval_start": iso_utc(gap.start),
        "interval_end": iso_utc(gap.end),
        "qse": gap.qse,
        "resource": gap.resource,
        "service": gap.stream,
        "determinant": gap.determinant,
        "message": gap.reason,
    }


METHODS = {
    GRID: Method(inputs_for, _of_market, "its awards, prices and load ratio shares"),
    FLEET: Method(fleet_day, _of_fleet, "the fleet's awards, SCED data or telemetry"),
}
