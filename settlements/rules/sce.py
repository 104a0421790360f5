"""Schedule Control Error: its averages, SCPS1 and SCPS2 (zonal 6.10.5.3), and the charge of PRR656.

The SCPS equations are missing from the text. These are reconstructed from its variables and NERC's CPS.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import datetime
from decimal import Decimal

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike, NDArray

from deployments.rules.balancing import ramped
from ercot_ops.core.rules.parameters import Parameters
from settlements.rules.capacity import SHARE_TOLERANCE
from settlements.rules.charges import Charge, Unsettled, in_cents, in_dollars, share_cents
from settlements.rules.instructed import less_lead
from settlements.rules.window import Result, Trace

Mask = NDArray[np.bool_]
SERVICE = "sce_performance"
NET_OUTPUT = "net_output_mw"  # the series of generation less everything instructed
REGULATION_LEAD = "regulation_lead_mw"  # and of the Regulation that was sent beyond the limit for scoring
MID_MINUTES = np.arange(3600).reshape(60, 60).mean(axis=1)  # in seconds of the hour
LEAST_PARTICIPATION = 0.01
PERIODS_NEEDED_PERCENT, DELIVERED_PERCENT = 90, 95
DATA_NEEDED_PERCENT = 90  # of a month's scheduled periods


def averages(values: Trace, size: int, coverage_percent: float) -> Trace:
    """Of each run of `size` values, where enough of them are known."""
    runs = values.reshape(-1, size)
    known = (~np.isnan(runs)).sum(axis=1)
    return np.where(known * 100 >= size * coverage_percent, np.nansum(runs, axis=1) / np.maximum(known, 1), np.nan)


def base_power(levels_mw: ArrayLike, seconds: ArrayLike) -> Trace:
    """Within one hour, from the schedules of its four intervals and of the one on either side. 6.10.5.3."""
    levels = np.array(levels_mw, float)
    for outer, inner in ((0, 1), (-1, -2)):
        if np.isnan(levels[outer]):  # with no schedule beside it, the hour has no ramp on that side
            levels[outer] = levels[inner]
    return ramped(levels, 15 + np.asarray(seconds) / 60)


def from_net_output(net_output_mw: Trace, regulation_lead_mw: Trace, levels_mw: Trace) -> Trace:
    """SCE by the minute over whole hours. `levels_mw` are their schedules, and the interval's on either side."""
    hours = [levels_mw[first : first + 6] for first in range(0, len(levels_mw) - 2, 4)]
    base_mw = np.concatenate([base_power(levels, MID_MINUTES) for levels in hours])
    return less_lead(net_output_mw - base_mw, regulation_lead_mw)


def schedule_change_mw(scheduled_mw: Trace, balancing_mw: Trace, regulation_mw: ArrayLike) -> Trace:
    """By the minute, from each Settlement Interval's levels, with one on either side, and each hour's Regulation."""
    steps = np.nan_to_num(np.diff(scheduled_mw)) + np.diff(balancing_mw)
    return np.asarray(abs(steps[:-1]).repeat(15) + np.repeat(regulation_mw, 60))


def participation(change_mw: Trace, total_mw: Trace) -> Trace:
    return np.maximum(change_mw / np.where(total_mw > 0, total_mw, np.inf), LEAST_PARTICIPATION)


def l10_mw(parameters: Parameters) -> float:
    return 1.65 * parameters["scps_e10_hz"] * 10 * parameters["frequency_bias_mw"]


@dataclass(frozen=True)
class Tally:
    """Adds up over days."""

    total: float = 0
    count: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.total + other.total, self.count + other.count)

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None


def touched(minutes: Mask, length: int) -> Mask:
    """The periods of `length` minutes that hold a marked minute."""
    return np.asarray(minutes.reshape(-1, length).any(axis=1))


def _tally(values: Trace, passed: Mask, known: Trace, excused: Mask) -> Tally:
    counted = ~np.isnan(known) & (passed | ~excused)  # 6.10.6 removes only what fails
    return Tally(float(values[counted].sum()), int(counted.sum()))


def scps1(sce: Trace, frequency_error_hz: Trace, factor: Trace, excused: Mask, parameters: Parameters) -> Tally:
    """By the minute. It passes when the mean is at most 1: the terms are over epsilon squared."""
    terms = np.round(
        sce * frequency_error_hz / (10 * parameters["frequency_bias_mw"] * factor) / parameters["scps_epsilon_hz"] ** 2,
        6,
    )
    return _tally(terms, terms <= 1, terms, excused)


def scps2(sce: Trace, factor: Trace, excused: Mask, parameters: Parameters) -> Tally:
    """From minutes, the share of ten-minute periods that pass."""
    sce10 = averages(sce, 10, parameters["score_coverage_percent"])
    passed = np.round(abs(sce10) - parameters["scps_k"] * l10_mw(parameters) * np.sqrt(averages(factor, 10, 0)), 4) <= 0
    return _tally(passed.astype(float), passed, sce10, touched(excused, 10))


def balancing_delivered(sce: Trace, instructed_mw: Trace, excused: Mask, parameters: Parameters) -> Tally:
    """From minutes, the share of deployed Settlement Intervals that deliver enough. 6.10.5.2."""
    asked = averages(instructed_mw, 15, 0)
    share = (asked + averages(sce, 15, parameters["score_coverage_percent"])) / np.where(
        abs(asked) >= 0.05, asked, np.nan
    )
    passed = np.round(share * 100, 4) >= DELIVERED_PERCENT
    return _tally(passed.astype(float), passed, share, touched(excused, 15))


def balancing_asked_mw(levels_mw: Trace) -> Trace:
    """By the minute, in the intervals that are deployed. The levels have one more interval on either side."""
    is_deployed = (levels_mw[1:-1] != 0).repeat(15)
    return np.where(is_deployed, ramped(levels_mw, 15.5 + np.arange(len(is_deployed))), 0)


def coverage(values: Trace, scheduled: Mask, excused: Mask, parameters: Parameters) -> Tally:
    """From minutes, the share of scheduled ten-minute periods that have data. An excluded one needs none."""
    has_data = ~np.isnan(averages(values, 10, parameters["score_coverage_percent"]))
    counted = touched(scheduled, 10) & (has_data | ~touched(excused, 10))
    return Tally(float((has_data & counted).sum()), int(counted.sum()))


@dataclass(frozen=True)
class Month:
    """A QSE's tallies, over as many days as have been added."""

    scps1: Tally = Tally()
    scps2: Tally = Tally()
    balancing: Tally = Tally()
    with_sce: Tally = Tally()
    with_frequency: Tally = Tally()  # and SCE, as SCPS1 needs

    def __add__(self, other: "Month") -> "Month":
        return Month(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def scps1_result(self) -> Result:
        return _result(self.scps1, self.with_frequency, passes=round(self.scps1.mean or 0, 6) <= 1)

    @property
    def scps2_result(self) -> Result:
        return _result(self.scps2, self.with_sce, passes=_reaches(self.scps2, PERIODS_NEEDED_PERCENT))

    @property
    def balancing_result(self) -> Result:
        return _result(self.balancing, self.with_sce, passes=_reaches(self.balancing, PERIODS_NEEDED_PERCENT))

    @property
    def result(self) -> Result:
        return min(self.scps1_result, self.scps2_result, key=list(Result).index)


def _reaches(tally: Tally, percent: float) -> bool:
    return tally.total * 100 >= percent * tally.count


def _result(score: Tally, covered: Tally, *, passes: bool) -> Result:
    if not score.count or not _reaches(covered, DATA_NEEDED_PERCENT):
        return Result.NOT_SCORED
    return Result.PASSED if passes else Result.FAILED


def deadband_mw(scheduled_mw: float, parameters: Parameters) -> float:
    share = round(scheduled_mw * parameters["sce_deadband_percent"] / 100, 6)
    return min(parameters["sce_deadband_most_mw"], max(parameters["sce_deadband_least_mw"], share))


def charged_service(*, sce_mw: float, deadband: float, net_regulation_mw: float, parameters: Parameters) -> str | None:
    """The Regulation that this error added to, if it is to be charged."""
    if (
        abs(round(net_regulation_mw, 6)) <= parameters["sce_regulation_mw"]
        or abs(sce_mw) <= deadband
        or sce_mw * net_regulation_mw > 0
    ):
        return None
    return "reg_up" if net_regulation_mw > 0 else "reg_down"


def charge_cents(*, mcpc: Decimal, obligation_mw: float, sce_mw: float) -> int:
    """For five minutes. The formula wins over the prose, which would charge the obligation alone."""
    return in_cents(mcpc * Decimal(repr(max(obligation_mw, abs(sce_mw)))) / 12)


class Breach(Struct):
    qse: str
    minute: int  # of the hour, at which its five minutes start
    service: str
    sce_mw: float
    deadband_mw: float
    obligation_mw: float
    mcpc: Decimal | None


class SceHour(Struct):
    interval_start: datetime
    breaches: list[Breach]
    shares: dict[str, Decimal]
    is_shadow: bool
    service: str = SERVICE


def settle(hour: SceHour) -> Iterator[Charge]:
    """6.9.9 and 6.8.6: charges summed to each Settlement Interval, and credited by load ratio share."""
    total_share = sum(hour.shares.values(), Decimal(0))
    if abs(total_share - 1) > SHARE_TOLERANCE:
        raise Unsettled("the load ratio shares do not add to 1")
    for interval in range(4):
        cents: dict[str, list[int]] = {}
        workings: dict[str, dict[str, str]] = {}
        for breach in (breach for breach in hour.breaches if breach.minute // 15 == interval):
            if breach.mcpc is None:
                raise Unsettled("there is no MCPC for Regulation")
            cents.setdefault(breach.qse, [0, 0, 0])[breach.minute % 15 // 5] = charge_cents(
                mcpc=breach.mcpc, obligation_mw=breach.obligation_mw, sce_mw=breach.sce_mw
            )
            working = (
                f"{breach.mcpc} × max({breach.obligation_mw:g}, |{breach.sce_mw:g}|) "
                f"÷ 12, past a deadband of {breach.deadband_mw:g}"
            )
            workings.setdefault(breach.qse, {})[f":{breach.minute:02}"] = working
        total, detail = sum(map(sum, cents.values())), f"interval {interval + 1}"
        for qse, parts in cents.items():
            inputs = {
                **dict(zip(("first", "second", "third"), map(in_dollars, parts), strict=True)),
                "five_minutes": workings[qse],
            }
            yield Charge(
                qse, hour.interval_start, SERVICE, "PCHSCE", detail, "sce_charge", sum(parts), inputs, hour.is_shadow
            )
        for qse, credit in share_cents(-total, hour.shares).items():
            if credit:
                inputs = {"all_charges": in_dollars(total), "share": hour.shares[qse], "total_share": total_share}
                yield Charge(
                    qse, hour.interval_start, SERVICE, "PCRSCE", detail, "sce_credit", credit, inputs, hour.is_shadow
                )
