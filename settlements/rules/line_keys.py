"""What the keys of a stored line mean, whichever seat settled it."""

from datetime import datetime

from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, day_and_hour, start_of_hour
from settlements.rules import charges
from settlements.rules.shadow import formulas

FORMULAS = charges.FORMULAS | formulas.FORMULAS
INPUTS = charges.INPUTS | formulas.INPUTS

_OF_AN_INTERVAL = {key for key in formulas.FORMULAS if not key.startswith(("own_dam_", "own_as_only_"))}


def when(start: datetime, formula: str) -> str:
    """A fleet's real-time lines start with their Settlement Interval, and all others with their hour."""
    if formula not in _OF_AN_INTERVAL:
        return day_and_hour(start)
    hour = start_of_hour(start)
    return f"{day_and_hour(hour)}, interval {(start - hour) // SETTLEMENT_INTERVAL + 1}"
