"""Phase shifters and DC lines: how far to move them, and what redispatch would still cost then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.load_flow import Solvable
from gridfall.networks.operation.remedies import redispatch, securing
from gridfall.networks.operation.remedies.securing import Breach, Limits, flows_of
from gridfall.networks.operation.remedies.simplex import SoftProgramme
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.outage_factors import transfer_flows

# Beside 1 for moving a unit by 1 MW: that of a lever's whole range, so that none moves in vain.
LEVER_COST = 0.01
_ROWS_A_ROUND, _MOST_ROUNDS, _INSIDE_MW = 16, 20, 1e-6


class Lever(NamedTuple):
    """How far it can go from its normal setting, in degrees or MW, and the flows for each."""

    down: float
    up: float
    flows_mw: Floats


class Aim(NamedTuple):
    """Nothing need be done while the `limits` are tolerated."""

    limits: Limits
    securing: bool  # for a criterion, to which no load is sacrificed; else for an alarm


class Outcome(NamedTuple):
    cost: float
    moves: Floats  # by lever, from its normal setting


def shift_flows_mw(state: Solvable, line: int) -> Floats:
    """For one degree more."""
    flows = transfer_flows(state.net, line)
    flows[line] -= 1
    return flows * state.arrays.lines["susceptance"].item(line) * np.pi / 180


def link_flows_mw(state: Solvable, sender: int, receiver: int) -> Floats:
    """For 1 MW more through a DC line. Its losses are left to the dispatch."""
    return flows_of.call(state.net, np.array([sender, receiver]), np.array([-1.0, 1.0]))


def best_moves(state: Solvable, aim: Aim, levers: Sequence[Lever]) -> Outcome:
    """Of a state that is solved without measures. The slopes are DC's, also in AC."""
    limits, start_mw = aim.limits.in_mw(state)
    aim = aim._replace(limits=limits)
    if not (breaches := aim.limits.breaches(start_mw)):
        return Outcome(0.0, np.zeros(len(levers)))
    columns = securing.columns if aim.securing else redispatch.columns
    every = columns.call(state.net)
    bus, sign, cost, upper = (each[every[-1] > 0] for each in every)
    slopes = np.array([each.flows_mw for each in levers]).reshape(len(levers), len(start_mw))
    ranges = np.array([(each.up, each.down) for each in levers]).reshape(-1, 2).T
    prices = np.tile(LEVER_COST / np.maximum(ranges.sum(axis=0), 1e-9), 2)
    costs, width = np.append(cost, prices), len(cost)
    penalty = securing.STAYING_ABOVE if aim.securing else redispatch.STAYING_ABOVE
    programme = SoftProgramme(costs, np.append(upper, ranges), penalty)
    # Measures against an alarm bring every line down to the target, and not only those in alarm.
    if not aim.securing:
        limits = limits._replace(tolerated_mw=limits.aim_mw + 10 * _INSIDE_MW)
        breaches = limits.breaches(start_mw)
    islands, lines = state.arrays.buses["island"], state.arrays.lines
    x, moves = np.zeros(len(costs)), np.zeros(len(levers))
    seen, balanced = set[tuple[int, int, bool]](), set[int]()
    for _ in range(_MOST_ROUNDS):
        new = [each for each in breaches if (*each[:2], each.flow_mw > 0) not in seen]
        for line, outage, breach_mw, limit_mw, factor in new[: max(_ROWS_A_ROUND, len(seen) // 2)]:
            seen.add((line, outage, breach_mw > 0))
            effects = securing.effects_on.call(state.net, line, outage, factor, bus, sign, upper)[0]
            if (island := islands.item(lines["start"].item(line))) not in balanced:
                balanced.add(island)
                programme.add_balance(np.append(sign * (islands[bus] == island), 0 * prices))
            slope, weight = slopes[:, line] + factor * slopes[:, outage], _weight(aim, outage)
            now_mw, limit_mw = start_mw[line] + factor * start_mw[outage], limit_mw - _INSIDE_MW
            way = weight if breach_mw > 0 else -weight
            row = way * np.concatenate([effects, slope, -slope])
            programme.add_limit(row, weight * limit_mw - way * now_mw)
        if not new:
            break
        x = programme.solve()
        moves = np.subtract(*x[width:].reshape(2, -1))
        flow_mw = start_mw + flows_of.call(state.net, bus, sign * x[:width]) + moves @ slopes
        breaches = limits.breaches(flow_mw)
    if levers and not aim.limits.breaches(start_mw + moves @ slopes):
        return Outcome(float(prices @ x[width:]), moves)
    return Outcome(float(costs @ x + penalty * excess_mw(aim, breaches)), moves)


def excess_mw(aim: Aim, breaches: list[Breach]) -> float:
    return sum(_weight(aim, each.outage) * (abs(each.flow_mw) - each.limit_mw) for each in breaches)


def _weight(aim: Aim, outage: int) -> float:
    return securing.AS_IT_IS if aim.securing and outage < 0 else 1.0
