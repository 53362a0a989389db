"""The way from one solved state of the AC load flow to the next, and where it ends.

Made-up injections prop the old voltages up, so that they solve the new equations: an opened line
still seems to carry its flow, and a lost unit to give its power. Then the props are taken away bit
by bit. If that ends at a nose, the voltage collapses.
"""

import math

import numpy as np

from gridfall.networks.physics.ac_arrays import (
    ABSORBING,
    AT_LEAST,
    AT_MOST,
    FREE,
    HOLDING,
    LOST,
    NOSE,
    SOLVED,
    AcArrays,
    Floats,
)
from gridfall.networks.physics.block_factor import (
    clear_blocks,
    dot,
    eliminate,
    substitute,
    substitute_transposed,
)
from gridfall.networks.physics.columns import ColumnTable, copy_bytes
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.jacobian import (
    STIFF,
    factorise,
    find_powers,
    reactive_output,
    reactive_slopes,
)
from gridfall.networks.physics.newton import find_mismatch, iterate, newton, take_step

_SHORT, _SHORTEST = 2e-3, 1e-9  # steps, as shares of the way
_SMALL_MOVE = 0.02  # in p.u. and radians: over this, the equations are as good as quadratic
# A quadratic has no root if its second chord step is over a quarter of the first.
_BENT = 0.2
_MOST_STEPS = 400


@compiled
def copy_point(source: ColumnTable, target: ColumnTable) -> None:
    copy_bytes(source.memory, target.memory)


@compiled
def go_back(ac: AcArrays, point: ColumnTable) -> None:
    copy_point(point, ac.point)
    ac.search[0].stale = True
    find_powers(ac)


@compiled
def follow_units(ac: AcArrays) -> None:
    """Give a mode to each bus that has got its first unit, or has lost its last."""
    point, held, search, changed, count = ac.point, ac.held, ac.search[0], False, np.uint64(0)
    for index, node in enumerate(ac.nodes):
        holds, mode = node.live & (node.setpoint > 0), point[index].mode
        point[index].mode = (HOLDING if mode == FREE else mode) * holds
        changed |= holds != (mode != FREE)
    if changed:
        for index, here in enumerate(point):
            held[count] = index
            count += np.uint64(here.mode != FREE)
        search.held, search.stale = count, True


@compiled
def follow_islands(ac: AcArrays) -> None:
    """Turn joined islands to one angle, and give revived buses their neighbour's voltage.

    Where several lines close at once, their ids decide which one leads. The way to a nose starts
    from here, so that decides which buses are the weakest.
    """
    nodes, point, turns = ac.nodes, ac.point, ac.by_island
    known, begun = np.zeros(len(nodes), np.bool_), np.zeros(len(nodes), np.bool_)
    turns[:] = 0
    for was_live in (True, False):
        for place in range(len(nodes)):
            index = place + nodes[place].id_shift
            node, here = nodes[index], point[index]
            if not node.live:
                here.voltage, here.size, known[index] = 0j, 0.0, True
            elif not begun[node.island] and (here.size > 0) == was_live:
                begun[node.island] = known[index] = True
                if was_live:
                    turns[here.island] = 1
                else:
                    here.voltage, here.size = 1.0, 1.0
    spreading = True
    while spreading:
        spreading = False
        for index in range(len(nodes)):
            here = point[index]
            if not known[index] and here.size > 0 and turns[here.island] != 0:
                here.voltage *= turns[here.island]
                known[index] = True
        for place in range(len(ac.branches)):
            branch = ac.branches[place + ac.branches[place].id_shift]
            if branch.closed and known[branch.start] != known[branch.end]:
                spreading, forward = True, known[branch.start]
                new = branch.end if forward else branch.start
                near = point[branch.start if forward else branch.end].voltage
                voltage, here = near / branch.ratio if forward else near * branch.ratio, point[new]
                if here.size == 0:
                    here.voltage, here.size, known[new] = voltage, abs(voltage), True
                elif turns[here.island] == 0:
                    turns[here.island] = voltage / here.voltage * here.size / abs(voltage)
    for index in range(len(nodes)):
        point[index].island = nodes[index].island
    ac.search[0].stale = True


@compiled
def start_cold(ac: AcArrays, sizes: Floats, angles: Floats) -> None:
    for index in range(len(sizes)):
        node, here = ac.nodes[index], ac.point[index]
        here.size = sizes[index] * node.live
        here.voltage = here.size * complex(math.cos(angles[index]), math.sin(angles[index]))
        here.slack, here.moved, here.mode, here.island = 0.0, 0.0, FREE, node.island
    ac.search[0].held, ac.search[0].stale = 0, True
    follow_units(ac)
    find_powers(ac)


@compiled
def level_voltages(ac: AcArrays) -> None:
    """Give a cold start the magnitudes of a grid without load: the set points, through the taps.

    Equal magnitudes on both sides of a stiff transformer would drive a current that leads Newton's
    method to the lower branch. These minimise Σ |y|·(ln V₁ − ln tap − ln V₂)² over the branches.
    """
    nodes, point, diagonal, blocks, values = ac.nodes, ac.point, ac.diagonal, ac.blocks, ac.values
    clear_blocks(ac)
    for index, node in enumerate(nodes):
        holds = point[index].mode >= HOLDING
        diagonal[index].by_angle, ac.borders[index] = 1 + 0j, complex(1.0 * node.closes, 0.0)
        diagonal[index].by_rise = complex(0.0, STIFF if holds else 1e-9)
        values[index] = complex(0.0, STIFF * math.log(node.setpoint) if holds else 0.0)
    for branch in ac.branches:
        if branch.closed and branch.start != branch.end:
            weight, tap = 1j * abs(branch.start_end), math.log(abs(branch.ratio))
            diagonal[branch.start].by_rise += weight
            diagonal[branch.end].by_rise += weight
            values[branch.start] += weight * tap
            values[branch.end] -= weight * tap
            blocks[branch.start_end_block].by_rise -= weight
            blocks[branch.end_start_block].by_rise -= weight
    if eliminate(ac):
        substitute(ac)
        for index, node in enumerate(nodes):
            if node.live:
                size = math.exp(values[index].imag)
                point[index].voltage *= size / point[index].size
                point[index].size = size
    ac.search[0].stale = True
    find_powers(ac)


@compiled
def _prop_up(ac: AcArrays) -> None:
    nodes, point = ac.nodes, ac.point
    for index in range(len(nodes)):
        node, here = nodes[index], point[index]
        node.prop, node.prop_pu = 0j, 0.0
        if not node.live:
            continue
        needed = given = reactive_output(node, point, 0.0)
        above = here.size - node.setpoint
        if here.mode == FREE:
            given = 0.0
        elif here.mode == AT_MOST:
            given, node.prop_pu = node.most, max(above, 0.0)
        elif here.mode == AT_LEAST:
            given, node.prop_pu = node.least, min(above, 0.0)
        else:
            node.prop_pu, given = above, -here.moved if here.moved else needed
            given = min(given if here.mode == ABSORBING else max(given, node.least), node.most)
        active = node.taken.real - node.power.real - node.share.real * point[node.island].slack
        node.prop = complex(active + node.drawn.real, needed - given)


@compiled
def trace(ac: AcArrays) -> int:
    """From the present point to the solution, or as far as one exists: SOLVED, NOSE or LOST."""
    search = ac.search[0]
    _prop_up(ac)
    copy_point(ac.point, ac.passed)
    search.weakest_bus = _most_propped(ac)
    if not factorise(ac):
        return LOST
    propped, step, growing = 1.0, 0.5, False
    for _ in range(_MOST_STEPS):
        step = min(step, propped)
        if newton(ac, propped - step):
            propped -= step
            if propped == 0:
                return SOLVED
            copy_point(ac.point, ac.passed)
            step, growing = 2 * step if growing else step, True
            continue
        go_back(ac, ac.passed)
        if step < _SHORT:
            move, bend = _try_step(ac, propped - step)
            bus = search.limited_bus if bend < _BENT else -1
            if move < _SMALL_MOVE and bus >= 0 and search.limited_mode == AT_LEAST:
                ac.point[bus].mode = ac.passed[bus].mode = ABSORBING
                search.stale, step = True, _SHORT
                continue
            if move < _SMALL_MOVE and (bus >= 0 or bend >= _BENT):
                _find_relief(ac, propped, bus)
                return NOSE
            if step < _SHORTEST:
                break
        step, growing = step / 4, False
    return LOST


@compiled
def _most_propped(ac: AcArrays) -> int:
    worst, most = 0, 0.0
    for index, node in enumerate(ac.nodes):
        if dot(node.prop, node.prop) > most:
            worst, most = index, dot(node.prop, node.prop)
    return worst


@compiled
def _try_step(ac: AcArrays, propped: float) -> tuple[float, float]:
    """How far a step along the tangent moves, and what share of that the next one adds."""
    if not factorise(ac):
        return math.inf, 0.0
    find_mismatch(ac, propped)
    substitute(ac)
    first = take_step(ac)
    find_mismatch(ac, propped)
    substitute(ac)
    second = take_step(ac)
    copy_point(ac.passed, ac.point)
    find_powers(ac)
    return first, second / first if first > 1e-12 else 0.0


@compiled
def _find_relief(ac: AcArrays, propped: float, limited_bus: int) -> None:
    """What an injection at each bus does against the collapse, as a share of what is needed.

    That is its effect on the units whose limit ends the way, or else on the voltages that fall.
    """
    nodes, values, search = ac.nodes, ac.values, ac.search[0]
    if limited_bus >= 0:
        search.weakest_bus = limited_bus
        reactive_slopes(ac, limited_bus)
        for index in range(len(values)):
            values[index] = -values[index]
    else:
        for index, node in enumerate(nodes):
            holds = ac.point[index].mode >= HOLDING
            values[index] = complex(
                node.prop.real, STIFF * node.prop_pu if holds else node.prop.imag
            )
        substitute(ac)
        falls, turns = np.zeros(len(nodes)), np.zeros(len(nodes))
        for index in range(len(nodes)):
            falls[index], turns[index] = abs(values[index].imag), abs(values[index].real)
        # Between buses that all hold their voltage, it is the angle that runs away.
        by_angle = falls.max() < 0.05 * turns.max()
        search.weakest_bus = turns.argmax() if by_angle else falls.argmax()
        for index, node in enumerate(nodes):
            if node.island != nodes[search.weakest_bus].island:
                values[index] = 0j
            elif not by_angle:
                values[index] = complex(0.0, values[index].imag)
        substitute_transposed(ac)
    needed = 0.0
    for index, node in enumerate(nodes):
        node.relief = values[index] + (1j if index == limited_bus else 0j)
        needed += propped * dot(node.relief, node.prop)
        if ac.point[index].mode >= HOLDING:
            needed += propped * values[index].imag * STIFF * node.prop_pu
    for node in nodes:
        node.relief = node.relief / abs(needed) if needed else 0j


@compiled
def search_from_here(ac: AcArrays) -> int:
    """Newton's method from the present point; if that fails, the continuation."""
    copy_point(ac.point, ac.passed)
    if iterate(ac, 0.0, ac.search[0].hasty):
        return SOLVED
    go_back(ac, ac.passed)
    return trace(ac)
