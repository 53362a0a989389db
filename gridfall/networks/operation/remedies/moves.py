"""The cheapest moves of units and levers that take breaches away, on DC's slopes.

A breach becomes a row of the programme only once a solution has it.
"""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.remedies.breaches import Limits, Watch, find_breaches
from gridfall.networks.operation.remedies.rows import Columns, Rows, Rules, no_rows, with_new_rows
from gridfall.networks.operation.remedies.simplex import Programme, first_tableau, solve_soft
from gridfall.networks.physics.arrays import Arrays, Floats, Ints, Records
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.factor import solve_angles


class Moves(NamedTuple):
    sizes: Floats  # by column
    flow_mw: Floats
    left: Records  # the breaches that these flows have


def cheapest_moves(
    net: Arrays, limits: Limits, columns: Columns, rules: Rules, start_mw: Floats, breaches: Records
) -> Moves:
    """`breaches` are those of the flows at the start."""
    moves, known = _dense_rounds.call(net, limits.watch, columns, rules, start_mw, breaches)
    if known is None:
        return moves
    programme, done = Programme(columns.cost, columns.upper, rules.penalty, dense_rows=0), 0
    while done < len(known.rows):
        for row, (low, high) in zip(known.rows[done:], known.ranges[done:].tolist(), strict=True):
            programme.add_row(row, low, high)
        done = len(known.rows)
        moves = _moved(net, limits.watch, columns, start_mw, programme.solve())
        known = with_new_rows(net, columns, rules, start_mw, moves.left, known)
    return moves


@Direct
@compiled
def _dense_rounds(
    net: Arrays, watch: Watch, columns: Columns, rules: Rules, start_mw: Floats, breaches: Records
) -> tuple[Moves, Rows | None]:
    """With the rows that the dense simplex could not solve, if there are any."""
    moves = Moves(np.zeros(len(columns.cost)), start_mw, breaches)
    known, tableau, solved = no_rows(net, columns), first_tableau(columns.cost), True
    while solved:
        done = len(known.rows)
        known = with_new_rows(net, columns, rules, start_mw, moves.left, known)
        if len(known.rows) == done:
            break
        given = columns.cost, columns.upper, rules.penalty, known.rows, known.ranges
        solved, sizes, tableau = solve_soft(*given, tableau)
        if solved:
            moves = _moved(net, watch, columns, start_mw, sizes)
    return moves, None if solved else known


@compiled
def _moved(net: Arrays, watch: Watch, columns: Columns, start_mw: Floats, sizes: Floats) -> Moves:
    first = len(columns.bus)
    flow_mw = _flows_of(net, columns.bus, columns.sign * sizes[:first])
    for line in range(len(flow_mw)):
        flow_mw[line] += start_mw[line]
    for lever, slope in enumerate(columns.slopes):
        if sizes[first + lever]:
            for line in range(len(flow_mw)):
                flow_mw[line] += sizes[first + lever] * slope[line]
    return Moves(sizes, flow_mw, find_breaches(watch, flow_mw))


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
