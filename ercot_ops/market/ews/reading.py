"""Reads every document in a file of XML, item by item, and makes tables of them. It needs no database."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import lru_cache
from typing import TYPE_CHECKING

from ercot_ops.core.rules.market_time import iso_utc
from ercot_ops.core.tables.layout import Problem, UnreadableFile, Unrecognised
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.ews.documents import Element, Enclosed, documents_in, text
from ercot_ops.market.ews.items import READERS, Hours
from ercot_ops.market.ews.products import Cells, added_up
from ercot_ops.market.ews.shapes import unread_elements
from ercot_ops.market.ews.timing import LONGEST_BLOCK_HOURS, BadItem, Timing

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

# Programs written against release 1.0.0 import these from here.
__all__ = ["LONGEST_BLOCK_HOURS", "BadItem", "Cells", "Hours", "text"]

MOST_ROWS = 500_000
MOST_ITEMS = 200_000
MOST_LISTED = 50  # of the elements that were not read, and of the items that were left out

A_REPLY = "this is a reply to a submission, and holds no data"

_ABOUT_A_SET = {"tradingDate", "submitTime", "marketType", "mode", "status"}
_EMPTY = {"AwardSet": datasets.AWARDS, "ASObligations": datasets.OBLIGATIONS, "LoadRatioShares": datasets.SHARES}
_NOT_IN_FORCE = {"CANCELED", "CANCELLED", "REJECTED", "ERRORS", "UNCONFIRMED"}

_hour_text = lru_cache(maxsize=4096)(iso_utc)


@dataclass(frozen=True)
class Item:
    element: Element
    rows: list[Cells]
    problem: Problem | None = None
    unread: Sequence[Problem] = ()  # elements that held nothing we need
    left_out: str | None = None  # why it stores nothing, though nothing is wrong with it


@dataclass(frozen=True)
class Document:
    dataset: Dataset
    trading_date: str | None
    items: list[Item]
    ignored: list[str]  # the names of other items, such as awards of energy
    mistyped: list[Problem] = field(default_factory=list)  # other items that were meant to be ours


@dataclass(frozen=True)
class Contents:
    """What one document holds."""

    root: Element
    trading_date: str | None
    market_type: str | None
    objection: str | None
    items: list[Item] = field(default_factory=list)
    others: list[Element] = field(default_factory=list)  # its children that we do not read

    @property
    def datasets(self) -> list[Dataset]:
        if not self.items and not self.objection and self.root.tag in _EMPTY:
            return [_EMPTY[str(self.root.tag)]]
        return list(dict.fromkeys(map(dataset_of, self.items)))

    @property
    def why_unused(self) -> str:
        """For one that has no dataset."""
        if self.objection:
            return f"nothing is stored, because {self.objection}"
        held = ", ".join(list(dict.fromkeys(str(other.tag)[:80] for other in self.others))[:5])
        return f"{str(self.root.tag)[:80]} holds none of {', '.join(READERS)}" + (f", but {held}" if held else "")


def dataset_of(item: Item) -> Dataset:
    return READERS[str(item.element.tag)][0]


def read_contents(name: str, content: bytes) -> list[Contents]:
    enclosed = [(each, _children(each.root)) for each in documents_in(name, content)]
    if sum(len(children) for _, children in enclosed) > MOST_ITEMS:
        raise UnreadableFile(f"{name}: more than the limit of {MOST_ITEMS:,} items in one file")
    found, timing, row_count = [], Timing(name), 0
    for document, children in enclosed:
        root = document.root
        _require_one_day_and_product(name, root, children)
        contents = Contents(root, text(root, "tradingDate"), text(root, "marketType"), _objection(document))
        for child in children:
            if child.tag not in READERS:
                contents.others.append(child)
                continue
            item = _read_item(child, contents, timing)
            contents.items.append(item)
            row_count += len(item.rows)
            if row_count > MOST_ROWS:
                raise UnreadableFile(f"{name}: more than the limit of {MOST_ROWS:,} hourly rows in one file")
        found.append(contents)
    return found


def read_tables(name: str, content: bytes) -> list["Table"]:
    """One for each dataset, whichever of the file's documents its items are in."""
    found = read_contents(name, content)
    tables = [_table(name, document) for document in _by_dataset(name, found)]
    unused = [f"Line {each.root.sourceline} was left out: {each.why_unused}." for each in found if not each.datasets]
    tables[0] = replace(tables[0], remarks=[*tables[0].remarks, *_shortened(unused)])
    return tables


def read_document(name: str, content: bytes) -> Document:
    """For a file that holds one dataset. The products of a service are added up, in the first of their items."""
    document, *others = _by_dataset(name, read_contents(name, content))
    if others:
        raise UnreadableFile(f"{name}: this holds {len(others) + 1} kinds of data, where one is expected")
    rows = defaultdict(list)
    for number, row in _rows(document):
        rows[number].append(row)
    return replace(document, items=[replace(item, rows=rows[number]) for number, item in enumerate(document.items)])


def _children(root: Element) -> list[Element]:
    if root.tag in READERS:
        return [root]
    return [child for child in root.iterchildren("*") if child.tag not in _ABOUT_A_SET]


def _require_one_day_and_product(name: str, root: Element, children: list[Element]) -> None:
    place = f"{name}: line {root.sourceline}"
    if len({(day.text or "").strip() for day in root.iterfind("tradingDate")}) > 1:
        raise UnreadableFile(f"{place}: {root.tag!s} has more than one tradingDate")
    kinds = {READERS[str(child.tag)][0] for child in children if child.tag in READERS}
    if len(kinds) > 1 and kinds != {datasets.AWARDS, datasets.AS_ONLY_AWARDS}:
        raise UnreadableFile(f"{place}: a BidSet holds one product, and this one has {len(kinds)}")


def _objection(document: Enclosed) -> str | None:
    if document.root.tag == "UnconfirmedTrades":  # stored, they would count as both parties' reports
        return "the trades are not confirmed"
    return document.objection or _status_objection(document.root)


def _status_objection(element: Element) -> str | None:
    status = (text(element, "status") or "").upper()
    return f"its status is {status}" if status in _NOT_IN_FORCE else None


def _why_left_out(item: Element, contents: Contents) -> str | None:
    if item.find("status") is not None and next(item.iter("startTime", "time"), None) is None:
        return A_REPLY
    if item.tag == "ASObligation" and (text(item, "SASMid") or (text(item, "marketType") or "").upper() == "SASM"):
        return "a SASM's obligation must not replace the day-ahead one"
    return contents.objection or _status_objection(item)


def _require_a_named_market(item: Element, contents: Contents) -> None:
    """An award that names no SASM is stored as the DAM's, and so must not be another market's."""
    if item.tag in ("AwardedAS", "AwardedASOnlyOffer") and not text(item, "SASMid"):
        market_type = text(item, "marketType") or contents.market_type or "DAM"
        if market_type.upper() != "DAM":
            raise BadItem(item, f"has no SASMid, but its marketType is {market_type[:40]!r} and not DAM")


def _read_item(element: Element, contents: Contents, timing: Timing) -> Item:
    if reason := _why_left_out(element, contents):
        return Item(element, [], left_out=reason)
    unread: list[Problem] = []
    try:
        unread = unread_elements(element)
        _require_a_named_market(element, contents)
        timing.begin_item(element, contents.trading_date, text(element, "tradingDate"))
        _, read = READERS[str(element.tag)]
        rows = [{"interval_start": _hour_text(hour), **cells} for hour, cells in read(element, timing)]
        if not rows:
            raise BadItem(element, "holds no hours")
    except BadItem as error:
        return Item(element, [], error.problem, unread)
    return Item(element, rows, unread=unread)


def _by_dataset(name: str, found: list[Contents]) -> list[Document]:
    documents: dict[Dataset, Document] = {}
    for contents in found:
        for dataset in contents.datasets:
            documents.setdefault(dataset, Document(dataset, contents.trading_date, [], []))
        for item in contents.items:
            documents[dataset_of(item)].items.append(item)
        if contents.others and contents.datasets:
            documents[contents.datasets[0]].ignored.extend(sorted({str(other.tag)[:80] for other in contents.others}))
            documents[contents.datasets[0]].mistyped.extend(_mistyped(contents.others[:MOST_LISTED]))
    if not documents:
        raise Unrecognised(f"{name}: {found[0].why_unused}")
    reasons = [item.left_out for contents in found for item in contents.items]
    if reasons and all(reasons):
        cause = A_REPLY if reasons[0] == A_REPLY else f"nothing is stored, because {reasons[0]}"
        raise Unrecognised(f"{name}: {cause}")
    return list(documents.values())


def _mistyped(others: list[Element]) -> Iterator[Problem]:
    ours = {tag.lower(): tag for tag in READERS}
    for other in others:
        tag = str(other.tag)[:80]
        for meant in get_close_matches(tag.lower(), ours, n=1, cutoff=0.85):
            yield Problem(other.sourceline, tag, f"is not known, so its MW would be lost; is it {ours[meant]}?")


def _rows(document: Document) -> list[tuple[int, Cells]]:
    """Each with the number of its first item."""
    rows = ((number, row) for number, item in enumerate(document.items) for row in item.rows)
    return [(numbers[0], row) for numbers, row in added_up(document.dataset, rows)]


def _table(name: str, document: Document) -> "Table":
    from ercot_ops.core.tables.table import from_records

    items = document.items
    records = [(items[number].element.sourceline or 0, row) for number, row in _rows(document)]
    table = from_records(name, document.dataset.layout, records)
    unread = [*document.ignored, *(str(problem.column) for item in items for problem in item.unread)]
    left_out = [
        f"The {item.element.tag!s} on line {item.element.sourceline} was left out: {item.left_out}."
        for item in items
        if item.left_out
    ]
    return replace(
        table,
        all_problems=[*(item.problem for item in items if item.problem), *document.mistyped, *table.all_problems],
        unknown_columns=_shortened(unread),
        remarks=_shortened(left_out),
    )


def _shortened(listed: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(listed))
    if len(distinct) <= MOST_LISTED:
        return distinct
    return [*distinct[:MOST_LISTED], f"and {len(distinct) - MOST_LISTED:,} more"]
