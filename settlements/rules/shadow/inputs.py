"""What one Operating Day is settled from. Whatever is absent or None is unknown, unless its field says otherwise.

Hours and Settlement Intervals are keyed by their start. Services are the values of `Service`. Charging is negative MW.
"""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from math import isnan

from msgspec import Struct, field

from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.rulebooks import RTC_2025

ZERO = Decimal(0)
ENERGY, DEVIATION = "energy", "deviation"  # the streams that are not services
CURTAILED_BY_MW = 2  # as in Protocols 8.1.1.4.1(7)

ByStart = dict[datetime, Decimal]
Values = list[float | None]


class Exemption(StrEnum):
    """Why a deviation is not charged. Protocols 6.6.5.4 and 6.6.5.6."""

    RRS_DEPLOYED = "rrs_deployed"
    ECRS_DEPLOYED = "ecrs_deployed"
    FREQUENCY_BOTH_WAYS = "frequency_both_ways"
    HELPED_FREQUENCY = "helped_frequency"
    RMR = "rmr"
    EMERGENCY_BASE_POINT = "emergency_base_point"
    CONSTANT_FREQUENCY_CONTROL = "constant_frequency_control"
    ON_TEST = "on_test"
    UNDER_LSL = "under_lsl"
    STARTUP = "startup"
    QUALIFYING_FACILITY = "qualifying_facility_without_offer"
    QUICK_START = "quick_start_first_interval"
    LOAD_OUT = "load_out"
    BASE_POINT_IS_CONSUMPTION = "base_point_is_consumption"
    NOT_CURTAILED = "not_curtailed"


def is_curtailed(base_point_mw: float | None, high_limit_mw: float | None) -> bool | None:
    """Stands in for ERCOT's flag on wind and solar, which is in neither its files nor our telemetry."""
    if base_point_mw is None or high_limit_mw is None or isnan(base_point_mw - high_limit_mw):
        return None
    return base_point_mw <= high_limit_mw - CURTAILED_BY_MW


class RunPrices(Struct):
    """A price for each SCED run, in order of time."""

    at_ms: list[int]
    prices: Values


class Prices(Struct, omit_defaults=True):
    dam_mcpc: dict[str, ByStart] = {}  # by service
    dam_spp: dict[str, ByStart] = {}  # by Settlement Point
    real_time_mcpc: dict[str, ByStart] = {}  # by service, with its adder
    real_time_spp: dict[str, ByStart] = {}  # by Settlement Point
    sced_mcpc: dict[str, RunPrices] = {}  # by service, without its adder
    sced_lmp: dict[str, RunPrices] = {}  # by Settlement Point
    sced_adders: dict[str, RunPrices] = {}  # by service, and under ENERGY


class Runs(Struct, omit_defaults=True):
    """What SCED told a Resource, in order of time. Give the last row before the day too.

    A row stands until the next, for at most 15 minutes. The last stands for five.
    """

    at_ms: list[int] = []
    awards_mw: dict[str, Values] = {}  # by service; one that is left out is 0 MW in every run
    base_point_mw: Values | None = None
    is_curtailed: list[bool | None] | None = None  # for wind and solar
    is_telemetered: list[bool] | None = None  # for rows that are cut from its own means, and are not SCED's


class Telemetry(Struct, omit_defaults=True):
    """Samples, or means over any period, in order of time. A load's MW are consumption.

    A row stands until the next, for at most `stands_for_ms`. The last stands for at most five minutes.
    """

    at_ms: list[int] = []
    power_mw: Values = []
    charging_mw: Values | None = None  # for means, whose power is net: the mean of what it drew, as positive MW
    set_point_mw: Values | None = None  # UDSP. Without it, deviation is estimated from the Base Points
    lsl_mw: Values | None = None
    status: list[str] | None = None
    stands_for_ms: int = 900_000


class Meter(Struct, omit_defaults=True):
    output_mwh: Decimal
    charged_mwh: Decimal = ZERO  # positive
    output_price: Decimal | None = None  # RTRMPR
    charging_price: Decimal | None = None  # RTRMPRESR


class ResourceDay(Struct, omit_defaults=True):
    name: str
    qse: str
    kind: Kind
    settlement_point: str | None = None
    dam_settlement_point: str | None = None  # the one its awards name, if `settlement_point` only stands in for it
    is_intermittent: bool = False  # wind or solar
    group: str = ""  # wind and solar of one group are judged together
    dam_energy_mw: ByStart = {}  # by hour; a purchase is negative
    dam_awards_mw: dict[str, ByStart] = {}  # by service, then hour
    dam_hours: list[datetime] | None = None  # the hours in which an absent day-ahead award is 0 MW; None is all
    traded_mw: ByStart = {}  # by interval, trades and self-schedules at its node, sold less bought; absent is 0 MW
    runs: Runs = field(default_factory=Runs)
    telemetry: Telemetry = field(default_factory=Telemetry)
    meters: dict[datetime, Meter] = {}
    exemptions: dict[datetime, list[Exemption]] = {}  # by interval, those that its telemetry cannot show
    former_qses: list[tuple[datetime, str]] = []  # if it changed hands in the day: until when each had it, in order

    def qse_at(self, start: datetime) -> str:
        """An hour's or an interval's amounts are those of the QSE that represented it at the start."""
        return next((qse for until, qse in self.former_qses if start < until), self.qse)

    @property
    def point_stand_ins(self) -> tuple[str, ...]:
        return () if self.dam_settlement_point in (None, self.settlement_point) else ("other_point",)


class Position(Struct, omit_defaults=True):
    """What a QSE holds of a service in one hour, apart from its Resources' awards."""

    qse: str
    hour: datetime
    service: str
    as_only_mw: Decimal = ZERO
    self_arranged_mw: Decimal = ZERO
    sold_mw: Decimal = ZERO
    bought_mw: Decimal = ZERO


class GridInterval(Struct, omit_defaults=True):
    """What the grid did in one interval, as far as it excuses a deviation."""

    lowest_hz: Decimal | None = None
    highest_hz: Decimal | None = None
    exemptions: list[Exemption] = []  # those that hold for every Resource, such as ECRS_DEPLOYED


class Day(Struct, omit_defaults=True):
    day: date
    resources: list[ResourceDay]
    prices: Prices
    positions: list[Position] = []
    grid: dict[datetime, GridInterval] = {}
    parameters: dict[str, float] = field(default_factory=lambda: dict(RTC_2025.defaults))
    until: datetime | None = None  # for a day that is not over: real time is settled for the intervals ended by then
