"""The cheapest moves of units and levers that take breaches away, on DC's slopes.

A breach becomes a row of the programme only once a solution has it.
"""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.remedies.breaches import Limits
from gridfall.networks.operation.remedies.simplex import SoftProgramme
from gridfall.networks.physics.arrays import Arrays, Floats, Ints, Records
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.factor import solve_angles, transfer_angles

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


def cheapest_moves(
    net: Arrays, limits: Limits, columns: Columns, rules: Rules, start_mw: Floats, breaches: Records
) -> Moves:
    """`breaches` are those of the flows at the start."""
    bus, sign, cost, upper, slopes = columns
    programme = SoftProgramme(cost, upper, rules.penalty)
    sizes, flow_mw, seen = np.zeros(len(cost)), start_mw, np.zeros(0, np.int64)
    balanced, weights = set[int](), (rules.as_it_is, rules.least_worth / rules.penalty)
    for _ in range(rules.most_rounds):
        given = breaches, seen, bus, sign, slopes, start_mw, *weights
        rows, highs, islands, seen = _new_rows.call(net, *given)
        if not len(rows):
            break
        for row, high, island in zip(rows, highs.tolist(), islands.tolist(), strict=True):
            if island not in balanced:
                balanced.add(island)
                programme.add_balance(_balance.call(net, island, bus, sign, len(cost)))
            programme.add_limit(row, high)
        sizes = programme.solve()
        flow_mw = start_mw + flows_of.call(net, bus, sign * sizes[: len(bus)])
        if len(slopes):
            flow_mw += sizes[len(bus) :] @ slopes
        breaches = limits.breaches(flow_mw)
    return Moves(sizes, flow_mw, breaches)


@Direct
@compiled
def _new_rows(
    net: Arrays,
    breaches: Records,
    seen: Ints,
    bus: Ints,
    sign: Floats,
    slopes: Floats,
    start_mw: Floats,
    as_it_is: float,
    least_spread: float,
) -> tuple[Floats, Floats, Ints, Ints]:
    """For the worst breaches that were not `seen`: rows, their limits and islands; and all seen."""
    most, count, known = max(_ROWS_A_ROUND, len(seen) // 2), 0, len(seen)
    rows = np.zeros((min(most, len(breaches)), len(bus) + len(slopes)))
    highs, islands = np.empty(len(rows)), np.empty(len(rows), np.int64)
    keys = np.empty(known + len(breaches), np.int64)
    for place in range(known):
        keys[place] = seen[place]
    for breach in breaches:
        line, outage, factor, new = breach.line, breach.outage, breach.factor, count < most
        key = 2 * (line * (len(start_mw) + 1) + outage + 1) + (breach.flow_mw > 0)
        for old in seen:
            new &= old != key
        if not new:
            continue
        keys[known], known = key, known + 1
        weight = 1.0 if outage >= 0 else as_it_is
        way, row = weight if breach.flow_mw > 0 else -weight, rows[count]
        island = islands[count] = net.buses[net.lines[line].start].island
        by_line = transfer_angles(net, line)
        by_outage = transfer_angles(net, outage) if outage >= 0 else by_line
        own, passed = net.lines[line].susceptance, factor * net.lines[outage].susceptance
        low, high = np.inf, -np.inf
        for column, at in enumerate(bus):
            row[column] = 0.0
            if net.buses[at].island == island:
                effect = by_line[at] * own + by_outage[at] * passed
                row[column] = way * (effect * sign[column])
                low, high = min(low, effect), max(high, effect)
        for lever, slope in enumerate(slopes):
            row[len(bus) + lever] = way * (slope[line] + factor * slope[outage])
        now_mw = start_mw[line] + factor * start_mw[outage]
        highs[count] = weight * (breach.limit_mw - INSIDE_MW) - way * now_mw
        count += not (high - low) * weight <= least_spread or not least_spread
    return rows[:count], highs[:count], islands[:count], keys[:known]


@Direct
@compiled
def _balance(net: Arrays, island: int, bus: Ints, sign: Floats, width: int) -> Floats:
    row = np.zeros(width)
    for column, at in enumerate(bus):
        row[column] = sign[column] * (net.buses[at].island == island)
    return row


@Direct
@compiled
def flows_of(net: Arrays, bus: Ints, injections_mw: Floats) -> Floats:
    angles, flow_mw = np.zeros(len(net.buses)), np.zeros(len(net.lines))
    for column in range(len(bus)):
        angles[bus[column]] += injections_mw[column]
    solve_angles(net, angles)
    for index, line in enumerate(net.lines):
        flow_mw[index] = line.closed * line.susceptance * (angles[line.start] - angles[line.end])
    return flow_mw
