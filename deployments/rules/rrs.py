"""When RRS may be released or recalled by hand: ERCOT's RRS Manual Deployment Business Practice."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from deployments.rules.checks import Check, Comparison, judge
from deployments.rules.emergencies import frequency_need_mw
from ercot_ops.core.rules.parameters import PRACTICE, Parameters
from ercot_ops.core.rules.quantities import to_tenth


class Basis(StrEnum):
    FIRST_BLOCK = "first_block"
    FURTHER_BLOCK = "further_block"
    ALL_REMAINING = "all_remaining"


@dataclass(frozen=True)
class Option:
    basis: Basis
    mw: Decimal
    checks: tuple[Check, ...]

    @property
    def permitted(self) -> bool:
        return all(check.passed for check in self.checks)


@dataclass(frozen=True)
class Procedure:
    """The procedure applied to one moment. A value is None when it is not known."""

    parameters: Parameters
    is_current: bool
    prc_mw: float | None
    spinning_reserve_mw: float | None
    margin_mw: float | None
    undeployed_non_spin_mw: Decimal | None
    available_mw: Decimal | None
    schedule_fall_mw: float | None
    outstanding_mw: Decimal
    for_frequency_mw: Decimal = Decimal(0)  # the part of that which is no manual release
    frequency_need_mw: float | None = None

    @property
    def released_mw(self) -> Decimal:
        return self.outstanding_mw - self.for_frequency_mw

    def _check(
        self,
        name: str,
        title: str,
        value: float | Decimal | None,
        comparison: Comparison,
        threshold: float | Decimal,
        section: int,
    ) -> Check:
        reference = f"{PRACTICE}, {section}"
        return judge(name, title, value, comparison, threshold, reference=reference, is_current=self.is_current)

    @cached_property
    def bases(self) -> tuple[Option, Option]:
        """The next block and all that remains, each with what it needs, whether or not that is met."""
        limit, check = self.parameters, self._check
        scarcity = (
            check("prc_scarce", "PRC", self.prc_mw, "<", limit["scarcity_prc_mw"], 1),
            check(
                "spinning_reserve_scarce",
                "Spinning reserve",
                self.spinning_reserve_mw,
                "<",
                limit["scarcity_spinning_reserve_mw"],
                1,
            ),
            check("rrs_available", "RRS available", self.available_mw, ">", 0, 2),
        )
        margin = check("margin_low", "Margin", self.margin_mw, "≤", limit["release_margin_mw"], 2)
        non_spin = check("non_spin_deployed", "Non-Spin left", self.undeployed_non_spin_mw, "≤", 0, 2)
        critical = check("prc_critical", "PRC, to release all", self.prc_mw, "≤", limit["release_all_prc_mw"], 2)
        expected_fall = float(self.outstanding_mw) * limit["responded_percent"] / 100
        responded = check("resources_responded", "Response so far", self.schedule_fall_mw, "≥", expected_fall, 2)

        available = self.available_mw or Decimal(0)
        block = min(to_tenth(limit["release_block_mw"]), available)
        return (
            Option(Basis.FURTHER_BLOCK, block, (*scarcity, margin, responded))
            if self.released_mw
            else Option(Basis.FIRST_BLOCK, block, (*scarcity, margin, non_spin)),
            Option(Basis.ALL_REMAINING, available, (*scarcity, critical, non_spin)),
        )

    @property
    def options(self) -> list[Option]:
        return [option for option in self.bases if option.permitted]

    @property
    def waits_for_non_spin(self) -> bool:
        """Whether undeployed Non-Spin is all that stands in the way of a release."""
        unmet = ([check.name for check in option.checks if not check.passed] for option in self.bases)
        return not self.options and ["non_spin_deployed"] in unmet

    def option_for(self, mw: Decimal) -> Option | None:
        return next((option for option in self.options if option.mw == mw), None)

    @property
    def release_checks(self) -> list[Check]:
        """Those that the permitted options rest on or, when there is none, every one."""
        return list(dict.fromkeys(check for option in self.options or self.bases for check in option.checks))

    @cached_property
    def _recovery_checks(self) -> list[Check]:
        """Either is enough."""
        return [
            self._check("margin_recovered", "Margin", self.margin_mw, ">", self.parameters["recall_margin_mw"], 3),
            self._check("prc_recovered", "PRC", self.prc_mw, "≥", self.parameters["recall_prc_mw"], 3),
        ]

    @cached_property
    def frequency_back(self) -> Check:
        return judge(
            "frequency_recovered",
            "Power to restore frequency",
            self.frequency_need_mw,
            "≤",
            frequency_need_mw(self.parameters["frequency_recovered_hz"], self.parameters),
            reference="Protocols 6.5.7.6.2.2(3)",
            is_current=self.is_current,
        )

    @property
    def recall_checks(self) -> list[Check]:
        """Either of the first two is enough. What is out for frequency needs the third as well."""
        return [*self._recovery_checks, self.frequency_back] if self.for_frequency_mw else self._recovery_checks

    @property
    def recallable_mw(self) -> Decimal:
        """The most that may be recalled without an override."""
        if not any(check.passed for check in self._recovery_checks):
            return Decimal(0)
        return self.outstanding_mw if self.frequency_back.passed else self.released_mw

    @property
    def recall_permitted(self) -> bool:
        return self.recallable_mw > 0

    @property
    def recall_warning_from_mw(self) -> Decimal | None:
        """The smallest recall that would at once meet a release condition again, if any could.

        A recall lowers HASL, and so the margin, by its amount. It leaves PRC and spinning reserve as they are.
        """
        passed = {check.name for option in self.bases for check in option.checks if check.passed}
        if not {"prc_scarce", "spinning_reserve_scarce"} <= passed:
            return None
        if "prc_critical" in passed:
            room = Decimal(0)
        elif self.margin_mw is None:
            return None
        else:
            room = to_tenth(self.margin_mw) - to_tenth(self.parameters["release_margin_mw"])
        smallest = max(room, Decimal("0.1"))
        return smallest if smallest <= self.outstanding_mw else None

    def obliges_eea(self, *, after_releasing_mw: Decimal = Decimal(0)) -> bool:
        """Protocols 6.5.7.6.2.2(6)."""
        return self.outstanding_mw + after_releasing_mw > to_tenth(self.parameters["eea_duty_mw"])


def likely_scarcity_load_mw(month: int, parameters: Parameters) -> float:
    """Context for the operator. It never blocks a release."""
    return parameters["peak_season_load_mw" if 6 <= month <= 9 else "off_season_load_mw"]
