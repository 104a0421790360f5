"""Stores SCED disclosure files as history: a frame for each SCED run, then a snapshot for each."""

from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from capacity_monitor.models import Frame, Snapshot, Source
from capacity_monitor.operations.snapshots import rows_in, store_snapshot, store_state
from capacity_monitor.operations.trends import store_minute
from capacity_monitor.queries.registry import registry_of
from capacity_monitor.rules import frames
from capacity_monitor.rules.system import SystemState
from capacity_monitor.sced.layouts import RULEBOOK_OF
from ercot_ops.core import locks, staging
from ercot_ops.core.file_kinds import Loading, Progress, Stored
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
    encoded = []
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
        encoded.append(frame)
    staging.at_the_end(lambda: Frame.objects.bulk_create(encoded, batch_size=20))
    return Stored(notes)


def build_snapshots(progress: Progress) -> None:
    """A run's snapshot joins every file loaded for it. Where two give the same Resource, the later wins."""
    imported = Frame.objects.filter(source=Source.IMPORT)
    instants = sorted(set(imported.filter(is_merged=False).values_list("measured_at", flat=True)))
    steps = Steps()
    for done, instant in enumerate(instants):
        progress("Computing snapshots", done, len(instants))
        with steps.step():  # one for each run, so that live telemetry never waits long
            locks.hold("imports")
            of_run = imported.filter(measured_at=instant)
            parts = list(of_run.order_by("pk"))
            packed, system = frames.merge([rows_in(frame) for frame in parts]), SystemState()
            Snapshot.objects.filter(source=Source.IMPORT, computed_at=instant).update(is_superseded=True)
            state, good_until = store_state(packed, system), instant + RUN_STANDS_FOR
            fleet = frames.unpack(packed)
            rulebook = RULEBOOKS[parts[-1].rulebook]
            store_minute([store_snapshot(Source.IMPORT, state, fleet, system, instant, good_until, rulebook)], [fleet])
            of_run.update(is_merged=True)
