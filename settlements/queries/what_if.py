"""The Set Point Deviation calculator, for its page and its route."""

from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from typing import Any

from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.rulebooks import RTC_2025
from settlements.rules.charges import in_cents, in_dollars
from settlements.rules.shadow.deviation import BY_STATUS, INTERMITTENT, REASONS, RULES, Deviation
from settlements.rules.shadow.formulas import FORMULAS, INPUTS
from settlements.rules.shadow.inputs import Exemption
from settlements.rules.workings import written_out

KINDS = {**{kind.value: kind.label for kind in RULES}, "wind": "Wind", "solar": "Solar"}
# Those that no other field shows.
DECLARED = [
    *(Exemption.RRS_DEPLOYED, Exemption.ECRS_DEPLOYED, Exemption.RMR, Exemption.EMERGENCY_BASE_POINT),
    *(Exemption.CONSTANT_FREQUENCY_CONTROL, Exemption.QUALIFYING_FACILITY, Exemption.QUICK_START),
    Exemption.BASE_POINT_IS_CONSUMPTION,
]


def set_point_deviation(
    *,
    now: datetime,
    kind: str,
    set_point_mw: float,
    power_mw: float,
    price: Decimal,
    status: str = "",
    lsl_mw: float | None = None,
    lowest_frequency_hz: float | None = None,
    highest_frequency_hz: float | None = None,
    curtailed: bool = False,
    exemptions: Collection[str] = (),
) -> dict[str, Any]:
    if lowest_frequency_hz and highest_frequency_hz and lowest_frequency_hz > highest_frequency_hz:
        raise InvalidInput("lowest_frequency_hz", "The lowest frequency is above the highest.")
    circumstances = {Exemption(name) for name in exemptions}
    circumstances |= {exemption for its_status, exemption in BY_STATUS.items() if its_status == status}
    if not curtailed:
        circumstances.add(Exemption.NOT_CURTAILED)
    deviation = Deviation(
        RULES[Kind(kind)] if kind in RULES else INTERMITTENT,
        Decimal(repr(set_point_mw)),
        Decimal(repr(power_mw)),
        parameters_at(now, RTC_2025),
        lsl_mw=_exact(lsl_mw),
        lowest_hz=_exact(lowest_frequency_hz),
        highest_hz=_exact(highest_frequency_hz),
        circumstances=circumstances,
    )
    formula = FORMULAS[deviation.formula]
    working = written_out(formula, deviation.inputs(price), INPUTS)
    is_outside = deviation.outside_mwh > 0
    return {
        "charge": in_dollars(in_cents(deviation.charge(price))),
        "band_mw": deviation.band_mw,
        "direction": ("over" if deviation.is_over else "under") if is_outside else None,
        "outside_mwh": deviation.outside_mwh,
        "rate": deviation.rate(price) if is_outside else None,
        "exemptions": [{"name": each, "reason": REASONS[each]} for each in deviation.exemptions if is_outside],
        "formula": working["words"] if is_outside else None,
        "working": working["numbers"] if is_outside else None,
        "reference": formula.reference,
    }


def _exact(value: float | None) -> Decimal | None:
    return None if value is None else Decimal(repr(value))
