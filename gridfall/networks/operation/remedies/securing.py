"""The least redispatch that lets the grid, as it stands, keep a criterion. No load is shed."""

import numpy as np

from gridfall.networks.operation.load_flow import Measures, Solvable
from gridfall.networks.operation.remedies.breaches import Limits
from gridfall.networks.operation.remedies.moves import cheapest_moves
from gridfall.networks.operation.remedies.redispatch import ROUNDING_MW, TIE_BREAK
from gridfall.networks.operation.remedies.rows import Columns, Rules
from gridfall.networks.physics.arrays import Arrays, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled

# Beside 1 for moving a unit by 1 MW. So a move is made only if a line feels 4% of it, or 0.04%
# for a limit of the grid as it is.
_CURTAILING = 2.0
RULES = Rules(penalty=50.0, as_it_is=100.0, most_rounds=12, least_worth=2.0)
_NO_LEVERS = np.zeros((0, 0))


def secured(state: Solvable, limits: Limits) -> tuple[Measures, Floats]:
    """The measures in force with what must be added to them, and the MW that would then flow."""
    arrays, before, units = state.arrays, state.measures, len(state.arrays.units)
    bus, sign, cost, upper = columns.call(state.net)
    free = upper.nonzero()[0]
    movable = Columns(bus[free], sign[free], cost[free], upper[free], _NO_LEVERS)
    limits, start_mw = limits.in_mw(state)
    breaches, x = limits.breaches(start_mw), np.zeros(len(bus))
    x[free], flow_mw, _ = cheapest_moves(state.net, limits, movable, RULES, start_mw, breaches)
    x[x < ROUNDING_MW] = 0.0
    offsets_mw, shed_mw = x[:units] - x[units : 2 * units], np.zeros(len(arrays.loads))
    shed_mw[arrays.loads["curtailable"]] = x[2 * units :]
    if before:
        offsets_mw += arrays.units["output"] - arrays.units["scheduled"]
        return before._replace(
            offsets_mw=offsets_mw, shed_mw=shed_mw + before.shed_mw, securing=True
        ), flow_mw
    return Measures(offsets_mw, shed_mw, securing=True), flow_mw


@Direct
@compiled
def columns(net: Arrays) -> tuple[Ints, Floats, Floats, Floats]:
    """Each unit's rise, each one's fall, and each plant's curtailment. Stores keep their energy."""
    units, count = len(net.units), 2 * len(net.units)
    for load in net.loads:
        count += load.curtailable
    bus, sign = np.zeros(count, np.int64), np.full(count, -1.0)
    cost, upper = np.full(count, _CURTAILING), np.zeros(count)
    for position, rise in enumerate(net.merit_order):
        unit, fall = net.units[rise], units + np.int64(rise)
        bus[rise] = bus[fall] = unit.bus
        sign[rise], cost[rise] = 1.0, 1 + TIE_BREAK * position / units
        cost[fall] = 1 + TIE_BREAK * (1 - position / units)
        if rise < units - net.status[0].reserves:
            upper[rise] = max(unit.capacity - unit.output, 0.0)
            upper[fall] = max(unit.output - unit.floor, 0.0)
    column = 2 * units
    for index, load in enumerate(net.loads):
        if load.curtailable:
            cost[column] += TIE_BREAK * (index + load.tie_shift) / len(net.loads)
            bus[column], upper[column], column = load.bus, max(-load.served, 0.0), column + 1
    return bus, sign, cost, upper
