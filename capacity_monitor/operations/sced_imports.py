"""Stores SCED disclosure files as history: a frame for each SCED run, then a snapshot for each."""

from collections import defaultdict
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from capacity_monitor.models import FileRun, Frame, Snapshot, Source
from capacity_monitor.operations.snapshots import rows_in, store_snapshot, store_state
from capacity_monitor.operations.trends import MinuteRemaking, store_minute
from capacity_monitor.queries.registry import registry_of
from capacity_monitor.queries.sced_runs import rows_by_resource, standing_frames
from capacity_monitor.rules import frames
from capacity_monitor.rules.system import SystemState
from capacity_monitor.sced.layouts import RULEBOOK_OF
from ercot_ops.core import locks, staging
from ercot_ops.core.file_kinds import Loading, Progress, Stored, Traced
from ercot_ops.core.models import Import
from ercot_ops.core.rules.rulebooks import RULEBOOKS
from ercot_ops.core.transactions import Steps
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.operations import discovery

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

RUN_STANDS_FOR = timedelta(minutes=15)  # the files hold one SCED run in each Settlement Interval


def store_table(table: "Table", loading: Loading) -> Stored:
    from capacity_monitor.sced.rows import as_fleet, with_kinds  # these bring in polars

    rows = with_kinds(table)
    latest = rows.unique("resource", keep="last", maintain_order=True).to_dicts()
    notes = discovery.register_unknown(table.name, latest, loading, qses=rows["qse"].drop_nulls().unique().to_list())
    known = registry_of(list(Resource.objects.all()))
    qse_ids = dict(QSE.objects.values_list("code", "pk"))
    runs = rows.partition_by("measured_at")
    encoded, pending = [], _pending()
    for done, run in enumerate(runs):
        loading.progress(f"Storing {table.name}", done, len(runs))
        sent, fleet = as_fleet(run), known.lookup(run["resource"].to_list())
        # Controllable, or storage, if either the file or the registry says so: those have the higher codes.
        np.maximum(sent["kind"], fleet["kind"], out=sent["kind"])
        # A Resource may have changed hands since, so the row stays with the QSE that the file names.
        sent["qse_id"][:] = [qse_ids.get(code, np.nan) for code in run["qse"]]
        for point, column in sent.columns.items():
            fleet.overlay(point, column)
        fleet.measured_ms[:] = sent.measured_ms
        frame = Frame(
            source=Source.IMPORT,
            measured_at=run["measured_at"][0],
            received_at=loading.now,
            rulebook=RULEBOOK_OF[table.layout].name,
            content=frames.encode(frames.pack(fleet)),
        )
        earlier = [*standing_frames(frame.measured_at), *pending[frame.measured_at]]
        frame.is_merged = _changes_nothing(frame, earlier)  # it is stored even so, to vouch for its rows
        pending[frame.measured_at].append(frame)
        encoded.append(frame)
    staging.at_the_end(lambda: Frame.objects.bulk_create(encoded, batch_size=20))
    is_changed = not all(frame.is_merged for frame in encoded)
    return Traced(notes, discovery.disagreements(latest), is_changed=is_changed, ties=[partial(_tie, encoded)])


def is_untouched(record: Import) -> bool:
    """Whether no later file gives any of its Resources in any of its runs."""
    own, pending = dict(FileRun.objects.filter(of_import=record).values_list("frame", "frame__measured_at")), _pending()
    last_by_instant = {instant: own_pk for own_pk, instant in sorted(own.items())}
    for instant, own_pk in last_by_instant.items():
        later = [*standing_frames(instant).filter(pk__gt=own_pk), *pending[instant]]
        if later and rows_by_resource(later).keys() & rows_by_resource([Frame.objects.get(pk=own_pk)]).keys():
            return False
    return bool(own)


def _pending() -> defaultdict[datetime, list[Frame]]:
    """By run, the frames of this load's earlier files, which are not stored until its end."""
    stage, none_yet = staging.current(), defaultdict[datetime, list[Frame]](list)
    return stage.pending.setdefault("sced frames", none_yet) if stage else none_yet


def _changes_nothing(frame: Frame, earlier: list[Frame]) -> bool:
    if not earlier or earlier[-1].rulebook != frame.rulebook:
        return False
    return rows_by_resource([frame]).items() <= rows_by_resource(earlier).items()


def _tie(stored: list[Frame], record: Import) -> None:
    FileRun.objects.bulk_create(FileRun(frame_id=frame.pk, of_import=record) for frame in stored)


def build_snapshots(progress: Progress) -> None:
    """A run's snapshot joins every file that stands for it. Where two give the same Resource, the later wins."""
    unmerged = Frame.objects.filter(source=Source.IMPORT, is_merged=False)
    withdrawn = FileRun.objects.filter(of_import__withdrawal__isnull=False, is_taken_out=False)
    leaving = defaultdict(list)
    for pk, instant in withdrawn.values_list("frame", "frame__measured_at"):
        leaving[instant].append(pk)
    instants = sorted({*unmerged.values_list("measured_at", flat=True), *leaving})
    steps = Steps()
    for done, instant in enumerate(instants):
        progress("Computing snapshots", done, len(instants))
        gone = rows_by_resource(Frame.objects.filter(pk__in=leaving[instant]))
        remaking = MinuteRemaking(instant, gone.keys()) if gone else None
        with steps.step():  # one for each run, so that live telemetry never waits long
            locks.hold("imports")
            Snapshot.objects.filter(source=Source.IMPORT, computed_at=instant).update(is_superseded=True)
            if remaking:
                remaking.save()
                FileRun.objects.filter(frame__in=leaving[instant]).update(is_taken_out=True)
            if parts := list(standing_frames(instant)):
                _store_run(instant, parts)
            unmerged.filter(measured_at=instant).update(is_merged=True)


def _store_run(instant: datetime, parts: list[Frame]) -> None:
    packed, system = frames.merge([rows_in(frame) for frame in parts]), SystemState()
    state, good_until = store_state(packed, system), instant + RUN_STANDS_FOR
    fleet = frames.unpack(packed)
    rulebook = RULEBOOKS[parts[-1].rulebook]
    store_minute([store_snapshot(Source.IMPORT, state, fleet, system, instant, good_until, rulebook)], [fleet])
