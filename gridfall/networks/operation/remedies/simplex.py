"""Linear programmes of the operator's kind: many bounded columns with positive costs, few rows.

Most have two or three rows, and those after a storm some dozens. HiGHS spends twenty times as long
setting a small one up as the dense dual simplex below takes to solve it, so HiGHS gets the large
and the infeasible ones. Neither keeps anything from one programme to the next.
"""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from gridfall.errors import GridfallError
from gridfall.networks.physics.arrays import Bools, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled, compiled_inline

FEW_ROWS = 24
"""So many are solved afresh each time, which leaves least rounding."""
_MOST_DRIFT = 1e-7
_MOST_SOFT_ROWS = 200
VAST = 1e12
"""Stands for no bound."""
_NO_BASIS = np.zeros(0, np.int64)
# HiGHS's method, and its tolerance for reduced costs. With rows that are nearly alike, the basis of
# the last solution can be a dead end. And where the penalty is paid, the reduced costs can have
# more rounding in them than the usual tolerance lets pass.
_ATTEMPTS = ("simplex", 1e-7), ("simplex", 1e-7), ("ipm", 1e-7), ("simplex", 1e-5), ("ipm", 1e-3)

Tableau = tuple[Floats, Ints, Floats, Floats]
"""The table, the basis, the reduced costs and the values at which the simplex stands."""


class Programme:
    """Minimise cost·x for 0 <= x <= upper. Rows are added between solutions.

    A row with a range may leave it, at `penalty` per unit, if nothing else helps. With more than
    `dense_rows` rows, HiGHS solves it. Among solutions that are equal within its tolerance, it
    chooses by the order of the columns. So it gets them in the one that `by_id` gives.
    """

    def __init__(
        self,
        cost: Floats,
        upper: Floats,
        penalty: float,
        dense_rows: int = FEW_ROWS,
        by_id: Callable[[], Ints] | None = None,
    ) -> None:
        self._cost, self._upper, self._penalty = cost, upper, penalty
        self._rows: list[Floats] = []
        self.rows = np.zeros((0, len(cost)))  # as of the last solution
        self._ranges: list[tuple[float, float]] = []
        self._dense_rows, self._by_id = dense_rows, by_id
        self._start = self._tableau = self.rows, _NO_BASIS, cost, np.zeros(len(cost))
        self._highs: highspy.Highs | None = None

    def add_row(self, row: Floats, low: float, high: float) -> None:
        self._rows.append(row)
        self._ranges.append((low, high))

    def solve(self) -> Floats:
        self.rows = np.array(self._rows)
        if self._highs is None and len(self.rows) <= self._dense_rows:
            ranges, few = np.array(self._ranges), len(self.rows) <= FEW_ROWS
            before = self._start if few else self._tableau
            solved, x, self._tableau = _solve_dense.call(*before, self._upper, self.rows, ranges)
            if solved and (few or _keeps(self.rows, x, ranges)):
                return x
        return self._solve_with_highs()

    def _solve_with_highs(self) -> Floats:
        if self._highs is None:
            self._highs = highspy.Highs()
            self._highs.silent()
            self._highs.setOptionValue("presolve", "off")
            self._order = self._by_id() if self._by_id else np.arange(len(self._cost))
            add_columns(self._highs, self._cost[self._order], self._upper[self._order])
        highs, done = self._highs, self._highs.getNumRow()
        low, high = np.array(self._ranges[done:]).reshape(-1, 2).T.copy()
        rows = self.rows[done:].take(self._order, axis=1)
        starts, columns, values = _sparse.call(rows, low < high, highs.getNumCol())
        slacks = 2 * np.count_nonzero(low < high)
        add_columns(highs, np.full(slacks, self._penalty), np.full(slacks, np.inf))
        highs.addRows(len(low), low, high, len(values), starts, columns, values)
        for method, tolerance in _ATTEMPTS:
            highs.setOptionValue("solver", method)
            highs.setOptionValue("dual_feasibility_tolerance", tolerance)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                x = np.empty(len(self._cost))
                x[self._order] = highs.getSolution().col_value[: len(x)]
                return x
            status = highs.modelStatusToString(highs.getModelStatus())
            highs.clearSolver()
        raise GridfallError(f"The operator's linear programme was not solved: {status}.")


@compiled
def _keeps(rows: Floats, x: Floats, ranges: Floats) -> bool:
    for row in range(len(rows)):
        value = 0.0
        for column in range(len(x)):
            value += rows[row, column] * x[column]
        if not ranges[row, 0] - _MOST_DRIFT <= value <= ranges[row, 1] + _MOST_DRIFT:
            return False
    return True


@compiled
def first_tableau(cost: Floats) -> Tableau:
    return np.zeros((0, len(cost))), np.zeros(0, np.int64), cost, np.zeros(len(cost))


@compiled
def solve_soft(
    cost: Floats, upper: Floats, penalty: float, rows: Floats, ranges: Floats, before: Tableau
) -> tuple[bool, Floats, Tableau]:
    """For limits that are often not worth keeping, or cannot be kept. False if it fails.

    Each row with a range gets a column for what stays above it, so there always is an optimum.
    `before` is the tableau without the last rows.
    """
    count, width = rows.shape
    few, room = count <= FEW_ROWS, len(before[2]) - len(before[1]) - width
    if count > _MOST_SOFT_ROWS:
        return False, np.zeros(width), before
    afresh = few or count > room
    room = count if few else 2 * count if afresh else room
    costs, uppers = np.full(width + room, penalty), np.full(width + room, VAST)
    whole = np.zeros((count, width + room))
    for column in range(width):
        costs[column], uppers[column] = cost[column], upper[column]
    for row in range(count):
        for column in range(width):
            whole[row, column] = rows[row, column]
        whole[row, width + row] = -1.0 * (ranges[row, 0] < ranges[row, 1])
    start = first_tableau(costs) if afresh else before
    solved, x, tableau = _dual_simplex(
        start[0], start[1], start[2], start[3], uppers, whole, ranges
    )
    return solved and (few or _keeps(whole, x, ranges)), x[:width], tableau


def add_columns(highs: highspy.Highs, cost: Floats, upper: Floats, lower: float = 0.0) -> None:
    none = np.zeros(0, np.int32)
    highs.addCols(len(cost), cost, np.full(len(cost), lower), upper, 0, none, none, np.zeros(0))


@Direct
@compiled
def _sparse(rows: Floats, is_soft: Bools, slack: int) -> tuple[Any, Any, Floats]:
    """The rows as HiGHS takes them. Each soft one gets two more columns, from `slack` on."""
    size, count = rows.size + 2 * len(rows), 0
    starts, columns, values = (
        np.empty(len(rows), np.int32),
        np.empty(size, np.int32),
        np.empty(size),
    )
    for row in range(len(rows)):
        starts[row] = count
        for column in range(rows.shape[1]):
            columns[count], values[count] = column, rows[row, column]
            count += abs(rows[row, column]) > 1e-9
        if is_soft[row]:
            for sign in (1.0, -1.0):
                columns[count], values[count] = slack, sign
                count, slack = count + 1, slack + 1
    return starts, columns[:count], values[:count]


@compiled
def _dual_simplex(
    old_table: Floats,
    old_basis: Ints,
    old_reduced: Floats,
    old_value: Floats,
    upper: Floats,
    rows: Floats,
    ranges: Floats,
) -> tuple[bool, Floats, Tableau]:
    """Start from a tableau that is optimal without the last rows; mend the worst at each pivot."""
    count, columns = rows.shape
    width, old = columns + count, len(old_basis)  # each row's value is one more variable
    table, reduced = np.zeros((count, width)), np.zeros(width)
    low, high, value = np.zeros(width), np.zeros(width), np.zeros(width)
    basis, used = np.arange(columns, width), np.empty(width, np.int64)
    for column in range(columns):
        high[column] = upper[column]
    for column in range(columns + old):
        reduced[column], value[column] = old_reduced[column], old_value[column]
    for row in range(count):
        low[columns + row], high[columns + row] = ranges[row, 0], ranges[row, 1]
        if row < old:
            basis[row] = old_basis[row]
            for column in range(columns + old):
                table[row, column] = old_table[row, column]
        else:
            for column in range(columns):
                table[row, column] = -rows[row, column]
            table[row, basis[row]] = 1.0
            for earlier in range(old):
                _subtract(table[row], table[earlier], basis[earlier])

    for _ in range(30 * count):
        leaving, gap, using = -1, 1e-8, 0
        for column in range(width):
            used[using] = column
            using += value[column] != 0
        for row in range(count):
            basic = basis[row]
            value[basic] = total = 0.0
            for column in used[:using]:
                total -= table[row, column] * value[column]
            value[basic] = total
            if max(low[basic] - total, total - high[basic]) > gap:
                leaving, gap = row, max(low[basic] - total, total - high[basic])
        if leaving < 0:
            return True, value[:columns].copy(), (table, basis, reduced, value)

        basic = basis[leaving]
        sign = 1.0 if value[basic] < low[basic] else -1.0
        entering = _ratio_test(table[leaving], sign, gap, basic, reduced, value, low, high)
        if entering < 0:
            break
        value[basic] = low[basic] if sign > 0 else high[basic]
        basis[leaving] = entering
        _pivot(table, reduced, np.int64(leaving), entering)
    return False, value[:columns].copy(), (table, basis, reduced, value)


_solve_dense = Direct(_dual_simplex)


@compiled
def _ratio_test(
    row: Floats,
    sign: float,
    gap: float,
    basic: int,
    reduced: Floats,
    value: Floats,
    low: Floats,
    high: Floats,
) -> int:
    """Use up the cheapest variables until one can close the gap, and give that one; else -1."""
    candidates, ratios, count = np.empty(len(row), np.int64), np.empty(len(row)), 0
    for column in range(len(row)):
        effect = -sign * row[column] if value[column] == low[column] else sign * row[column]
        if effect > 1e-7 and column != basic and low[column] < high[column]:
            candidates[count], ratios[count] = column, abs(reduced[column]) / effect
            count += 1
    for place in range(count // 2 - 1, -1, -1):
        _sink(ratios, candidates, place, count)
    while count:
        best, count = candidates[0], count - 1
        gap -= abs(row[best]) * (high[best] - low[best])
        if gap <= 0:
            return int(best)
        value[best] = high[best] if value[best] == low[best] else low[best]
        ratios[0], candidates[0] = ratios[count], candidates[count]
        _sink(ratios, candidates, 0, count)
    return -1


@compiled_inline
def _sink(ratios: Floats, columns: Ints, place: int, count: int) -> None:
    """Mend a heap in which the least ratio is on top, and of equal ones the first column."""
    ratio, column = ratios[place], columns[place]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count:
            child += (ratios[child + 1], columns[child + 1]) < (ratios[child], columns[child])
        if (ratio, column) < (ratios[child], columns[child]):
            break
        ratios[place], columns[place], place = ratios[child], columns[child], child
    ratios[place], columns[place] = ratio, column


@compiled
def _pivot(table: Floats, reduced: Floats, leaving: np.int64, entering: int) -> None:
    pivot = table[leaving, entering]
    for column in range(len(reduced)):
        table[leaving, column] /= pivot
    pivot_row = table[leaving].copy()  # of its own, so that the loops below are vectorised
    for row in range(len(table)):
        if row != leaving:
            _subtract(table[row], pivot_row, entering)
    _subtract(reduced, pivot_row, entering)


@compiled
def _subtract(target: Floats, pivot_row: Floats, entering: int) -> None:
    multiple = target[entering]
    if multiple != 0:
        for column in range(len(target)):
            target[column] -= multiple * pivot_row[column]
