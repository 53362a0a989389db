"""Phase shifters and DC lines: how far to move them, and what redispatch would still cost then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.load_flow import Solvable
from gridfall.networks.operation.remedies import redispatch, securing
from gridfall.networks.operation.remedies.breaches import Limits
from gridfall.networks.operation.remedies.moves import cheapest_moves, flows_of
from gridfall.networks.operation.remedies.rows import INSIDE_MW, Columns, Rules
from gridfall.networks.physics.arrays import Floats, Records
from gridfall.networks.physics.outage_factors import transfer_flows

# Beside 1 for moving a unit by 1 MW: that of a lever's whole range, so that none moves in vain.
LEVER_COST = 0.01
_FOR_CRITERION = securing.RULES._replace(most_rounds=20, least_worth=0.0)
_AGAINST_ALARM = _FOR_CRITERION._replace(penalty=redispatch.STAYING_ABOVE, as_it_is=1.0)


class Lever(NamedTuple):
    """How far it can go from its normal setting, in degrees or MW, and the flows for each."""

    down: float
    up: float
    flows_mw: Floats


class Aim(NamedTuple):
    """Nothing need be done while the `limits` are tolerated."""

    limits: Limits
    securing: bool  # for a criterion, to which no load is sacrificed; else for an alarm

    @property
    def rules(self) -> Rules:
        return _FOR_CRITERION if self.securing else _AGAINST_ALARM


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
    if not len(breaches := limits.breaches(start_mw)):
        return Outcome(0.0, np.zeros(len(levers)))
    columns, aimed = _columns(state, aim, levers), limits
    # Measures against an alarm bring every line down to the target, and not only those in alarm.
    if not aim.securing:
        aimed = limits._replace(tolerated_mw=limits.aim_mw + 10 * INSIDE_MW)
        breaches = aimed.breaches(start_mw)
    sizes, _, left = cheapest_moves(state.net, aimed, columns, aim.rules, start_mw, breaches)
    first = len(columns.bus)
    moves = sizes[first : first + len(levers)] - sizes[first + len(levers) :]
    if levers and not len(limits.breaches(start_mw + sizes[first:] @ columns.slopes)):
        return Outcome(float(columns.cost[first:] @ sizes[first:]), moves)
    return Outcome(float(columns.cost @ sizes + aim.rules.penalty * excess_mw(aim, left)), moves)


def _columns(state: Solvable, aim: Aim, levers: Sequence[Lever]) -> Columns:
    """After those of redispatch come each lever's rise, and then each one's fall."""
    bus, sign, cost, upper = (securing if aim.securing else redispatch).columns.call(state.net)
    free = (upper > 0).nonzero()[0]
    cost, upper, slopes = cost[free], upper[free], np.zeros((0, 0))
    if levers:
        slopes = np.array([each.flows_mw for each in levers])
        ranges = np.array([(each.up, each.down) for each in levers]).T
        prices = LEVER_COST / np.maximum(ranges.sum(axis=0), 1e-9)
        cost, upper = np.concatenate([cost, prices, prices]), np.append(upper, ranges)
        slopes = np.concatenate([slopes, -slopes])
    return Columns(bus[free], sign[free], cost, upper, slopes)


def excess_mw(aim: Aim, breaches: Records) -> float:
    as_it_is = aim.rules.as_it_is
    return float(
        sum(
            (as_it_is if outage < 0 else 1.0) * (abs(flow_mw) - limit_mw)
            for _, outage, flow_mw, limit_mw, _ in breaches.tolist()
        )
    )
