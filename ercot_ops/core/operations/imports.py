"""Loads files: every table is read and checked before anything is stored."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from django.db import transaction

from ercot_ops.core import audit, file_kinds, locks, staging
from ercot_ops.core.file_kinds import Loading, Progress, Stored
from ercot_ops.core.models import Import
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


@dataclass(frozen=True)
class Outcome:
    loaded: list[LoadedTable] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @property
    def summary(self) -> list[str]:
        lines = []
        for table in self.loaded:
            lines.append(" ".join([f"Loaded {table.name}: {table.row_count:,} rows.", *table.notes]))
            lines += [f"  {warning}" for warning in table.warnings]
        lines += [f"Unchanged {name}: these rows were loaded before." for name in self.unchanged]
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
        _finish(file_kinds.layouts(), lambda *_: None)


def _finish(layouts: Iterable[Layout], progress: Progress) -> None:
    for finish in {file_kinds.of(layout).finish for layout in layouts}:
        if finish:
            finish(progress)


def _load(reading: "Reading", loading: Loading, stage: staging.Stage, is_preview: bool) -> Outcome:
    outcome = Outcome(skipped=list(reading.skipped))
    tables = _new_tables(reading.tables, loading, outcome)
    staged: dict[int, Stored] = {}
    for position, (table, _) in enumerate(tables):
        kind = file_kinds.of(table.layout)
        if kind.is_staged:
            loading.progress(f"Checking {table.name}", position, len(tables))
            stage.progress = partial(loading.progress, f"Storing {table.name}")
            stage.is_dry = is_preview and position == len(tables) - 1
            staged[position] = kind.store(table, loading)
    with stage.steps.step():
        if not is_preview:
            stage.reveal()
        for position, (table, digest) in enumerate(tables):
            stored = staged.get(position) or file_kinds.of(table.layout).store(table, loading)
            _record(table, digest, stored, loading, outcome)
        transaction.set_rollback(is_preview)
    return outcome


def _new_tables(tables: Iterable["Table"], loading: Loading, outcome: Outcome) -> list[tuple["Table", str]]:
    """Each with its digest. The outcome is told of the rest."""
    new: list[tuple[Table, str]] = []
    for table in tables:
        if table.rows.is_empty():
            outcome.skipped.append(f"{table.name}: {' '.join(table.notes)}")
            continue
        digest = hashlib.sha256(f"{table.layout.kind} {loading.qse}\n{table.rows.write_csv()}".encode()).hexdigest()
        is_repeat = any(digest == earlier for _, earlier in new) or Import.objects.filter(digest=digest).exists()
        if loading.is_history and is_repeat:
            outcome.unchanged.append(table.name)
        else:
            new.append((table, digest))
    return new


def _record(table: "Table", digest: str, stored: Stored, loading: Loading, outcome: Outcome) -> None:
    stored.notes += table.notes
    stored.warnings += [f"Left out: {problem}" for problem in table.problems]
    loaded = LoadedTable(**vars(stored), name=table.name[-500:], kind=table.layout.kind, row_count=len(table.rows))
    outcome.loaded.append(loaded)
    if loading.is_history:
        Import.objects.create(
            name=loaded.name,
            kind=loaded.kind,
            digest=digest,
            row_count=loaded.row_count,
            notes=printable(loaded.notes + loaded.warnings),
            imported_by=audit.actor_name(loading.by),
        )
        audit.record(by=loading.by, action="file.loaded", subject=loaded.name, kind=loaded.kind, rows=loaded.row_count)
