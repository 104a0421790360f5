"""`read_files` for other people's files: it runs in a capped child, and the tables come back as Arrow and JSON."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, BinaryIO

import polars as pl

from ercot_ops.core import file_kinds
from ercot_ops.core.capped import readers
from ercot_ops.core.capped.caps import PastCap
from ercot_ops.core.capped.messages import Message, put_together, taken_apart
from ercot_ops.core.printable import printable
from ercot_ops.core.tables import reader
from ercot_ops.core.tables.layout import Layout, Problem, UnreadableFile
from ercot_ops.core.tables.reader import DocumentReaders, Reading
from ercot_ops.core.tables.sources import content_of
from ercot_ops.core.tables.table import MOST_PROBLEMS, Table

Files = Iterable[tuple[str, BinaryIO]]

_UNSHOWN = Problem(None, None, "has a problem that is not listed")


def read_files(
    files: Files,
    layouts: Sequence[Layout],
    document_readers: DocumentReaders | None = None,
    *,
    caps_each_file: bool = False,
    **options: Any,
) -> Reading:
    """The caps are for all the files together, unless `caps_each_file`. `options` go to the reader, as JSON.

    The child finds the layouts and document readers in `file_kinds`, so they must be registered there.
    """
    key_of = {layout: key for key, layout in _layouts_by_key().items()}
    wanted = {
        "layouts": [key_of[each] for each in layouts],
        "syntaxes": [*(document_readers or ())],
        "options": options,
    }
    batches: Iterable[Files] = ([file] for file in files) if caps_each_file else [files]
    whole = Reading()
    for batch in batches:
        part = _read_batch(batch, wanted)
        for each in fields(Reading):
            getattr(whole, each.name).extend(getattr(part, each.name))
    return whole


def _read_batch(files: Files, wanted: dict[str, Any]) -> Reading:
    names, contents = [], []
    try:
        for name, file in files:
            names.append(printable(name))
            contents.append(content_of(names[-1], file))
        reply = readers.run(_read_in_child, Message({"names": names, **wanted}, contents))
    except UnreadableFile as error:
        return Reading(failures=[str(error)])
    except PastCap as refusal:
        return Reading(failures=[f"{', '.join(names)}: {refusal}"])
    contents.clear()
    layouts = _layouts_by_key()
    tables = [_table(values, layouts, reply.blobs.pop(0)) for values in reply.values["tables"]]
    return put_together(Reading, reply.values, tables=tables)


def _read_in_child(given: Message) -> Message:
    layouts = _layouts_by_key()
    reading = reader.read_files(
        ((name, io.BytesIO(given.blobs.pop(0))) for name in given.values["names"]),  # each is let go once it is read
        [layouts[key] for key in given.values["layouts"]],
        {syntax: file_kinds.document_readers[syntax] for syntax in given.values["syntaxes"]},
        **given.values["options"],
    )
    key_of = {layout: key for key, layout in layouts.items()}
    tables = [_described(table, key_of[table.layout]) for table in reading.tables]
    rows = [table.rows.write_ipc_stream(None, compression="lz4").getvalue() for table in reading.tables]
    return Message(taken_apart(reading, tables=tables), rows)


def _described(table: Table, layout_key: str) -> dict[str, Any]:
    """A tiny zip can hold millions of problems. Those that would never be shown come back only as a count."""
    values = taken_apart(table, layout=layout_key, rows=None, all_problems=table.all_problems[:MOST_PROBLEMS])
    return {**values, "unshown_count": len(table.all_problems[MOST_PROBLEMS:])}


def _table(values: dict[str, Any], layouts: dict[str, Layout], rows: bytes) -> Table:
    unshown = [_UNSHOWN] * values.pop("unshown_count")
    table = put_together(Table, values, layout=layouts[values["layout"]], rows=pl.read_ipc_stream(rows))
    table.all_problems.extend(unshown)
    return table


def _layouts_by_key() -> dict[str, Layout]:
    """Keys that mean the same in both processes. A kind may have several layouts."""
    layouts = [*file_kinds.layouts(), *file_kinds.unstored_layouts]
    return {f"{position} {layout.kind}": layout for position, layout in enumerate(layouts)}
