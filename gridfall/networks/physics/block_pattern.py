"""Where the blocks of the AC factor lie, and in which order they are worked out."""

import numpy as np
from numpy.typing import NDArray

from gridfall.networks.physics.ac_arrays import ENTRY, TIER, TWINS, Rows
from gridfall.networks.physics.arrays import Ints
from gridfall.networks.physics.factor import Pattern, find_pattern

_SHORT_ROW = 8  # blocks. A longer row is split in halves.


class BlockPattern:
    """The buses are eliminated by their height in the elimination tree.

    That fills the same blocks as the order of minimum degree, and gives long loops in which no
    product waits for the one before it.
    """

    def __init__(self, start: Ints, end: Ints, bus_count: int) -> None:
        pattern = find_pattern(start, end, np.ones(bus_count, bool))
        heights = _heights(pattern)
        order = np.lexsort((pattern.last - pattern.first, heights))
        sizes = (pattern.last - pattern.first)[order]
        rows, columns = pattern.rows[_ranges(pattern.first[order], sizes)], order.repeat(sizes)
        self.order, self.entries = order.astype(np.uint32), np.zeros(len(rows), ENTRY)
        self.entries["row"], self.entries["column"] = rows, columns
        self.lower, self.entries["lower"] = by_rows(rows, columns, heights)
        self.upper, uppers = by_rows(columns, rows, -heights)
        self.entries["upper"] = len(self.lower.places) + uppers
        firsts = self.entries["first"] = (sizes.cumsum() - sizes).repeat(sizes)

        keys = np.c_[rows, columns] * bus_count + np.c_[columns, rows]
        self._blocks, self._keys = keys.argsort(axis=None), np.sort(keys, axis=None)
        earlier = np.arange(len(rows)) - firsts
        self.fills = self.block_at(rows.repeat(earlier), rows[_ranges(firsts, earlier)]) // 2

        ends = np.append(0, np.bincount(heights).cumsum())
        self.tiers = np.zeros(len(ends), TIER)
        self.tiers["bus"], self.tiers["entry"] = ends, np.append(0, sizes.cumsum())[ends]

    def block_at(self, rows: Ints, columns: Ints) -> NDArray[np.uint32]:
        """In `AcArrays.blocks`. What would lie on the diagonal gets the spare block at the end."""
        found = self._keys.searchsorted(rows * len(self.order) + columns)
        found[rows == columns] = len(self._blocks)
        return np.append(self._blocks, len(self._blocks)).astype(np.uint32)[found]


def by_rows(rows: Ints, columns: Ints, turns: Ints) -> tuple[Rows, Ints]:
    """A matrix whose rows come by their `turns`, and where each of the given blocks lies in it.

    Rows of one length stand together, so that the processor foresees where they end.
    """
    sizes = np.bincount(rows, minlength=len(turns))
    size, turn, twins, end = sizes.tolist(), turns.tolist(), [], 0
    first, stride = np.zeros_like(sizes), np.ones_like(sizes)
    waiting = [bus for bus in np.lexsort((sizes, turns))[::-1].tolist() if size[bus]]
    while waiting:
        one = other = waiting.pop()
        first[one], length = end, size[one] + size[one] % 2
        if waiting and turn[waiting[-1]] == turn[one] and size[waiting[-1]] <= _SHORT_ROW:
            other = waiting.pop()
            first[other], stride[one], stride[other], length = end + 1, 2, 2, 2 * size[other]
        twins.append((one, other, end := end + length))
    within = np.empty_like(rows)
    within[rows.argsort(kind="stable")] = _ranges(0 * sizes, sizes)
    blocks, places = first[rows] + stride[rows] * within, np.zeros(end, np.uint32)
    places[blocks] = 2 * columns
    return Rows(np.array(twins, TWINS), places), blocks


def _heights(pattern: Pattern) -> Ints:
    heights = [0] * len(pattern.order)
    inner = pattern.order[(pattern.first < pattern.last)[pattern.order]]
    parents = pattern.rows[pattern.first[inner]]
    for bus, parent in zip(inner.tolist(), parents.tolist(), strict=True):
        heights[parent] = max(heights[parent], heights[bus] + 1)
    return np.array(heights, np.int64)


def _ranges(firsts: Ints, sizes: Ints) -> Ints:
    """One after the other."""
    return np.asarray(np.arange(sizes.sum()) + (firsts - sizes.cumsum() + sizes).repeat(sizes))
