"""Reads only what settlement needs of ERCOT's files, which hold the whole market in some huge and many tiny tables."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from ercot_ops.core.capped.command import now_reading
from ercot_ops.core.tables.layout import Layout, UnreadableFile, Unrecognised, fold
from ercot_ops.core.tables.reader import Reading, tables_in
from ercot_ops.core.tables.recognition import Fit, recognise
from ercot_ops.core.tables.sources import Found, Source, sources
from ercot_ops.core.tables.table import Table
from settlements.shadow_files.choice import Choice
from settlements.shadow_files.holdings import Holdings
from settlements.shadow_files.narrowing import SMALL_BYTES, as_source, narrowed
from settlements.shadow_files.tables import HOLDING_KINDS, PRICE_KINDS, SCED_KINDS

_MOST_JOINED = 300  # a day's SCED runs
_OF_ONE_MOMENT = {"scedtimestamp", "deliveryinterval"}  # ERCOT posts a file of these for each run or interval


def read_files(
    files: Iterable[tuple[str, BinaryIO]], layouts: Sequence[Layout], choice: Choice
) -> tuple[Reading, Holdings]:
    """`layouts` are all that we know, so that a file of another kind is skipped, and not refused or mistaken."""
    sifter = _Sifter(list(layouts), choice)
    for name, file in files:
        sifter.take(name, file)
    holdings = Holdings(sifter.reading.tables, choice)
    sifter.read_prices(holdings.settlement_points)
    return sifter.reading, holdings


@dataclass
class _Batch:
    """Price files that share a header. Reading has a cost for each table, and a day's prices come in a thousand."""

    fit: Fit
    header: bytes
    parts: list[Source]

    def joined(self) -> Source:
        bodies = [(part.utf8 or b"").removeprefix(self.header) for part in self.parts]
        name = f"{self.parts[0].name} and {len(self.parts) - 1:,} like it"
        return as_source(name, b"".join([self.header, *bodies]))


class _Sifter:
    """Prices wait until the other files have told which Settlement Points matter."""

    def __init__(self, layouts: list[Layout], choice: Choice) -> None:
        self.reading = Reading()
        self._layouts, self._choice = layouts, choice
        self._batches: list[_Batch] = []
        self._open_batches: dict[bytes, _Batch] = {}  # by header

    def take(self, name: str, file: BinaryIO) -> None:
        unknown, is_known = [], False
        try:
            for found in sources(name, file):
                try:
                    self._take(found)
                    is_known = True
                except Unrecognised as error:
                    unknown.append(str(error))
        except UnreadableFile as error:
            self.reading.failures.append(str(error))
            return
        if is_known:
            self.reading.skipped.extend(unknown)
        else:
            self.reading.failures.extend(unknown or [f"{name}: the zip is empty"])

    def _take(self, found: Found) -> None:
        if not isinstance(found, Source):  # such as a reply of ERCOT's Public API
            self.reading.tables.extend(tables_in(found, self._layouts, {}, None))
            return
        header = _joinable_header(found)
        batch = self._open_batches.get(header)
        if batch and len(batch.parts) < _MOST_JOINED:
            batch.parts.append(found)
            return
        fit = recognise(found, self._layouts)[1][0]
        if fit.layout.kind in HOLDING_KINDS:
            self.reading.tables.extend(self._tables(found, fit, *self._narrowing(fit)))
        elif fit.layout.kind in PRICE_KINDS:
            self._batches.append(_Batch(fit, header, [found]))
            if header:
                self._open_batches[header] = self._batches[-1]
        else:
            self.reading.skipped.append(f"{found.name}: settlement has no use for {fit.layout.title}")

    def _narrowing(self, fit: Fit) -> tuple[str, list[str]]:
        """The column that tells whose a row is, and the names wanted in it."""
        if self._choice.resource:
            return "resource", [self._choice.resource]
        if self._choice.qse and fit.layout.kind in SCED_KINDS:  # in the DAM's files, others' rows give prices
            return "qse", [self._choice.qse]
        return "", []

    def read_prices(self, points: Collection[str]) -> None:
        column = "settlement_point" if self._choice.resource or self._choice.qse else ""
        self._open_batches.clear()
        while self._batches:
            batch = self._batches.pop(0)
            now_reading(batch.parts[0].name)
            self.reading.tables.extend(self._as_one(batch, column, points) or self._one_by_one(batch, column, points))
        now_reading("")

    def _as_one(self, batch: _Batch, column: str, names: Collection[str]) -> list[Table]:
        """Nothing if there is any problem, which must name its own file and line."""
        if len(batch.parts) == 1:
            return []
        try:
            tables = self._tables(batch.joined(), batch.fit, column, names)
        except UnreadableFile:
            return []
        return [] if any(table.all_problems for table in tables) else tables

    def _one_by_one(self, batch: _Batch, column: str, names: Collection[str]) -> Iterator[Table]:
        for part in batch.parts:
            try:
                yield from self._tables(part, batch.fit, column, names)
            except UnreadableFile as error:
                self.reading.failures.append(str(error))

    def _tables(self, source: Source, fit: Fit, column: str, names: Collection[str]) -> list[Table]:
        if any(each.name == column for each, _ in fit.layout.matches(fit.head.cells)):
            source = narrowed(source, fit.head.line, names)
        return tables_in(source, self._layouts, {}, None)


def _joinable_header(source: Source) -> bytes:
    """Empty unless this is a small, whole file of one moment."""
    if source.utf8 is None or len(source.utf8) > SMALL_BYTES or source.ends_mid_line:
        return b""
    header = source.utf8[: source.utf8.find(b"\n") + 1]
    names = map(fold, header.decode(errors="replace").split(","))
    return b"" if _OF_ONE_MOMENT.isdisjoint(names) else header
