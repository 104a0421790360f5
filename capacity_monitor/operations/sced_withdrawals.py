"""Says what withdrawing a SCED file changes. Its frames stay, and `build_snapshots` then leaves them out."""

from collections.abc import Iterator

from capacity_monitor.models import FileRun
from capacity_monitor.queries.sced_runs import rows_by_resource, standing_frames
from ercot_ops.core.models import Import
from ercot_ops.core.withdrawing import Plan, Tally


def plan(record: Import) -> Iterator[Plan]:
    own = dict(FileRun.objects.filter(of_import=record).values_list("frame", "frame__measured_at"))
    instants, tally = set(own.values()), Tally()
    for instant in instants:
        parts = list(standing_frames(instant))
        given = rows_by_resource(frame for frame in parts if frame.pk in own)
        before = rows_by_resource(parts)
        after = rows_by_resource(frame for frame in parts if frame.pk not in own)
        for resource, row in given.items():
            if before[resource] != row:
                tally.replaced += 1
            elif resource not in after:
                tally.removed += 1
            elif after[resource] == row:
                tally.vouched_for += 1
            else:
                tally.restored += 1
    if instants:
        runs = "runs" if len(instants) > 1 else "run"
        yield Plan(f"Resources' rows in {len(instants):,} SCED {runs}", tally)
