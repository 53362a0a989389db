"""Islands, and the sparse L·D·Lᵀ factor of the susceptance matrix.

An outage only zeroes entries, so the ordering and the pattern of the factor are found once for
the intact grid. Each change of topology refills the numbers, in time that grows about linearly
with the grid. No result depends on the states that came before: the quicker `update` serves only
for bounds, and the numbers are refilled before the next load flow.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridfall.networks.physics.arrays import Arrays, Bools, Floats, Ints
from gridfall.networks.physics.compiled import compiled, compiled_inline

_ONE = np.uint64(1)  # an index without a sign is not checked for counting from the end


class Pattern(NamedTuple):
    order: Ints  # the buses, as they are eliminated
    first: Ints  # by bus: where its column starts in `rows`
    last: Ints
    rows: Ints
    line_entry: Ints


def _least_fill(links: sparse.csr_matrix) -> Ints:
    """The buses in an order of minimum degree."""
    regular = sparse.diags(np.asarray(links.sum(axis=1)).ravel() + 1.0) - links
    options = {"SymmetricMode": True}
    return np.argsort(splu(regular.tocsc(), "MMD_AT_PLUS_A", 0.0, options=options).perm_c)


def _order(links: sparse.csr_matrix, kept: Bools) -> Ints:
    """The buses that are not kept come first. Each patch of them ties its neighbours together."""
    if kept.all():
        return _least_fill(links)
    gone, stay = np.flatnonzero(~kept), np.flatnonzero(kept)
    outside = links[gone][:, gone]
    _, patch = connected_components(outside, directed=False)
    patches = sparse.csr_matrix((np.ones(len(gone)), (np.arange(len(gone)), patch)))
    touching = links[stay][:, gone] @ patches
    reduced = links[stay][:, stay] + touching @ touching.T
    return np.concatenate([gone[_least_fill(outside)], stay[_least_fill(reduced)]])


def find_pattern(start: Ints, end: Ints, kept: Bools) -> Pattern:
    bus_count = len(kept)
    links = sparse.coo_matrix((np.ones(len(start)), (start, end)), (bus_count, bus_count))
    order = _order((links + links.T).tocsr(), kept)
    position = np.argsort(order)

    pairs = np.sort([position[start], position[end]], axis=0).T.tolist()
    below: list[set[int]] = [set() for _ in range(bus_count)]
    for column, row in pairs:
        if row != column:
            below[column].add(row)
    entry_of: dict[tuple[int, int], int] = {}
    bounds = [0]
    for column, rows in enumerate(below):
        for row in sorted(rows):
            entry_of[column, row] = len(entry_of)
        bounds.append(len(entry_of))
        if rows:
            below[min(rows)] |= rows - {min(rows)}
    return Pattern(
        order,
        first=np.array(bounds)[position],
        last=np.array(bounds)[position + 1],
        rows=order[[row for _, row in entry_of]],
        line_entry=np.array([entry_of.get((column, row), -1) for column, row in pairs], np.int64),
    )


@compiled
def _root(parent: Ints, bus: np.int64) -> np.int64:
    while parent[bus] != bus:
        parent[bus] = parent[parent[bus]]
        bus = parent[bus]
    return bus


@compiled
def _find_islands(net: Arrays) -> Ints:
    """Number islands and areas. Gives, for each island, its bus that is eliminated last."""
    buses, status = net.buses, net.status[0]
    parent = np.arange(len(buses))
    for line in net.lines:
        if line.closed:
            one, other = _root(parent, np.int64(line.start)), _root(parent, np.int64(line.end))
            parent[max(one, other)] = min(one, other)
    status.islands = 0
    for bus in range(len(buses)):
        if parent[bus] == bus:
            buses[bus].island = status.islands
            status.islands += 1
        else:
            buses[bus].island = buses[parent[bus]].island

    status.areas = 0
    seen = np.full(status.islands, -1)
    for index in net.zone_order:
        island = buses[index].island
        if seen[island] < 0 or buses[seen[island]].zone != buses[index].zone:
            seen[island] = index
            buses[index].area = status.areas
            status.areas += 1
        else:
            buses[index].area = buses[seen[island]].area
    for index in net.elimination_order:
        seen[buses[index].island] = index
    return seen


@compiled
def factorise(net: Arrays) -> int:
    """Factorise the closed lines. Gives a bus at which reactances cancel, or -1 if all is well."""
    grounded, status = _find_islands(net), net.status[0]
    for index, bus in enumerate(net.buses):
        bus.pivot = grounded[bus.island] != index
    status.topology += 1
    status.updated_for = -1
    return refill(net)


@compiled
def refill(net: Arrays) -> int:
    """The numbers of `factorise`, for islands that are known."""
    buses, entries = net.buses, net.entries
    net.status[0].factor_updated = False
    diagonal = np.zeros(len(buses))
    scale = np.zeros(len(buses))
    for bus in buses:
        bus.shifted = 0.0
    for entry in entries:
        entry.value = 0.0
    for line in net.lines:
        if line.closed and line.entry >= 0:
            entries[line.entry].value -= line.susceptance
            for index, sign in ((line.start, 1.0), (line.end, -1.0)):
                diagonal[index] += line.susceptance
                scale[index] += abs(line.susceptance)
                buses[index].shifted += sign * line.susceptance * line.shift

    for index in net.elimination_order:
        bus = buses[index]
        if bus.pivot == 0:
            continue
        if abs(diagonal[index]) <= 1e-13 * scale[index]:
            return int(index)
        bus.pivot = pivot = 1.0 / diagonal[index]
        last = np.uint64(bus.last)
        for here in range(np.uint64(bus.first), last):
            row = entries[here].bus
            multiplier = entries[here].value * pivot
            diagonal[row] -= multiplier * entries[here].value
            target = np.uint64(buses[row].first)
            for below in range(here + _ONE, last):
                while entries[target].bus != entries[below].bus:
                    target += _ONE
                entries[target].value -= multiplier * entries[below].value
                target += _ONE
            entries[here].value = multiplier
    return -1


@compiled
def update(net: Arrays, index: int) -> int:
    """As `factorise`, after one line has switched: a rank-one change along one path of columns.

    It is method C1 of Gill, Golub, Murray and Saunders (1974). Where the line is a bridge, or
    nearly one, a pivot vanishes, and the grid is factorised.
    """
    buses, entries, line, status = net.buses, net.entries, net.lines[index], net.status[0]
    if line.entry < 0 or buses[line.start].island != buses[line.end].island:
        return factorise(net)
    weight = change = line.susceptance if line.closed else -line.susceptance
    column, vector = first_column(net, index), np.zeros(len(buses))
    vector[line.start], vector[line.end] = 1.0, -1.0
    while buses[column].first < buses[column].last:
        bus, value = buses[column], vector[column]
        if value != 0 and bus.pivot != 0:
            growth = 1 + weight * value * value * bus.pivot
            if abs(weight) > 1e3 * abs(change * growth):
                return factorise(net)
            bus.pivot /= growth
            multiplier, weight = weight * value * bus.pivot, weight / growth
            for here in range(bus.first, bus.last):
                vector[entries[here].bus] -= value * entries[here].value
                entries[here].value += multiplier * vector[entries[here].bus]
        column = np.int64(entries[bus.first].bus)
    buses[line.start].shifted += change * line.shift
    buses[line.end].shifted -= change * line.shift
    status.topology += 1
    status.updated_for, status.factor_updated = index, True
    return -1


@compiled
def first_column(net: Arrays, index: int) -> np.int64:
    """The end of a line that is eliminated first. The other lies on the path from there."""
    line = net.lines[index]
    start = net.buses[line.start]
    return np.int64(line.start if start.first <= line.entry < start.last else line.end)


@compiled
def solve_angles(net: Arrays, values: Floats) -> None:
    """Turn injections by bus into angles, in place."""
    # ColumnTable hold a few entries each, so a loop over each one would mostly mispredict its end.
    for entry in net.entries:
        values[entry.bus] -= entry.value * values[entry.column]
    for index, bus in enumerate(net.buses):
        values[index] *= bus.pivot
    _solve_backward(net, values)


@compiled
def _solve_backward(net: Arrays, values: Floats) -> None:
    entries = net.entries
    for here in net.backward:
        entry = entries[here]
        values[entry.column] -= entry.value * values[entry.bus]


@compiled
def transfer_angles(net: Arrays, line: int) -> Floats:
    """The angles when 1 MW enters at a line's start and leaves at its end."""
    angles = np.zeros(len(net.buses))
    _solve_forward(net, line, angles, True)
    _solve_backward(net, angles)
    return angles


@compiled
def reactance_across(net: Arrays, line: int, zeros: Floats) -> float:
    """The angle across a line for that transfer. `zeros` is room by bus, and is left as it was."""
    return _solve_forward(net, line, zeros, False)


@compiled_inline
def _solve_forward(net: Arrays, index: int, values: Floats, keep: bool) -> float:
    """The first half of a transfer's solution. It touches only one path of columns."""
    buses, entries, line = net.buses, net.entries, net.lines[index]
    if line.entry < 0:
        return 0.0
    values[line.start], values[line.end] = 1.0, -1.0
    column, reactance = np.uint32(first_column(net, index)), 0.0
    while True:
        bus, value = buses[column], values[column]
        values[column] = value * bus.pivot if keep else 0.0
        reactance += value * value * bus.pivot
        if bus.first == bus.last:
            return reactance
        for entry in entries[bus.first : bus.last]:
            values[entry.bus] -= entry.value * value
        column = entries[bus.first].bus
