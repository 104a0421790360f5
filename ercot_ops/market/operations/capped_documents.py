"""`read_document` for a QSE's XML: it runs in a capped child, and only what was read from it comes back."""

from typing import Any

from lxml import etree

from ercot_ops.core.capped import readers
from ercot_ops.core.capped.caps import PastCap
from ercot_ops.core.capped.messages import Message, put_together, taken_apart
from ercot_ops.core.tables.layout import UnreadableFile
from ercot_ops.market import datasets
from ercot_ops.market.ews import reading
from ercot_ops.market.ews.documents import Element
from ercot_ops.market.ews.reading import Document, Item

_NAMING = ("externalId", "resource", "asType", "buyer", "seller")


def read_document(name: str, content: bytes) -> Document:
    """Each item's element holds only the children by which a reply names it."""
    try:
        values = readers.run(_read_in_child, Message({"name": name}, [content])).values
    except PastCap as refusal:
        raise UnreadableFile(f"{name}: {refusal}") from refusal
    items = [put_together(Item, item, element=_element(**item["element"])) for item in values["items"]]
    return put_together(Document, values, dataset=datasets.BY_KIND[values["dataset"]], items=items)


def _read_in_child(given: Message) -> Message:
    document = reading.read_document(given.values["name"], given.blobs[0])
    items = [taken_apart(item, element=_outline(item.element)) for item in document.items]
    return Message(taken_apart(document, dataset=document.dataset.layout.kind, items=items))


def _outline(element: Element) -> dict[str, Any]:
    return {"tag": element.tag, "texts": {tag: text for tag in _NAMING if (text := element.findtext(tag))}}


def _element(tag: str, texts: dict[str, str]) -> Element:
    element = etree.Element(tag)
    for child, text in texts.items():
        etree.SubElement(element, child).text = text
    return element
