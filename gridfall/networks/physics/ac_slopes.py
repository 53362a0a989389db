"""How currents, voltages and reactive outputs answer to small changes of an AC solution.

A current is a pair: the power that enters a line's end, over the voltage there. Its limit is a
circle, so a `CONDITION` on it is one tangent of that circle.
"""

import numpy as np

from gridfall.networks.physics.ac_arrays import (
    CONDITION,
    HOLDING,
    AcArrays,
    Floats,
    Record,
    Records,
)
from gridfall.networks.physics.block_factor import dot, substitute, substitute_transposed
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.compiled import Direct, compiled, compiled_inline
from gridfall.networks.physics.jacobian import (
    STIFF,
    factorise,
    reactive_output,
    reactive_slopes,
)

AT_START, AT_END, LOW, HIGH, REACTIVE = range(5)
"""What a condition limits: the current at one end of a line, a voltage, or a reactive output."""

linearise = Direct(factorise)
"""Due before the others, at a solution whose branch flows have been found."""


@compiled_inline
def _end_of(
    branch: Record, point: ColumnTable, at_start: bool
) -> tuple[int, int, complex, complex]:
    """This bus and the far one; the parts of the power that enters here which each one drives."""
    near, far = (branch.start, branch.end) if at_start else (branch.end, branch.start)
    own = (branch.start_start if at_start else branch.end_end).conjugate() * point[near].size ** 2
    return near, far, own, (branch.into_start if at_start else branch.into_end) - own


@compiled
def find_slopes(ac: AcArrays, kind: int, index: int, way: complex) -> float:
    """Set the `values` to a quantity's slopes by each injection. Gives the quantity."""
    nodes, point, values = ac.nodes, ac.point, ac.values
    if kind == REACTIVE:
        reactive_slopes(ac, index)
        return reactive_output(nodes[index], point, 0.0)
    values[:] = 0
    if kind >= LOW:
        value = point[index].size
        values[index] = complex(0.0, value)
    else:
        near, far, own, mutual = _end_of(ac.branches[index], point, kind == AT_START)
        way /= point[near].size
        value = dot(way, own + mutual)
        values[near] += complex(dot(way, 1j * mutual), dot(way, own))
        values[far] += complex(-dot(way, 1j * mutual), dot(way, mutual))
    substitute_transposed(ac)
    return value


@Direct
@compiled
def rows_of(ac: AcArrays, conditions: Records, levers: Records) -> tuple[Floats, Floats]:
    """For each condition: what each lever does to its quantity, and that quantity now."""
    point = ac.point
    rows, values = np.zeros((len(conditions), len(levers))), np.zeros(len(conditions))
    for row, condition in enumerate(conditions):
        values[row] = find_slopes(ac, condition.kind, condition.index, condition.way)
        for column, lever in enumerate(levers):
            slope = ac.values[lever.bus]
            if lever.rise:
                rows[row, column] = lever.rise * slope.imag * STIFF / point[lever.bus].size
            # No power is moved, and no load is shed, against a high voltage.
            elif condition.kind != HIGH or not lever.power.real:
                own = condition.kind == REACTIVE and condition.index == lever.bus
                rows[row, column] = dot(slope, lever.power) - own * lever.power.imag
    return rows, values


@Direct
@compiled
def violated(
    ac: AcArrays, limits: Records, ratings: Floats, levers: Records, moves: Floats, known: Records
) -> Records:
    """The conditions that these moves would break, to first order, save those `known` already."""
    nodes, point, values = ac.nodes, ac.point, ac.values
    outputs, moved = np.zeros(len(nodes)), False
    values[:] = 0
    for column, lever in enumerate(levers):
        if moves[column]:
            power, moved = moves[column] * lever.power, True
            outputs[lever.bus] -= power.imag
            rise = moves[column] * lever.rise * STIFF / point[lever.bus].size
            holds = point[lever.bus].mode >= HOLDING
            values[lever.bus] += complex(power.real, rise if holds else power.imag)
    if moved:
        substitute(ac)
    # A foreseen excess that is small is left to the next round, which sees it exactly.
    alike = 0.997 if moved else 0.99999
    found, count = np.empty(2 * len(ac.branches) + 2 * len(nodes), CONDITION), 0
    for line, branch in enumerate(ac.branches):
        for kind in range(LOW * (branch.closed and point[branch.start].size > 0)):
            near, far, own, mutual = _end_of(branch, point, kind == AT_START)
            here, there = values[near], values[far]
            change = mutual * complex(there.imag, here.real - there.real) + own * here.imag
            outputs[near] += (change + (own + mutual) * here.imag).imag
            current = (own + mutual + change) / point[near].size
            if dot(current, current) > ratings[line] ** 2:
                way, excess = current / abs(current), abs(current) / ratings[line] - 1
                count += _note(found[count], known, kind, line, way, excess, alike)
    for bus, node in enumerate(nodes):
        size, limit = point[bus].size * (1 + values[bus].imag), limits[bus]
        if point[bus].size > 0 and not limit.low <= size <= limit.high:
            excess = 10 * max(limit.low - size, size - limit.high)
            kind = LOW if size < limit.low else HIGH
            count += _note(found[count], known, kind, bus, 1 + 0j, excess, alike)
        if limit.steered and moved:
            output = reactive_output(node, point, 0.0) + outputs[bus]
            output -= 2 * node.shunt.imag * point[bus].size ** 2 * values[bus].imag
            if not node.least - 1e-4 <= output <= node.most + 1e-4:
                count += _note(found[count], known, REACTIVE, bus, 1 + 0j, np.inf, alike)
    return found[:count]


@compiled
def _note(
    new: Record, known: Records, kind: int, index: int, way: complex, excess: float, alike: float
) -> bool:
    for old in known:
        if old.kind == kind and old.index == index and dot(old.way, way) > alike:
            return False
    new.kind, new.index, new.way, new.excess = kind, index, way, excess
    return True


@Direct
@compiled
def usefulness(ac: AcArrays, conditions: Records, limits: Records, reach: float) -> Floats:
    """By bus: how much its set point could do for these conditions, and how much its shunt."""
    nodes, point = ac.nodes, ac.point
    scores, gains = np.zeros((2, len(nodes))), np.zeros((2, len(nodes)))
    for condition in conditions:
        if condition.kind == REACTIVE:
            continue
        find_slopes(ac, condition.kind, condition.index, condition.way)
        most = 1e-12
        for bus, node in enumerate(nodes):
            slope, size = (
                ac.values[bus].imag * (1 if condition.kind == LOW else -1),
                point[bus].size,
            )
            room = limits[bus].high - size if slope > 0 else size - limits[bus].low
            gains[0, bus], gains[1, bus] = 0.0, abs(slope) * limits[bus].shunt_range
            if point[bus].mode >= HOLDING:
                gains[0, bus] = abs(slope) * STIFF * max(min(room, reach), 0.0)
            elif point[bus].mode:
                output = reactive_output(node, point, 0.0)
                spare = node.most - output if slope > 0 else output - node.least
                gains[0, bus] = abs(slope) * min(spare, 1.0)
            most = max(most, gains[0, bus], gains[1, bus])
        for bus in range(len(nodes)):
            scores[0, bus] += gains[0, bus] / most
            scores[1, bus] += gains[1, bus] / most
    return scores
