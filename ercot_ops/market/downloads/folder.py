"""A folder of fetched zips, in which a file appears whole or not at all."""

import fcntl
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ercot_ops.core.tables.zips import ZIP_FAULTS, inflated

LARGEST_UNPACKED_BYTES = 16 * 2**30

_DRAFT = ".ercot-ops-fetch.part"


class NotAZip(Exception):
    pass


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def holds(self, name: str) -> bool:
        """A zip ends with its index, so one that something else cut short does not count."""
        return (self.path / name).is_file() and zipfile.is_zipfile(self.path / name)

    def save(self, name: str, pieces: Iterable[bytes]) -> None:
        draft = self.path / _DRAFT
        try:
            with draft.open("xb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            _require_sound_zip(draft)
            draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def sole_use_of(path: Path, *, on_wait: Callable[[], object] = lambda: None) -> Iterator[Folder]:
    """Fetches into one folder take turns, so a draft that is found there is what a killed one left."""
    path.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            on_wait()
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        (path / _DRAFT).unlink(missing_ok=True)
        yield Folder(path)
    finally:
        os.close(descriptor)


def _require_sound_zip(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        raise NotAZip("the reply is not a zip, or is cut short")
    try:
        with zipfile.ZipFile(path) as archive:
            if not archive.infolist():
                raise NotAZip("the zip is empty")
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
                raise NotAZip(f"the zip unpacks to more than the limit of {LARGEST_UNPACKED_BYTES // 2**30} GB")
            for member in archive.infolist():
                for _ in inflated(archive, member):  # its checksum is tested at its end
                    pass
    except (*ZIP_FAULTS, ValueError) as error:
        raise NotAZip("the zip is damaged") from error
