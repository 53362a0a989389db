"""Phase shifters and DC lines: how far to move them, and what redispatch would still cost then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.load_flow import Solvable
from gridfall.networks.operation.remedies import redispatch, securing
from gridfall.networks.operation.remedies.breaches import Limits
from gridfall.networks.operation.remedies.moves import cheapest_moves, flows_of
from gridfall.networks.operation.remedies.rows import INSIDE_MW, Rules
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.outage_factors import transfer_flows

# Beside 1 for moving a unit by 1 MW: that of a lever's whole range, so that none moves in vain.
LEVER_COST = 0.01
_FOR_CRITERION = securing.RULES._replace(most_rounds=20, least_worth=0.0)
_AGAINST_ALARM = _FOR_CRITERION._replace(
    penalty=redispatch.STAYING_ABOVE, as_it_is=1.0, securing=False
)
_NO_MOVES = np.zeros(0)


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
    aimed = aim.limits
    if not aim.securing:
        if not len(aimed.breaches_in(state)):
            return Outcome(0.0, np.zeros(len(levers)))
        # Measures against an alarm bring every line down to the target, not only those in alarm.
        aimed = aimed._replace(tolerated_mw=aimed.aim_mw + 10 * INSIDE_MW)
    if not levers:
        return Outcome(cheapest_moves(state, aimed, aim.rules)[2], _NO_MOVES)
    rows = _rows_of(levers)
    sizes, _, cost = cheapest_moves(state, aimed, aim.rules, rows)
    sizes, (limits, start_mw) = sizes[-len(rows) :], aim.limits.in_mw(state)
    if not len(limits.breaches(start_mw + sizes @ rows[:, 2:])):
        cost = float(rows[:, 0] @ sizes)
    return Outcome(cost, sizes[: len(levers)] - sizes[len(levers) :])


def _rows_of(levers: Sequence[Lever]) -> Floats:
    """For `cheapest_moves`: each one's rise, and then each one's fall."""
    rows = np.empty((2, len(levers), 2 + len(levers[0].flows_mw)))
    for index, (down, up, flows_mw) in enumerate(levers):
        rise, fall = rows[0, index], rows[1, index]
        rise[0] = fall[0] = LEVER_COST / max(up + down, 1e-9)
        rise[1], rise[2:], fall[1], fall[2:] = up, flows_mw, down, -flows_mw
    return rows.reshape(2 * len(levers), -1)
