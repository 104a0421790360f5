from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, BinaryIO

from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.quantities import known
from settlements.layouts import METER
from settlements.queries.scorecards import described
from settlements.rules.meter import score_meter
from settlements.rules.window import Result, percent

MOST_SAMPLES = 200_000
LONGEST = timedelta(days=7)


def samples_in(name: str, file: BinaryIO) -> list[tuple[datetime, float]]:
    from ercot_ops.core.tables.capped_reader import read_files  # brings in polars

    reading = read_files([(name, file)], [METER], kind=METER.kind)
    if problems := reading.failures + reading.problems:
        raise InvalidInput("file", " ".join(f"{problem}." for problem in problems[:5]))
    if sum(len(table.rows) for table in reading.tables) > MOST_SAMPLES:
        raise InvalidInput("file", f"{name}: a meter file holds at most {MOST_SAMPLES:,} samples.")
    return [(at, mw) for table in reading.tables for at, mw in table.rows.select("at", "power_mw").drop_nulls().rows()]


def load_response(
    samples: Sequence[tuple[datetime, float]],
    *,
    now: datetime,
    service: str,
    requested_mw: float,
    instructed_at: datetime,
    recalled_at: datetime,
) -> dict[str, Any]:
    if not timedelta(0) < recalled_at - instructed_at <= LONGEST:
        raise InvalidInput("recalled_at", f"Give a recall up to {LONGEST.days} days after the instruction.")
    if len(set(samples)) > len({at for at, _ in samples}):
        raise InvalidInput("samples", "Two samples give different values for one instant.")
    metered = score_meter(
        samples,
        service=service,
        requested_mw=requested_mw,
        instructed_at=instructed_at,
        recalled_at=recalled_at,
        parameters=parameters_at(now),
    )
    [criterion] = metered.card.criteria
    return {
        **described(metered.card, metered.window, instructed_at),
        "baseline_mw": known(metered.baseline_mw),
        "response_mw": known(criterion.value),
        "response_percent": None if criterion.value is None else percent(criterion.value, requested_mw),
        "passed": None if criterion.result == Result.NOT_SCORED else criterion.result == Result.PASSED,
    }
