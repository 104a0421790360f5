"""Whether a column that a layout does not read could change what the table means."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from ercot_ops.core.tables.layout import Layout, fold

_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "description"}

# A price, a quantity, an interval, a time stamp or a curve. These are long enough to be looked for inside other words.
_MEASURES = re.compile(
    "price|mcpc|dollar|quantit|megawatt|capabilit|obligation|responsibilit|award|offer|cleared|selfarranged|curve"
    "|interval|deliveryint|timestamp|datetime|hourending|regup|regdn|regdown|nspin|nonspin|rrs|ecrs"
)
_SHORT_MEASURES = {
    "lmp",
    "spp",
    "adder",
    "usd",
    "cost",
    "amount",
    "share",
    "factor",
    "forecast",
    "original",
    "corrected",
}
_SHORT_MEASURES |= {"mw", "mwh", "kw", "kwh", "qty", "volume", "total", "sold", "bid", "value", "capacity"}
_SHORT_MEASURES |= {"time", "date", "day", "hour", "minute", "period", "start", "end", "posted"}

_SUBJECTS = re.compile(r"astype|ancillary(service|type)?|service(type)?|product|market(type)?|sasmid|buyer|seller")
# A Resource has one of each, so these add nothing to a table that is by Resource.
_PARTIES_AND_PLACES = re.compile(
    r"(qse|participant)(name|code)?|(generation|load)?resource(name|code)?"
    r"|settlementpoint(name|source|sink)?|location|(congestion|load)?zone"
)
_PLAIN_TYPES = ("number", "money")


def is_meaningful(heading: str, layout: Layout) -> bool:
    folded, words = fold(heading), {word.lower() for word in _WORDS.findall(heading)}
    if words & _REMARKS:
        return False
    if _MEASURES.search(folded) or words & _SHORT_MEASURES or _SUBJECTS.fullmatch(folded):
        return True
    return "resource" not in layout.key and bool(_PARTIES_AND_PLACES.fullmatch(folded))


def is_row_number(heading: str) -> bool:
    """What pandas calls its index, once a table has been saved with it and read again."""
    return bool(re.fullmatch(r"unnamed\d+|index|level\d", fold(heading)))


def likely_meant(heading: str, layout: Layout, header: Sequence[str]) -> str | None:
    """The absent column of figures that `heading` seems to misspell."""
    present = {column for column, _ in layout.matches(header)}
    absent = [column for column in layout.columns if column not in present and column.type in _PLAIN_TYPES]
    spellings = {fold(spelling): spelling for column in absent for spelling in column.headers}
    close = get_close_matches(fold(heading), spellings, n=1, cutoff=0.85)
    return spellings[close[0]] if close else None
