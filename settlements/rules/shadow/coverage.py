"""Which of ERCOT's amounts shadow settlement works out, and which of them a gap leaves unknown."""

from settlements.rules.capacity import CODES
from settlements.rules.shadow import day_ahead, deviation, energy, imbalance
from settlements.rules.shadow.results import NotSettled


def _of_each_service(*patterns: str) -> set[str]:
    return {pattern.format(code) for pattern in patterns for code in CODES.values()}


_IMBALANCES = _of_each_service("RT{}IMBAMT")
_FROM_DAM_AWARDS = {"DAESAMT", "DAEPAMT", energy.DETERMINANT, *_IMBALANCES, *_of_each_service("PC{}AMT")}
_BY_NAME_OF_GAP = {day_ahead.EVERY_AMOUNT: _FROM_DAM_AWARDS, imbalance.EVERY_SERVICE: _IMBALANCES}
SHADOWED = {*_FROM_DAM_AWARDS, deviation.DETERMINANT, *_of_each_service("DAPC{}OAMT", "RT{}OAMT", "RT{}TOAMT")}


def left_unknown(gap: NotSettled) -> set[str]:
    return _BY_NAME_OF_GAP.get(gap.determinant, {gap.determinant})
