"""What `ercot-ops shadow`, its page and its route all show."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from msgspec import Struct

from settlements.rules.shadow.formulas import FORMULAS, INPUTS, STAND_INS
from settlements.rules.shadow.results import Line
from settlements.rules.workings import written_out


class ReportLine(Struct):
    resource: str | None  # None for what the QSE holds apart from its Resources
    interval_start: datetime
    determinant: str
    amount: Decimal
    qse: str
    formula: str
    working: str
    inputs: dict[str, Decimal]
    stand_ins: Sequence[str]

    @classmethod
    def of(cls, line: Line) -> "ReportLine":
        working = written_out(FORMULAS[line.formula], line.inputs, INPUTS)["numbers"]
        what = line.resource or None, line.interval_start.astimezone(UTC), line.determinant, line.amount, line.qse
        return cls(*what, line.formula, working, dict(line.inputs), line.stand_ins)

    @property
    def is_estimate(self) -> bool:
        return "estimated_set_point" in self.stand_ins


class Report(Struct):
    lines: list[ReportLine]
    totals: dict[str, Decimal]  # by determinant
    not_settled: list[str]
    not_shadowed: list[str]
    stand_ins: dict[str, str]  # what each that a line names means
    problems: list[str] = []  # rows and files that could not be read

    @property
    def total(self) -> Decimal | None:
        return sum(self.totals.values(), Decimal(0)) if self.totals else None

    @property
    def titles(self) -> dict[str, str]:
        """By determinant."""
        titles = {line.determinant: FORMULAS[line.formula].title for line in self.lines}
        estimated = {line.determinant for line in self.lines if line.is_estimate}
        return {name: f"{title}, estimated" if name in estimated else title for name, title in titles.items()}

    def cells(self) -> Iterator[Sequence[Any]]:
        """For a spreadsheet, with the header first."""
        yield "resource", "interval_start", "determinant", "amount", "qse", "working", "stand_ins"
        for line in self.lines:
            what = line.resource, line.interval_start, line.determinant, line.amount
            yield *what, line.qse, line.working, " ".join(line.stand_ins)


def meanings(lines: Sequence[Line]) -> dict[str, str]:
    used = {key for line in lines for key in line.stand_ins}
    return {key: meaning for key, meaning in STAND_INS.items() if key in used}
