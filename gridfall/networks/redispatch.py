"""The operator's linear programme: the least change that brings every line within a target.

Its columns are each unit's rise, each unit's fall, and what each load is shed by. A line gets a
row only once a solution overloads it.
"""

from typing import NamedTuple

import numpy as np

from gridfall.networks.arrays import Arrays, Floats, Ints
from gridfall.networks.compiled import compiled
from gridfall.networks.factor import solve_angles, transfer_angles
from gridfall.networks.simplex import Programme
from gridfall.networks.state import GridState

# Costs per MW, beside 1 for moving a unit. Each is a last resort to those before it.
DISCHARGING, CURTAILING, SHEDDING, STAYING_ABOVE = 10.0, 1e2, 1e4, 1e7
# Among equal solutions, units rise by priority and fall against it; loads go by their order.
TIE_BREAK = 1e-5
ROUNDING_MW = 1e-6
ROWS_PER_ROUND = 8


class Measures(NamedTuple):
    offsets_mw: Floats  # by unit, from its schedule
    shed_mw: Floats  # by load; for an injection, what is curtailed
    excess_mw: float = 0.0  # what the lines together still carry above the target


def best_measures(state: GridState, target: float) -> Measures:
    """For the state last solved, with whatever measures are in force taken away."""
    bus, sign, cost, upper = _columns(state.net)
    plain = state.lines["plain_flow"] if state.status["measures"] else state.flow_mw
    limit = target * state.lines["rating"]
    programme, x = Programme(cost, upper, STAYING_ABOVE), np.zeros(len(bus))
    has_row: set[int] = set()
    balanced: set[int] = set()
    excess = np.abs(plain) - limit
    while overloaded := set(np.flatnonzero(excess > ROUNDING_MW).tolist()) - has_row:
        worst_first = sorted(overloaded, key=lambda line: (-excess[line] / limit[line], line))
        for line in worst_first[: max(ROWS_PER_ROUND, len(has_row) // 2)]:
            island = state.island_of_bus.item(state.lines["start"][line])
            if island not in balanced:
                balanced.add(island)
                programme.add_row(sign * (state.island_of_bus[bus] == island), 0.0, 0.0)
            has_row.add(line)
            row = _sensitivities(state.net, line, bus, sign)
            programme.add_row(row, -limit[line] - plain[line], limit[line] - plain[line])
        x = programme.solve()
        excess = np.abs(plain + _change_of_flows(state.net, bus, sign * x)) - limit
    units = len(state.units)
    x[x < ROUNDING_MW] = 0.0
    left_mw = float(excess[excess > 100 * ROUNDING_MW].sum())
    return Measures(x[:units] - x[units : 2 * units], x[2 * units :], left_mw)


@compiled
def _columns(net: Arrays) -> tuple[Ints, Floats, Floats, Floats]:
    """For each column: its bus, +1 if it adds to the injection there, its cost and its range."""
    units = len(net.units)
    count = 2 * units + len(net.loads)
    bus, sign = np.zeros(count, np.int64), np.zeros(count)
    cost, upper = np.zeros(count), np.zeros(count)
    for position, rise in enumerate(net.merit_order):
        unit, fall = net.units[rise], units + np.int64(rise)
        bus[rise] = bus[fall] = unit.bus
        sign[rise], sign[fall] = 1.0, -1.0
        cost[rise] = 1 + TIE_BREAK * position / units
        cost[fall] = 1 + TIE_BREAK * (1 - position / units)
        if rise >= units - net.status[0].stores:
            cost[rise] += DISCHARGING - 1
        upper[rise], upper[fall] = max(unit.capacity - unit.scheduled, 0.0), unit.scheduled
    for index, load in enumerate(net.loads):
        column = 2 * units + index
        bus[column], sign[column] = load.bus, np.sign(load.scheduled)
        cost[column] = SHEDDING if load.scheduled > 0 else CURTAILING
        cost[column] += TIE_BREAK * index / len(net.loads)
        upper[column] = abs(load.scheduled) if load.customer or load.plant else 0.0
    return bus, sign, cost, upper


@compiled
def _sensitivities(net: Arrays, line: int, bus: Ints, sign: Floats) -> Floats:
    """MW on this line for each MW of each column. The matrix is symmetric, so one solve does it."""
    angles, row = transfer_angles(net, line), np.zeros(len(bus))
    for column in range(len(bus)):
        row[column] = net.lines[line].susceptance * angles[bus[column]] * sign[column]
    return row


@compiled
def _change_of_flows(net: Arrays, bus: Ints, injections: Floats) -> Floats:
    angles, change = np.zeros(len(net.buses)), np.zeros(len(net.lines))
    for column in range(len(bus)):
        angles[bus[column]] += injections[column]
    solve_angles(net, angles)
    for index, line in enumerate(net.lines):
        if line.closed:
            change[index] = line.susceptance * (angles[line.start] - angles[line.end])
    return change
