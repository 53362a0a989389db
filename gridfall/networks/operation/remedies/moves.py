"""The cheapest moves of units and levers that take breaches away, on DC's slopes.

A breach becomes a row of the programme only once a solution has it.
"""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.remedies.breaches import Limits, Watch, find_breaches
from gridfall.networks.operation.remedies.simplex import VAST, Programme, first_tableau, solve_soft
from gridfall.networks.physics.arrays import Arrays, Bools, Floats, Ints, Records, plain_int
from gridfall.networks.physics.compiled import Direct, compiled, compiled_inline
from gridfall.networks.physics.factor import solve_angles
from gridfall.networks.physics.lane_angles import add_transfer, solve_lanes
from gridfall.networks.physics.lanes import LANES, put, table_of

INSIDE_MW = 1e-6
_ROWS_A_ROUND = 16


class Columns(NamedTuple):
    """What can move: MW at a bus, with this sign; and then levers, which give these flows."""

    bus: Ints
    sign: Floats
    cost: Floats
    upper: Floats
    slopes: Floats  # levers x lines


class Rules(NamedTuple):
    penalty: float  # for each MW that stays above a limit
    as_it_is: float  # so many times that, in the grid as it is
    most_rounds: int
    least_worth: float  # a breach is left be if moving 1 MW can spare no more penalty than this


class Moves(NamedTuple):
    sizes: Floats  # by column
    flow_mw: Floats
    left: Records  # the breaches that these flows have


class _Rows(NamedTuple):
    """The programme so far."""

    rows: Floats
    ranges: Floats
    seen: Ints  # a key for each breach that was looked at
    balanced: Bools  # by island: whether it has the row that keeps its balance
    rounds: int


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
        moves, done = (
            _moved(net, limits.watch, columns, start_mw, programme.solve()),
            len(known.rows),
        )
        known = _with_new_rows(net, columns, rules, start_mw, moves.left, known)
    return moves


@Direct
@compiled
def _dense_rounds(
    net: Arrays, watch: Watch, columns: Columns, rules: Rules, start_mw: Floats, breaches: Records
) -> tuple[Moves, _Rows | None]:
    """With the rows that the dense simplex could not solve, if there are any."""
    cost, balanced = columns.cost, np.zeros(net.status[0].islands, np.bool_)
    moves, tableau = Moves(np.zeros(len(cost)), start_mw, breaches), first_tableau(cost)
    known = _Rows(tableau[0], np.zeros((0, 2)), np.zeros(0, np.int64), balanced, plain_int(0))
    while True:
        done, known = (
            len(known.rows),
            _with_new_rows(net, columns, rules, start_mw, moves.left, known),
        )
        solved = True
        if len(known.rows) > done:
            given = cost, columns.upper, rules.penalty, known.rows, known.ranges
            solved, sizes, tableau = solve_soft(*given, tableau)
            if solved:
                moves = _moved(net, watch, columns, start_mw, sizes)
                continue
        return moves, None if solved else known


@compiled
def _moved(net: Arrays, watch: Watch, columns: Columns, start_mw: Floats, sizes: Floats) -> Moves:
    first = len(columns.bus)
    flow_mw = _flows_of(net, columns.bus, columns.sign * sizes[:first])
    for line in range(len(flow_mw)):
        flow_mw[line] += start_mw[line]
    for lever, slope in enumerate(columns.slopes):
        for line in range(len(flow_mw) * (sizes[first + lever] != 0)):
            flow_mw[line] += sizes[first + lever] * slope[line]
    return Moves(sizes, flow_mw, find_breaches(watch, flow_mw))


@compiled
def _with_new_rows(
    net: Arrays, columns: Columns, rules: Rules, start_mw: Floats, breaches: Records, old: _Rows
) -> _Rows:
    """For the worst breaches that were not seen yet, unless the rounds are used up."""
    keys, fresh = _unseen(breaches, old.seen, len(start_mw))
    most = min(max(_ROWS_A_ROUND, len(old.seen) // 2), len(fresh)) * (
        old.rounds < rules.most_rounds
    )
    if not most:
        return old
    count, room = len(old.rows), most + min(most, len(old.balanced))
    rows, ranges = _lengthened(old.rows, room), _lengthened(old.ranges, room)
    angles, row, looked = table_of(len(net.buses)), np.empty(len(columns.cost)), 0
    while most and looked < len(fresh):
        if looked % LANES == 0:
            _find_effects(net, breaches, fresh[looked : looked + LANES], angles)
        breach = breaches[fresh[looked]]
        line, outage, factor = breach.line, breach.outage, breach.factor
        weight, island = (
            1.0 if outage >= 0 else rules.as_it_is,
            net.buses[net.lines[line].start].island,
        )
        way, low, high = weight if breach.flow_mw > 0 else -weight, np.inf, -np.inf
        for column, at in enumerate(columns.bus):
            row[column] = 0.0
            if net.buses[at].island == island:
                effect = angles[at, looked % LANES]
                row[column] = way * (effect * columns.sign[column])
                low, high = min(low, effect), max(high, effect)
        for lever, slope in enumerate(columns.slopes):
            row[len(columns.bus) + lever] = way * (slope[line] + factor * slope[outage])
        looked += 1
        if rules.least_worth and (high - low) * weight <= rules.least_worth / rules.penalty:
            continue
        if not old.balanced[island]:
            for column, at in enumerate(columns.bus):
                rows[count, column] = columns.sign[column] * (net.buses[at].island == island)
            old.balanced[island], count = True, count + 1
        for column in range(len(row)):
            rows[count, column] = row[column]
        now_mw = start_mw[line] + factor * start_mw[outage]
        ranges[count, 0], ranges[count, 1] = (
            -VAST,
            weight * (breach.limit_mw - INSIDE_MW) - way * now_mw,
        )
        count, most = count + 1, most - 1
    return _Rows(
        rows[:count], ranges[:count], keys[: len(old.seen) + looked], old.balanced, old.rounds + 1
    )


@compiled_inline
def _unseen(breaches: Records, seen: Ints, lines: int) -> tuple[Ints, Ints]:
    """The keys that were seen and then those of the new breaches; and where these stand."""
    keys, fresh = np.empty(len(seen) + len(breaches), np.int64), np.empty(len(breaches), np.int64)
    for place in range(len(seen)):
        keys[place] = seen[place]
    count = 0
    for place, breach in enumerate(breaches):
        key = 2 * (breach.line * (lines + 1) + breach.outage + 1) + (breach.flow_mw > 0)
        keys[len(seen) + count], fresh[count], new = key, place, True
        for old in seen:
            new &= old != key
        count += new
    return keys, fresh[:count]


@compiled
def _lengthened(table: Floats, more: int) -> Floats:
    longer = np.zeros((len(table) + more, table.shape[1]))
    for row in range(len(table)):
        for column in range(table.shape[1]):
            longer[row, column] = table[row, column]
    return longer


@compiled_inline
def _find_effects(net: Arrays, breaches: Records, places: Ints, angles: Floats) -> None:
    """By bus, a lane for each breach: what 1 MW there adds to it. The matrix is symmetric."""
    for bus in range(len(angles)):
        put(angles, bus, 0.0)
    for lane, place in enumerate(places):
        line, outage = breaches[place].line, breaches[place].outage
        add_transfer(net, angles, lane, line, net.lines[line].susceptance)
        add_transfer(
            net, angles, lane, outage, breaches[place].factor * net.lines[outage].susceptance
        )
    solve_lanes(net, angles)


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
