"""The columns of the control room's programme, and the rows that breaches add to it."""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.remedies.simplex import VAST
from gridfall.networks.physics.arrays import Arrays, Bools, Floats, Ints, Record, Records, plain_int
from gridfall.networks.physics.compiled import compiled, compiled_inline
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
    securing: bool  # for a criterion, to which no load is sacrificed; else against an alarm


class Rows(NamedTuple):
    """The programme so far."""

    rows: Floats
    ranges: Floats
    seen: Ints  # a key for each breach that was looked at
    balanced: Bools  # by island: whether it has the row that keeps its balance
    rounds: int


@compiled_inline
def no_rows(net: Arrays, columns: Columns) -> Rows:
    rows, balanced = np.zeros((0, len(columns.cost))), np.zeros(net.status[0].islands, np.bool_)
    return Rows(rows, np.zeros((0, 2)), np.zeros(0, np.int64), balanced, plain_int(0))


@compiled
def with_new_rows(
    net: Arrays, columns: Columns, rules: Rules, start_mw: Floats, breaches: Records, old: Rows
) -> Rows:
    """For the worst breaches that were not seen yet, unless the rounds are used up."""
    keys, fresh = _unseen(breaches, old.seen, len(start_mw))
    most = min(max(_ROWS_A_ROUND, len(old.seen) // 2), len(fresh))
    if not most or old.rounds == rules.most_rounds:
        return old
    count, room, looked = len(old.rows), most + min(most, len(old.balanced)), 0
    rows, ranges = _lengthened(old.rows, room), _lengthened(old.ranges, room)
    effects, row = table_of(len(net.buses)), np.empty(len(columns.cost))
    while most and looked < len(fresh):
        breach, lane = breaches[fresh[looked]], looked % LANES
        if lane == 0:
            _find_effects(net, breaches, fresh[looked : looked + LANES], effects)
        looked += 1
        weight = 1.0 if breach.outage >= 0 else rules.as_it_is
        island = net.buses[net.lines[breach.line].start].island
        spread = _find_slopes(net, columns, breach, island, effects[:, lane], row)
        if rules.least_worth and spread * weight <= rules.least_worth / rules.penalty:
            continue
        if not old.balanced[island]:
            for column, at in enumerate(columns.bus):
                rows[count, column] = columns.sign[column] * (net.buses[at].island == island)
            old.balanced[island], count = True, count + 1
        way = weight if breach.flow_mw > 0 else -weight
        for column in range(len(row)):
            rows[count, column] = way * row[column]
        now_mw = start_mw[breach.line] + breach.factor * start_mw[breach.outage]
        ranges[count, 0] = -VAST
        ranges[count, 1] = weight * (breach.limit_mw - INSIDE_MW) - way * now_mw
        count, most = count + 1, most - 1
    seen = keys[: len(old.seen) + looked]
    return Rows(rows[:count], ranges[:count], seen, old.balanced, old.rounds + 1)


@compiled_inline
def _find_slopes(
    net: Arrays, columns: Columns, breach: Record, island: int, effects: Floats, row: Floats
) -> float:
    """Of a breach's flow, by column. Gives the most that 1 MW between two buses can do to it."""
    low, high = np.inf, -np.inf
    for column, at in enumerate(columns.bus):
        row[column] = 0.0
        if net.buses[at].island == island:
            row[column] = effects[at] * columns.sign[column]
            low, high = min(low, effects[at]), max(high, effects[at])
    for lever, slope in enumerate(columns.slopes):
        row[len(columns.bus) + lever] = slope[breach.line] + breach.factor * slope[breach.outage]
    return high - low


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
        line, outage, factor = breaches[place].line, breaches[place].outage, breaches[place].factor
        add_transfer(net, angles, lane, line, net.lines[line].susceptance)
        add_transfer(net, angles, lane, outage, factor * net.lines[outage].susceptance)
    solve_lanes(net, angles)
