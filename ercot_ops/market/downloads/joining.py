"""Joins a day's small files into one table, so that the day is one import and not 288."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

from ercot_ops.core.tables.zips import ZIP_FAULTS, inflated

LARGEST_JOINED_BYTES = 64 * 2**20


def joined(paths: Sequence[Path]) -> bytes | None:
    """None unless each is a zip of one whole CSV file, and all have the same header."""
    headers, bodies, bytes_left = set(), [], LARGEST_JOINED_BYTES
    for path in paths:
        content = _only_table_in(path, bytes_left)
        if content is None or not content.endswith(b"\n"):
            return None
        header, _, body = content.partition(b"\n")
        headers.add(header)
        bodies.append(body)
        bytes_left -= len(content)
    return b"".join([*headers, b"\n", *bodies]) if len(headers) == 1 else None


def _only_table_in(path: Path, largest_bytes: int) -> bytes | None:
    try:
        with zipfile.ZipFile(path) as archive:
            match archive.infolist():
                case [member] if member.filename.lower().endswith(".csv") and member.file_size <= largest_bytes:
                    return b"".join(inflated(archive, member))
    except ZIP_FAULTS:
        pass  # loading it alone will name the fault
    return None
