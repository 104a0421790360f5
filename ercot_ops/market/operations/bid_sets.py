"""A BidSet is judged item by item: one bad hour rejects its item, and leaves the others."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

from ercot_ops.core.capped.parsing import parse_capped
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import day_and_hour, operating_day
from ercot_ops.core.tables.layout import UnreadableFile
from ercot_ops.market.ews import names
from ercot_ops.market.ews.reading import Cells, Item, read_document, text
from ercot_ops.market.ews.writing import Verdict, write_reply
from ercot_ops.market.operations.submissions import SubmissionRefused, submit_records
from ercot_ops.market.rules.facts import Finding

MOST_MESSAGES = 30  # for one item
MOST_ROUNDS = 10


@dataclass(frozen=True)
class _Bid:
    tag: str
    subject: list[str]
    external_id: str | None
    rows: list[Cells]
    problem: str | None


@dataclass(frozen=True)
class _BidSet:
    """What was read, with nothing of the XML's tree."""

    trading_date: str | None
    items: list[_Bid]
    ignored: list[str]


def _read(name: str, content: bytes) -> _BidSet:
    document = read_document(name, content)
    return _BidSet(document.trading_date, [_bid(item) for item in document.items], document.ignored)


def _bid(item: Item) -> _Bid:
    parts = (text(item.element, tag) for tag in ("resource", "asType", "buyer", "seller"))
    subject = [part for part in parts if part]
    problem = str(item.problem) if item.problem else None
    return _Bid(str(item.element.tag), subject, text(item.element, "externalId"), item.rows, problem)


def submit_bid_set(*, by: User, now: datetime, content: bytes) -> bytes:
    """The reply, as XML."""
    assert by.qse
    try:
        document = parse_capped(_read, "The body", content)
    except UnreadableFile as error:
        raise InvalidInput("body", str(error)) from error
    if not document.items or document.items[0].tag not in names.PRODUCTS or document.ignored:
        raise InvalidInput("body", f"Send a BidSet of one of these alone: {', '.join(names.PRODUCTS)}.")
    dataset, trading_date = names.PRODUCTS[document.items[0].tag][0], _trading_date(document, now)

    rows = [(number, row) for number, item in enumerate(document.items) for row in item.rows]
    errors = defaultdict(list, {n: [item.problem] for n, item in enumerate(document.items) if item.problem})
    warnings: defaultdict[int, list[str]] = defaultdict(list)

    def file_under_items(findings: list[Finding], messages: defaultdict[int, list[str]]) -> None:
        for finding in findings:
            number, row = rows[finding.line or 0]
            hour = day_and_hour(datetime.fromisoformat(row["interval_start"] or ""))
            messages[number].append(f"{hour}, {finding.field}: {finding.message}")

    # Items lean on each other, as the two halves of a move do, so those that are left are judged again.
    for _ in range(MOST_ROUNDS):
        remaining = [(line, row) for line, (number, row) in enumerate(rows) if number not in errors]
        try:
            file_under_items(submit_records(dataset, remaining, by=by, now=now, source="BidSet").warnings, warnings)
            break
        except SubmissionRefused as refusal:
            file_under_items(refusal.errors, errors)
    else:
        for number in range(len(document.items)):
            errors.setdefault(number, ["Not stored, because it depends on items that were rejected."])

    verdicts = [
        Verdict(
            item.tag,
            _mrid(by.qse.code, trading_date, item),
            item.external_id,
            errors[number][:MOST_MESSAGES],
            warnings[number][:MOST_MESSAGES],
        )
        for number, item in enumerate(document.items)
    ]
    return write_reply(trading_date, now, verdicts)


def _trading_date(document: _BidSet, now: datetime) -> date:
    if document.trading_date is None:
        first = next((row["interval_start"] for item in document.items for row in item.rows), None)
        return operating_day(datetime.fromisoformat(first) if first else now)
    try:
        return date.fromisoformat(document.trading_date[:10])
    except ValueError as error:
        raise InvalidInput("tradingDate", f"{document.trading_date[:40]!r} is not a date.") from error


def _mrid(qse: str, trading_date: date, item: _Bid) -> str:
    return ".".join([qse, f"{trading_date:%Y%m%d}", names.PRODUCTS[item.tag][1], *item.subject])
