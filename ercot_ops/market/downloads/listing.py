"""Reads the list of a report's files."""

import json
import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from ercot_ops.core.nesting import shallow
from ercot_ops.core.rules.market_time import CENTRAL, operating_day
from ercot_ops.market.downloads.reports import Report

_NUMBER = re.compile(r"[0-9]{1,18}")
# It names no folder, and starts like neither a hidden file nor a command's option.
_PLAIN_NAME = re.compile(r"\w[\w. -]{0,199}", re.ASCII)
_CENTRAL_OFFSETS = (None, timedelta(hours=-5), timedelta(hours=-6))


class NotAList(Exception):
    pass


@dataclass(frozen=True)
class Document:
    id: int
    name: str  # safe to save it under, and unlike any other in its list
    label: str  # ERCOT's FriendlyName
    posted_at: datetime
    size: int | None  # as listed

    @property
    def posting_day(self) -> date:
        return operating_day(self.posted_at)

    @property
    def is_supplement(self) -> bool:
        return "SUPPLEMENTAL" in f"{self.label} {self.name}".upper()


@dataclass(frozen=True)
class Listing:
    documents: list[Document]  # oldest first, without the XML twins of CSV files
    problems: list[str]  # the entries that could not be read


def read_listing(report: Report, content: bytes) -> Listing:
    documents, problems = {}, []
    for number, entry in enumerate(_entries(content), start=1):
        try:
            document = _document(report, entry)
        except ValueError as error:
            problems.append(f"{report.name}: entry {number} of the list: {error}")
            continue
        if not document.label.lower().endswith("xml"):
            documents[document.id] = document
    in_order = sorted(documents.values(), key=lambda document: (document.posted_at, document.id))
    return Listing(_named_apart(in_order), problems)


def _entries(content: bytes) -> list[Any]:
    try:
        reply = shallow(json.loads, content)
    except ValueError as error:
        raise NotAList("the reply is not JSON") from error
    match reply:
        case {"ListDocsByRptTypeRes": {"DocumentList": list(entries)}}:
            return entries
        case {"ListDocsByRptTypeRes": dict(rest)} if not rest.get("DocumentList"):
            return []
    raise NotAList("the reply is not a list of documents")


def _document(report: Report, entry: Any) -> Document:
    fields = entry.get("Document") if isinstance(entry, dict) else None
    if not isinstance(fields, dict):
        raise ValueError("it holds no Document")
    text = {name: str(value).strip() for name, value in fields.items() if value is not None}
    if not _NUMBER.fullmatch(text.get("DocID", "")):
        raise ValueError("DocID is not a number")
    if text.get("ReportTypeID", str(report.type_id)) != str(report.type_id):
        raise ValueError("ReportTypeID is that of another report")
    number, label, size = int(text["DocID"]), text.get("FriendlyName", ""), text.get("ContentSize", "")
    name = text.get("ConstructedName") or label
    if not _PLAIN_NAME.fullmatch(name):
        name = f"{report.name}_{number}"
    return Document(
        id=number,
        name=name if name.lower().endswith(".zip") else f"{name}.zip",
        label=label,
        posted_at=_posted_at(text.get("PublishDate", ""), is_repeated_hour="xhr" in f"{label} {name}".lower()),
        size=int(size) if _NUMBER.fullmatch(size) else None,
    )


def _posted_at(written: str, *, is_repeated_hour: bool) -> datetime:
    """Around the autumn clock change ERCOT may write the wrong offset, so the clock time and the name decide."""
    try:
        stated = datetime.fromisoformat(written)
    except ValueError as error:
        raise ValueError("PublishDate is not a time") from error
    if not 1990 <= stated.year <= 2999:
        raise ValueError("PublishDate is not from 1990 to 2999")
    if stated.utcoffset() in _CENTRAL_OFFSETS:
        stated = stated.replace(tzinfo=CENTRAL, fold=int(is_repeated_hour))
    return stated.astimezone(UTC)


def _named_apart(documents: list[Document]) -> list[Document]:
    """Some file systems take capitals and small letters for the same."""
    taken, renamed = set(), []
    for document in documents:
        name = document.name
        while name.lower() in taken:
            name = f"{name[: -len('.zip')]}_{document.id}.zip"
        taken.add(name.lower())
        renamed.append(replace(document, name=name))
    return renamed
