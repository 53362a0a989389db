"""Newton's method for the AC load flow, with reactive limits and a slack that is shared.

The factor is kept for as long as it converges fast, also from one state to the next.
"""

import math

import numpy as np

from gridfall.networks.physics.ac_arrays import (
    ABSORBING,
    AT_LEAST,
    AT_MOST,
    FREE,
    HOLDING,
    AcArrays,
    Record,
)
from gridfall.networks.physics.arrays import plain_int
from gridfall.networks.physics.block_factor import spread, substitute
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.compiled import compiled, compiled_inline
from gridfall.networks.physics.jacobian import (
    STIFF,
    TOLERANCE_PU,
    factorise,
    find_powers,
    reactive_output,
)
from gridfall.networks.physics.remote import move_to_units
from gridfall.networks.physics.sizes import rank_of, size_at

_SLOW = 0.05  # a kept factor that leaves more of the mismatch than this is renewed
_FAR_PU = 0.5  # and so is one that meets a larger mismatch
_NEAR_PU = 1e-3  # from here on, it is clear which limits bind
_HASTY_FAR_PU, _GUESSING_PU, _MOST_GUESSES = 2.0, 2e-2, 3  # those two limits, in haste
_MOST_RISE, _SMALL_TURN = 0.25, 0.5
_MOST_SETBACKS, _MOST_STEPS = 2, 30
# Units that switch all at once can chase each other. One at a time, they come to rest.
_ROUNDS_TOGETHER, _MOST_ROUNDS = 12, 24
_MOST_MOVES = 80  # of reactive power, to the units that hold remote buses


@compiled
def find_mismatch(ac: AcArrays, propped: float) -> tuple[float, bool]:
    """Set the right-hand side. Gives its largest part, and whether all are within tolerance."""
    nodes, point, values, taken, largest = ac.nodes, ac.point, ac.values, ac.nodes.taken, 0
    if propped or ac.search[0].drawing:
        taken = ac.currents
        for index, node in enumerate(nodes):
            prop = complex(propped * node.prop.real, propped * node.prop.imag)
            taken[index] = node.taken + node.drawn - prop
    for bus in ac.closers[: ac.search[0].closers]:
        ac.by_island[ac.islands[bus]] = point[ac.islands[bus]].slack
    spread(ac)
    for index, node in enumerate(nodes):
        shared = complex(node.share.real * node.of_island, node.share.imag * node.of_island)
        lack = node.power + shared - taken[index]
        size, free = abs(lack.real) + abs(lack.imag), node.live & (point[index].mode == FREE)
        largest = max(largest, rank_of(size) * (free & (not size <= node.tolerance)))
        values[index] = lack
    for bus in ac.held[: ac.search[0].held]:
        node, here, lack = nodes[bus], point[bus], values[bus]
        if here.mode >= HOLDING:
            other = (node.setpoint + propped * node.prop_pu) / here.size - 1
        else:
            other = lack.imag + (node.most if here.mode == AT_MOST else node.least)
        size = abs(lack.real) + abs(other)
        largest = max(largest, rank_of(size) * (not size <= node.tolerance))
        values[bus] = complex(lack.real, other * STIFF if here.mode >= HOLDING else other)
    return (size_at(largest), largest == 0) if largest < rank_of(math.inf) else (math.inf, False)


@compiled
def take_step(ac: AcArrays) -> float:
    """Move by the solved `values`, or by as much as is safe. Gives the largest change of all."""
    values, point, most_rise, most_turn = ac.values, ac.point, 0, 0
    for index in range(len(values)):
        most_rise = max(most_rise, rank_of(values[index].imag))
        most_turn = max(most_turn, rank_of(values[index].real))
    rise, turn = size_at(most_rise), size_at(most_turn)
    part = _MOST_RISE / max(rise, _MOST_RISE)
    if turn < _SMALL_TURN:
        for index, here in enumerate(point):
            angle, factor = part * values[index].real, 1 + part * values[index].imag
            # Padé's fraction: as good as the sine and cosine for such a step, and exactly as long.
            along, across = 12 - angle * angle, 6 * angle
            scale = factor / (along * along + across * across)
            turned = complex((along * along - across * across) * scale, 2 * along * across * scale)
            here.voltage *= turned
    else:
        for index, here in enumerate(point):
            angle, factor = part * values[index].real, 1 + part * values[index].imag
            here.voltage *= complex(factor * math.cos(angle), factor * math.sin(angle))
    for index, here in enumerate(point):
        here.size *= 1 + part * values[index].imag
    for bus in ac.closers[: ac.search[0].closers]:
        point[ac.islands[bus]].slack -= part * ac.by_island[ac.islands[bus]].real
    find_powers(ac)
    return max(rise, turn)


@compiled_inline
def _wanted_mode(node: Record, point: ColumnTable, bus: int, propped: float) -> tuple[int, float]:
    """The mode that a bus would change to, and by how far it is past the point of that change."""
    mode = point[bus].mode
    if mode < HOLDING:
        above = point[bus].size - node.setpoint - propped * node.prop_pu
        return HOLDING, 10 * (above if mode == AT_MOST else -above)
    output = reactive_output(node, point, propped)
    if mode == ABSORBING:
        return HOLDING, output - node.least
    if output > node.most:
        return AT_MOST, output - node.most
    return AT_LEAST, node.least - output


@compiled
def follow_limits(ac: AcArrays, propped: float, margin: float, together: bool) -> bool:
    """Let units meet their limits, or leave them: all of them, or the worst. True if any did."""
    nodes, point, search = ac.nodes, ac.point, ac.search[0]
    worst, worst_mode, most = -1, FREE, 0.0
    for bus in ac.held[: search.held]:
        mode, past = _wanted_mode(nodes[bus], point, bus, propped)
        if past > margin + 10 * nodes[bus].tolerance:
            if together:
                point[bus].mode = mode
            if past > most:
                worst, worst_mode, most = plain_int(bus), mode, past
    if worst < 0:
        return False
    point[worst].mode, search.stale = worst_mode, True
    if search.limited_bus < 0 and worst_mode != HOLDING:
        search.limited_bus, search.limited_mode = worst, worst_mode
    return True


@compiled_inline
def newton(ac: AcArrays, propped: float) -> bool:
    """From the point of `find_powers` to a solution, with this share of the props left."""
    return iterate(ac, propped, np.False_)


@compiled
def iterate(ac: AcArrays, propped: float, hasty: np.bool_) -> bool:
    """If `hasty`, it guesses early which limits will bind, and keeps a factor that nearly serves.

    That is for a first try from a solution nearby. What it accepts as a solution is the same.
    """
    search = ac.search[0]
    foreseen, search.foreseen, search.limited_bus = search.foreseen, False, -1
    rounds = steps = setbacks = moves = 0
    before, renewed, looked = math.inf, False, False
    while True:
        size, met = find_mismatch(ac, propped)
        near = size < _NEAR_PU and steps > 0 and not looked
        guesses = (
            hasty and size < _GUESSING_PU and (steps > 0 or foreseen) and rounds < _MOST_GUESSES
        )
        foreseen = False
        if met or near or guesses:
            looked |= met or near
            margin = size if guesses else 10 * size
            if follow_limits(ac, propped, margin, rounds < _ROUNDS_TOGETHER):
                rounds, steps, setbacks = rounds + 1, 0, 0
                before, renewed, looked = math.inf, False, False
                if rounds > _MOST_ROUNDS:
                    return False
                continue
            if met:
                if not (len(ac.remote) and move_to_units(ac, propped, moves == 0)):
                    return True
                moves, rounds, steps, setbacks = moves + 1, 0, 0, 0
                before, renewed = math.inf, False
                if moves > _MOST_MOVES:
                    return False
                continue
        setbacks += renewed and size >= before
        if setbacks > _MOST_SETBACKS or steps > _MOST_STEPS or size == math.inf:
            return False
        nearly = hasty and size * (size / before) ** 2 < TOLERANCE_PU and size < _HASTY_FAR_PU
        renewed = search.stale or (size > min(_SLOW * before, _FAR_PU) and not nearly)
        if renewed and not factorise(ac):
            return False
        substitute(ac)
        take_step(ac)
        before, steps = size, steps + 1
