"""The simulated grid since real-time co-optimization: batteries cycle, and SCED moves the awards by itself."""

import math
from typing import Any

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.nodal_2014.limits import reserved_up
from ercot_ops.simulator.fleet import TODAYS_STATUSES
from ercot_ops.simulator.grid import CYCLE_SECONDS, PEAK_AT, Grid

_CAPABILITIES = ("reg_up", "reg_down", "rrs", "ecrs", "non_spin")


class TodaysGrid(Grid):
    """Inside, a unit's RRS schedule stands for its real-time award, which the dispatch keeps room for."""

    def restart(self, time: float) -> None:
        super().restart(time)
        self._capacity_mwh = np.array([unit.high_mw * unit.batch.storage_hours for unit in self.units])
        self._mean_charge = np.random.default_rng(0).uniform(0.38, 0.62, len(self.units))  # some run low
        self._award_share = 1.0
        self._cycle()

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        self._cycle()
        # When Regulation runs out, SCED turns RRS into energy, and buys it back as the need passes.
        governed = groups.movable_generation(self.fleet) & ~self._cycles
        step = np.clip(
            self._imbalance_mw / 2000 if self._imbalance_mw > 0 else -0.002 * (self._regulation_mw < 50), -1, 1
        )
        self._award_share = float(np.clip(self._award_share - step * min(seconds, 4), 0, 1))
        self.fleet["rrs_schedule_mw"][governed] = np.round(self.fleet["rrs_mw"] * self._award_share, 1)[governed]

    def _cycle(self) -> None:
        """Batteries discharge through the peak and charge through the trough."""
        phase, fleet = 2 * math.pi * (self.time - PEAK_AT) / CYCLE_SECONDS, self.fleet
        swing_mw = np.nan_to_num(fleet["hsl_mw"] - reserved_up(fleet))
        np.copyto(fleet["power_mw"], swing_mw * math.cos(phase), where=self._cycles)
        moved_mwh = swing_mw * math.sin(phase) * CYCLE_SECONDS / 3600 / (2 * math.pi)
        self._soc_mwh = np.round(self._capacity_mwh * self._mean_charge - moved_mwh, 2)

    def system_points(self) -> dict[str, float]:
        points = super().system_points()
        return {**points, "load_mw": round(points["load_mw"] + float(self.fleet["power_mw"][self._cycles].sum()), 1)}

    def _true_rows_by_qse(self) -> dict[str, list[dict[str, Any]]]:
        by_qse = super()._true_rows_by_qse()
        for row in (row for rows in by_qse.values() for row in rows):
            position = self._position[row["resource"]]
            row["status"] = str(TODAYS_STATUSES.get(row["status"], row["status"]))
            row |= {f"{name}_capability_mw": row[f"{name}_mw"] for name in _CAPABILITIES if f"{name}_mw" in row}
            row.pop("non_spin_schedule_mw", None)
            if (award := row.pop("rrs_schedule_mw", None)) is not None and "hsl_mw" in row:
                row["rrs_mw"] = award
            if capacity := float(self._capacity_mwh[position]):
                row |= {"soc_mwh": float(self._soc_mwh[position]), "minimum_soc_mwh": 0, "maximum_soc_mwh": capacity}
        return by_qse
