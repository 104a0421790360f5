"""The owner's batteries. Their telemetry is a function of time, so the seeded week and the live feed join up."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ercot_ops.core.rules.market_time import hour_ending
from ercot_ops.core.rules.names import Service, Status

Values = NDArray[np.float64]

QSE_CODE, QSE_NAME = "QMESA", "Mesa Storage (simulated)"
HOURS_OF_STORAGE = 2
EFFICIENCY = 0.9
SCED_SECONDS, RAMP_SECONDS = 300, 240


@dataclass(frozen=True)
class Battery:
    name: str
    settlement_point: str
    rating_mw: float
    congestion: float  # its node's price over the hub's
    hot_hours: range = range(0)  # hours ending in which a failing cooler makes it fall short of its set point


BATTERIES = (
    Battery("BLUEMESA_ESR1", "BLUEMESA_RN", 100, 1.0),
    Battery("CALICHE_ESR1", "CALICHE_RN", 50, 1.12),
    Battery("DRYCREEK_ESR1", "DRYCREEK_RN", 150, 0.94, hot_hours=range(17, 21)),
    Battery("OCOTILLO_ESR1", "OCOTILLO_RN", 9.9, 1.25),
)
HOT_SHORTFALL = 0.045  # of the rating


def _by_hour(*spans: tuple[int, int, float]) -> Values:
    """Shares of the rating, indexed by hour ending, from (first, last, share)."""
    shares = np.zeros(25)
    for first, last, share in spans:
        shares[first : last + 1] = share
    return shares


# What it sells day-ahead. It fills on the midday sun, and sells in the evening all that it stored.
ENERGY = _by_hour((11, 13, -0.5), (19, 20, 0.5 * 3 * EFFICIENCY / 2))
AWARDS: Mapping[Service, Values] = {
    Service.REG_UP: _by_hour((1, 24, 0.1)),
    Service.REG_DOWN: _by_hour((1, 24, 0.1)),
    Service.RRS: _by_hour((1, 18, 0.3), (19, 20, 0.15), (21, 24, 0.3)),
    Service.ECRS: _by_hour((14, 18, 0.4)),
    Service.NON_SPIN: _by_hour((1, 8, 0.04), (14, 18, 0.1)),
}
_CHARGE_AT_MIDNIGHT = 0.45  # hours at the rating
_CHARGE = _CHARGE_AT_MIDNIGHT - np.cumsum(np.where(ENERGY < 0, ENERGY * EFFICIENCY, ENERGY))  # at each hour's end


def hours_ending(seconds: Values) -> NDArray[np.int64]:
    hours, places = np.unique(seconds // 3600, return_inverse=True)
    return np.array([hour_ending(datetime.fromtimestamp(hour * 3600, UTC))[0] for hour in hours])[places]


def points(battery: Battery, seconds: Values) -> dict[str, Values]:
    """Its telemetry at these Unix times."""
    rating, hour = battery.rating_mw, hours_ending(seconds)
    base_point, before = rating * ENERGY[hour], rating * ENERGY[hours_ending(seconds - SCED_SECONDS)]
    ramped = before + (base_point - before) * np.minimum(seconds % SCED_SECONDS / RAMP_SECONDS, 1)
    set_point = ramped + rating * AWARDS[Service.REG_UP][hour] * 0.3 * np.sin(seconds / 47) * np.cos(seconds / 211)
    shortfall = np.isin(hour, battery.hot_hours) * HOT_SHORTFALL * rating
    run = seconds // SCED_SECONDS
    awards = {  # SCED awards afresh at each run
        f"{service}_mw": rating * shares[hour] * np.minimum(1 + 0.3 * np.sin(run / (7 + place) + rating), 1)
        for place, (service, shares) in enumerate(AWARDS.items())
    }
    found = {
        **awards,
        "power_mw": set_point - shortfall + 0.003 * rating * np.sin(seconds / 5 + rating),
        "set_point_mw": set_point,
        "base_point_mw": base_point,
        "soc_mwh": rating * np.interp(hour - 1 + seconds % 3600 / 3600, np.arange(25), _CHARGE),
    }
    steady = {
        "hsl_mw": rating,
        "lsl_mw": -rating,
        "minimum_soc_mwh": 0,
        "maximum_soc_mwh": rating * HOURS_OF_STORAGE,
        "efficiency_percent": EFFICIENCY * 100,
    }
    found |= {point: np.full(len(seconds), value, float) for point, value in steady.items()}
    return {point: values.round(1) for point, values in found.items()}


def post_at(at: datetime) -> dict[str, Any]:
    """The whole fleet's telemetry, as the API takes it."""
    seconds = np.array([at.timestamp()])
    rows = [
        {"resource": battery.name, "status": Status.ON.value}
        | {point: float(values[0]) for point, values in points(battery, seconds).items()}
        for battery in BATTERIES
    ]
    return {"measured_at": at, "resources": rows}
