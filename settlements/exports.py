from collections.abc import Iterator
from typing import Any

from ercot_ops.core import spreadsheets
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.rules.market_time import central_label, hour_ending, operating_day
from settlements.queries.compliance import Report
from settlements.queries.compliance.findings import PERCENTAGES
from settlements.queries.statements import Statement, service_label, workings

MOST_LINES = 200_000
_HEADER = ["Delivery Date", "Hour Ending", "Repeated Hour Flag", "QSE Name", "Service", "Bill Determinant", "Detail"]
_OF_A_FLEET = ["Resource Name", "Delivery Interval", "Stand-ins"]


def export(statement: Statement, file_type: str) -> spreadsheets.Download:
    if statement.lines.count() > MOST_LINES:
        raise InvalidInput("qse", f"An export holds at most {MOST_LINES:,} lines. Ask for one QSE, or one day.")
    days = dict.fromkeys([statement.first_day, statement.last_day])
    return spreadsheets.table(f"statement-{'-to-'.join(map(str, days))}", _cells(statement), file_type)


def _cells(statement: Statement) -> Iterator[list[Any]]:
    versions = {run.pk: run.version for run in statement.runs}
    is_of_fleet = statement.is_of_fleet
    yield [*_HEADER, "Amount", "Shadow", "Version", "Working", *(_OF_A_FLEET if is_of_fleet else ())]
    for line in statement.lines.iterator():
        number, repeated = hour_ending(line.interval_start)
        when = [f"{operating_day(line.interval_start):%m/%d/%Y}", number, "NY"[repeated]]
        what = [line.qse_id, service_label(line.service), line.determinant, line.detail]
        cells = [*when, *what, line.amount, "NY"[line.is_shadow], versions[line.run_id], workings(line)["numbers"]]
        if is_of_fleet:
            cells += [line.resource, line.interval, " ".join(line.stand_ins_in_words.values())]
        yield cells


def export_report(report: Report, file_type: str) -> spreadsheets.Download:
    header = ["QSE", "Resource", "Measure", "Result", "Reportable", "Finding", "Failures", "Reference"]
    rows: list[list[Any]] = [[*header, *(f"{label}, %" for label in PERCENTAGES)]]
    for found in report.findings:
        failures = " ".join(
            f"{central_label(failure['started_at'])} {failure['resource'] or found.qse}: {failure['why']}"
            for failure in found.failures
        )
        rows.append(
            [
                found.qse,
                found.resource,
                found.title,
                found.result.label,
                "NY"[found.is_reportable],
                found.sentence,
                failures,
                found.reference,
                *found.percentages.values(),
            ]
        )
    return spreadsheets.table(f"compliance-{report.first_day:%Y-%m}", rows, file_type)
