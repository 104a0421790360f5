"""Set Point Deviation in one Settlement Interval: the band, the charge and the exemptions. Protocols 6.6.5."""

from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ercot_ops.core.rules.names import Kind, Status
from ercot_ops.core.rules.parameters import Parameters
from settlements.rules.shadow.inputs import ZERO, Exemption

DETERMINANT = "SPDAMT"
NOMINAL_HZ = 60

REASONS = {
    Exemption.RRS_DEPLOYED: "RRS was deployed by hand",
    Exemption.ECRS_DEPLOYED: "ECRS was deployed",
    Exemption.FREQUENCY_BOTH_WAYS: "Frequency was off in both directions",
    Exemption.HELPED_FREQUENCY: "The deviation helped frequency while it was off",
    Exemption.RMR: "It is an RMR Unit",
    Exemption.EMERGENCY_BASE_POINT: "It had an Emergency Base Point",
    Exemption.CONSTANT_FREQUENCY_CONTROL: "It was under constant frequency control",
    Exemption.ON_TEST: "Its status was ONTEST",
    Exemption.UNDER_LSL: "Its set point was under its LSL",
    Exemption.STARTUP: "Its status was STARTUP",
    Exemption.QUALIFYING_FACILITY: "It is a Qualifying Facility with no offer curve",
    Exemption.QUICK_START: "It is a quick-start unit in its first interval",
    Exemption.LOAD_OUT: "Its status was OUTL",
    Exemption.BASE_POINT_IS_CONSUMPTION: "Its Base Point was its consumption in every SCED run",
    Exemption.NOT_CURTAILED: "It was not curtailed in every SCED run",
}
_FOR_ALL = {
    *(Exemption.RRS_DEPLOYED, Exemption.ECRS_DEPLOYED, Exemption.FREQUENCY_BOTH_WAYS, Exemption.HELPED_FREQUENCY),
    *(Exemption.RMR, Exemption.EMERGENCY_BASE_POINT, Exemption.CONSTANT_FREQUENCY_CONTROL),
}
_FOR_STORAGE = {*_FOR_ALL, Exemption.ON_TEST, Exemption.UNDER_LSL}
_FOR_GENERATION = {*_FOR_STORAGE, Exemption.STARTUP, Exemption.QUALIFYING_FACILITY, Exemption.QUICK_START}
_FOR_LOADS = {*_FOR_ALL, Exemption.LOAD_OUT, Exemption.BASE_POINT_IS_CONSUMPTION}
BY_STATUS = {Status.ONTEST: Exemption.ON_TEST, Status.STARTUP: Exemption.STARTUP, Status.OUTL: Exemption.LOAD_OUT}


@dataclass(frozen=True)
class Rule:
    """How one class of Resource is judged."""

    percent_parameter: str
    mw_parameter: str | None
    over: str  # ERCOT's name for the MWh above the band
    under: str | None  # None if falling short is free
    exemptions: Collection[Exemption]
    consumes: bool = False

    def least_band_mw(self, parameters: Parameters) -> float:
        return parameters[self.mw_parameter] if self.mw_parameter else 0.0


INTERMITTENT = Rule("deviation_irr_percent", None, "OGENIRR", None, {*_FOR_GENERATION, Exemption.NOT_CURTAILED})
RULES = {  # a load that is not controllable has no set point
    Kind.GENERATION: Rule("deviation_generation_percent", "deviation_generation_mw", "OGEN", "UGEN", _FOR_GENERATION),
    Kind.STORAGE: Rule("deviation_storage_percent", "deviation_storage_mw", "OPESR", "UPESR", _FOR_STORAGE),
    Kind.CONTROLLABLE_LOAD: Rule(
        "deviation_load_percent", "deviation_load_mw", "OCONSM", "UCONSM", _FOR_LOADS, consumes=True
    ),
}


@dataclass(frozen=True)
class Deviation:
    """MW are means over the interval. For a load they are consumption."""

    rule: Rule
    set_point_mw: Decimal
    power_mw: Decimal
    parameters: Parameters
    lsl_mw: Decimal | None = None
    lowest_hz: Decimal | None = None
    highest_hz: Decimal | None = None
    circumstances: Collection[Exemption] = ()  # those that do not concern its class are ignored
    group_size: int = 1

    def _parameter(self, key: str) -> Decimal:
        return _plain(self.parameters[key])

    @cached_property
    def band_mw(self) -> Decimal:
        """The wider of the two on both sides, as in the formula of 6.6.5.5.1, although its prose says "lesser"."""
        by_share = abs(self.set_point_mw) * self._parameter(self.rule.percent_parameter) / 100
        return max(by_share, _plain(self.rule.least_band_mw(self.parameters)))

    @property
    def is_over(self) -> bool:
        return self.power_mw > self.set_point_mw

    @property
    def is_surplus(self) -> bool:
        """Whether it left the grid with more energy than was asked."""
        return self.is_over != self.rule.consumes

    @property
    def quantity(self) -> str:
        """ERCOT's name for `outside_mwh`."""
        return self.rule.over if self.is_over or self.rule.under is None else self.rule.under

    @property
    def formula(self) -> str:
        return f"own_{self.quantity}"

    @cached_property
    def outside_mwh(self) -> Decimal:
        if not self.is_over and self.rule.under is None:
            return ZERO
        return max(ZERO, abs(self.power_mw - self.set_point_mw) - self.band_mw) / 4

    @cached_property
    def exemptions(self) -> list[Exemption]:
        tolerance = self._parameter("deviation_frequency_hz")
        was_low = self.lowest_hz is not None and self.lowest_hz < NOMINAL_HZ - tolerance
        was_high = self.highest_hz is not None and self.highest_hz > NOMINAL_HZ + tolerance
        found = set(self.circumstances)
        if was_low and was_high:
            found.add(Exemption.FREQUENCY_BOTH_WAYS)
        elif was_low if self.is_surplus else was_high:
            found.add(Exemption.HELPED_FREQUENCY)
        if self.lsl_mw is not None and self.set_point_mw < self.lsl_mw:
            found.add(Exemption.UNDER_LSL)
        return [exemption for exemption in Exemption if exemption in found and exemption in self.rule.exemptions]

    @property
    def is_charged(self) -> bool:
        return self.outside_mwh > 0 and not self.exemptions

    def rate(self, price: Decimal) -> Decimal:
        """Dollars for each MWh outside the band."""
        return max(self._parameter("deviation_least_price"), price if self.is_surplus else -price)

    def charge(self, price: Decimal) -> Decimal:
        return self.rate(price) * self.outside_mwh / self.group_size if self.is_charged else ZERO

    def inputs(self, price: Decimal) -> dict[str, Decimal]:
        inputs = {
            "least_price": self._parameter("deviation_least_price"),
            "RTSPP": price,
            "mean_power_mw": self.power_mw,
            "AASP": self.set_point_mw,
            "band_mw": self.band_mw,
            self.quantity: self.outside_mwh,
        }
        if self.rule is INTERMITTENT:
            inputs["group_size"] = Decimal(self.group_size)
        return inputs


def _plain(value: float) -> Decimal:
    return Decimal(str(value).removesuffix(".0"))
