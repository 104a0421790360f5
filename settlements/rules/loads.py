"""A non-controllable load that carries Non-Spin: its capacity, 8.1.1.3.3, and its LRNEDP, 8.1.1.4.3(4) to (7)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ercot_ops.core.rules.names import Status
from ercot_ops.core.rules.parameters import Parameters
from settlements.rules import cards
from settlements.rules.cards import Unit
from settlements.rules.non_spin import projected
from settlements.rules.window import HOUR, MINUTE, Window, where_known

INTERVAL = 5 * MINUTE
EEA_FAILURES = 3
Span = tuple[float, float]


class Deviation(NamedTuple):
    start: int
    mw: float | None  # None when there is too little data
    percent: float | None  # None also when no consumption was expected


def _touches(spans: Sequence[Span], start: int, end: int) -> bool:
    return any(first < end and last > start for first, last in spans)


def intervals_on_relay(window: Window, unit: Unit) -> list[int]:
    """The five-minute intervals of the hour that begins at second 0 in which it carried Non-Spin with status ONRL."""
    is_on = where_known(cards.has_status(unit, frozenset({Status.ONRL})) & (unit["non_spin_mw"] > 0), unit["status"])
    return [start for start in range(0, HOUR, INTERVAL) if window.mean(is_on, start, start + INTERVAL) == 1]


def deviations(window: Window, unit: Unit, deployed: Sequence[Span]) -> Iterator[Deviation]:
    """`deployed` runs from each instruction to its recall. Its ramp and its recovery are left out, paragraph (6)."""
    ramp, recovery = window.after("non_spin_delivery_minutes"), window.after("load_return_minutes")
    left_out = [span for start, end in deployed for span in ((start, start + ramp), (end, end + recovery))]
    expected = projected(unit) - (unit["non_spin_mw"] - unit["non_spin_schedule_mw"])
    is_off_relay = where_known(~cards.has_status(unit, frozenset({Status.ONRL})), unit["status"])
    for start in range(0, HOUR, INTERVAL):
        end = start + INTERVAL
        if (
            _touches(deployed, start, end)
            and not _touches(left_out, start, end)
            and not window.mean(is_off_relay, start, end)
        ):
            actual, due = window.mean(unit["power_mw"], start, end), window.mean(expected, start, end)
            if actual is None or due is None:
                yield Deviation(start, None, None)
            else:
                yield Deviation(
                    start, round(abs(actual - due), 6), round(abs(actual / due - 1) * 100, 6) if due else None
                )


def passes(mw: float, percent: float | None, parameters: Parameters) -> bool:
    return mw < parameters["lrnedp_mw"] or (percent is not None and percent < parameters["lrnedp_percent"])


def capacity(window: Window, unit: Unit, deployed: Sequence[Span]) -> tuple[float | None, float | None]:
    """Its mean consumption and responsibility over the hour, unless an instruction affected it."""
    if _touches([(start, end + window.after("load_return_minutes")) for start, end in deployed], 0, HOUR):
        return None, None
    return window.mean(unit["power_mw"], 0, HOUR), window.mean(unit["non_spin_mw"], 0, HOUR)


def is_reportable(failures: int, deployments: int, parameters: Parameters) -> bool:
    """Protocols 8.1.1.4.3(3)."""
    return failures * 100 >= max(100, deployments * parameters["reportable_percent"])


def percent_of(part: int, whole: int) -> float | None:
    return round(part / whole * 100, 2) if whole else None


def under_limits(deviations: Sequence[tuple[float, float | None]], parameters: Parameters) -> tuple[int, int]:
    """From each interval's MW and percent, how many are under X% and how many under Y MW. Paragraph (7)(b)."""
    under_x = sum(percent is not None and percent < parameters["lrnedp_percent"] for _, percent in deviations)
    under_y = sum(mw < parameters["lrnedp_mw"] for mw, _ in deviations)
    return under_x, under_y
