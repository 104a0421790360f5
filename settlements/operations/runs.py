from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime

import msgspec
import zstandard
from django.db import connection, transaction
from django.db.models import Max

from ercot_ops.core import audit, idempotency, locks
from ercot_ops.core.errors import Conflict
from ercot_ops.core.file_kinds import Progress
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.market_time import day_bounds
from ercot_ops.core.transactions import without_locking
from settlements.models.runs import Earning, Line, Run, RunInputs
from settlements.operations import drafts, measured_sce, scoring

LOCK = "settlement"

_STEPS = ("Reading awards, prices and shares", "Working out the charges", "Storing the lines")
_COLUMNS = ", ".join(drafts.COLUMNS)


def settle_day(
    *,
    by: User,
    now: datetime,
    day: date,
    key: str = "",
    progress: Progress = lambda step, done, total: None,
    on_stored: Callable[[Run], None] = lambda run: None,
    only_if_changed: bool = False,
) -> Run:
    """Only the last copy of the finished lines takes a lock. `on_stored` runs in that transaction."""

    def begin(step: int) -> None:
        progress(_STEPS[step], step, len(_STEPS))

    begin(0)
    seat = seat_in_force()
    method = drafts.METHODS[seat]
    scoring.measure_waiting_sce(day, now)
    measured_sce.measure_earlier_releases(day)
    with without_locking():  # at one instant, so that the inputs agree with each other
        inputs = method.gather(day, now)
    begin(1)
    draft, is_preliminary = method.work_out(inputs), now < day_bounds(day)[1]
    last = Run.objects.filter(day=day).order_by("version").last()
    # Once a day is settled, a correction that leaves nothing to charge must still replace the earlier run.
    if draft.is_blank and not last:
        raise Conflict(f"There is nothing to settle on {day}. Load {method.needs} first.", field="day")
    if only_if_changed and last and (last.digest, last.is_preliminary) == (draft.digest, is_preliminary):
        raise Conflict(f"Nothing has changed since {last}.", field="day")
    begin(2)
    kept, digest = zstandard.compress(msgspec.json.encode(inputs)), draft.digest

    def create() -> Run:
        version = (Run.objects.filter(day=day).aggregate(last=Max("version"))["last"] or 0) + 1
        run = Run.objects.create(
            day=day,
            version=version,
            seat=seat.name,
            run_at=now,
            run_by=by,
            is_preliminary=is_preliminary,
            problems=draft.problems,
            line_count=len(draft.rows),
            digest=digest,
        )
        RunInputs.objects.create(run=run, content=kept)
        _execute(f"INSERT INTO {Line._meta.db_table} (run_id, {_COLUMNS}) SELECT {run.pk}, * FROM draft_lines")
        for earning in draft.earnings:
            earning.run = run
        Earning.objects.bulk_create(draft.earnings)
        audit.record(by=by, action="settlement.run", subject=run, lines=run.line_count, problems=len(run.problems))
        on_stored(run)
        return run

    with _drafted(draft), transaction.atomic():
        locks.hold(LOCK)
        return idempotency.once(Run, create, by=by, key=key, request={"settle": day})


def settle_if_changed(*, by: User, now: datetime, day: date) -> Run | None:
    """None if the day cannot be settled, or if its lines, their inputs and its gaps would be those of its last run."""
    with suppress(Conflict):
        return settle_day(by=by, now=now, day=day, only_if_changed=True)
    return None


@contextmanager
def _drafted(draft: drafts.Draft) -> Iterator[None]:
    """Puts the lines in a temporary table, from which the database copies them many times faster than we send them."""
    with without_locking(), connection.cursor() as cursor:
        cursor.execute(f"CREATE TEMPORARY TABLE draft_lines AS SELECT {_COLUMNS} FROM {Line._meta.db_table} LIMIT 0")
        # Plain SQL, because a model instance for each line would take most of the run's time.
        places = ", ".join(["%s"] * len(drafts.COLUMNS))
        cursor.executemany(f"INSERT INTO draft_lines VALUES ({places})", draft.rows)
    try:
        yield
    finally:
        _execute("DROP TABLE IF EXISTS draft_lines")


def _execute(statement: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement)


def kept_inputs(run: Run) -> bytes:
    return zstandard.decompress(bytes(run.inputs.content))
