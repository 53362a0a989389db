"""A sparse L·D·U factor of 2×2 blocks, and the solutions that it gives.

All islands are solved at once. In each, the bus that is eliminated last keeps its angle, and the
island's slack takes that unknown's place. The slack's column is kept in `borders`.
"""

import numpy as np

from gridfall.networks.physics.ac_arrays import AcArrays, Pairs, Record, Records, Rows
from gridfall.networks.physics.block_products import (
    both_at,
    crossed,
    put_halves,
    subtract_both,
    subtract_first,
    subtract_pair,
    subtract_product,
    sums_of_rows,
    twice,
)
from gridfall.networks.physics.compiled import compiled, compiled_inline


@compiled_inline
def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@compiled_inline
def _times(block: Record, pair: complex) -> complex:
    one, other = block.by_angle, block.by_rise
    angle = one.real * pair.real + other.real * pair.imag
    return complex(angle, one.imag * pair.real + other.imag * pair.imag)


@compiled_inline
def _transposed_times(block: Record, pair: complex) -> complex:
    return complex(dot(block.by_angle, pair), dot(block.by_rise, pair))


@compiled
def spread(ac: AcArrays) -> None:
    """Set `of_island` to the real part of `by_island`, so that loops need not look that up."""
    by_island, first = ac.by_island, ac.by_island[ac.islands[0]].real
    if ac.search[0].closers == 1:
        for node in ac.nodes:
            node.of_island = first
    else:
        for node in ac.nodes:
            node.of_island = by_island[node.island].real


@compiled
def subtract_rows(target: Pairs, matrix: Rows, blocks: Records, pairs: Pairs) -> None:
    """Subtract the matrix times the pairs. If these are the target, that is a substitution."""
    first, twins = np.uint64(0), matrix.twins
    for number in range(len(twins)):
        rows = twins[number]
        one, other, first = sums_of_rows(blocks, matrix.places, pairs, first, rows.end)
        subtract_pair(target, rows.one, one)
        subtract_pair(target, rows.other, other)


@compiled
def clear_blocks(ac: AcArrays) -> None:
    ac.blocks.view(np.float64)[:] = 0.0


@compiled_inline
def _invert(block: Record, border: complex, node: Record) -> float:
    """Gives the determinant. A dead bus gets zeros."""
    one, other = border if node.closes else block.by_angle, block.by_rise
    determinant = one.real * other.imag - one.imag * other.real
    scale = 1 / determinant if node.live else 0.0
    block.by_angle = complex(other.imag * scale, -one.imag * scale)
    block.by_rise = complex(-other.real * scale, one.real * scale)
    return float(determinant)


@compiled_inline
def _eliminate_entry(ac: AcArrays, here: int, fill: np.uint64) -> np.uint64:
    """Its two blocks are worked on at once. Takes the place in `fills`, and gives the next."""
    entry, blocks, factor, fills = ac.entries[here], ac.blocks, ac.factor, ac.fills
    row, column, lower, upper = entry.row, entry.column, entry.lower, entry.upper
    own = both_at(blocks, here)
    scaled = crossed(own, twice(ac.diagonal, column))
    put_halves(factor, lower, upper, scaled)
    subtract_product(ac.borders, row, factor, lower, column)
    subtract_first(ac.diagonal, row, crossed(scaled, own))
    earlier = np.uint64(entry.first)
    while ac.entries[earlier].row != row:  # LLVM would unroll a loop whose length it knows
        subtract_both(blocks, fills[fill], crossed(scaled, both_at(blocks, earlier)))
        fill, earlier = fill + np.uint64(1), earlier + np.uint64(1)
    return fill


@compiled
def eliminate(ac: AcArrays) -> bool:
    """Turn the blocks into their factor, with the inverse of D. False if there is no stable one."""
    nodes, diagonal, borders, search = ac.nodes, ac.diagonal, ac.borders, ac.search[0]
    order, tiers, signs, fill = ac.order, ac.tiers, ac.by_island, np.uint64(0)
    search.stale, signs[: search.closers] = True, 1
    for number in range(len(tiers) - 1):
        first, last = tiers[number], tiers[number + 1]
        for place in range(first.bus, last.bus):
            bus = order[place]
            node = nodes[bus]
            determinant = _invert(diagonal[bus], borders[bus], node)
            if node.live and (node.closes or not determinant > 0):
                signs[node.island] *= -1 if determinant < 0 else 1
                unstable = node.closes and search.inductive and signs[node.island] != 1
                if unstable or not abs(determinant) > 0:
                    return False
        for here in range(first.entry, last.entry):
            fill = _eliminate_entry(ac, here, fill)
    for bus in range(len(nodes)):
        borders[bus] = _times(diagonal[bus], borders[bus])
    for bus in ac.closers[: search.closers]:
        borders[bus] = 0j
    search.stale = False
    return True


@compiled
def substitute(ac: AcArrays) -> None:
    """Turn the `values` from powers into the changes of voltage that they bring about.

    `by_island` gets the slack that the powers make needless.
    """
    values, diagonal, borders = ac.values, ac.diagonal, ac.borders
    saved, islands = ac.by_island, ac.islands
    subtract_rows(values, ac.lower, ac.factor, values)
    for bus in range(len(values)):
        values[bus] = _times(diagonal[bus], values[bus])
    for bus in ac.closers[: ac.search[0].closers]:
        saved[islands[bus]], values[bus] = values[bus].real, complex(0.0, values[bus].imag)
    spread(ac)
    for bus, node in enumerate(ac.nodes):
        border, slack = borders[bus], node.of_island
        values[bus] -= complex(border.real * slack, border.imag * slack)
    subtract_rows(values, ac.upper, ac.factor[len(ac.lower.places) :], values)


@compiled
def substitute_transposed(ac: AcArrays) -> None:
    """Turn the `values` from a quantity's slopes by the voltage into those by the injection.

    At a bus that holds its voltage, the imaginary part times STIFF is the slope by its rise.
    """
    values, factor, entries, by_slack = ac.values, ac.factor, ac.entries, ac.by_island
    islands, diagonal = ac.islands, ac.diagonal
    for entry in entries:
        values[entry.row] -= _transposed_times(factor[entry.upper], values[entry.column])
    by_slack[:] = 0
    for bus, border in enumerate(ac.borders):
        by_slack[islands[bus]] -= dot(border, values[bus])
    for bus in ac.closers[: ac.search[0].closers]:
        values[bus] = complex(by_slack[islands[bus]].real, values[bus].imag)
    for bus in range(len(values)):
        values[bus] = _transposed_times(diagonal[bus], values[bus])
    for entry in entries[::-1]:
        values[entry.column] -= _transposed_times(factor[entry.lower], values[entry.row])
