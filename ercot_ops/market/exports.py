"""A dataset as a file that reads back unchanged, and the blank template of one."""

import io
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby
from typing import Any

from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import hour_ending, hours_of, operating_day
from ercot_ops.core.spreadsheets import CONTENT_TYPES, Download, as_csv, table
from ercot_ops.core.tables.layout import DAY, HOUR_ENDING, REPEATED_HOUR, Column
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.ews import writing
from ercot_ops.market.queries import hourly, positions
from ercot_ops.market.rules.facts import DAM, Row

MOST_ROWS = 500_000


def file_types(dataset: Dataset, user: User) -> list[str]:
    """Those that `user` can have without naming a QSE."""
    has_xml = dataset in writing.WRITERS and (user.qse_id or dataset not in writing.FOR_ONE_QSE)
    return [name for name in CONTENT_TYPES if name != "xml" or has_xml]


def export(dataset: Dataset, user: User, *, day: date, days: int, file_type: str, **wanted: str) -> Download:
    period = hourly.days_from(day, days)
    if user.qse:  # its own rows alone, without the other side's report of its trades
        wanted = {**wanted, "qse": user.qse.code}
    stored = hourly.visible(dataset, user, period, with_superseded=False, **wanted)
    if stored.count() > MOST_ROWS:
        raise InvalidInput("days", f"An export holds at most {MOST_ROWS:,} rows. Ask for fewer days, or one QSE.")
    rows = list(stored.values(*dataset.fields))
    name = f"{dataset.slug}-{day}"
    if file_type == "xml":
        return Download(name, file_type, _xml(dataset, day, days, rows, wanted.get("qse")))
    return (
        Download(name, "zip", _zip(dataset, rows))
        if file_type == "zip"
        else table(name, _cells(dataset, rows), file_type)
    )


def template(dataset: Dataset, user: User, *, day: date, days: int, file_type: str) -> Download:
    """The headers. A QSE's COP template also has a row for each of its Resources and hours."""
    if file_type not in ("csv", "xlsx"):
        raise InvalidInput("file_type", "A template is csv or xlsx.")
    rows = []
    if dataset is datasets.COPS and user.qse:
        names = [name for name, facts in hourly.resource_facts(user.qse.code).items() if not facts.is_retired]
        hours = [hour for offset in range(days) for hour in hours_of(day + timedelta(offset))]
        rows = [{"interval_start": hour, "qse": user.qse.code, "resource": name} for name in names for hour in hours]
    return table(f"{dataset.slug}-template", _cells(dataset, rows), file_type)


def _xml(dataset: Dataset, day: date, days: int, rows: list[Row], qse: str | None) -> bytes:
    if dataset not in writing.WRITERS:
        raise InvalidInput("file_type", f"{dataset.title} have no XML form.")
    if days > 1:
        raise InvalidInput("days", "ERCOT's XML holds one Operating Day.")
    if dataset in writing.FOR_ONE_QSE and not qse:
        raise InvalidInput("qse", "This XML does not say whose it is, so ask for one QSE.")
    period = hourly.days_from(day)
    if dataset is datasets.OBLIGATIONS:  # including those that follow from the plan and the shares
        held = positions.positions(period, [qse] if qse else None).in_order()
        rows = [
            {"interval_start": p.interval_start, "qse": p.qse, "service": p.service, "mw": float(p.obligation_mw)}
            for p in held
            if p.obligation_mw is not None
        ]
    elif dataset is datasets.AWARDS:
        prices = hourly.current_by_key(datasets.PRICES, period, [])
        rows = [{**row, "mcpc": prices.get(datasets.PRICES.key_of(row), {}).get("mcpc")} for row in rows]
    elif dataset is datasets.AS_ONLY_AWARDS:
        prices = hourly.current_by_key(datasets.PRICES, period, [])
        rows = [
            {**row, "mcpc": prices.get((row["interval_start"], row["service"], DAM), {}).get("mcpc")} for row in rows
        ]
    return writing.write_day(dataset, day, rows)


def _cells(dataset: Dataset, rows: Iterable[Row]) -> Iterable[list[Any]]:
    columns = [*dataset.columns, *(dataset.repeated.columns if dataset.repeated else ())]
    yield [column.headers[0] for column in (DAY, HOUR_ENDING, REPEATED_HOUR, *columns)]
    for row in map(dataset.flat, rows):
        number, repeated = hour_ending(row["interval_start"])
        when = [f"{operating_day(row['interval_start']):%m/%d/%Y}", number, "NY"[repeated]]
        yield when + [_cell(column, row.get(column.name)) for column in columns]


def _cell(column: Column, value: Any) -> Any:
    if value is None:
        return None
    return "NY"[value] if column.type == "flag" else Decimal(value) if column.type == "money" else value


def _zip(dataset: Dataset, rows: Sequence[Row]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for day, of_day in groupby(rows, lambda row: operating_day(row["interval_start"])):
            archive.writestr(f"{dataset.slug}-{day}.csv", as_csv(_cells(dataset, of_day)))
        if not rows:
            archive.writestr(f"{dataset.slug}.csv", as_csv(_cells(dataset, [])))
    return content.getvalue()
