"""From the tables that were read to the report."""

from collections.abc import Iterator
from operator import attrgetter

from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.rulebooks import RTC_2025
from ercot_ops.core.tables.reader import Reading
from ercot_ops.market.layouts import as_only, submitted
from settlements.rules.shadow.day import settle
from settlements.rules.shadow.inputs import Day
from settlements.rules.shadow.results import Settlement
from settlements.shadow_files.choice import Choice
from settlements.shadow_files.holdings import Holdings
from settlements.shadow_files.prices import PriceBook
from settlements.shadow_files.report import Report, ReportLine, meanings
from settlements.shadow_files.tables import RESOURCE_KINDS


def report_on(
    reading: Reading, holdings: Holdings, parameters: Parameters, *, most_resource_days: int | None = None
) -> Report:
    choice, kinds = holdings.choice, {table.layout.kind for table in reading.tables}
    if (choice.resource or choice.qse) and kinds & RESOURCE_KINDS and not (holdings.days or reading.problems):
        raise InvalidInput("resource" if choice.resource else "qse", f"The files have no rows for {choice}.")
    if most_resource_days and holdings.resource_days > most_resource_days:
        raise InvalidInput(
            "resource",
            f"That is {holdings.resource_days:,} Resource-days, and the limit here is {most_resource_days:,}. "
            "Name a Resource or a QSE, or use the command ercot-ops shadow.",
        )

    prices, whole = PriceBook(reading.tables, holdings.settlement_points), Settlement([], [])
    for day in holdings.days:
        if day >= RTC_2025.first_day:
            inputs = Day(day, holdings.resources(day), prices.of(day), holdings.positions(day), {}, dict(parameters))
            settled = settle(inputs)
            whole.lines.extend(settled.lines)
            whole.not_settled.extend(settled.not_settled)
    whole.lines.sort(key=attrgetter("qse", "resource", "interval_start"))
    return Report(
        lines=[ReportLine.of(line) for line in whole.lines],
        totals=dict(sorted(whole.totals.items())),
        not_settled=[
            *_lacking(kinds, holdings, choice),
            *holdings.disagreements,
            *prices.disagreements,
            *map(str, whole.not_settled),
        ],
        not_shadowed=list(map(str, whole.not_shadowed)),
        stand_ins=meanings(whole.lines),
        problems=reading.failures + reading.problems,
    )


def _lacking(kinds: set[str], holdings: Holdings, choice: Choice) -> Iterator[str]:
    """What is missing from the files as a whole."""
    for day in holdings.days:
        if day < RTC_2025.first_day:
            yield f"{day}: the {RTC_2025} rules hold only from {RTC_2025.first_day}"
    if not kinds & RESOURCE_KINDS:
        yield "Resources' awards and output: there is no 60-day DAM or SCED file"
    if choice.qse and not choice.resource:
        if holdings.has_unowned:
            yield "Some loads' day-ahead awards: only the SCED file of loads says whose they are"
        if as_only.AWARDS.kind not in kinds:
            yield f"{choice.qse}, AS-only awards: there is no 60-day file of them"
        if submitted.SELF_ARRANGED.kind not in kinds:
            yield f"{choice.qse}, imbalance of self-arranged quantities: there is no 60-day file of them"
        yield f"{choice.qse}, imbalance of trades: they are in no public file"
