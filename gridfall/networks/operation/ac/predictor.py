"""Within an hour the load moves along a straight line, and so, nearly, do the voltages.

A start from further along that line saves Newton's method a step or two.
"""

import math

import numpy as np

from gridfall.networks.operation.ac.injections import power_of, spread_losses
from gridfall.networks.operation.ac.system import AcSystem
from gridfall.networks.physics.ac_arrays import AcArrays
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.compiled import compiled_inline, compiled_sums
from gridfall.networks.physics.continuation import copy_point
from gridfall.networks.physics.jacobian import find_powers

_ALIKE = 0.75  # the square of the cosine between two changes of the injections
_MOST_SHARE, _MOST_MOVE_PU = 1.5, 0.1


@compiled_sums
def _note_rises(sites: ColumnTable, ac: AcArrays, switched: bool) -> tuple[float, float, float]:
    """Of the active injections. Gives the products new · old, old · old and new · new."""
    both = before = now = 0.0
    for index, node in enumerate(ac.nodes):
        site = sites[index]
        rise = (1.0 - switched) * (power_of(site, node).real - node.power.real)
        both, before, now = both + rise * site.rise, before + site.rise**2, now + rise**2
        site.rise = rise
    return both, before, now


@compiled_inline
def take_powers(system: AcSystem, ac: AcArrays, plain: np.bool_, switched: bool) -> float:
    """Give the buses the new dispatch. If that repeats the last change, by what share; else 0."""
    sites, progress = system.sites, system.progress[0]
    spread_losses(system, ac)
    both, before, now = (0.0, 0.0, 0.0) if plain else _note_rises(sites, ac, switched)
    for index, node in enumerate(ac.nodes):
        node.power = power_of(sites[index], node)
    alike = both**2 > _ALIKE * before * now and 0 < both < _MOST_SHARE * before
    return both / before if alike and progress.regulated and now > 1e-12 else 0.0


@compiled_inline
def extrapolate(ac: AcArrays, share: float) -> None:
    """The point becomes the last solution, and moves on by this share of its last move."""
    point, solved = ac.point, ac.solved
    moves, slacks, smooth = ac.values, ac.by_island, True
    for index, here in enumerate(point):
        move = moves[index] = here.voltage - solved[index].voltage
        smooth &= abs(move.real) + abs(move.imag) < _MOST_MOVE_PU
    for island in range(ac.search[0].closers):
        slacks[island] = point[island].slack - solved[island].slack
    copy_point(point, solved)
    if not smooth:
        return
    for island in range(ac.search[0].closers):
        point[island].slack += share * slacks[island].real
    for index, here in enumerate(point):
        here.voltage += complex(share * moves[index].real, share * moves[index].imag)
    for here in point:
        here.size = math.sqrt(here.voltage.real**2 + here.voltage.imag**2)
    find_powers(ac)
