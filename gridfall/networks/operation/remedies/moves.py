"""The cheapest moves of units and levers that take breaches away, on DC's slopes.

A breach becomes a row of the programme only once a solution has it.
"""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.load_flow import Solvable
from gridfall.networks.operation.remedies.breaches import (
    Limits,
    Watch,
    excess_mw,
    find_breaches,
    watch_in_mw,
)
from gridfall.networks.operation.remedies.movable import against_alarms, for_criterion
from gridfall.networks.operation.remedies.rows import Columns, Rows, Rules, no_rows, with_new_rows
from gridfall.networks.operation.remedies.simplex import Programme, first_tableau, solve_soft
from gridfall.networks.physics.arrays import Arrays, Floats, Ints, Records
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.factor import solve_angles

_NO_LEVERS = np.zeros((0, 2))


class _Moves(NamedTuple):
    sizes: Floats  # by column that is free to move
    flow_mw: Floats
    left: Records  # the breaches that these flows have


def cheapest_moves(
    state: Solvable, limits: Limits, rules: Rules, levers: Floats = _NO_LEVERS
) -> tuple[Floats, Floats, float]:
    """By column of `movable`, then by lever; the flows after them; and the cost with the penalty.

    Each row of `levers` holds one's cost, its range, and the flows that it gives.
    """
    net = state.net
    sizes, flow_mw, cost, known = _dense_rounds.call(
        net, limits.watch, rules, limits.flows_in(state), levers
    )
    if known is None:
        return sizes, flow_mw, cost
    (columns, free, count), (limits, start_mw) = _free(net, rules, levers), limits.in_mw(state)
    programme, done = Programme(columns.cost, columns.upper, rules.penalty, dense_rows=0), 0
    while done < len(known.rows):
        for row, (low, high) in zip(known.rows[done:], known.ranges[done:].tolist(), strict=True):
            programme.add_row(row, low, high)
        done = len(known.rows)
        moves = _moved(net, limits.watch, columns, start_mw, programme.solve())
        known = with_new_rows(net, columns, rules, start_mw, moves.left, known)
    return _outcome(columns, free, count, rules, moves)


@Direct
@compiled
def _dense_rounds(
    net: Arrays, given: Watch, rules: Rules, start_mw: Floats, levers: Floats
) -> tuple[Floats, Floats, float, Rows | None]:
    """With the rows that the dense simplex could not solve, if there are any."""
    watch, (columns, free, count) = watch_in_mw(net, given, start_mw), _free(net, rules, levers)
    moves = _Moves(np.zeros(len(columns.cost)), start_mw, find_breaches(watch, start_mw))
    known, tableau, solved = no_rows(net, columns), first_tableau(columns.cost), True
    while solved:
        done = len(known.rows)
        known = with_new_rows(net, columns, rules, start_mw, moves.left, known)
        if len(known.rows) == done:
            break
        programme = columns.cost, columns.upper, rules.penalty, known.rows, known.ranges
        solved, sizes, tableau = solve_soft(*programme, tableau)
        if solved:
            moves = _moved(net, watch, columns, start_mw, sizes)
    sizes, flow_mw, cost = _outcome(columns, free, count, rules, moves)
    return sizes, flow_mw, cost, None if solved else known


@compiled
def _free(net: Arrays, rules: Rules, levers: Floats) -> tuple[Columns, Ints, int]:
    """The columns that have any range, their places among all, and the number of these."""
    bus, sign, cost, upper = for_criterion(net) if rules.securing else against_alarms(net)
    every, count = len(bus) + len(levers), 0
    free, costs, ranges = np.empty(every, np.int64), np.empty(every), np.empty(every)
    for column in range(len(bus)):
        bus[count], sign[count], free[count] = bus[column], sign[column], column
        costs[count], ranges[count] = cost[column], upper[column]
        count += upper[column] > 0
    slopes, end = np.empty((len(levers), levers.shape[1] - 2)), count + len(levers)
    for lever, row in enumerate(levers):
        free[count + lever] = len(bus) + lever
        costs[count + lever], ranges[count + lever] = row[0], row[1]
        for line in range(slopes.shape[1]):
            slopes[lever, line] = row[2 + line]
    return Columns(bus[:count], sign[:count], costs[:end], ranges[:end], slopes), free[:end], every


@compiled
def _outcome(
    columns: Columns, free: Ints, count: int, rules: Rules, moves: _Moves
) -> tuple[Floats, Floats, float]:
    sizes, cost = np.zeros(count), 0.0
    for column, size in enumerate(moves.sizes):
        sizes[free[column]], cost = size, cost + size * columns.cost[column]
    return sizes, moves.flow_mw, cost + rules.penalty * excess_mw(moves.left, rules.as_it_is)


@compiled
def _moved(net: Arrays, watch: Watch, columns: Columns, start_mw: Floats, sizes: Floats) -> _Moves:
    first = len(columns.bus)
    flow_mw = _flows_of(net, columns.bus, columns.sign * sizes[:first])
    for line in range(len(flow_mw)):
        flow_mw[line] += start_mw[line]
    for lever, slope in enumerate(columns.slopes):
        if sizes[first + lever]:
            for line in range(len(flow_mw)):
                flow_mw[line] += sizes[first + lever] * slope[line]
    return _Moves(sizes, flow_mw, find_breaches(watch, flow_mw))


@compiled
def _flows_of(net: Arrays, bus: Ints, injections_mw: Floats) -> Floats:
    angles, flow_mw = np.zeros(len(net.buses)), np.zeros(len(net.lines))
    for column in range(len(bus)):
        angles[bus[column]] += injections_mw[column]
    solve_angles(net, angles)
    for index, line in enumerate(net.lines):
        flow_mw[index] = line.closed * line.susceptance * (angles[line.start] - angles[line.end])
    return flow_mw


flows_of = Direct(_flows_of)
