"""Opens ERCOT's XML, bare or inside SOAP messages and notifications, without trusting it."""

import base64
import binascii
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from ercot_ops.core.tables.layout import UnreadableFile, Unrecognised
from ercot_ops.core.tables.sources import decoded

LARGEST_BYTES = 64 * 1024 * 1024  # for a file, and for all that is packed inside it
MOST_ELEMENTS = 2_000_000  # with their attributes. In a tree, each takes over 100 bytes
MOST_DOCUMENTS = 10_000

Element = etree._Element

_SETS = ("BidSet", "AwardSet", "ASObligations", "LoadRatioShares", "ConfirmedTrades", "UnconfirmedTrades")
_PACKED = ("Compressed", "Document")
_WRAPPERS = {"Envelope", "Body", "Notify", "NotificationMessages", "NotificationMessage", "Payload"}
_WRAPPERS |= {"Message", "RequestMessage", "ResponseMessage"}
_ABOUT_A_MESSAGE = {"Header", "Request", "Reply", "format"}
_STORING_VERBS = {"create", "created", "change", "changed", "update", "updated", "submit", "reply"}


@dataclass(frozen=True)
class Enclosed:
    """A document, with namespaces dropped: QSEs' software writes it with and without them."""

    root: Element
    objection: str | None  # why its message says that it must not be stored


def text(element: Element, path: str) -> str | None:
    # Most paths are a child's name, which is found several times faster this way.
    found = next(element.iterchildren(path), None) if path.isidentifier() else element.find(path)
    return None if found is None else (found.text or "").strip() or None


def documents_in(name: str, content: bytes, *, is_inner: bool = False) -> list[Enclosed]:
    opener = _Opener(name)
    if len(content) > LARGEST_BYTES:
        raise opener.too_large()
    found = list(opener.unwrapped(opener.parsed(content), None, is_inner=is_inner))
    if not found:
        raise Unrecognised(f"{name}: the message has no payload")
    return found


def payload(name: str, content: bytes, *, is_inner: bool = False) -> Element:
    """The first document."""
    return documents_in(name, content, is_inner=is_inner)[0].root


class _Opener:
    """Counts what one file holds, across all that is packed inside it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.bytes_left = LARGEST_BYTES
        self.elements_left = MOST_ELEMENTS
        self.documents_left = MOST_DOCUMENTS

    def too_large(self) -> UnreadableFile:
        return UnreadableFile(f"{self.name}: larger than the limit of {LARGEST_BYTES // 2**20} MB for XML")

    def parsed(self, content: bytes) -> Element:
        # Editors re-save a file in another encoding and leave its declaration as it was, so the bytes decide.
        source = re.sub(r"\A\s*<\?xml[^>]*\?>", lambda found: "\n" * found[0].count("\n"), decoded(content))
        # Counted in the text, which is quick, so that no tree is built of a document that is over the limit.
        self.elements_left -= source.count("<") - source.count("</") + source.count("=")
        if self.elements_left < 0:
            raise UnreadableFile(f"{self.name}: more than the limit of {MOST_ELEMENTS:,} XML elements and attributes")
        parser = etree.XMLParser(
            resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True
        )
        try:
            root = etree.fromstring(source.encode(), parser)
        except etree.XMLSyntaxError as error:
            cause = f"this is not well-formed XML: {error.msg}"
            raise UnreadableFile(f"{self.name}: line {error.lineno}: {cause}") from error
        if root.getroottree().docinfo.doctype:
            raise UnreadableFile(f"{self.name}: XML with a DOCTYPE is not accepted")
        for element in root.iter(etree.Element):
            _, brace, local_name = str(element.tag).rpartition("}")
            if brace:
                element.tag = local_name
        return root

    def unwrapped(self, element: Element, objection: str | None, *, is_inner: bool) -> Iterator[Enclosed]:
        if element.tag in _PACKED:
            if is_inner:
                raise UnreadableFile(f"{self.name}: the packed message has no payload but another packed one")
            yield from self.unwrapped(self.parsed(self._unpacked(element)), objection, is_inner=True)
        elif _is_wrapper(element):
            objection = objection or _objection(element)
            contents = [child for child in element.iterchildren("*") if child.tag not in _ABOUT_A_MESSAGE]
            if objection and not contents:  # a cancellation may give only an mRID, and must still be reported
                yield self._counted(element, objection)
            for child in contents:
                yield from self.unwrapped(child, objection, is_inner=is_inner)
        else:
            yield self._counted(element, objection)

    def _counted(self, root: Element, objection: str | None) -> Enclosed:
        self.documents_left -= 1
        if self.documents_left < 0:
            raise UnreadableFile(f"{self.name}: more than the limit of {MOST_DOCUMENTS:,} documents in one message")
        return Enclosed(root, objection)

    def _unpacked(self, element: Element) -> bytes:
        packed = (element.text or "").strip()
        content = self._inflated(packed) if element.tag == "Compressed" else packed.encode()
        self.bytes_left -= len(content)
        if self.bytes_left < 0:
            raise self.too_large()
        return content

    def _inflated(self, packed: str) -> bytes:
        inflater = zlib.decompressobj(wbits=zlib.MAX_WBITS | 32)
        try:
            return inflater.decompress(base64.b64decode(packed), self.bytes_left + 1)
        except (binascii.Error, ValueError, zlib.error) as error:
            raise UnreadableFile(f"{self.name}: the Compressed payload is not gzip in base64 ({error})") from error


def _is_wrapper(element: Element) -> bool:
    if element.tag in _SETS:
        return False
    return element.tag in _WRAPPERS or next(element.iterdescendants("Payload", *_SETS), None) is not None


def _objection(message: Element) -> str | None:
    verb, code = text(message, "Header/Verb"), text(message, "Reply/ReplyCode")
    if verb and verb.lower() not in _STORING_VERBS:
        return f"the message's verb is {verb[:40]!r}"
    if code and code.upper() in ("ERROR", "FATAL"):
        return f"the message's ReplyCode is {code}"
    if text(message, "Header/Noun") == "ASObligationsAdvisory":
        return "the obligations are advisory, and not final"
    return None
