"""The simulated market around the owner: its prices and its PRC, each a function of time."""

import math
from datetime import datetime
from decimal import Decimal

from ercot_ops.core.rules.market_time import CENTRAL
from ercot_ops.core.rules.names import Service
from ercot_ops.simulator.owner.batteries import Battery

_USUAL_MCPC = {Service.REG_UP: 2.0, Service.REG_DOWN: 1.2, Service.RRS: 1.6, Service.ECRS: 2.2, Service.NON_SPIN: 3.0}


def _near(at: datetime, clock_hour: float, hours: float) -> float:
    """1 at that hour of the day, and falling away over `hours` on either side."""
    local = at.astimezone(CENTRAL)
    return math.exp(-(((local.hour + local.minute / 60 - clock_hour) / hours) ** 2))


def _scarcity(at: datetime) -> float:
    """It peaks as the sun sets, and more on some days than on others."""
    return _near(at, 18.7, 1.8) * (1 + 0.6 * math.sin(at.astimezone(CENTRAL).toordinal() * 1.3))


def _swing(at: datetime, is_real_time: bool) -> float:
    return 1 + 0.2 * math.sin(at.timestamp() / 1700) if is_real_time else 1


def energy_price(battery: Battery, at: datetime, *, is_real_time: bool = False) -> Decimal:
    at_the_hub = 29 - 17 * _near(at, 11.5, 3) + 75 * _scarcity(at)
    return Decimal(f"{at_the_hub * battery.congestion * _swing(at, is_real_time):.2f}")


def mcpc(service: Service, at: datetime, *, is_real_time: bool = False) -> Decimal:
    return Decimal(f"{_USUAL_MCPC[service] * (1 + 4 * _scarcity(at)) * _swing(at, is_real_time):.2f}")


def prc_mw(at: datetime) -> float:
    return 9800 + 2200 * _near(at, 12, 3.5) - 2600 * _scarcity(at) + 120 * math.sin(at.timestamp() / 400)
