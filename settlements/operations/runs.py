from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import cache
from typing import Any

import msgspec
import zstandard
from django.db import connection, transaction
from django.db.models import Max

from ercot_ops.core import audit, idempotency, locks
from ercot_ops.core.errors import Conflict
from ercot_ops.core.file_kinds import Progress
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import day_bounds, iso_utc
from ercot_ops.core.transactions import without_locking
from settlements.models.runs import Line, Run, RunInputs
from settlements.operations import measured_sce
from settlements.queries.inputs import Inputs, inputs_for
from settlements.rules import capacity, energy, imbalance, replacement, sce
from settlements.rules.charges import Charge, Unsettled

LOCK = "settlement"

_STEPS = ("Reading awards, prices and shares", "Working out the charges", "Storing the lines")
_COLUMNS = ", ".join(Charge._fields)


def settle_day(
    *,
    by: User,
    now: datetime,
    day: date,
    key: str = "",
    progress: Progress = lambda step, done, total: None,
    on_stored: Callable[[Run], None] = lambda run: None,
) -> Run:
    """Only the last copy of the finished lines takes a lock. `on_stored` runs in that transaction."""

    def begin(step: int) -> None:
        progress(_STEPS[step], step, len(_STEPS))

    begin(0)
    measured_sce.measure_earlier_releases(day)
    with without_locking():  # at one instant, so that the inputs agree with each other
        inputs = inputs_for(day, now)
    begin(1)
    charges, problems = _settled(inputs)
    # Once a day is settled, a correction that leaves nothing to charge must still replace the earlier run.
    if not charges and not problems and not Run.objects.filter(day=day).exists():
        raise Conflict(
            f"There is nothing to settle on {day}. Load its awards, prices and load ratio shares first.", field="day"
        )
    begin(2)
    kept = zstandard.compress(msgspec.json.encode(inputs))

    def create() -> Run:
        version = (Run.objects.filter(day=day).aggregate(last=Max("version"))["last"] or 0) + 1
        run = Run.objects.create(
            day=day,
            version=version,
            run_at=now,
            run_by=by,
            is_preliminary=now < day_bounds(day)[1],
            problems=problems,
            line_count=len(charges),
        )
        RunInputs.objects.create(run=run, content=kept)
        _execute(f"INSERT INTO {Line._meta.db_table} (run_id, {_COLUMNS}) SELECT {run.pk}, * FROM draft_lines")
        audit.record(by=by, action="settlement.run", subject=run, lines=len(charges), problems=len(problems))
        on_stored(run)
        return run

    with _drafted(charges), transaction.atomic():
        locks.hold(LOCK)
        return idempotency.once(Run, create, by=by, key=key, request={"settle": day})


@contextmanager
def _drafted(charges: list[Charge]) -> Iterator[None]:
    """Puts the lines in a temporary table, from which the database copies them many times faster than we send them."""
    with without_locking(), connection.cursor() as cursor:
        cursor.execute(f"CREATE TEMPORARY TABLE draft_lines AS SELECT {_COLUMNS} FROM {Line._meta.db_table} LIMIT 0")
        # Plain SQL, because a model instance for each line would take most of the run's time.
        places = ", ".join(["%s"] * len(Charge._fields))
        cursor.executemany(f"INSERT INTO draft_lines VALUES ({places})", _rows(charges))
    try:
        yield
    finally:
        _execute("DROP TABLE IF EXISTS draft_lines")


def _execute(statement: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement)


def _settled(inputs: Inputs) -> tuple[list[Charge], list[dict[str, str]]]:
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
    return charges, problems


def _rows(charges: list[Charge]) -> list[tuple[Any, ...]]:
    instant, encode = cache(connection.ops.adapt_datetimefield_value), msgspec.json.Encoder().encode
    return [(c.qse, instant(c.interval_start), *c[2:-2], encode(c.inputs).decode(), c.is_shadow) for c in charges]


def kept_inputs(run: Run) -> bytes:
    return zstandard.decompress(bytes(run.inputs.content))
