"""Too much charging: where the units can absorb no more, the voltage runs away upwards.

The way there ends at a nose too, but it is no collapse, and to shed load would make it worse.
"""

import numpy as np

from gridfall.networks.physics.ac_arrays import ABSORBING, AT_LEAST, HOLDING, SOLVED, AcArrays
from gridfall.networks.physics.arrays import Bools, Record
from gridfall.networks.physics.columns import ColumnTable, copy_bytes
from gridfall.networks.physics.compiled import compiled, compiled_inline
from gridfall.networks.physics.continuation import go_back, trace
from gridfall.networks.physics.jacobian import reactive_output
from gridfall.networks.physics.newton import newton

CEILING_PU = 1.5
"""The equations have solutions above it, but only because nothing in them saturates."""


@compiled
def any_in_mode(point: ColumnTable, mode: int) -> bool:
    found = False
    for here in point:
        found |= here.mode == mode
    return found


@compiled_inline
def _runs_away(here: Record) -> bool:
    """Whether its units absorb all they may, and it stands above the ceiling."""
    return bool((here.mode == AT_LEAST) & (here.size > CEILING_PU))


@compiled
def any_runs_away(point: ColumnTable) -> bool:
    found = False
    for here in point:
        found |= _runs_away(here)
    return found


@compiled
def islands_run_away(ac: AcArrays, islands: int) -> Bools:
    found = np.zeros(islands, np.bool_)
    for index, node in enumerate(ac.nodes):
        found[node.island] |= _runs_away(ac.point[index])
    return found


@compiled
def solve_unlimited(ac: AcArrays, islands: Bools) -> bool:
    """From a cold start, with units that absorb without a limit in these islands."""
    nodes, least = ac.nodes, np.empty(len(ac.nodes))
    for index, node in enumerate(nodes):
        least[index] = node.least
        node.least = -np.inf if islands[node.island] else node.least
    solved = newton(ac, 0.0)
    for index, node in enumerate(nodes):
        node.least = least[index]
    return solved


@compiled
def go_on_absorbing(ac: AcArrays) -> None:
    for index, node in enumerate(ac.nodes):
        if ac.point[index].mode == HOLDING and reactive_output(node, ac.point, 0.0) < node.least:
            ac.point[index].mode = ABSORBING


@compiled
def solve_absorbing(ac: AcArrays, islands: int) -> bool:
    """From a cold start. False if there is no solution even where units absorb without a limit.

    From that one they are led back to their limits. If that fails, they go on absorbing.
    """
    if not solve_unlimited(ac, np.ones(islands, np.bool_)):
        return False
    unlimited = ac.point.memory.copy()
    if trace(ac) != SOLVED:
        copy_bytes(unlimited, ac.point.memory)
        go_back(ac, ac.point)
        go_on_absorbing(ac)
    return True
