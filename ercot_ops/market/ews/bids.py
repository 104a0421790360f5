"""Reads what a QSE posts as BidSets into plain values, which hold nothing of the XML's tree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ercot_ops.core.tables.layout import UnreadableFile
from ercot_ops.market.ews import names
from ercot_ops.market.ews.documents import Element, text
from ercot_ops.market.ews.products import Cells
from ercot_ops.market.ews.reading import A_REPLY, MOST_LISTED, Contents, Item, read_contents

_AS_ONLY_REFUSAL = (
    "AS-only offers are not taken here, and nothing was stored. They are for ERCOT's day-ahead market, "
    "whose awards are imported and not cleared here."
)
_CANCELLING = "Nothing that was stored before has been withdrawn: to change it, submit its hours again."


@dataclass(frozen=True)
class Bid:
    """One item of a BidSet."""

    tag: str
    trading_date: str | None
    subject: dict[str, str]  # by element, what tells it from others of its day and product
    external_id: str | None
    rows: list[Cells]
    errors: list[str]
    warnings: list[str]


def read_bids(name: str, content: bytes) -> list[Bid]:
    """The items of every BidSet in the message, in order. There is at least one."""
    return [bid for contents in read_contents(name, content) for bid in _bids(name, contents)]


def _bids(name: str, contents: Contents) -> Iterator[Bid]:
    if contents.root.tag == names.AS_ONLY_OFFER:
        yield _bid(contents.root, contents, errors=[_AS_ONLY_REFUSAL])
        return
    offers = [other for other in contents.others if other.tag == names.AS_ONLY_OFFER]
    if offers and contents.items:
        raise UnreadableFile(f"{name}: a BidSet holds one product, and this one also has {names.AS_ONLY_OFFER}")
    if not offers and not contents.items:
        raise UnreadableFile(f"{name}: {contents.why_unused}")
    if contents.items and all(item.left_out == A_REPLY for item in contents.items):
        raise UnreadableFile(f"{name}: {A_REPLY}")

    # An unknown element with others inside it may be an item, which the reply would leave without an answer.
    strangers = [other for other in contents.others if other.tag != names.AS_ONLY_OFFER]
    foreign = [item.element for item in contents.items if item.element.tag not in names.PRODUCTS]
    foreign += [stranger for stranger in strangers if len(stranger)]
    if foreign:
        cause = f"{str(foreign[0].tag)[:80]} is not taken. Send a BidSet of one of these alone"
        raise UnreadableFile(f"{name}: line {foreign[0].sourceline}: {cause}: {', '.join(names.PRODUCTS)}.")
    unknown = list(dict.fromkeys(str(stranger.tag)[:80] for stranger in strangers))[:MOST_LISTED]
    of_the_set = [f"{tag} is not an element of BidSet, and was not read" for tag in unknown]

    for offer in offers:
        yield _bid(offer, contents, errors=[_AS_ONLY_REFUSAL])
    for item in contents.items:
        warnings = [*of_the_set, *map(str, item.unread)]
        yield _bid(item.element, contents, rows=item.rows, errors=_errors(item), warnings=warnings)


def _errors(item: Item) -> list[str]:
    if item.left_out:
        return [f"Not stored, because {item.left_out}. {_CANCELLING}"]
    return [str(item.problem)] if item.problem else []


def _bid(
    element: Element, contents: Contents, *, errors: list[str], rows: Sequence[Cells] = (), warnings: Sequence[str] = ()
) -> Bid:
    tags = ("resource", "asType", "bidID", "buyer", "seller")
    subject = {tag: value for tag in tags if (value := text(element, tag))}
    external_id = text(element, "externalId")
    return Bid(str(element.tag), contents.trading_date, subject, external_id, list(rows), errors, list(warnings))
