"""A mixed-integer program for HiGHS, built a row and a column at a time."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

LONGEST_SECONDS = 60.0  # for one solve. After it, the best answer found stands
RELATIVE_GAP = 1e-6


class Program:
    def __init__(self) -> None:
        self._bounds: list[tuple[float, float]] = []
        self._columns: list[tuple[int, int, bool]] = []
        self._starts, self._rows, self._weights = [0], list[int](), list[float]()
        self.values: Sequence[float] = []

    def row(self, low: int | None, high: int | None) -> int:
        self._bounds.append((-inf if low is None else low, inf if high is None else high))
        return len(self._bounds) - 1

    def column(self, cost: int, most: int, rows: Sequence[int], *, weight: int = 1, is_whole: bool = False) -> int:
        """A variable from 0 to `most`, which adds `weight` times itself to each of `rows`."""
        self._columns.append((cost, most, is_whole))
        self._rows += rows
        self._weights += [weight] * len(rows)
        self._starts.append(len(self._rows))
        return len(self._columns) - 1

    @cached_property
    def _highs(self) -> Any:
        import highspy  # large, and only a SASM needs it

        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(self._columns), len(self._bounds)
        lp.col_cost_, lp.col_upper_, _ = np.array(self._columns, float).T
        lp.col_lower_ = np.zeros(len(self._columns))
        lp.row_lower_, lp.row_upper_ = np.array(self._bounds).T
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = self._starts, self._rows, self._weights
        if not self._is_linear:
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            lp.integrality_ = [kinds[is_whole] for _, _, is_whole in self._columns]
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        options = {"output_flag": False, "mip_rel_gap": RELATIVE_GAP}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(lp)
        return highs

    @cached_property
    def _is_linear(self) -> bool:
        return not any(is_whole for _, _, is_whole in self._columns)

    def solve(self) -> bool:
        # HiGHS times each mixed-integer solve by itself, but all the linear solves of one model together.
        spent = self._highs.getRunTime() if self._is_linear else 0
        self._highs.setOptionValue("time_limit", spent + LONGEST_SECONDS)
        self._highs.run()
        self.values = self._highs.getSolution().col_value
        return bool(self._highs.getInfo().primal_solution_status == 2)  # feasible

    def _solve_surely(self) -> None:
        if not self.solve():
            raise ArithmeticError(f"HiGHS found no answer: {self._highs.getModelStatus()}")

    def allow(self, most: Mapping[int, int]) -> None:
        for column, bound in most.items():
            self._highs.changeColBounds(column, 0, bound)

    def hold(self, values: Mapping[int, int]) -> None:
        for column, value in values.items():
            self._highs.changeColBounds(column, value, value)

    def minimise_in_turn(self, priorities: Iterable[Sequence[int]]) -> None:
        """The least sum of each set of columns, never worsening an earlier one; and then the least cost."""
        everything = np.arange(len(self._columns), dtype=np.int32)
        for columns in filter(None, priorities):
            self._highs.changeColsCost(len(everything), everything, np.isin(everything, columns).astype(float))
            self._solve_surely()
            least = round(sum(self.values[column] for column in columns))
            self._highs.addRow(-inf, least, len(columns), np.array(columns, np.int32), np.ones(len(columns)))
        self._highs.changeColsCost(len(everything), everything, np.array(self._columns, float)[:, 0].copy())
        self._solve_surely()

    def cost_of_last_unit(self, row: int, amount: int) -> float:
        """At a whole amount the dual may be that of the next unit, so it is read just under."""
        self._highs.changeRowBounds(row, amount - 0.25, amount - 0.25)
        self._solve_surely()
        cost = float(self._highs.getSolution().row_dual[row])
        self._highs.changeRowBounds(row, amount, amount)
        return cost
