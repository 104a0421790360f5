"""Inflates a member of a zip no further than the size that it declares, which is what the limits count."""

import bz2
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator

# Damaged bzip2 raises OSError.
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, NotImplementedError, RuntimeError)

_STEP_BYTES = 4 * 2**20
_LZMA_STEP_BYTES = 4096  # zipfile inflates all that it takes in, and LZMA may give 7,000 bytes for one
_LOCAL_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the name and the extras, which come next


def inflated(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """In pieces. `ZipFile.read` would inflate a gigabyte or more before it cut the result to size."""
    with archive.open(member) as file:
        if member.compress_type == zipfile.ZIP_BZIP2:
            _require_true_size(archive, member)
        step = _LZMA_STEP_BYTES if member.compress_type == zipfile.ZIP_LZMA else _STEP_BYTES
        while piece := file.read(step):
            yield piece


def _require_true_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """No step is small enough for bzip2, where 50 bytes may hold 45 MB, so it is first inflated and thrown away."""
    assert archive.fp
    archive.fp.seek(member.header_offset)
    skipped = sum(_LOCAL_HEADER.unpack(archive.fp.read(_LOCAL_HEADER.size)))
    archive.fp.seek(member.header_offset + _LOCAL_HEADER.size + skipped)
    inflater = bz2.BZ2Decompressor()
    size = len(inflater.decompress(archive.fp.read(member.compress_size), _STEP_BYTES))
    while size <= member.file_size and not (inflater.eof or inflater.needs_input):
        size += len(inflater.decompress(b"", _STEP_BYTES))
    if size > member.file_size:
        raise zipfile.BadZipFile(f"{member.filename!r} is larger than it declares")
