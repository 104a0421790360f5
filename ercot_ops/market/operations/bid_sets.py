"""A BidSet is judged item by item: one bad hour rejects its item, and leaves the others."""

from collections import defaultdict
from datetime import date, datetime

from ercot_ops.core.capped.parsing import parse_capped
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import day_and_hour, operating_day
from ercot_ops.core.tables.layout import UnreadableFile
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.ews import names
from ercot_ops.market.ews.bids import Bid, read_bids
from ercot_ops.market.ews.products import Cells, added_up
from ercot_ops.market.ews.timing import day_named
from ercot_ops.market.ews.writing import Verdict, write_reply
from ercot_ops.market.models import QSE
from ercot_ops.market.operations.submissions import SubmissionRefused, submit_records
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import Finding

MOST_MESSAGES = 30  # for one item
MOST_ROUNDS = 10


def submit_bid_set(*, by: User, now: datetime, content: bytes) -> bytes:
    """The reply, as XML: one BidSet, however many were sent."""
    assert by.qse
    try:
        bids = parse_capped(read_bids, "The body", content)
    except UnreadableFile as error:
        raise InvalidInput("body", str(error)) from error
    days = [_trading_date(bid, now) for bid in bids]

    by_dataset: defaultdict[Dataset, list[Bid]] = defaultdict(list)
    for bid in bids:
        if not bid.errors:
            by_dataset[names.PRODUCTS[bid.tag][0]].append(bid)
    for dataset, of_dataset in by_dataset.items():
        _submit(dataset, of_dataset, by, now)

    registered = _registered_names(by.qse.code)
    verdicts = [
        Verdict(
            bid.tag,
            _mrid(by.qse.code, day, bid, registered),
            bid.external_id,
            bid.errors[:MOST_MESSAGES],
            bid.warnings[:MOST_MESSAGES],
        )
        for bid, day in zip(bids, days, strict=True)
    ]
    return write_reply(days[0], now, verdicts)


def _submit(dataset: Dataset, bids: list[Bid], by: User, now: datetime) -> None:
    """Stores those that pass, and adds to each one's errors and warnings."""
    # Items lean on each other, as the two halves of a move do, so those that are left are judged again.
    for _ in range(MOST_ROUNDS):
        remaining = ((number, row) for number, bid in enumerate(bids) if not bid.errors for row in bid.rows)
        rows = added_up(dataset, remaining)
        records = [(line, row) for line, (_, row) in enumerate(rows)]
        try:
            receipt = submit_records(dataset, records, by=by, now=now, source="BidSet")
        except SubmissionRefused as refusal:
            for number, message in _by_item(refusal.errors, rows):
                bids[number].errors.append(message)
        else:
            for number, message in _by_item(receipt.warnings, rows):
                bids[number].warnings.append(message)
            return
    for bid in bids:
        if not bid.errors:
            bid.errors.append("Not stored, because it depends on items that were rejected.")


def _by_item(findings: list[Finding], rows: list[tuple[list[int], Cells]]) -> list[tuple[int, str]]:
    messages = []
    for finding in findings:
        numbers, row = rows[finding.line or 0]
        hour = day_and_hour(datetime.fromisoformat(row["interval_start"] or ""))
        messages += [(number, f"{hour}, {finding.field}: {finding.message}") for number in numbers]
    return messages


def _trading_date(bid: Bid, now: datetime) -> date:
    if bid.trading_date is None:
        first = bid.rows[0]["interval_start"] if bid.rows else None
        return operating_day(datetime.fromisoformat(first) if first else now)
    try:
        return day_named(bid.trading_date)
    except ValueError as error:
        raise InvalidInput("tradingDate", f"{bid.trading_date[:40]!r} is not a date.") from error


def _registered_names(qse: str) -> dict[str, str]:
    """By their spelling in capitals: the QSE's own Resources, and every QSE that it might trade with."""
    return {name.upper(): name for name in (*QSE.objects.values_list("code", flat=True), *hourly.resource_facts(qse))}


def _mrid(qse: str, trading_date: date, bid: Bid, registered: dict[str, str]) -> str:
    subject = [
        registered.get(value.upper(), value) if tag in ("resource", "buyer", "seller") else value
        for tag, value in bid.subject.items()
    ]
    return ".".join([qse, f"{trading_date:%Y%m%d}", names.MRID_CODES[bid.tag], *subject])
