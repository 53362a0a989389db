"""The equations of the AC load flow, and their Jacobian.

Its pattern is found once, whatever is switched and whichever units are at a limit: a bus
that holds its voltage only gets a huge diagonal entry.
"""

import math

from gridfall.networks.physics.ac_arrays import HOLDING, AcArrays, Record
from gridfall.networks.physics.block_factor import (
    clear_blocks,
    dot,
    eliminate,
    substitute_transposed,
    subtract_rows,
)
from gridfall.networks.physics.block_products import add_slopes, times_conjugate
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.compiled import compiled, compiled_inline

STIFF = 1e24
TOLERANCE_PU = 1e-8


@compiled_inline
def reactive_output(node: Record, point: ColumnTable, propped: float) -> float:
    """What the units that hold a bus's voltage have to give for that."""
    given = node.power.imag + node.share.imag * point[node.island].slack
    return node.taken.imag + node.drawn.imag - given - propped * node.prop.imag


@compiled_inline
def _put_admittance(block: Record, conjugate: complex) -> None:
    """So that the block times a voltage is minus the conjugate of the current."""
    block.by_angle, block.by_rise = -conjugate, complex(-conjugate.imag, conjugate.real)


@compiled
def connect(ac: AcArrays) -> None:
    """Follow a change of the closed branches, the shunts or the islands."""
    nodes, admittances = ac.nodes, ac.admittances
    for node in nodes:
        node.own = node.shunt
    for branch in ac.branches:
        joins = branch.closed and branch.start != branch.end
        branch.to_start = branch.start_end if joins else 0j
        branch.to_end = branch.end_start.conjugate() if joins else 0j
        _put_admittance(admittances[branch.start_end_admittance], branch.to_start.conjugate())
        _put_admittance(admittances[branch.end_start_admittance], branch.to_end)
        if branch.closed:
            nodes[branch.start].own += branch.start_start
            nodes[branch.end].own += branch.end_end
            if branch.start == branch.end:
                nodes[branch.start].own += branch.start_end + branch.end_start
    for node in nodes:
        # Rounding leaves more at a bus coupler.
        node.tolerance = TOLERANCE_PU + 4e-15 * (abs(node.own.real) + abs(node.own.imag))
    find_closers(ac)
    ac.search[0].stale = True


@compiled
def find_closers(ac: AcArrays) -> None:
    nodes, seen, search = ac.nodes, ac.by_island, ac.search[0]
    seen[:], search.closers = 0, 0
    for bus in ac.order[::-1]:
        node = nodes[bus]
        node.closes, seen[node.island] = seen[node.island] == 0, 1
        ac.islands[bus] = node.island
        if node.closes:
            ac.closers[search.closers] = bus
            search.closers += 1


@compiled
def find_powers(ac: AcArrays) -> None:
    """What enters the grid at each bus, at the present voltages."""
    point, currents = ac.point, ac.currents
    for index, node in enumerate(ac.nodes):
        currents[index] = (node.own * point[index].voltage).conjugate()
    subtract_rows(currents, ac.mutual, ac.admittances, point.voltage)
    for index, node in enumerate(ac.nodes):
        node.taken = point[index].voltage * currents[index]
    if ac.search[0].drawing:
        find_drawn(ac)


@compiled
def find_drawn(ac: AcArrays) -> None:
    point = ac.point
    for index, node in enumerate(ac.nodes):
        size = point[index].size
        more = (size - 1) * (node.by_current + (size + 1) * node.by_admittance) if size else 0j
        node.drawn = complex(more.real, more.imag - point[index].moved)


@compiled
def factorise(ac: AcArrays) -> bool:
    """At the point of `find_powers`. False if it is singular, or on the lower side of a nose."""
    point, diagonal, blocks, borders = ac.point, ac.diagonal, ac.blocks, ac.borders
    drawing = ac.search[0].drawing
    clear_blocks(ac)
    for index, node in enumerate(ac.nodes):
        size, holds, block = point[index].size, point[index].mode >= HOLDING, diagonal[index]
        own = complex(node.own.real * size * size, -node.own.imag * size * size)
        rest, by_rise = node.taken - own, node.taken + own
        if drawing:
            by_rise += size * (node.by_current + 2 * size * node.by_admittance)
        block.by_rise = complex(by_rise.real, STIFF if holds else by_rise.imag)
        block.by_angle = complex(-rest.imag, rest.real)
    for index, node in enumerate(ac.nodes):
        borders[index] = node.share
    for branch in ac.branches:
        across = times_conjugate(point[branch.start].voltage, point[branch.end].voltage)
        add_slopes(blocks, branch.start_end_block, times_conjugate(across, branch.to_start))
        add_slopes(blocks, branch.end_start_block, times_conjugate(branch.to_end, across))
    return eliminate(ac)


@compiled
def reactive_slopes(ac: AcArrays, bus: int) -> None:
    """Set the `values` to the slopes, by each injection, of what the units at `bus` give."""
    nodes, point, values = ac.nodes, ac.point, ac.values
    values[:] = 0
    own = nodes[bus].own.conjugate() * point[bus].size ** 2
    values[bus] = complex((nodes[bus].taken - own).real, (nodes[bus].taken + own).imag)
    for branch in ac.branches:
        if branch.closed and (branch.start == bus) != (branch.end == bus):
            far = branch.end if branch.start == bus else branch.start
            mutual = branch.start_end if branch.start == bus else branch.end_start
            power = point[bus].voltage * (mutual * point[far].voltage).conjugate()
            values[far] += complex(-power.real, power.imag)
    substitute_transposed(ac)


@compiled
def find_branch_flows(ac: AcArrays) -> None:
    point = ac.point
    for branch in ac.branches:  # first the voltages, so that the next loop takes several at once
        closed = complex(1.0 * branch.closed, 0.0)
        branch.into_start = times_conjugate(point[branch.start].voltage, closed)
        branch.into_end = times_conjugate(point[branch.end].voltage, closed)
    for branch in ac.branches:
        start, end = branch.into_start, branch.into_end
        one = branch.start_start * start + branch.start_end * end
        other = branch.end_start * start + branch.end_end * end
        branch.into_start, branch.into_end = start * one.conjugate(), end * other.conjugate()
        branch.current = math.sqrt(max(dot(one, one), dot(other, other)))
