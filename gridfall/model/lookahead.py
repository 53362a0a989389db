"""Find the first load step at which an agent would act, or load would be lost.

Steps are solved by the very code that plain stepping uses, so both give the same events. Where
`envelope` proves that a whole run of steps is quiet, they are not solved at all.
"""

import numpy as np

from gridfall.networks.arrays import Arrays, Floats
from gridfall.networks.compiled import compiled
from gridfall.networks.envelope import is_quiet, prepare
from gridfall.networks.loadflow import solve

# To solve fewer steps than this is quicker than to bound them.
_SHORTEST_RUN = 3


@compiled
def skip_quiet_steps(
    net: Arrays, factors: Floats, times_h: Floats, step: int, until_h: float
) -> int:
    """Go through the steps after `step` that begin by `until_h`, while they are quiet.

    Gives the last quiet step. If no later one begins by `until_h`, the grid is left solved for it.
    """
    last = min(int(np.searchsorted(times_h, until_h, side="right")), len(factors)) - 1
    bounded = last - step >= _SHORTEST_RUN and prepare(net)
    run = last - step
    while step < last:
        run = min(run, last - step)
        if not bounded or run < _SHORTEST_RUN:
            for _ in range(run):
                if solve(net, factors[step + 1], times_h[step + 1]):
                    return step
                step += 1
            run *= 2
        elif is_quiet(net, factors[step + 1 : step + 1 + run]):
            step += run
            run *= 2
            if step == last:
                solve(net, factors[step], times_h[step])
        else:
            run //= 2
    return step
