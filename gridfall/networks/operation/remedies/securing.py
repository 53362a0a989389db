"""The least redispatch that lets the grid, as it stands, keep a criterion. No load is shed."""

import numpy as np

from gridfall.networks.operation.load_flow import Measures, Solvable
from gridfall.networks.operation.remedies.breaches import Limits
from gridfall.networks.operation.remedies.moves import cheapest_moves
from gridfall.networks.operation.remedies.redispatch import ROUNDING_MW
from gridfall.networks.operation.remedies.rows import Rules
from gridfall.networks.physics.arrays import Floats

# Beside 1 for moving a unit by 1 MW. So a move is made only if a line feels 4% of it, or 0.04%
# for a limit of the grid as it is.
RULES = Rules(penalty=50.0, as_it_is=100.0, most_rounds=12, least_worth=2.0, securing=True)


def secured(state: Solvable, limits: Limits) -> tuple[Measures, Floats]:
    """The measures in force with what must be added to them, and the MW that would then flow."""
    arrays, before, units = state.arrays, state.measures, len(state.arrays.units)
    x, flow_mw, _ = cheapest_moves(state, limits, RULES)
    x[x < ROUNDING_MW] = 0.0
    offsets_mw, shed_mw = x[:units] - x[units : 2 * units], np.zeros(len(arrays.loads))
    if len(x) > 2 * units:
        shed_mw[arrays.loads["curtailable"]] = x[2 * units :]
    if before:
        offsets_mw += arrays.units["output"] - arrays.units["scheduled"]
        return before._replace(
            offsets_mw=offsets_mw, shed_mw=shed_mw + before.shed_mw, securing=True
        ), flow_mw
    return Measures(offsets_mw, shed_mw, securing=True), flow_mw
