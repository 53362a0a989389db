"""Within an hour the load moves along a straight line, and so, nearly, do the voltages.

A start from further along that line saves Newton's method a step or two.
"""

import math

from gridfall.networks.operation.ac.system import AcSystem
from gridfall.networks.physics.ac_arrays import AcArrays
from gridfall.networks.physics.compiled import compiled_inline
from gridfall.networks.physics.jacobian import find_powers

_ALIKE = 0.75  # the square of the cosine between two changes of the injections
_MOST_SHARE, _MOST_MOVE_PU = 1.5, 0.1


@compiled_inline
def take_powers(system: AcSystem, ac: AcArrays, plain: bool, switched: bool) -> float:
    """Give the buses the new dispatch. If that repeats the last change, by what share; else 0."""
    sites, parts, progress = system.sites, system.parts, system.progress[0]
    both = before = now = 0.0
    for index, node in enumerate(ac.nodes):
        site = sites[index]
        power = site.power - node.share * parts[node.island].losses
        if not plain:
            rise = 0.0 if switched else power.real - node.power.real
            both, before, now = both + rise * site.rise, before + site.rise**2, now + rise**2
            site.rise = rise
        node.power = power
    alike = both**2 > _ALIKE * before * now and 0 < both < _MOST_SHARE * before
    return both / before if alike and progress.regulated and now > 1e-12 else 0.0


@compiled_inline
def extrapolate(ac: AcArrays, share: float) -> None:
    """The point becomes the last solution, and moves on by this share of its last move."""
    point, solved = ac.point, ac.solved
    smooth = True
    for index, here in enumerate(point):
        move = here.voltage - solved[index].voltage
        smooth = smooth and abs(move.real) + abs(move.imag) < _MOST_MOVE_PU
    for index, here in enumerate(point):
        move, more = here.voltage - solved[index].voltage, here.slack - solved[index].slack
        solved[index] = here
        if smooth:
            here.voltage += share * move
            here.slack += share * more
            here.size = math.sqrt(here.voltage.real**2 + here.voltage.imag**2)
    if smooth:
        find_powers(ac)
