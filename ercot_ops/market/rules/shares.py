"""Load ratio shares, which ERCOT posts rounded."""

from decimal import Decimal

TOLERANCE = Decimal("0.01")  # what rounding can explain. Any more, and some QSE's share is missing


def scaled(share: Decimal, total: Decimal) -> Decimal:
    """So that all add to 1. A gap that is left in is magnified wherever nearly all the MW are self-arranged."""
    if total == 1 or abs(total - 1) > TOLERANCE:
        return share
    return round(share / total, 12)
