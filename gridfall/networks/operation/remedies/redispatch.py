"""The operator's linear programme: the least change that brings every line within a target.

Its columns are each unit's rise, each unit's fall, and what each load is shed by. A line gets a
row only once a solution overloads it.
"""

from functools import partial

import numpy as np

from gridfall.networks.operation.load_flow import Measures, Solvable
from gridfall.networks.operation.remedies.movable import TIE_BREAK, against_alarms
from gridfall.networks.operation.remedies.simplex import Programme
from gridfall.networks.physics.arrays import Arrays, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.factor import solve_angles, transfer_angles
from gridfall.networks.physics.grid import Grid

STAYING_ABOVE = 1e7  # per MW, beside 1 for moving a unit
ROUNDING_MW = 1e-6
ROWS_PER_ROUND = 8
columns = Direct(against_alarms)


def best_measures(state: Solvable, target: float) -> Measures:
    """For the state last solved, with whatever measures are in force taken away."""
    net, target, units = state.net, float(target), len(state.arrays.units)
    bus, sign, cost, upper = columns.call(net)
    scheduled, short = already_curtailed(state.grid, state.arrays, len(bus))
    upper += scheduled
    dense_rows = state.arrays.status["simplex_rows"].item()
    by_id = partial(columns_by_id, state.grid, state.arrays, len(bus))
    programme, x = Programme(cost, upper, STAYING_ABOVE, dense_rows, by_id), scheduled.copy()
    for island in short:
        balance = sign * (state.arrays.buses["island"][bus] == island)
        programme.add_row(balance, *[balance @ scheduled] * 2)
    has_row: set[int] = set()
    balanced, unsolved = set(short), bool(short)
    while True:
        shares, excess_mw = _overloads.call(net, target, bus, sign, x, scheduled)
        overloaded = [line for line in shares.nonzero()[0].tolist() if line not in has_row]
        if not (overloaded or unsolved):
            return Measures(*split(x - scheduled, units), excess_mw)
        overloaded.sort(key=shares.item, reverse=True)
        for line in overloaded[: max(ROWS_PER_ROUND, len(has_row) // 2)]:
            row, low, high, island, balance = _line_row.call(net, target, line, bus, sign)
            if island not in balanced:
                balanced.add(island)
                programme.add_row(balance, 0.0, 0.0)
            has_row.add(line)
            moved = row @ scheduled if short else 0.0
            programme.add_row(row, low + moved, high + moved)
        x, unsolved = programme.solve(), False
        share_shedding.call(x, upper, cost, programme.rows, 2 * units)


def split(mw: Floats, units: int) -> tuple[Floats, Floats]:
    """The programme's columns as the units' offsets, and what the loads shed."""
    return mw[:units] - mw[units : 2 * units], mw[2 * units :]


def columns_by_id(grid: Grid, arrays: Arrays, width: int) -> Ints:
    """The columns as they would follow each other if the case's rows were sorted by id."""
    units, places = len(arrays.units), np.arange(width)
    for first in 0, units:
        places[first : first + len(grid.units)] = first + grid.unit_place
    places[2 * units : 2 * units + len(arrays.loads)] += arrays.loads["tie_shift"]
    return places.argsort()


def already_curtailed(grid: Grid, arrays: Arrays, width: int) -> tuple[Floats, list[int]]:
    """By column, the pro-rata shortfall that may be placed anew; and the islands that have any."""
    scheduled, loads = np.zeros(width), arrays.loads
    if not arrays.status["least_curtailment"].item():
        return scheduled, []
    islands = arrays.buses["island"][loads["bus"]]
    live = (arrays.islands["capacity"] + arrays.islands["injection"])[islands] > 0
    lacking_mw = np.maximum(loads["connected"], 0) - np.maximum(loads["scheduled"], 0)
    lacking_mw *= live & (loads["shed_cost"] > 0)
    scheduled[width - len(loads) :] = lacking_mw
    return scheduled, grid.by_first_bus(set(islands[lacking_mw > 0].tolist()), arrays.buses)


@Direct
@compiled
def share_shedding(x: Floats, upper: Floats, cost: Floats, rows: Floats, first: int) -> None:
    """Loads that relieve the lines equally, at one cost, are shed pro rata."""
    group = np.full(len(x), -1)
    for shed in range(first, len(x)):
        if x[shed] == 0 or group[shed] >= 0:
            continue
        shed_mw = most_mw = 0.0
        for other in range(first, len(x)):
            if abs(cost[other] - cost[shed]) > 2 * TIE_BREAK:
                continue
            for row in range(len(rows)):
                if np.rint(1e9 * rows[row, other]) != np.rint(1e9 * rows[row, shed]):
                    break
            else:
                group[other] = shed
                shed_mw, most_mw = shed_mw + x[other], most_mw + upper[other]
        for other in range(first, len(x)):
            if group[other] == shed:
                x[other] = upper[other] * (shed_mw / most_mw) if most_mw > 0 else 0.0


@Direct
@compiled
def _line_row(
    net: Arrays, target: float, index: int, bus: Ints, sign: Floats
) -> tuple[Floats, float, float, int, Floats]:
    """MW on this line for each MW of each column, and their range; its island and that one's row.

    The matrix is symmetric, so one solution gives the whole row.
    """
    line, buses, angles = net.lines[index], net.buses, transfer_angles(net, index)
    row, balance, island = np.zeros(len(bus)), np.zeros(len(bus)), buses[line.start].island
    for column in range(len(bus)):
        row[column] = line.susceptance * angles[bus[column]] * sign[column]
        balance[column] = sign[column] * (buses[bus[column]].island == island)
    plain = line.plain_flow if net.status[0].measures else line.flow
    return row, -target * line.rating - plain, target * line.rating - plain, island, balance


@Direct
@compiled
def _overloads(
    net: Arrays, target: float, bus: Ints, sign: Floats, x: Floats, scheduled: Floats
) -> tuple[Floats, float]:
    """By what share each line is above the target under this solution, and by how many MW all are.

    Rounding is cleared from `x`, or a trace of shed load would count as a blackout.
    """
    angles, shares, total_mw = np.zeros(len(net.buses)), np.zeros(len(net.lines)), 0.0
    for column in range(len(bus)):
        angles[bus[column]] += sign[column] * (x[column] - scheduled[column])
        if x[column] < ROUNDING_MW:
            x[column] = 0.0
    solve_angles(net, angles)
    measures = net.status[0].measures
    for index, line in enumerate(net.lines):
        change = line.susceptance * (angles[line.start] - angles[line.end])
        excess = abs((line.plain_flow if measures else line.flow) + change) - target * line.rating
        if line.closed and excess > ROUNDING_MW:
            shares[index] = excess / (target * line.rating)
            total_mw += excess if excess > 100 * ROUNDING_MW else 0.0
    return shares, total_mw
