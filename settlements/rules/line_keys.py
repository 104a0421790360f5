"""What the keys of a stored line mean, whichever seat settled it."""

from datetime import datetime

from settlements.rules import charges
from settlements.rules.shadow import formulas

FORMULAS = charges.FORMULAS | formulas.FORMULAS
INPUTS = charges.INPUTS | formulas.INPUTS

_OF_AN_INTERVAL = {key for key in formulas.FORMULAS if not key.startswith(("own_dam_", "own_as_only_"))}


def interval_of(start: datetime, formula: str) -> int | None:
    """1 to 4 for a fleet's real-time line, which starts with its Settlement Interval. Any other is of the hour."""
    return start.minute // 15 + 1 if formula in _OF_AN_INTERVAL else None
