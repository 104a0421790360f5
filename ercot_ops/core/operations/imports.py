"""Loads files: every table is read and checked before anything is stored."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from django.db import transaction

from ercot_ops.core import audit, file_kinds, locks, staging
from ercot_ops.core.file_kinds import Loading, Progress, Stored, Traced
from ercot_ops.core.models import Import, Trace
from ercot_ops.core.printable import printable
from ercot_ops.core.tables.layout import Layout

if TYPE_CHECKING:
    from ercot_ops.core.tables.reader import Reading
    from ercot_ops.core.tables.table import Table


class ImportRefused(Exception):
    def __init__(self, problems: list[str], choices: Sequence[str] = ()) -> None:
        super().__init__("Nothing was loaded.")
        self.problems = problems
        self.choices = list(choices)  # the kinds that a table in doubt could be


@dataclass
class LoadedTable(Stored):
    name: str = ""
    kind: str = ""
    row_count: int = 0
    id: int | None = None  # of its import. A preview makes none, and nor does a QSE's upload


@dataclass(frozen=True)
class Outcome:
    loaded: list[LoadedTable] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    unchanged_ids: list[int] = field(default_factory=list)  # the import that stands for each of `unchanged`

    @property
    def summary(self) -> list[str]:
        lines = []
        for table in self.loaded:
            lines.append(" ".join([f"Loaded {table.name}: {table.row_count:,} rows.", *table.notes]))
            lines += [f"  {warning}" for warning in table.warnings]
        lines += [f"Unchanged {name}: these rows are in force already." for name in self.unchanged]
        return lines + [f"Skipped {skipped}" for skipped in self.skipped]


def load_files(
    files: Iterable[tuple[str, BinaryIO]],
    loading: Loading,
    *,
    skip_bad_rows: bool = False,
    is_preview: bool = False,
    wait_seconds: float = staging.WAIT_SECONDS,
    kind: str | None = None,
) -> Outcome:
    """A preview runs the same code and reveals nothing, so it cannot differ from the real thing.

    Loads take turns. After `wait_seconds` behind another, it raises `locks.Busy`.
    """
    from ercot_ops.core.tables.capped_reader import read_files  # brings in polars, which the live path never needs

    is_command = loading.by is None
    reading = read_files(files, file_kinds.layouts(), file_kinds.document_readers, caps_each_file=is_command, kind=kind)
    forbidden = [
        f"{table.name}: {table.layout.title} are loaded by the market operator, not by a QSE."
        for table in reading.tables
        if not (loading.is_history or file_kinds.of(table.layout).is_for_qses)
    ]
    # ERCOT's own files hold the odd pair of rows that disagree, which nobody here can correct.
    only_noted = loading.is_history and all(table.has_only_conflicts for table in reading.tables)
    if reading.failures or forbidden or (reading.problems and not (skip_bad_rows or only_noted)):
        raise ImportRefused(reading.failures + forbidden + reading.problems, reading.choices)

    with staging.turn(wait_seconds):
        reading, loading = _prepared(reading, loading)
        outcome = staging.run(lambda stage: _load(reading, loading, stage, is_preview))
        if not is_preview:
            _finish([table.layout for table in reading.tables], loading.progress)
    return outcome


def _prepared(reading: "Reading", loading: Loading) -> tuple["Reading", Loading]:
    tables = sorted(reading.tables, key=lambda table: file_kinds.of(table.layout).turn)
    for prepare in file_kinds.preparers:
        tables, loading = prepare(tables, loading)
    return replace(reading, tables=tables), loading


def clear_up() -> None:
    """After a load that was killed: takes back what it had staged, or derives what follows from what it revealed."""
    with suppress(locks.Busy), staging.turn(wait_seconds=0):
        staging.sweep()
        finish_all()


def finish_all() -> None:
    """The caller has the turn."""
    _finish(file_kinds.layouts(), lambda *_: None)


def _finish(layouts: Iterable[Layout], progress: Progress) -> None:
    for finish in {file_kinds.of(layout).finish for layout in layouts}:
        if finish:
            finish(progress)


def _load(reading: "Reading", loading: Loading, stage: staging.Stage, is_preview: bool) -> Outcome:
    outcome = Outcome(skipped=list(reading.skipped))
    tables = _with_digests(reading.tables, loading, outcome)
    staged: dict[int, Stored] = {}
    for position, (table, digest) in enumerate(tables):
        kind = file_kinds.of(table.layout)
        if kind.is_staged:
            loading.progress(f"Checking {table.name}", position, len(tables))
            stage.progress = partial(loading.progress, f"Storing {table.name}")
            stage.is_dry = is_preview and position == len(tables) - 1
            earlier = _standing_import(digest)
            if earlier and kind.is_untouched and kind.is_untouched(earlier):
                staged[position] = Traced()
            else:
                staged[position] = kind.store(table, loading)
    with stage.steps.step():
        if not is_preview:
            stage.reveal()
        for position, (table, digest) in enumerate(tables):
            stored = staged.get(position) or file_kinds.of(table.layout).store(table, loading)
            _record(table, digest, stored, loading, outcome, is_preview)
        transaction.set_rollback(is_preview)
    return outcome


def _with_digests(tables: Iterable["Table"], loading: Loading, outcome: Outcome) -> list[tuple["Table", str]]:
    """The outcome is told of those that have no rows."""
    found = []
    for table in tables:
        if table.rows.is_empty():
            outcome.skipped.append(f"{table.name}: {' '.join(table.notes)}")
            continue
        digest = hashlib.sha256(f"{table.layout.kind} {loading.qse}\n{table.rows.write_csv()}".encode()).hexdigest()
        found.append((table, digest))
    return found


def _standing_import(digest: str) -> Import | None:
    """The last import of the very same rows that is not withdrawn."""
    return Import.objects.filter(digest=digest, withdrawal=None).order_by("pk").last()


def _record(table: "Table", digest: str, stored: Stored, loading: Loading, outcome: Outcome, is_preview: bool) -> None:
    notes = stored.notes + table.notes
    warnings = stored.warnings + [f"Left out: {problem}" for problem in table.problems]
    loaded = LoadedTable(notes, warnings, stored.changes, table.name[-500:], table.layout.kind, len(table.rows))
    if not loading.is_history:
        outcome.loaded.append(loaded)
        return

    traced = stored if isinstance(stored, Traced) else None
    is_in_force = traced is not None and not traced.is_changed
    # The same file again is the same import, so one withdrawal takes it back. Another file vouches for itself.
    earlier = _standing_import(digest) if is_in_force else None
    record = earlier or _new_import(loaded, digest, Trace.WHOLE if traced else Trace.NONE, loading)
    if traced and not is_preview:
        for tie in traced.ties:
            tie(record)

    if earlier or (is_in_force and not warnings):
        outcome.unchanged.append(table.name)
        if not is_preview:
            outcome.unchanged_ids.append(record.pk)
    else:
        loaded.id = None if is_preview else record.pk
        outcome.loaded.append(loaded)


def _new_import(loaded: LoadedTable, digest: str, trace: Trace, loading: Loading) -> Import:
    actor = loading.by or loading.actor
    audit.record(by=actor, action="file.loaded", subject=loaded.name, kind=loaded.kind, rows=loaded.row_count)
    return Import.objects.create(
        name=loaded.name,
        kind=loaded.kind,
        digest=digest,
        row_count=loaded.row_count,
        notes=printable(loaded.notes + loaded.warnings),
        imported_by=audit.actor_name(actor),
        trace=trace,
    )
