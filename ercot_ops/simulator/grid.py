"""The simulated grid: a load curve, dispatch within limits, and QSEs that obey in their own time.

Time is in seconds from the demo's start. The load peaks a quarter of an hour in, and every four hours after.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import KIND_CODES, MW, STATUS_CODES, STATUSES, Fleet, Mask
from capacity_monitor.rules.nodal_2014.limits import resource_limits
from capacity_monitor.rules.system import NOMINAL_HZ
from ercot_ops.core.rules.names import Status
from ercot_ops.simulator.fleet import PORTFOLIO_QSES, Unit
from ercot_ops.simulator.portfolios import HEADROOM_MW, Portfolio
from ercot_ops.simulator.ramps import Level

RELAY_HZ = 59.7
RELAYS_RESET_AFTER = 15 * 60
PEAK_AT = 15 * 60
CYCLE_SECONDS = 4 * 3600
SWING_MW = 2300  # half of the fall from peak to trough
HEADROOM_AT_PEAK_MW = 10
FREQUENCY_BIAS_MW_PER_HZ = 6000
SHIFT_MW_PER_SECOND = 25
DROOP = 0.05
GOVERNOR_DEADBAND_HZ = 0.017
TEST_RAMP_SECONDS = {"rrs": 10 * 60, "non_spin": 30 * 60}

_SERVICES: tuple[str, ...] = (
    "reg_up_mw",
    "reg_down_mw",
    "rrs_mw",
    "rrs_schedule_mw",
    "non_spin_mw",
    "non_spin_schedule_mw",
)
_SERVICES += ("ecrs_mw",)


class _Test(NamedTuple):
    from_mw: float
    response: Level


class Grid:
    def __init__(self, units: list[Unit], *, seed: int, start: float) -> None:
        self.units, self._chance, self._order = units, np.random.default_rng(seed), count()
        self._position = {unit.name: position for position, unit in enumerate(units)}
        self._qse = np.array([unit.qse for unit in units])
        self.portfolios: dict[str, Portfolio] = {}
        self.restart(start)

    def restart(self, time: float) -> None:
        """Everything back in service and no reserves deployed, at this point of the load curve."""
        units, self.time = self.units, time
        self.wanted_shift_mw = self._shift_mw = self._noise_mw = self._regulation_mw = self._imbalance_mw = 0.0
        self.silent_qses: set[str] = set()
        self.deaf_qses: set[str] = set()
        self.faulty_rtus: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {}  # by unit, what each does to a row
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._rrs_released: defaultdict[str, float] = defaultdict(float)
        self._shed_wanted: defaultdict[int, float] = defaultdict(float)
        self._non_spin_wanted: dict[int, bool] = {}
        self._tests: dict[int, _Test] = {}
        self._shed_mw, self._relays_open = np.zeros(len(units)), False

        given = [{**unit.registration, **unit.points} for unit in units]
        numbers = ("hsl_mw", "lsl_mw", "mpc_mw", "lpc_mw", "ramp_mw_per_min", "emergency_ramp_mw_per_min", *_SERVICES)
        self.fleet = fleet = Fleet.of(
            ids=np.arange(len(units)),
            kind=[KIND_CODES[unit.batch.kind] for unit in units],
            status=[STATUS_CODES[unit.batch.status] for unit in units],
            **{point: np.array([unit.get(point) for unit in given], float) for point in numbers},
        )
        fleet.fill_omitted()
        self._nominal_hsl, self._weather = fleet["hsl_mw"].copy(), np.zeros(len(units))
        self._follows_weather, self._trips = self._with_role("weather"), self._with_role("trips")
        self._cycles = self._with_role("cycles")  # they serve a load of their own, outside the dispatch
        self._flexible = ~self._follows_weather & ~self._with_role("must_run")

        hasl, movable = resource_limits(fleet).hasl_mw, groups.movable_generation(fleet) & ~self._cycles
        self._peak_load_mw = float(hasl[movable & ~self._trips].sum()) - HEADROOM_AT_PEAK_MW
        fleet["power_mw"][:] = np.where(groups.load(fleet), 0.85 * fleet["mpc_mw"], np.where(movable, hasl, 0))
        self._restart_portfolios()
        for _ in range(5):
            self._dispatch(300)

    def _restart_portfolios(self) -> None:
        """A schedule and Balancing Energy stand through a restart, as they do at ERCOT's end."""
        for qse in PORTFOLIO_QSES:
            if qse in self.portfolios:
                self.portfolios[qse].finish_ramps()
                continue
            own = (self._qse == qse) & groups.generation(self.fleet)
            most_mw = float(self.fleet["power_mw"][own].sum())
            self.portfolios[qse] = Portfolio(own, schedule_mw=max(round(most_mw - HEADROOM_MW), 0))

    def names(self, *, role: str = "", suffix: str | None = None) -> list[str]:
        """Of the units in the batches that match."""
        return [unit.name for unit in self.units if unit.batch.role == role and suffix in (None, unit.batch.suffix)]

    def names_of(self, qse: str) -> list[str]:
        return [unit.name for unit in self.units if unit.qse == qse]

    @property
    def largest_rrs_qse(self) -> str:
        rrs = self.fleet["rrs_mw"] * groups.releasable_rrs(self.fleet)
        return str(max(np.unique(self._qse), key=lambda qse: rrs[self._qse == qse].sum()))

    @property
    def frequency_hz(self) -> float:
        return float(np.clip(60 - (self._imbalance_mw + self._regulation_mw / 3) / FREQUENCY_BIAS_MW_PER_HZ, 59, 61))

    def _with_role(self, role: str) -> Mask:
        return np.array([unit.batch.role == role for unit in self.units])

    def _planned_load_mw(self, time: float) -> float:
        fall = SWING_MW * (1 - math.cos(2 * math.pi * (time - PEAK_AT) / CYCLE_SECONDS))
        return self._peak_load_mw - fall + self._shift_mw - float(self._shed_mw.sum())

    def advance(self, seconds: float) -> None:
        self.time += seconds
        if self.frequency_hz <= RELAY_HZ and not self._relays_open:
            self._set_relays(is_open=True)
        while self._events and self._events[0][0] <= self.time:
            heapq.heappop(self._events)[2]()
        step = SHIFT_MW_PER_SECOND * seconds
        self._shift_mw += float(np.clip(self.wanted_shift_mw - self._shift_mw, -step, step))
        self._noise_mw = self._wander(self._noise_mw, 15, seconds / 40, None)
        self._weather = self._wander(self._weather, 0.02, seconds / 600, len(self.units))
        varying = np.round(self._nominal_hsl * (1 + self._weather), 1)
        np.copyto(self.fleet["hsl_mw"], varying, where=self._follows_weather)
        self._dispatch(seconds)

    def _wander(self, value: Any, spread: float, elapsed: float, size: int | None) -> Any:
        """Noise that drifts back to zero."""
        kept = math.exp(-elapsed)
        return value * kept + self._chance.normal(0, spread * math.sqrt(1 - kept**2), size)

    def _dispatch(self, seconds: float) -> None:
        """Move Base Points toward the load, within LDL and HDL and at each unit's ramp rate."""
        fleet, limits = self.fleet, resource_limits(self.fleet)
        power, movable = fleet["power_mw"], groups.movable_generation(fleet) & ~self._cycles
        np.copyto(power, fleet["hsl_mw"], where=self._follows_weather)
        free = movable & self._flexible
        free[list(self._tests)] = False
        tested_mw = self._run_tests()

        def move(moved: Mask, *, among: Mask, total_mw: float) -> None:
            low, high, now = limits.ldl_mw[moved], limits.hdl_mw[moved], power[moved]
            base = np.minimum(np.maximum(now, low), high)
            gap = total_mw - float(power[among & ~moved].sum() + base.sum())
            room = np.maximum(high - base if gap > 0 else base - low, 0)
            target = base + room * np.clip(gap / max(float(room.sum()), 1), -1, 1)
            reach = fleet["ramp_mw_per_min"][moved] * seconds / 60
            power[moved] = now + np.clip(target - now, -reach, reach)

        for portfolio in self.portfolios.values():
            own = portfolio.units
            move(free & own, among=own, total_mw=portfolio.target_mw(self.time) + float(tested_mw[own].sum()))
            free &= ~own
        move(free, among=movable, total_mw=self._planned_load_mw(self.time))

        short = self._planned_load_mw(self.time) + self._noise_mw - float(power[movable].sum())
        self._regulation_mw = float(np.clip(short, -fleet["reg_down_mw"].sum(), fleet["reg_up_mw"].sum()))
        self._imbalance_mw = short - self._regulation_mw

    def _run_tests(self) -> MW:
        """Moves each Resource that is under test, as far as its limits allow. Gives the MW that each is asked for."""
        fleet, asked_mw = self.fleet, np.zeros(len(self.units))
        for position, test in self._tests.items():
            asked_mw[position] = mw = test.response.at(self.time)
            if self.units[position].batch.kind.is_load:
                fleet["power_mw"][position] = max(test.from_mw - mw, fleet["lpc_mw"][position])
            else:
                fleet["power_mw"][position] = min(test.from_mw + mw, fleet["hsl_mw"][position])
        return asked_mw

    def _governor_mw(self) -> MW:
        """What each running unit's droop adds to its output, as far as it has room."""
        fleet, error_hz = self.fleet, NOMINAL_HZ - round(self.frequency_hz, 3)
        beyond_hz = math.copysign(max(abs(error_hz) - GOVERNOR_DEADBAND_HZ, 0), error_hz)
        droop_mw = fleet["hsl_mw"] * beyond_hz / (NOMINAL_HZ * DROOP)
        room_down_mw = np.maximum(fleet["power_mw"] - fleet["lsl_mw"], 0)
        room_up_mw = np.maximum(fleet["hsl_mw"] - fleet["power_mw"], 0)
        return np.where(groups.on_line_generation(fleet), np.clip(droop_mw, -room_down_mw, room_up_mw), 0)

    def trip(self, names: list[str]) -> None:
        places = [self._position[name] for name in names]
        for position in places:
            self._tests.pop(position, None)
        self.fleet["status"][places], self.fleet["power_mw"][places] = STATUS_CODES[Status.OUT], 0

    def _set_relays(self, *, is_open: bool) -> None:
        self._relays_open = is_open
        for position in np.flatnonzero(groups.armed_relay_load(self.fleet)).tolist():
            self._shed(position, self.fleet["rrs_mw"][position] * is_open)
        if is_open:
            self.schedule(RELAYS_RESET_AFTER, partial(self._set_relays, is_open=False))

    def _shed(self, position: int, mw: float) -> None:
        self.fleet["power_mw"][position] += self._shed_mw[position] - mw
        self.fleet["rrs_schedule_mw"][position] = round(self.fleet["rrs_mw"][position] - mw, 1)
        self._shed_mw[position] = mw

    def schedule(self, delay: float, event: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self.time + delay, next(self._order), event))

    def obey(self, instruction: Mapping[str, Any], *, now: datetime | None = None) -> None:
        """With no `now`, the instruction begins at once."""
        if instruction["qse"] in self.deaf_qses:
            return
        begins_in = (datetime.fromisoformat(instruction["begins_at"]) - now).total_seconds() if now else 0
        if instruction["action"] in ("deploy", "recall"):
            self._move_reserves(instruction)
        elif instruction["action"] == "test":
            self._begin_test(instruction, start=self.time + begins_in)
        elif instruction["action"] == "balance" and instruction["qse"] in self.portfolios:
            portfolio = self.portfolios[instruction["qse"]]
            portfolio.balance(instruction["zone"], instruction["level_mw"], interval_start=self.time + begins_in)

    def _begin_test(self, instruction: Mapping[str, Any], *, start: float) -> None:
        """The Resource ramps in over the time allowed, holds to the end, and ramps out again."""
        fleet, position = self.fleet, self._position.get(instruction["resource"])
        end, seconds = start + instruction["duration_minutes"] * 60, TEST_RAMP_SECONDS[instruction["service"]]
        if position is None or position in self._tests or end + seconds < self.time:
            return
        status = fleet["status"][position]
        if STATUSES[int(status)] in (Status.OUT, Status.OUTL):
            return
        was_off_line = bool(groups.generation(fleet)[position] and not groups.on_line_generation(fleet)[position])
        if was_off_line:
            fleet["status"][position] = STATUS_CODES[Status.ON]
        response = Level()
        response.ramp_to(instruction["mw"], start=start, seconds=seconds)
        response.ramp_to(0, start=end, seconds=seconds)
        self._tests[position] = test = _Test(float(fleet["power_mw"][position]), response)

        def finish() -> None:
            if self._tests.pop(position, None) and not self._non_spin_wanted.get(position):
                fleet["status"][position] = status
                fleet["power_mw"][position] = test.from_mw

        self.schedule(end + seconds - self.time, finish)

    def _move_reserves(self, instruction: Mapping[str, Any]) -> None:
        deploys = instruction["action"] == "deploy"
        if instruction["service"] in ("rrs", "ecrs") and instruction["resource"] in self._position:
            load = self._position[instruction["resource"]]
            self._shed_wanted[load] += instruction["mw"] if deploys else -instruction["mw"]
            self.schedule(self._chance.uniform(60, 420), lambda: self._shed(load, max(self._shed_wanted[load], 0)))
        elif instruction["service"] == "rrs":
            self._rrs_released[instruction["qse"]] += instruction["mw"] if deploys else -instruction["mw"]
            self.schedule(self._chance.uniform(8, 45), partial(self._follow_rrs, instruction["qse"]))
        elif (position := self._position.get(instruction["resource"])) is not None:
            self._non_spin_wanted[position] = deploys
            starts_cold = deploys and self.units[position].batch.status == Status.OFFNS
            minutes = self._chance.uniform(12, 19) if starts_cold else self._chance.uniform(5, 9)
            self.schedule(minutes * 60, partial(self._follow_non_spin, position))

    def _follow_rrs(self, qse: str) -> None:
        carriers = (self._qse == qse) & groups.releasable_rrs(self.fleet)
        responsibility = self.fleet["rrs_mw"][carriers]
        if responsibility.any():
            released = np.clip(self._rrs_released[qse] / responsibility.sum(), 0, 1)
            self.fleet["rrs_schedule_mw"][carriers] = np.round(responsibility * (1 - released), 2)

    def _follow_non_spin(self, position: int) -> None:
        fleet, is_deployed, usual = (self.fleet, self._non_spin_wanted[position], self.units[position].batch.status)
        fleet["non_spin_schedule_mw"][position] = 0 if is_deployed else fleet["non_spin_mw"][position]
        if usual in (Status.OFFNS, Status.OFFQS):
            fleet["status"][position] = STATUS_CODES[Status.ON if is_deployed else usual]
            fleet["power_mw"][position] = fleet["lsl_mw"][position] * is_deployed

    def system_points(self) -> dict[str, float]:
        return {
            "load_mw": round(self._planned_load_mw(self.time) + self._noise_mw, 1),
            "load_ramp_5min_mw": round(self._planned_load_mw(self.time + 300) - self._planned_load_mw(self.time), 1),
            "frequency_hz": round(self.frequency_hz, 3),
            "reg_up_deployed_mw": round(max(self._regulation_mw, 0), 1),
            "reg_down_deployed_mw": round(max(-self._regulation_mw, 0), 1),
        }

    def rows_by_qse(self) -> dict[str, list[dict[str, Any]]]:
        """Telemetry as the QSEs would send it, leaving out what is zero or does not apply."""
        by_qse = self._true_rows_by_qse()
        for rows in by_qse.values() if self.faulty_rtus else ():
            rows[:] = [self.faulty_rtus.get(row["resource"], dict)(row) for row in rows]
        return by_qse

    def _true_rows_by_qse(self) -> dict[str, list[dict[str, Any]]]:
        regulating: MW = self.fleet["reg_up_mw" if self._regulation_mw > 0 else "reg_down_mw"]
        regulation_mw = self._regulation_mw * regulating / regulating.sum()
        power = np.round(self.fleet["power_mw"] + regulation_mw + self._governor_mw(), 1).tolist()
        columns = {
            point: self.fleet[point].tolist()
            for point in ("status", "hsl_mw", "lsl_mw", "mpc_mw", "lpc_mw", *_SERVICES)
        }
        rows = defaultdict(list)
        for position, unit in enumerate(self.units):
            sent = ("mpc_mw", "lpc_mw") if unit.batch.kind.is_load else ("hsl_mw", "lsl_mw")
            carried = [point for point in _SERVICES if point.replace("_schedule", "") in unit.batch.services]
            status = STATUSES[int(columns["status"][position])]
            row = {"resource": unit.name, "status": status.value, "power_mw": power[position]}
            row |= {point: columns[point][position] for point in (*sent, *carried)}
            if status == Status.ONRL:
                row |= {"relay_armed": True, "breaker_closed": not self._relays_open}
            elif status == Status.ONREG:
                row["base_point_mw"] = round(float(self.fleet["power_mw"][position]), 1)
            if unit.qse not in self.silent_qses:
                rows[unit.qse].append(row)
        return rows
