"""The limit on the RRS that a QSE self-arranges with loads on under-frequency relays. Protocols 6.5.7.6.2.2(14)."""

from ercot_ops.core.rules.quantities import show_mw, to_tenth
from ercot_ops.market.rules.positions import Position


def self_arranged_excess(position: Position, *, cop_mw: float, awarded_mw: float, percent: float) -> str | None:
    """Says by how much a QSE's RRS is over the limit, if it is. `cop_mw` and `awarded_mw` are of its relay loads."""
    arranged_mw = position.self_arranged_mw + position.sasm_self_arranged_mw
    # What the QSE has sold, in a market or a trade, is not self-arranged, and may be on loads beyond the limit.
    on_relays_mw = min(cop_mw - awarded_mw - position.sold_mw, arranged_mw)
    if position.obligation_mw is None:
        whole_mw, whole = arranged_mw, "self-arranged"
    else:
        whole_mw, whole = position.obligation_mw + position.added_obligation_mw, "obligation"
    limit_mw = max(whole_mw, 0) * percent / 100
    if to_tenth(on_relays_mw) <= to_tenth(limit_mw):
        return None
    return (
        f"The COPs put {show_mw(on_relays_mw)} MW of self-arranged RRS on relay loads. The limit is "
        f"{show_mw(limit_mw)} MW, {percent:g}% of the {show_mw(whole_mw)} MW {whole} (6.5.7.6.2.2(14))."
    )
