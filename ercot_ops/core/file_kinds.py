"""The kinds of file the product reads. Apps register theirs in AppConfig.ready()."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from typing import TYPE_CHECKING

from ercot_ops.core.tables.layout import Layout

if TYPE_CHECKING:
    from ercot_ops.core.models import Import, User
    from ercot_ops.core.tables.table import Table

Progress = Callable[[str, int, int], None]  # what is being done, steps finished, steps in all
DocumentReader = Callable[[str, bytes], list["Table"]]


@dataclass(frozen=True)
class Loading:
    by: "User | None"
    now: datetime
    progress: Progress
    qse: str | None = None  # for rows that name no QSE
    actor: str | None = None  # what the records name where no user loads, if not the command line

    @property
    def is_history(self) -> bool:
        """Staff load ERCOT's files as they are. What a QSE uploads is a submission, and must be valid."""
        return not (self.by and self.by.qse_id)


@dataclass
class Stored:
    """What storing a table did, for the person who loaded it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # a sample


class Turn(IntEnum):
    """When a table is stored, among those of one load. Tables of one turn keep their order."""

    FIRST = 0  # it says what kind each Resource is, which other tables leave to a guess
    EARLY = 1  # it says so of most
    AS_GIVEN = 2
    LAST = 3  # it corrects others


@dataclass
class Traced(Stored):
    """From a `store` that compares the table with what is in force, and whose work can be withdrawn."""

    is_changed: bool = False
    # Each notes which rows the table gave, for `core.withdrawing` to find. They run in the import's last transaction.
    ties: list[Callable[["Import"], None]] = field(default_factory=list)


@dataclass(frozen=True)
class FileKind:
    layout: Layout
    store: Callable[["Table", Loading], Stored]  # runs inside the import's last transaction, unless `is_staged`
    finish: Callable[[Progress], None] | None = None  # derives what follows, after it. Safe to run again
    is_for_qses: bool = False
    is_staged: bool = False  # `store` runs before that, and writes only by way of `core.staging`
    turn: Turn = Turn.AS_GIVEN
    # Whether nothing has replaced any row of an import, so that the same table again need not go to `store`.
    is_untouched: Callable[["Import"], bool] | None = None


_kinds: dict[Layout, FileKind] = {}
document_readers: dict[str, DocumentReader] = {}  # by syntax: XML or JSON
# Each may rewrite the tables of a load before any is stored.
preparers: set[Callable[[Sequence["Table"], Loading], tuple[list["Table"], Loading]]] = set()
unstored_layouts: list[Layout] = []  # of files that a page reads for itself, and that cannot be loaded


def register(kind: FileKind) -> None:
    _kinds[kind.layout] = kind


def of(layout: Layout) -> FileKind:
    return _kinds[layout]


def layouts() -> Sequence[Layout]:
    return list(_kinds)


def titles(layouts: Sequence[Layout]) -> dict[str, str]:
    """By kind."""
    found: dict[str, str] = {}
    for layout in layouts:
        found.setdefault(layout.kind, layout.title)
    return found
