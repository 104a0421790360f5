"""What the market's fields and values are called on screen."""

import re

from ercot_ops.core.rules.names import Service

_WORDS = {
    **{service.value: service.label for service in Service},
    **{
        word: word.upper()
        for word in ("qse", "hsl", "lsl", "hel", "lel", "mcpc", "mw", "soc", "dam", "rprs", "oomc", "pfr", "ffr", "ufr")
    },
    "mwh": "MWh",
    "offer_id": "offer ID",
    "is_withdrawn": "withdrawn",
    "ramp_mw_per_min": "ramp, MW/min",
    "is_multi_hour": "multi-hour block",
    "self_arranged": "self-arranged",
    "off_line": "off-line",
    "on_line": "on-line",
}
_WORD = re.compile(rf"(?<![a-z])({'|'.join(sorted(_WORDS, key=len, reverse=True))})(?![a-z])")


def label_of(name: str) -> str:
    words = _WORD.sub(lambda word: _WORDS[word[0]], name).replace("_", " ")
    return words[:1].upper() + words[1:]
