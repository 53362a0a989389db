"""Too much charging: where the units can absorb no more, the voltage runs away upwards.

The way there ends at a nose too, but it is no collapse, and to shed load would make it worse.
"""

import numpy as np

from gridfall.networks.physics.ac_arrays import ABSORBING, HOLDING, SOLVED, AcArrays
from gridfall.networks.physics.columns import ColumnTable, copy_bytes
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.continuation import go_back, trace
from gridfall.networks.physics.jacobian import reactive_output
from gridfall.networks.physics.newton import newton


@compiled
def any_in_mode(point: ColumnTable, mode: int) -> bool:
    found = False
    for here in point:
        found |= here.mode == mode
    return found


@compiled
def solve_absorbing(ac: AcArrays) -> bool:
    """From a cold start. False if there is no solution even where units absorb without a limit.

    From that one they are led back to their limits. If that fails, they go on absorbing.
    """
    nodes, point, least = ac.nodes, ac.point, np.empty(len(ac.nodes))
    for index, node in enumerate(nodes):
        least[index], node.least = node.least, -np.inf
    solved = newton(ac, 0.0)
    for index, node in enumerate(nodes):
        node.least = least[index]
    if not solved:
        return False
    unlimited = point.memory.copy()
    if trace(ac) != SOLVED:
        copy_bytes(unlimited, point.memory)
        go_back(ac, point)
        for index, node in enumerate(nodes):
            if point[index].mode == HOLDING and reactive_output(node, point, 0.0) < node.least:
                point[index].mode = ABSORBING
    return True
